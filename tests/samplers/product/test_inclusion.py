"""Which members of a draw count as included."""

import numpy as np
import pytest
from scipy.special import log_softmax

from tensorsieve.data.table import Problem, Table
from tensorsieve.samplers.product.inclusion import effective_members
from tensorsieve.samplers.product.prior import make_product_prior
from tensorsieve.samplers.product.sampler import initial_state, make_data
from tensorsieve.samplers.product.state import restore_state

X = np.random.default_rng(0).integers(2, size=(400, 3)).astype(np.uint8)
Y = X[:, 0].astype(np.int64)


def state_of(*tables):
    """Binary predictors in tables of (members, values)."""
    problem = Problem(Table.from_array(X), Y, 2)
    prior = make_product_prior(problem.table, 1, None)
    saved = initial_state(problem, prior, np.zeros(len(tables), np.int64), 0)
    saved["pinned"][:], saved["ranks"][:], saved["blocks"][:] = False, 2, [0, 1]
    for row, (members, values) in enumerate(tables):
        saved["order"][row], saved["members"][row, : len(members)] = len(members), members
        saved["values"][row, : len(values)] = values
    data = make_data(problem, np.empty((0, len(Y))))
    return restore_state(np.random.default_rng(0), data, saved, 8)


def included(state):
    return effective_members(state.tables, state.logits, Y)[:, 0].tolist()


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ([([1, 0], [-2, 2, -2, 2])], [0]),
        ([([0], [-2, 2]), ([0], [2, -2])], []),
        ([([0], [-15, 15]), ([2], [-3, 3])], [0]),
        ([([0], [-0.004, 0.004])] * 5, [0] * 5),
    ],
    ids=["sitting in", "cancelling", "idle", "adding up"],
)
def test_only_needed_predictors_count(tables, expected):
    assert included(state_of(*tables)) == expected


@pytest.mark.parametrize("effect", [0.01, 0.014, 0.016, 0.02])
def test_the_threshold_is_a_deviance_of_six(effect):
    state = state_of(([0], [-effect, effect]))
    without = np.broadcast_to(state.logits.mean(axis=1, keepdims=True), state.logits.shape)
    fits = [log_softmax(one, axis=0)[Y, range(len(Y))].sum() for one in (state.logits, without)]
    assert bool(included(state)) == (2 * (fits[0] - fits[1]) >= 6)
