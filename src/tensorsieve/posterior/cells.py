"""Tables of a few predictors that a person can read: merged levels, and counts in each cell."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from tensorsieve.data.codes import MISSING
from tensorsieve.data.table import Problem
from tensorsieve.model.factorization import tally_cells
from tensorsieve.model.prior import make_prior
from tensorsieve.samplers.hard.local_moves import refresh
from tensorsieve.samplers.hard.state import assess, initial_state, make_target

_TRIES_PER_MEMBER = 40


class CellTable(NamedTuple):
    members: np.ndarray  # (m,) int64
    partitions: tuple[np.ndarray, ...]  # uint8; the block of each level of each member
    cells: np.ndarray  # (n_cells, m) uint8; the occupied ones
    counts: np.ndarray  # (n_cells, n_classes) int32; of samples with no member missing


def tabulate(rng: np.random.Generator, problem: Problem, members: np.ndarray) -> CellTable:
    """The table of these predictors, under the most probable partitions that a short run finds."""
    table = problem.table.take_predictors(members)
    prior = make_prior(table, forced=np.ones(len(members), bool), max_predictors=len(members))
    target = make_target(replace(problem, table=table), prior)
    state = initial_state(rng, target)
    best, best_score = state.blocks.copy(), -np.inf
    for _ in range(_TRIES_PER_MEMBER * len(members)):
        refresh(rng, target, state)
        if (score := assess(target, state)[0]) > best_score:
            best, best_score = state.blocks.copy(), score
    columns = table.columns(np.arange(len(members)))
    complete = (columns != MISSING).all(axis=0)
    blocks = np.take_along_axis(best[: len(members)], columns[:, complete], axis=1)
    partitions = tuple(best[slot, :d] for slot, d in enumerate(table.n_levels))
    return CellTable(
        members, partitions, *tally_cells(blocks, target.y[complete], target.n_classes)
    )


def class_probabilities(counts: np.ndarray, level: float) -> tuple[np.ndarray, ...]:
    """The posterior mean of each cell's class probabilities, and their central intervals."""
    own = counts + 1.0 / counts.shape[1]
    total = own.sum(axis=1, keepdims=True)
    lower, upper = (betaincinv(own, total - own, q) for q in ((1 - level) / 2, (1 + level) / 2))
    return own / total, lower, upper
