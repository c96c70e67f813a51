"""Each structural move against exact enumeration, with the Pólya-Gamma weights held fixed."""

import itertools
import math
from collections import Counter

import numba
import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from tensorsieve.data.table import Problem, Table
from tensorsieve.samplers.product.moves import add_and_remove_tables, revise_tables
from tensorsieve.samplers.product.polya_gamma import draw_polya_gamma
from tensorsieve.samplers.product.prior import RATE_RATES, log_rate_factors, make_product_prior
from tensorsieve.samplers.product.proposals import make_proposals
from tensorsieve.samplers.product.sampler import initial_state, make_data
from tensorsieve.samplers.product.state import FREE, restore_state
from tensorsieve.samplers.product.structure import GROW, MOVES, PRUNE, REPLACE, STAND_IN, SWAP
from tests.reference.product import (
    all_partitions,
    canonical,
    log_gaussian_evidence,
    one_hot_cells,
    partition_prior,
)

STYLES, CONCENTRATION, N = np.array([0.2, 0.3, 0.1, 0.4]), 3.0, 14


@numba.njit
def run_moves(rng, data, prior, proposals, state, member_moves, outcomes):
    for _ in range(6):
        if len(member_moves):
            revise_tables(rng, data, prior, proposals, state, 1, member_moves, outcomes)
        else:
            add_and_remove_tables(rng, data, prior, proposals, state, 1, 4, outcomes)


class Tiny:
    """A few predictors, and gradients and weights that stand in for the outcome."""

    def __init__(self, n_levels, ordered, variances):
        rng, p = np.random.default_rng(1), len(n_levels)
        self.levels = rng.integers(n_levels, size=(N, p)).astype(np.uint8)
        self.table = Table.from_array(self.levels, np.array(n_levels), np.array(ordered, bool))
        self.gradient, self.weight = rng.normal(0.1, 0.7, N), rng.uniform(0.1, 0.4, N)
        self.prior = make_product_prior(self.table, 1, np.arange(1.0, p + 1))._replace(
            rate_shapes=np.array([0.6, 0.5, 0.4, 1.0, 1.0]),
            log_rate_factors=np.array([-0.3, 0.4, 1.5, -np.inf, -np.inf]),
            variances=np.outer([1.0, 0.7, 0.5, 1.0, 1.0], variances),
        )

    def structures(self, orders):
        for order in orders:
            for members in itertools.combinations(range(self.table.n_predictors), order):
                choices = [self.partitions(j) for j in members]
                yield from ((members, own) for own in itertools.product(*choices))

    def partitions(self, j):
        d = self.table.n_levels[j]
        chances = partition_prior(d, self.table.ordered[j], STYLES)
        return {
            own: chance for own, chance in zip(all_partitions(d), chances, strict=True) if chance
        }

    def log_posterior(self, tables):
        """Scales are summed out, which is exact for one table or for equal variances."""
        prior, score = self.prior, 0.0
        urn, by_order = CONCENTRATION * prior.shares, prior.rate_shapes.copy()
        designs, variances = [np.ones((N, 1))], [np.full((6, 1), prior.intercept_variance)]
        for members, partitions in tables:
            order = len(members) - 1
            score += math.log(by_order[order]) + prior.log_rate_factors[order]
            by_order[order] += 1
            for j, own in zip(members, partitions, strict=True):
                score += math.log(urn[j] / urn.sum() * self.partitions(j)[own])
                urn[j] += 1
            designs.append(one_hot_cells(self.levels, members, partitions))
            variances.append(np.repeat(prior.variances[order, :, None], designs[-1].shape[1], 1))
        evidence = [
            log_gaussian_evidence(np.hstack(designs), own, self.gradient, self.weight)
            for own in np.hstack(variances)
        ]
        score -= sum(math.lgamma(count + 1) for count in Counter(tables).values())
        return score + logsumexp(evidence, b=prior.scale_counts)

    def visit(self, members, member_moves, rows, n_draws=6000):
        """Yield each draw's tables, from a start with one table of these members."""
        rng, p = np.random.default_rng(2), self.table.n_predictors
        problem = Problem(self.table, np.arange(N) % 2, 2)
        data = make_data(problem, np.empty((0, N)))
        start = initial_state(problem, self.prior, np.array(members[:1]), 0)
        start["pinned"][:], start["order"][:] = False, len(members)
        start["members"][0, : len(members)], start["ranks"][:] = members, 2
        start["blocks"][:] = np.arange(start["blocks"].shape[2]) > 0
        start |= {"concentration": np.array([CONCENTRATION]), "styles": np.log(STYLES)}
        state = restore_state(rng, data, start, rows)
        state.scratch.working[:] = self.gradient, self.weight
        pool = {(0, 2): 3.0, (0, 1, 2): 1.0, (1,): 1.0} if p > 1 else {}
        proposals = make_proposals(self.table, softmax(-np.arange(p)), pool, np.empty(0, np.int64))
        if p == 4:
            proposals = proposals._replace(
                link_starts=np.array([0, 1, 4, 6, 8]), links=np.array([1, 0, 2, 3, 1, 3, 1, 2])
            )
        moves, outcomes = np.array(member_moves, np.int64), np.zeros((len(MOVES), 2), np.int64)
        for _ in range(n_draws):
            run_moves(rng, data, self.prior, proposals, state, moves, outcomes)
            yield tuple(sorted(self._read(state.tables)))

    def _read(self, tables):
        for row in np.flatnonzero(tables.owner != FREE):
            pairs = sorted(
                (j, canonical(tables.blocks[row, place, : self.table.n_levels[j]].tolist()))
                for place, j in enumerate(tables.members[row, : tables.order[row]].tolist())
            )
            yield tuple(zip(*pairs, strict=True))


def assert_matches(tiny, models, visited, feature):
    exact = Counter()
    for model, chance in zip(models, softmax([*map(tiny.log_posterior, models)]), strict=True):
        exact[feature(model)] += chance
    seen = [feature(model) for model in visited]
    assert set(seen) <= set(exact)
    for value, chance in exact.items():
        batches = np.array([one == value for one in seen]).reshape(30, -1).mean(axis=1)
        error = math.sqrt(max(batches.var(ddof=1) / len(batches), chance / len(seen)))
        assert abs(batches.mean() - chance) < 4.5 * error + 1 / len(seen), value


def sets_of(model):
    return tuple(members for members, _ in model)


@pytest.mark.parametrize(
    ("moves", "orders"),
    [([GROW, PRUNE], (1, 2, 3)), ([REPLACE], (1, 2, 3)), ([SWAP], (2,)), ([STAND_IN], (2,))],
    ids=["grow and prune", "replace", "swap", "stand-in"],
)
def test_member_moves(moves, orders):
    tiny = Tiny([2, 3, 3, 2], [0, 0, 1, 0], np.geomspace(0.1, 6, 6))
    models = [(table,) for table in tiny.structures(orders)]
    assert_matches(tiny, models, tiny.visit((0, 1), moves, 2), sets_of)


@pytest.mark.parametrize(("d", "ordered"), [(4, False), (6, False), (6, True)])
def test_partition_moves(d, ordered):
    tiny = Tiny([d], [ordered], np.geomspace(0.1, 6, 6))
    models = [(table,) for table in tiny.structures([1])]
    assert_matches(tiny, models, tiny.visit((0,), [PRUNE], 2), lambda model: model)


def test_births_and_deaths():
    tiny = Tiny([2, 3, 2], [0, 0, 0], np.full(6, 1.5))
    tables = list(tiny.structures((1, 2, 3)))
    models = [m for size in range(3) for m in itertools.combinations_with_replacement(tables, size)]
    visited = tiny.visit((0,), [], 3, 12_000)
    assert_matches(tiny, models, visited, lambda model: tuple(sorted(sets_of(model))))


def test_rate_factors_give_each_order_its_whole_rate():
    p, n_logits = 40, 3
    for order, factor in enumerate(log_rate_factors(p, n_logits), start=1):
        all_sets = math.exp(factor) * math.comb(p, order) / p**order * n_logits
        assert all_sets == pytest.approx(1 / (1 + RATE_RATES[order - 1]))


@numba.njit
def draw_many(rng, tilt, size):
    return np.array([draw_polya_gamma(rng, tilt) for _ in range(size)])


@pytest.mark.parametrize("tilt", [0.0, -1.0, 3.0, 3.2, 8.0, 60.0])
def test_polya_gamma_moments_and_laplace_transform(tilt):
    draws = draw_many(np.random.default_rng(0), tilt, 400_000)
    z = max(abs(tilt), 1e-3)
    mean = math.tanh(z / 2) / (2 * z)
    variance = (math.sinh(z) - z) / (4 * z**3 * math.cosh(z / 2) ** 2)
    transform = math.cosh(z / 2) / math.cosh(math.sqrt(z * z / 4 + 10))
    checks = [(draws, mean), ((draws - mean) ** 2, variance), (np.exp(-20 * draws), transform)]
    for values, expected in checks:
        assert abs(values.mean() - expected) < 4.5 * values.std() / math.sqrt(len(values))
