"""From the scan's best sets to the pool that jumps are drawn from."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from tensorsieve.data.codes import MISSING, make_codes
from tensorsieve.data.table import Problem, Table
from tensorsieve.samplers.hard_state import (
    DRAW,
    State,
    Target,
    assess,
    extend_state,
    free_members,
)
from tensorsieve.samplers.jumps import Pool, sweep_partitions

_COARSE_LEVELS = 4
_RARE_SHARE = 0.02
_TEMPERATURE = 2.0  # scores are estimates, so chances are flatter than the scores
_UNIFORM_SHARE = 0.1


class Entry(NamedTuple):
    """A set of predictors with a good partition of each."""

    members: tuple[int, ...]  # ascending
    anchors: np.ndarray  # (len(members), most levels) uint8
    score: float  # an estimate of the log posterior of the model in which it was found


def coarsened(problem: Problem) -> Problem:
    """The problem with few levels a predictor, for scanning.

    The scan gives every level its own block, which hides a pair of 30-bin predictors among 900
    cells. Ordered levels become quartiles, and rare unordered ones are pooled.
    """
    table = problem.table
    wide = np.flatnonzero(table.n_levels > _COARSE_LEVELS)
    if len(wide) == 0:
        return problem
    n, p = table.n_samples, table.n_predictors
    store, n_levels = table.columns(np.arange(p)), table.n_levels.copy()
    most = max(_COARSE_LEVELS + 1, math.isqrt(n // 4))
    for j in wide:
        counts = np.bincount(store[j], minlength=MISSING + 1)[: n_levels[j]]
        if table.ordered[j]:
            middle = (np.cumsum(counts) - counts / 2) / max(counts.sum(), 1)
            group = np.minimum(middle * _COARSE_LEVELS, _COARSE_LEVELS - 1).astype(int)
        else:
            rank = np.argsort(np.argsort(-counts, kind="stable"))
            n_common = int((counts >= _RARE_SHARE * counts.sum()).sum())
            group = np.minimum(rank, min(max(n_common, 2), most - 1))
        recode = np.full(MISSING + 1, MISSING, np.uint8)
        recode[: n_levels[j]] = np.unique(group, return_inverse=True)[1]
        store[j], n_levels[j] = recode[store[j]], len(np.unique(group))
    codes = make_codes(store, np.arange(n), np.arange(p))
    return replace(problem, table=Table(codes, n_levels, table.ordered))


def entry_of(target: Target, state: State) -> Entry:
    """A model's free members as they stand."""
    slots = free_members(target, state)
    members = tuple(state.members[slots].tolist())
    return Entry(members, state.blocks[slots], assess(target, state)[0])


def polish(
    rng: np.random.Generator, target: Target, base: State, sets: Iterable[np.ndarray]
) -> tuple[list[Entry], list[Entry]]:
    """Find partitions for each set beside the model `base`, and score it with them.

    Returns the sets by themselves, and the whole models that they complete.
    """
    first, present = base.size[0], set(base.members[: base.size[0]].tolist())
    alone, whole = [], []
    for members in sets:
        if first + len(members) >= len(base.members) or not present.isdisjoint(members.tolist()):
            continue
        trial = extend_state(rng, target, base, members)
        sweep_partitions(rng, target, trial, first, trial, DRAW)
        log_q = sweep_partitions(rng, target, trial, first, trial, DRAW)
        model = entry_of(target, trial)
        whole.append(model._replace(score=model.score - log_q))
        anchors = trial.blocks[first : trial.size[0]]
        alone.append(Entry(tuple(members.tolist()), anchors, whole[-1].score))
    return alone, whole


def tempered(scores: np.ndarray) -> np.ndarray:
    """Chances that favour high scores without starving the rest."""
    return (1 - _UNIFORM_SHARE) * softmax(scores / _TEMPERATURE) + _UNIFORM_SHARE / len(scores)


def build_pool(additions: Sequence[Sequence[Entry]], models: Sequence[Entry], width: int) -> Pool:
    """A pool whose toggles favour the best of each scan, and whose replacements the best models.

    Each list in `additions` comes from one scan, and each gets an equal share of the toggles.
    """
    best: dict[tuple[int, ...], Entry] = {}
    for entry in sorted(models, key=lambda entry: -entry.score):
        if entry.members:
            best.setdefault(entry.members, entry)
    n_models = len(best)
    for entries in additions:
        for entry in entries:
            best.setdefault(entry.members, entry)
    index = {members: place for place, members in enumerate(best)}
    chances = np.full((2, len(best)), 1e-3 / max(len(best), 1))
    for entries in filter(None, additions):
        places = [index[entry.members] for entry in entries]
        np.add.at(chances[0], places, tempered(np.array([entry.score for entry in entries])))
    if n_models:
        scores = [entry.score for entry in best.values()][:n_models]
        chances[1, :n_models] += tempered(np.array(scores))
    chances /= chances.sum(axis=1, keepdims=True)
    return Pool(
        np.cumsum([0, *map(len, best)], dtype=np.int64),
        np.array([member for members in best for member in members], np.int64),
        np.concatenate([np.empty((0, width), np.uint8), *(e.anchors for e in best.values())]),
        np.log(chances),
        np.cumsum(chances, axis=1),
    )
