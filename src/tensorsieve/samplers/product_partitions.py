"""Proposals for the partition of one member of a table. Block numbers carry no meaning."""

import math

import numpy as np

from tensorsieve.jit import inner_kernel
from tensorsieve.model.sampling import draw_below, draw_index


@inner_kernel
def draw_partition(
    rng: np.random.Generator,
    log_ranks: np.ndarray,
    log_partitions: np.ndarray,
    d: int,
    ordered: int,
    block_of: np.ndarray,
) -> int:
    """Draw from the prior into `block_of`, and return the number of blocks."""
    rank = draw_index(rng, log_ranks[ordered, d], d + 1, 0.0)
    for level in range(d, len(block_of)):
        block_of[level] = rank - 1
    k = rank
    for level in range(d - 1, -1, -1):
        opens = log_partitions[ordered, level, k - 1] - log_partitions[ordered, level + 1, k]
        if k > level or rng.random() < math.exp(opens):
            k -= 1
            block_of[level] = k
        else:
            block_of[level] = k - 1 if ordered else draw_below(rng, k)
    return rank


@inner_kernel
def _nudge_cuts(rng: np.random.Generator, d: int, block_of: np.ndarray, cut: np.ndarray) -> None:
    """Toggle one cut, or move one to a free place nearby."""
    n_cuts = 0
    for level in range(1, d):
        cut[level] = block_of[level] != block_of[level - 1]
        n_cuts += cut[level]
    if rng.random() < 0.5:
        level = 1 + draw_below(rng, d - 1)
        cut[level] = 1 - cut[level]
    else:
        level, left = 0, 1 + draw_below(rng, n_cuts)
        while left:
            level += 1
            left -= cut[level]
        step = 1 + draw_below(rng, 1 + d // 10)
        target = level + step if rng.random() < 0.5 else level - step
        if 0 < target < d and not cut[target]:
            cut[level], cut[target] = 0, 1
    block_of[0] = 0
    for level in range(1, d):
        block_of[level] = block_of[level - 1] + cut[level]


@inner_kernel
def _nudge_level(rng: np.random.Generator, d: int, rank: int, block_of: np.ndarray) -> None:
    """Move one level to another block of the other levels, or to a block of its own."""
    moved, company = draw_below(rng, d), -1
    own = block_of[moved]
    for level in range(d):
        company += block_of[level] == own
    target = draw_below(rng, rank if company else rank - 1)
    block_of[moved] = target + (target >= own)


@inner_kernel
def nudge_partition(
    rng: np.random.Generator,
    d: int,
    ordered: int,
    rank: int,
    block_of: np.ndarray,
    spare: np.ndarray,
) -> int:
    """A small, symmetric change in place. Returns the number of blocks, which may be 1."""
    if ordered:
        _nudge_cuts(rng, d, block_of, spare)
    else:
        _nudge_level(rng, d, rank, block_of)
    number, seen = spare, 0
    for block in range(d + 1):
        number[block] = 0
    for level in range(d):
        if number[block_of[level]] == 0:
            seen += 1
            number[block_of[level]] = seen
        block_of[level] = number[block_of[level]] - 1
    for level in range(d, len(block_of)):
        block_of[level] = seen - 1
    return seen
