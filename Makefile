PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint benchmarks-setup

demo: $(VENV)/.demo
	$(BIN)/tensorsieve demo splice

test: $(VENV)/.dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks-setup: $(VENV)/.benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# A stamp for each extra, so that `make demo` does not install the test tools.
$(VENV)/.demo $(VENV)/.dev $(VENV)/.benchmarks: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
