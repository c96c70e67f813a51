"""Moves on the hard model that add, drop or replace a whole set of predictors at once."""

import math
from typing import NamedTuple

import numpy as np

from tensorsieve.jit import kernel
from tensorsieve.model.partitions import propose_partition
from tensorsieve.model.sampling import accept, draw_cumulative
from tensorsieve.samplers.hard_state import (
    DRAW,
    GIVEN,
    State,
    Target,
    assign_cells,
    copy_slot,
    count_levels,
    fill_from_prior,
    find_slot,
    log_posterior,
    partition_prior,
)

TOGGLE, REPLACE = np.int64(0), np.int64(1)
_NO_SET = -1


class Pool(NamedTuple):
    """Distinct sets of predictors, none of them forced, to be proposed whole."""

    starts: np.ndarray  # (n_sets + 1,) int64; where each set begins in `members` and `anchors`
    members: np.ndarray  # int64
    anchors: np.ndarray  # (len(members), most levels) uint8; a good partition of each member
    log_chances: np.ndarray  # (2, n_sets) float64; of being drawn to TOGGLE and to REPLACE
    cumulative: np.ndarray  # (2, n_sets) float64; running sums of those chances


@kernel
def sweep_partitions(
    rng: np.random.Generator, target: Target, trial: State, first: int, source: State, draw: bool
) -> float:
    """Propose the partition of each slot from `first` on, given all the others as they stand.

    Without `draw`, each takes the partition that it has in `source`. Returns the log proposal.
    """
    total = 0.0
    for slot in range(first, trial.size[0]):
        predictor, block_of = trial.members[slot], trial.blocks[slot]
        d, ordered = target.n_levels[predictor], target.ordered[predictor]
        cell, n_cells = assign_cells(trial, target.n_levels, slot)
        counts, _ = count_levels(trial.levels[slot], d, cell, n_cells, target.y, target.n_classes)
        if not draw:
            copy_slot(source, find_slot(source, predictor), trial, slot)
        log_prior = partition_prior(target, predictor)
        _, log_q = propose_partition(rng, counts, ordered, log_prior, target.tables, block_of, draw)
        total += log_q
    return total


@kernel
def _count_in_model(pool: Pool, entry: int, state: State) -> int:
    inside = 0
    for place in range(pool.starts[entry], pool.starts[entry + 1]):
        inside += find_slot(state, pool.members[place]) >= 0
    return inside


@kernel
def _choose_sets(
    rng: np.random.Generator, target: Target, pool: Pool, state: State, kind: int, strict: bool
) -> tuple[int, int, float]:
    """The set to drop, the set to add, and the log Hastings ratio of that choice.

    A toggle picks a set, adds it if it is wholly out, and drops it if it is wholly in, so the
    choice is symmetric. A replacement is reversible only if the model itself is in the pool.
    """
    entry = draw_cumulative(rng, pool.cumulative[kind])
    if kind == TOGGLE:
        inside = _count_in_model(pool, entry, state)
        if inside == 0:
            return _NO_SET, entry, 0.0
        whole = inside == pool.starts[entry + 1] - pool.starts[entry]
        return entry, _NO_SET, 0.0 if whole else -math.inf
    n_free = 0
    for slot in range(state.size[0]):
        n_free += not target.prior.forced[state.members[slot]]
    for own in range(len(pool.starts) - 1):
        size = pool.starts[own + 1] - pool.starts[own]
        if size == n_free and _count_in_model(pool, own, state) == size:
            return own, entry, pool.log_chances[kind, own] - pool.log_chances[kind, entry]
    return _NO_SET, entry, -math.inf if strict else 0.0


@kernel
def jump(
    rng: np.random.Generator,
    target: Target,
    pool: Pool,
    state: State,
    trial: State,
    kind: int,
    strict: bool,
) -> bool:
    """Try one jump, using `trial` as scratch.

    A set's partitions are proposed by one sweep from its anchors, and the missing values of
    newcomers from their prior, which cancels. Warm-up turns `strict` off, which lets a chain
    leave a poor model by a replacement that has no reverse.
    """
    if len(pool.members) == 0:
        return False
    old, new, log_ratio = _choose_sets(rng, target, pool, state, kind, strict)
    if log_ratio == -math.inf:
        return False
    n_kept = np.int64(0)
    for slot in range(state.size[0]):
        predictor = state.members[slot]
        kept = kind == TOGGLE or target.prior.forced[predictor]
        if old != _NO_SET:
            for place in range(pool.starts[old], pool.starts[old + 1]):
                kept &= pool.members[place] != predictor
        if kept:
            copy_slot(state, slot, trial, n_kept)
            n_kept += 1
    for entry, draw, sign in ((old, GIVEN, 1.0), (new, DRAW, -1.0)):
        trial.size[0] = n_kept
        if entry == _NO_SET:
            continue
        for place in range(pool.starts[entry], pool.starts[entry + 1]):
            slot, origin = trial.size[0], find_slot(state, pool.members[place])
            if slot == len(trial.members) - 1:
                return False
            if origin >= 0:
                copy_slot(state, origin, trial, slot)
            else:
                trial.members[slot] = pool.members[place]
                fill_from_prior(rng, target, pool.members[place], trial.levels[slot])
            for level in range(pool.anchors.shape[1]):
                trial.blocks[slot, level] = pool.anchors[place, level]
            trial.size[0] += 1
        log_ratio += sign * sweep_partitions(rng, target, trial, n_kept, state, draw)
    if not accept(rng, log_ratio + log_posterior(target, trial) - log_posterior(target, state)):
        return False
    state.size[0] = trial.size[0]
    for slot in range(trial.size[0]):
        copy_slot(trial, slot, state, slot)
    return True
