import numpy as np
import pytest
from sklearn.metrics import mutual_info_score

from tensorsieve.data.table import Table
from tensorsieve.posterior.inclusion import visits_of
from tensorsieve.posterior.signals import associations, find_signals
from tensorsieve.samplers.chains import Trace


@pytest.fixture(scope="module")
def table():
    """Columns 0 to 2 are linked, 3 is a copy of 0, and 4 and 5 are independent."""
    rng = np.random.default_rng(0)
    X = rng.integers(0, 3, (1000, 6)).astype(np.uint8)
    X[:, 1:3] = np.where(rng.random((1000, 2)) < 0.75, X[:, :1], X[:, 1:3])
    X[:, 3] = X[:, 0]
    return Table.from_array(X)


def signals_of(table, models, forced=(), chance=0.0):
    draws = [[*model, -1, -1, -1][:3] for model, count in models.items() for _ in range(count)]
    members = np.array([draws], np.int32)
    trace = Trace(members, members * 0, members * 0, np.zeros(members.shape[:2]))
    found = find_signals(table, visits_of(trace), np.isin(range(6), forced), chance)
    return [(signal.members.tolist(), round(signal.probability, 3)) for signal in found]


def test_linked_predictors_that_alternate_form_one_signal(table):
    assert signals_of(table, {(0,): 40, (1,): 35, (2,): 25}) == [([0, 1, 2], 1.0)]


def test_where_the_prior_is_generous_only_close_predictors_join(table):
    models = {(0,): 40, (1,): 35, (3,): 25}
    assert signals_of(table, models, chance=0.5) == [([0, 3], 0.65), ([1], 0.35)]


def test_probability_is_that_of_any_member_and_not_the_sum(table):
    assert signals_of(table, {(0,): 45, (1,): 35, (0, 1): 5, (): 15}) == [([0, 1], 0.85)]


def test_unrelated_predictors_that_alternate_stay_apart(table):
    assert signals_of(table, {(4,): 60, (5,): 40}) == [([4], 0.6), ([5], 0.4)]


def test_linked_predictors_that_are_both_needed_stay_apart(table):
    assert signals_of(table, {(0, 1): 100}) == [([0], 1.0), ([1], 1.0)]


def test_copies_are_one_signal_although_they_often_share_a_model(table):
    assert signals_of(table, {(0,): 20, (3,): 10, (0, 3): 70}) == [([0, 3], 1.0)]


def test_a_member_that_adds_almost_nothing_is_left_out(table):
    assert signals_of(table, {(0,): 998, (1,): 2}) == [([0], 0.998)]


def test_a_forced_predictor_stands_alone(table):
    assert signals_of(table, {(0,): 40, (0, 3): 60}, forced=[0]) == [([3], 0.6), ([0], 1.0)]


def test_association_is_mutual_information_less_its_bias(table):
    columns = table.columns(np.arange(6))
    expected = mutual_info_score(columns[0], columns[1]) - 4 / 2000
    found = associations(columns, table.n_levels, 0)
    np.testing.assert_allclose(found[[0, 1, 3, 4, 5]], [1, expected, 1, 0, 0])
