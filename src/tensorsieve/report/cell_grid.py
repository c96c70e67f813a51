"""Arranging the cells of a table in rows and columns that a person can take in."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from tensorsieve.posterior.cells import class_probabilities

_MOST_ROWS, _MOST_COLUMNS = 12, 10


class Headings(NamedTuple):
    """The rows or the columns: the predictors that they vary, and each one's merged levels."""

    names: list[str]
    labels: list[tuple[str, ...]]


class CellGrid(NamedTuple):
    rows: Headings
    columns: Headings
    outcome: str | None  # the class that every tile shows; None if the columns are classes
    totals: np.ndarray  # (rows, columns) samples in the tile's cell; 0 if it is empty
    counts: np.ndarray  # of those, the ones in the tile's class
    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    omitted: list[str]  # sentences on what there was no room for


def class_of_interest(classes: np.ndarray, counts: np.ndarray) -> int:
    """Of two classes: the higher code, or the rarer name, is usually the one being studied."""
    if all(str(label).lstrip("-").replace(".", "").isdigit() for label in classes):
        return 1
    return 1 if classes.dtype == bool else int(counts[1] <= counts[0])


def arrange(cells: pd.DataFrame, classes: np.ndarray, shown: list[int], level: float) -> CellGrid:
    """Lay out what `cells()` returns, for the classes at the positions `shown`.

    One class is a cross table, if that is small. Otherwise a row is an occupied cell, and a
    column is a class.
    """
    counts = cells.iloc[:, 1 : 1 + len(classes)].to_numpy()
    if isinstance(cells.index, pd.MultiIndex):
        names = [str(name) for name in cells.index.names]
        blocks = [list(labels) for labels in cells.index.levels]
        codes = np.array(cells.index.codes, np.int64).T
    else:
        names, blocks, codes = [], [], np.empty((len(cells), 0), np.int64)
    if not len(cells):  # no sample has a value for every predictor; show one cell, as empty
        codes, counts = np.zeros((1, len(names)), np.int64), np.zeros((1, len(classes)), np.int64)
    split = _split([len(labels) for labels in blocks])
    if len(shown) == 1 and split is not None:
        return _crossed(
            names, blocks, codes, counts, split, shown[0], str(classes[shown[0]]), level
        )
    return _listed(names, blocks, codes, counts, shown, classes, level)


def _split(sizes: list[int]) -> int | None:
    """How many predictors go down the side for the squarest cross table, if any fits."""
    shapes = {k: (math.prod(sizes[:k]), math.prod(sizes[k:])) for k in range(len(sizes))}
    fitting = [k for k, (r, c) in shapes.items() if r <= _MOST_ROWS and c <= _MOST_COLUMNS]
    return min(fitting, key=lambda k: (max(shapes[k]), shapes[k][1]), default=None)


def _crossed(
    names: list[str],
    blocks: list[list[str]],
    codes: np.ndarray,
    counts: np.ndarray,
    split: int,
    own: int,
    outcome: str,
    level: float,
) -> CellGrid:
    rows = Headings(names[:split], list(itertools.product(*blocks[:split])))
    columns = Headings(names[split:], list(itertools.product(*blocks[split:])))
    dense = np.zeros((*map(len, blocks), counts.shape[1]), np.int64)
    dense[tuple(codes.T)] = counts
    dense, shape = dense.reshape(-1, counts.shape[1]), (len(rows.labels), len(columns.labels))
    own_counts, mean, lower, upper = (
        values[:, own].reshape(shape) for values in (dense, *class_probabilities(dense, level))
    )
    totals = dense.sum(axis=1).reshape(shape)
    return CellGrid(rows, columns, outcome, totals, own_counts, mean, lower, upper, [])


def _listed(
    names: list[str],
    blocks: list[list[str]],
    codes: np.ndarray,
    counts: np.ndarray,
    shown: list[int],
    classes: np.ndarray,
    level: float,
) -> CellGrid:
    sizes = counts.sum(axis=1)
    kept = largest(sizes, _MOST_ROWS)
    if names:
        kept = kept[np.lexsort(codes[kept].T[::-1])]
    own = np.array(shown)[largest(counts.sum(axis=0)[shown], _MOST_COLUMNS)]
    omitted = []
    if len(kept) < len(sizes):
        share = f"{sizes[kept].sum():,} of {sizes.sum():,}"
        omitted.append(f"The {len(kept)} fullest of {len(sizes):,} cells: {share} samples.")
    if empty := math.prod(map(len, blocks)) - len(sizes):
        omitted.append(f"Cells with no samples, not shown: {empty:,}.")
    if len(own) < len(shown):
        omitted.append(f"The {len(own)} commonest of {len(shown)} classes.")
    labels = [tuple(blocks[slot][code] for slot, code in enumerate(cell)) for cell in codes[kept]]
    own_counts, mean, lower, upper = (
        values[:, own] for values in (counts[kept], *class_probabilities(counts[kept], level))
    )
    totals = np.repeat(sizes[kept, None], len(own), axis=1)
    columns = Headings(["Class"], [(str(classes[c]),) for c in own])
    rows = Headings(names, labels)
    return CellGrid(rows, columns, None, totals, own_counts, mean, lower, upper, omitted)


def largest(sizes: np.ndarray, limit: int) -> np.ndarray:
    """The positions of the largest, in their own order."""
    return np.sort(np.argsort(-sizes, kind="stable")[:limit])
