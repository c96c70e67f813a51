"""The whole sweep against the prior, by Geweke's joint-distribution test."""

import math

import numpy as np
import pytest
from scipy.special import softmax

from tensorsieve.data.codes import MISSING
from tensorsieve.data.table import Problem, Table
from tensorsieve.samplers.product.prior import make_product_prior
from tensorsieve.samplers.product.proposals import make_proposals
from tensorsieve.samplers.product.sampler import initial_state, make_data
from tensorsieve.samplers.product.state import FREE, restore_state, save_state
from tensorsieve.samplers.product.structure import MOVES
from tensorsieve.samplers.product.sweep import sweep
from tests.reference.product import canonical, draw_prior

M = MISSING
LEVELS = np.array(
    [
        [0, 0, 2, 0, 0, 0],
        [1, 0, 2, 0, 3, 5],
        [0, 1, 1, 1, M, 2],
        [1, 2, 0, 2, 1, 3],
        [M, 2, M, 2, 2, 1],
        [1, M, 0, 2, 3, 4],
        [1, 1, 1, 0, 3, 4],
    ],
    np.uint8,
)
N_LEVELS, ORDERED = np.array([2, 3, 3, 3, 4, 6]), np.array([0, 0, 0, 0, 0, 1], bool)
BASIS = np.linspace(-1.5, 1.5, len(LEVELS))[None]
DECAY = np.array([0.45, 0.4, 0.3])  # of the probability of each further table, by order


def tame_model(n_classes, forced):
    table = Table.from_array(LEVELS, N_LEVELS, ORDERED)
    problem = Problem(table, np.arange(len(LEVELS)) % n_classes, n_classes)
    n_logits = 1 if n_classes == 2 else n_classes
    factors = [math.log(math.factorial(k + 1) * DECAY[k] / n_logits) for k in range(3)]
    prior = make_product_prior(table, n_logits, np.array([1, 3, 1, 2, 2, 2.0]))._replace(
        concentrations=np.array([2.0, 30.0]),
        rate_shapes=np.array([1.5, 1.5, 1.0, 1.0, 1.0]),
        log_rate_factors=np.array([*factors, -np.inf, -np.inf]),
        variances=np.tile(np.geomspace(0.2, 3.0, 6), (5, 1)),
        intercept_variance=1.0,
        covariate_variance=0.5,
    )
    chances = np.array([0.3, 0.05, 0.2, 0.1, 0.15, 0.2])
    pool = {(1, 4): 3.0, (0, 2, 5): 1.0, (3,): 1.0}
    proposals = make_proposals(table, chances, pool, np.empty(0, np.int64))._replace(
        link_starts=np.array([0, 0, 3, 4, 5, 6, 6]),
        links=np.array([2, 3, 4, 1, 1, 1]),
        link_reversed=np.array([1, 0, 0, 1, 0, 0], bool),
    )
    start = initial_state(problem, prior, np.array(forced, np.int64), 1)
    return make_data(problem, BASIS), prior, proposals, start


def summarise(concentration, styles, tables, intercept, slope, logits, y):
    orders = np.bincount([len(table[2]) for table in tables], minlength=4)[1:]
    uses, ranks, intervals = np.zeros((3, len(N_LEVELS)))
    for _, _, members, partitions, _, _ in tables:
        for j, blocks in zip(members, partitions, strict=True):
            uses[j] += 1
            ranks[j] += max(blocks) - 1
            intervals[j] += blocks[0] == blocks[1]
    return [
        *(*orders, *uses, *(uses > 0), *ranks[1:], *intervals[1:], *styles, concentration),
        sum(table[0] == 1 for table in tables),
        sum(table[4] for table in tables),
        sum(np.mean(table[5] ** 2) for table in tables),
        *(intercept, intercept**2, slope**2, *logits[1, [0, 4]] ** 2, logits[1, 2] * logits[1, 6]),
        *softmax(logits, axis=0)[y, range(len(y))][[0, 2, 4, 5]],
    ]


def draw_outcomes(rng, logits):
    return (logits + rng.gumbel(size=logits.shape)).argmax(axis=0)


def forward(rng, prior, n_classes, forced):
    labels = [1] if n_classes == 2 else list(range(n_classes))
    concentration, styles, tables = draw_prior(rng, prior, DECAY, N_LEVELS, ORDERED, labels, forced)
    levels = LEVELS.copy()
    for i, j in np.argwhere(LEVELS == M):
        levels[i, j] = rng.choice(LEVELS[LEVELS[:, j] != M, j])
    intercepts, slopes = np.zeros((2, n_classes))
    intercepts[labels] = rng.normal(0, math.sqrt(prior.intercept_variance), len(labels))
    slopes[labels] = rng.normal(0, math.sqrt(prior.covariate_variance), len(labels))
    logits = intercepts[:, None] + slopes[:, None] * BASIS
    for label, _, members, partitions, _, values in tables:
        cell = (np.array(own)[levels[:, j]] for j, own in zip(members, partitions, strict=True))
        logits[label] += values[tuple(cell)]
    y = draw_outcomes(rng, logits)
    return summarise(concentration, styles, tables, intercepts[1], slopes[1], logits, y)


def summarise_state(state, y):
    tables, rows = state.tables, []
    for row in np.flatnonzero(tables.owner != FREE):
        members = tables.members[row, : tables.order[row]].tolist()
        partitions = [
            canonical(tables.blocks[row, place, : N_LEVELS[j]].tolist())
            for place, j in enumerate(members)
        ]
        values = tables.values[row, : math.prod(max(own) + 1 for own in partitions)]
        rows.append((tables.owner[row], None, members, partitions, tables.scale[row], values))
    hyper = state.tallies.concentration[0], np.exp(state.tallies.styles)
    return summarise(*hyper, rows, state.intercepts[1], state.slopes[1, 0], state.logits, y)


def geweke_scores(n_classes, forced, n_forward=5000, n_sweeps=40_000):
    rng = np.random.default_rng(n_classes)
    data, prior, proposals, start = tame_model(n_classes, forced)
    state, outcomes = restore_state(rng, data, start, 64), np.zeros((len(MOVES), 2), np.int64)
    chain = []
    for iteration in range(n_sweeps):
        data.y[:] = draw_outcomes(rng, state.logits)
        sweep(rng, data, prior, proposals, state, 4, outcomes)
        if iteration % 100 == 0:
            state = restore_state(rng, data, save_state(state), 64)
        if iteration % 5 == 0:
            chain.append(summarise_state(state, data.y))
    assert (outcomes[:, 1] > 200).all()
    direct = np.array([forward(rng, prior, n_classes, forced) for _ in range(n_forward)])
    batches = np.array(chain).reshape(40, -1, direct.shape[1]).mean(axis=1)
    variance = batches.var(axis=0, ddof=1) / len(batches) + direct.var(axis=0) / len(direct)
    return (batches.mean(axis=0) - direct.mean(axis=0)) / np.sqrt(variance + 1e-12)


@pytest.mark.parametrize(("n_classes", "forced"), [(2, []), (3, [4])])
def test_sweeps_and_fresh_outcomes_keep_the_prior(n_classes, forced):
    assert np.abs(geweke_scores(n_classes, forced)).max() < 4.5


@pytest.mark.parametrize("rows", [6, 64])
def test_running_totals_equal_a_recount(rows):
    rng = np.random.default_rng(0)
    data, prior, proposals, start = tame_model(3, [4])
    state, outcomes = restore_state(rng, data, start, rows), np.zeros((len(MOVES), 2), np.int64)
    for _ in range(30):
        for _ in range(20):
            sweep(rng, data, prior, proposals, state, 4, outcomes)
        again = restore_state(rng, data, save_state(state), rows)
        assert (state.tables.owner == FREE).any()
        np.testing.assert_allclose(state.logits, again.logits, atol=1e-8)
        np.testing.assert_array_equal(state.tallies.by_order, again.tallies.by_order)
        np.testing.assert_array_equal(state.tallies.by_scale, again.tallies.by_scale)
        for j in range(len(N_LEVELS)):
            one, other = state.columns.slot_of[j], again.columns.slot_of[j]
            assert (one == FREE) == (other == FREE)
            if one != FREE:
                assert state.columns.holds[one] == again.columns.holds[other]
                assert state.tallies.uses[one] == again.tallies.uses[other]
