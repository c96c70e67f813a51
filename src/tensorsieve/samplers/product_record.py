"""What is kept of the product model's states: the trace, and draws to predict with."""

import numpy as np

from tensorsieve.data.table import Table
from tensorsieve.jit import kernel
from tensorsieve.model.product_draws import MAX_CELLS, MAX_ORDER, ProductDraws
from tensorsieve.model.tensor_draws import level_frequencies
from tensorsieve.samplers.chains import Trace
from tensorsieve.samplers.product_state import FREE, State, Tables, count_cells
from tensorsieve.tasks import Arrays

# Weak tables help to predict, but are no findings. A member has an effect if the squared log-odds
# that it accounts for, read as a χ² of balanced classes, pass their degrees of freedom by this.
SMALLEST_EFFECT = 5.0


@kernel
def effective_members(tables: Tables) -> np.ndarray:
    """One (predictor, rank, table) row for each member that is forced or has an effect."""
    found, n_found, n_tables = np.empty((len(tables.owner) * MAX_ORDER, 3), np.int32), 0, 0
    counts = np.empty(MAX_CELLS, np.int64)
    for row in range(len(tables.owner)):
        if tables.owner[row] == FREE:
            continue
        size, cells = count_cells(tables.ranks, row, tables.order[row]), tables.cells[row]
        for cell in range(size):
            counts[cell] = 0
        for i in range(len(cells)):
            counts[cells[i]] += 1
        stride, before = size, n_found
        for place in range(tables.order[row]):
            rank = tables.ranks[row, place]
            stride //= rank
            effect = 0.0
            for line in range(size // rank):  # of cells that differ in this member alone
                first = line // stride * stride * rank + line % stride
                weight, total, squares, occupied = 0, 0.0, 0.0, 0
                for block in range(rank):
                    cell = first + block * stride
                    weight += counts[cell]
                    occupied += counts[cell] > 0
                    total += counts[cell] * tables.values[row, cell]
                    squares += counts[cell] * tables.values[row, cell] ** 2
                if occupied:
                    effect += (squares - total * total / weight) / 4 - (occupied - 1)
            if tables.pinned[row] or effect >= SMALLEST_EFFECT:
                found[n_found, 0] = tables.members[row, place]
                found[n_found, 1], found[n_found, 2] = rank, n_tables
                n_found += 1
        n_tables += n_found > before
    return found[:n_found]


def record_structure(state: State, log_likelihood: float) -> Arrays:
    found = effective_members(state.tables).copy()
    return {"found": found, "n_found": np.array([len(found)]), "fit": np.array([log_likelihood])}


def record_effects(state: State, n_levels: np.ndarray) -> Arrays:
    """One draw, as the flat arrays of `ProductDraws`."""
    tables = state.tables
    live = np.flatnonzero(tables.owner != FREE)
    filled = np.arange(MAX_ORDER) < tables.order[live, None]
    members, ranks = tables.members[live][filled], tables.ranks[live]
    sizes = ranks.prod(axis=1, where=filled)
    is_level = np.arange(tables.blocks.shape[2]) < n_levels[members, None]
    return {
        "intercepts": state.intercepts[None].copy(),
        "slopes": state.slopes[None].copy(),
        "n_tables": np.array([len(live)]),
        "owners": tables.owner[live].astype(np.uint8),
        "orders": tables.order[live].astype(np.uint8),
        "members": members,
        "ranks": ranks[filled].astype(np.uint8),
        "blocks": tables.blocks[live][filled][is_level],
        "values": tables.values[live][np.arange(MAX_CELLS) < sizes[:, None]].astype(np.float32),
    }


def join(records: list[Arrays]) -> Arrays:
    names = records[0] if records else ()
    return {name: np.concatenate([record[name] for record in records]) for name in names}


def read_trace(chains: list[Arrays]) -> Trace:
    sizes = np.array([chain["n_found"] for chain in chains])
    filled = np.arange(max(1, sizes.max())) < sizes[..., None]
    found = np.concatenate([chain["found"] for chain in chains])
    trace = Trace(
        np.full(filled.shape, -1, np.int32),
        np.zeros(filled.shape, np.uint8),
        np.zeros(filled.shape, np.int16),
        np.array([chain["fit"] for chain in chains]),
    )
    trace.members[filled], trace.ranks[filled], trace.tables[filled] = found.T
    return trace


def read_draws(table: Table, chains: list[Arrays], to_design: np.ndarray) -> ProductDraws:
    """`to_design` turns slopes of the covariates' basis into slopes of their design."""
    arrays = join(chains)
    for name in ("found", "n_found", "fit", "outcomes"):
        del arrays[name]
    arrays["slopes"] = np.einsum("dcb,bq->dcq", arrays["slopes"], to_design)
    used = np.unique(arrays["members"])
    shares = [level_frequencies(table.columns([j])[0], table.n_levels[j]) for j in used]
    frequencies = np.concatenate([np.empty(0), *shares])
    return ProductDraws(**arrays, n_levels=table.n_levels[used], frequencies=frequencies)
