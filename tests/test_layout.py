import ast
from pathlib import Path

import tensorsieve

LAYERS = [
    "data",
    "readers",
    "model",
    "scan",
    "samplers",
    "posterior",
    "estimators",
    "report",
    "cli",
]
SOURCE = Path(tensorsieve.__file__).parent


def test_a_folder_imports_only_from_those_above_it():
    upward = []
    for place, layer in enumerate(LAYERS):
        below = tuple(f"tensorsieve.{name}" for name in LAYERS[place + 1 :])
        for file in (SOURCE / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom) and (node.module or "").startswith(below):
                    upward.append((file.name, node.module))
    assert upward == []
