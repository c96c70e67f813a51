"""Scanning a strip: as many last predictors as have their bit planes in memory at once."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from tensorsieve.scan.best import Results
from tensorsieve.scan.cost import Shape, blocks_in_strip, store_bytes
from tensorsieve.scan.counters import STEP
from tensorsieve.scan.job import Job
from tensorsieve.scan.planes import Planes, empty_vectors, fill_planes
from tensorsieve.scan.rows import scan_rows
from tensorsieve.scan.screen import make_screen
from tensorsieve.scan.sliced import Room, scan_planes
from tensorsieve.scan.terms import N_KINDS, Terms
from tensorsieve.scan.vectors import LANES, WORD, WORDS

# Every predictor of a strip gets as many planes as the one with the most levels, so strips end
# where the number of levels passes one of these.
LEVEL_BOUNDS = (8, 32)


def cut_strips(job: Job, order: int, lasts: range) -> Iterator[range]:
    n_levels = job.table.n_levels
    ends = np.searchsorted(n_levels, LEVEL_BOUNDS, "right").clip(lasts.start, lasts.stop)
    for low, high in itertools.pairwise(sorted({lasts.start, *ends.tolist(), lasts.stop})):
        step = LANES * blocks_in_strip(len(job.y), n_levels[high - 1], order, store_bytes(job))
        yield from (range(first, min(first + step, high)) for first in range(low, high, step))


def scan_strip(
    job: Job, lasts: range, calls: Iterable[tuple[np.ndarray, np.ndarray]], results: Results
) -> None:
    """Score each call's prefixes, joined with the predictors of `lasts` below their stops."""
    data, planes = job.data, None
    for prefixes, stops in calls:
        shape = Shape(
            len(job.y),
            job.n_classes,
            job.n_given,
            tuple(data.n_levels[prefixes].max(axis=0).tolist()),
            int(data.n_levels[lasts.stop - 1]),
        )
        if shape.prefers_rows(len(prefixes), stops.mean() - lasts.start, store_bytes(job)):
            scan_rows(data, prefixes, stops, lasts.start, np.zeros((3, 256), np.int64), results)
            continue
        if planes is None:
            planes = _make_planes(job, lasts)
        scan_planes(data, planes, prefixes, stops, _make_room(shape, len(prefixes)), results)


def _make_planes(job: Job, lasts: range) -> Planes:
    depth, n_blocks = int(job.table.n_levels[lasts.stop - 1]), -(-len(lasts) // LANES)
    bits = empty_vectors(n_blocks * depth * (len(job.y) + 1))
    planes = Planes(bits, depth, np.empty(n_blocks, np.int64), lasts.start, lasts.stop)
    fill_planes(job.table.codes, job.table.n_levels, planes)
    return planes


def _make_room(shape: Shape, n_prefixes: int) -> Room:
    """Room for the worst case. The pages that are never written to take no memory."""
    batch_size = min(shape.batch_size, n_prefixes)
    # Each list is padded to whole steps, and one step more may be written past the last.
    samples = np.empty((batch_size + 1) * (shape.n + STEP * shape.most_lists) + STEP, np.uint32)
    dtype = np.dtype(np.int16 if shape.n < 2**15 else np.int32)
    per_kind, scale = shape.most_lists * int(shape.depth), WORD * dtype.itemsize // (8 * WORDS)
    vectors = empty_vectors((shape.n_classes + N_KINDS * per_kind) * scale).view(dtype)
    by_class, counts = np.split(vectors, [shape.n_classes * WORD])
    by_class[:] = 0
    terms = Terms(counts, np.arange(N_KINDS) * per_kind, np.zeros(N_KINDS, np.int64), by_class)
    screen = make_screen(shape.n, shape.n_classes)
    return Room(batch_size, samples, terms, screen, np.zeros(WORD, np.int64))
