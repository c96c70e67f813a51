"""What the product model recovers, what it is not fooled by, and what it costs."""

import argparse
import multiprocessing
import resource
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.common import DATA, mean_and_error, print_table, timed
from benchmarks.datasets import asthma, gametes, load_task, promoter
from benchmarks.peers import make_peer
from tensorsieve import TensorClassifier, TensorProductClassifier, read_data

MODELS = {"product": TensorProductClassifier, "one tensor": TensorClassifier}


def recovery(options) -> None:
    """Interactions: the multiplexer, and the inclusion of each GAMETES set's causal columns."""
    task = load_task("multiplexer")
    errors = []
    for train, test in task.splits:
        model = TensorProductClassifier().fit(task.X.iloc[train], task.y[train])
        errors.append(1 - model.score(task.X.iloc[test], task.y[test]))
    print_table(["data", "test error"], [["multiplexer", mean_and_error(errors)]])
    rows = []
    for name, model in [
        ("2way_mixed_20a", "product"),
        ("2way_mixed_20a", "one tensor"),
        ("2way_1000a_h0.4", "product"),
        ("3way_20a_h0.2", "product"),
        ("2way_heterogeneous_50_20a", "product"),
        ("2way_missing0.1_20a", "product"),
    ]:
        X, y = gametes(name)
        inclusion = MODELS[model]().fit(X, y).inclusion_probabilities_
        causal = X.columns.str.startswith("M")
        extremes = inclusion[causal].min(), inclusion[~causal].max()
        rows.append([name, model, *(f"{value:.2f}" for value in extremes)])
    print_table(["data", "model", "lowest causal inclusion", "highest noise inclusion"], rows)


def simulation(options) -> None:
    """The paper's simulation at n = 400: three of 600 predictors, in a table of 64 cells."""
    errors = {name: [] for name in MODELS}
    for seed in range(options.repeats):
        rng = np.random.default_rng(seed)
        X, u = rng.integers(4, size=(2000, 600)), rng.random((4, 4, 4))
        causal = X[:, rng.choice(600, 3, replace=False)]
        y = rng.random(2000) < (u**2 / (u**2 + (1 - u) ** 2))[tuple(causal.T)]
        for name, model in MODELS.items():
            fitted = model(random_state=seed).fit(X[:400], y[:400])
            errors[name].append(1 - fitted.score(X[400:], y[400:]))
    errors["difference"] = np.subtract(*errors.values())
    print_table(["", *errors], [["test error", *map(mean_and_error, errors.values())]])


def confounded_study(seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """1,500 people of two ancestries. SNP 0 is causal; SNPs 1 to 20 of 300 mark ancestry."""
    rng = np.random.default_rng(seed)
    ancestry = rng.integers(2, size=1500)
    frequencies = np.tile(rng.uniform(0.2, 0.5, 300), (2, 1))
    frequencies[1, 1:21] += 0.35
    calls = rng.binomial(2, frequencies[ancestry])
    y = rng.random(len(calls)) < expit(-1.5 + 2.0 * ancestry + 0.7 * calls[:, 0])
    return pd.DataFrame(calls).rename(columns="snp{}".format).assign(ancestry=ancestry), y


def confounding(options) -> None:
    rows = []
    for adjusted in (False, True):
        found = []
        for seed in range(options.repeats):
            X, y = confounded_study(seed)
            model = TensorProductClassifier(["ancestry"] if adjusted else None, random_state=seed)
            model.fit(X if adjusted else X.drop(columns="ancestry"), y)
            inclusion, selected = model.inclusion_probabilities_, model.get_support()
            markers = inclusion[1:21].max(), selected[1:21].sum()
            found.append([inclusion[0], *markers, selected[21:300].sum()])
        cells = [mean_and_error(column, 2) for column in np.transpose(found)]
        rows.append(["ancestry" if adjusted else "none", *cells])
    header = ["causal inclusion", "highest marker inclusion", "markers selected", "others selected"]
    print_table(["covariate", *header], rows)


def shuffled(options) -> None:
    rows = []
    for name, (X, y) in {"promoter": promoter(), "asthma": asthma()}.items():
        strongest, inclusion = [], []
        for seed in range(2 * options.repeats):
            model = TensorProductClassifier(random_state=seed)
            model.fit(X, np.random.default_rng(seed).permutation(y))
            inclusion.append(model.inclusion_probabilities_.mean())
            signals = model.signals()["signal_probability"]
            strongest.append(max([*signals, model.inclusion_probabilities_.max()]))
        alarms = f"{np.sum(np.array(strongest) > 0.9)} of {len(strongest)}"
        rows.append([name, alarms, f"{max(strongest):.2f}", mean_and_error(inclusion)])
    print_table(["data", "runs with a signal above 0.9", "strongest", "mean inclusion"], rows)


def _fit_alone(name: str, method: str, threads: int) -> tuple[float, float]:
    """Seconds to fit, once warm, and this process's peak memory in MB."""
    warnings.simplefilter("ignore")
    if name == "splice 2540":
        task = load_task(name)
        X, y = task.X.iloc[task.splits[0][0]], task.y[task.splits[0][0]]
    elif method == "product":
        X = read_data(DATA / "genotypes" / "mouse_albino.bed")
        y = X.y
    else:
        from bed_reader import open_bed

        # As numbers, which CatBoost fits faster than categories.
        with open_bed(DATA / "genotypes" / "mouse_albino.bed") as bed:
            known = bed.pheno != "-9"
            X, y = pd.DataFrame(bed.read(np.s_[known, :])), bed.pheno[known]
    if method == "product":
        TensorProductClassifier().fit(*promoter())
        model = TensorProductClassifier(n_jobs=threads)
    else:
        model = make_peer(method, threads=threads)
    _, seconds = timed(lambda: model.fit(X, y))
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def timing(options) -> None:
    """Each fit has a fresh process, so that its memory can be told apart."""
    rows, context = [], multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        pool.submit(_fit_alone, "splice 2540", "product", options.threads).result()  # compiles
        for name in ("splice 2540", "mouse albino"):
            ours, theirs = (
                pool.submit(_fit_alone, name, method, options.threads).result()
                for method in ("product", "CatBoost")
            )
            times = (f"{value:.1f}" for value in (ours[0], theirs[0], ours[0] / theirs[0]))
            rows.append([name, options.threads, *times, f"{ours[1]:.0f}", f"{theirs[1]:.0f}"])
    header = ["product, s", "CatBoost, s", "ratio", "product, MB", "CatBoost, MB"]
    print_table(["data", "threads", *header], rows)


def main() -> None:
    parts = {part.__name__: part for part in (recovery, simulation, confounding, shuffled, timing)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--repeats", type=int, default=10, help="data sets; twice as many shuffles")
    parser.add_argument("--threads", type=int, default=1, help="for the timing")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.parts:
        print(f"## {name}\n")
        parts[name](options)


if __name__ == "__main__":
    main()
