"""The README's picture: mouse coat colour along the genome, and the table of its signals."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import DATA, print_table
from tensorsieve import TensorClassifier, load, read_data
from tensorsieve.report import plot_inclusion, plot_interaction

_PICTURE = Path(__file__).parents[1] / "docs" / "images" / "readme.png"
_MOST_BYTES = 150_000


def fit() -> TensorClassifier:
    folder = DATA / "genotypes"
    mice = read_data(folder / "mouse_albino.bed", "coat", pheno=folder / "mouse_coat.tsv")
    return TensorClassifier().fit(mice)


def draw(model: TensorClassifier) -> Figure:
    figure = Figure(figsize=(11.5, 4.2))
    left = figure.add_axes((0.06, 0.15, 0.45, 0.69))
    right = figure.add_axes((0.535, 0.03, 0.455, 0.84))
    plot_inclusion(model, left)
    # All nine colours would be too small to read at the width of a README.
    totals = model.cells()[[f"n_{label}" for label in model.classes_]].sum()
    leads = list(model.get_feature_names_out())
    plot_interaction(model, leads, ax=right, outcome=model.classes_[np.argmax(totals)])
    figure.text(0.06, 0.93, "Which markers predict a mouse's coat colour", size=12, weight="bold")
    figure.text(0.535, 0.93, "The four loci together", size=12, weight="bold")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", help="a saved fit of the same data, to skip fitting")
    parser.add_argument("--out", type=Path, default=_PICTURE)
    arguments = parser.parse_args()
    figure = draw(load(arguments.model) if arguments.model else fit())
    figure.savefig(arguments.out, dpi=124, pil_kwargs={"optimize": True})
    size = arguments.out.stat().st_size
    print_table(["picture", "bytes"], [[arguments.out.name, f"{size:,}"]])
    if size > _MOST_BYTES:
        raise SystemExit(f"The picture is larger than {_MOST_BYTES:,} bytes.")


if __name__ == "__main__":
    main()
