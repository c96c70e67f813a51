import numpy as np
import pytest
from scipy.special import expit

from tensorsieve.data.codes import MISSING
from tensorsieve.data.table import Problem, Table
from tensorsieve.posterior.interactions import find_interactions
from tensorsieve.posterior.signals import Signal
from tensorsieve.samplers.chains import Trace


def found(log_odds, seed=0, tables=(0, 0, 0, 0), missing=0.0):
    """The probable interactions, when four predictors are in every draw."""
    rng = np.random.default_rng(seed)
    X = rng.integers(0, 3, (2000, 4))
    y = (rng.random(2000) < expit(log_odds(*X.T))).astype(np.int64)
    X[rng.random(X.shape) < missing] = MISSING
    members = np.tile(np.arange(4, dtype=np.int32), (1, 10, 1))
    trace = Trace(members, members, np.tile(tables, (1, 10, 1)), np.zeros((1, 10)))
    signals = [Signal(np.array([j]), 1.0) for j in range(4)]
    problem = Problem(Table.from_array(X.astype(np.uint8)), y, 2)
    every = find_interactions(problem, trace, signals)
    return {tuple(one.members.tolist()) for one in every if one.probability > 0.5}


def checker(*columns):
    return 2.0 * (sum(columns) % 3 == 0) - 0.7


@pytest.mark.parametrize("missing", [0.0, 0.1])
def test_effects_that_add_up_are_no_interaction(missing):
    runs = [
        found(lambda a, b, c, d: a - b + (c == 1) - d / 2, s, missing=missing) for s in range(10)
    ]
    assert sum(map(len, runs)) <= 1


def test_two_pairs_in_one_tensor_are_told_apart():
    assert found(lambda a, b, c, d: checker(a, c) + checker(b, d)) == {(0, 2), (1, 3)}


def test_a_pair_beside_a_main_effect_is_no_triple():
    assert found(lambda a, b, c, d: checker(a, b) + c - 1, missing=0.1) == {(0, 1)}


def test_pure_interactions_are_found_without_their_subsets():
    assert found(lambda a, b, c, d: checker(a, b, d)) == {(0, 1, 3)}
    assert found(checker) == {(0, 1, 2, 3)}


def test_only_predictors_that_share_a_table_are_tested():
    assert found(lambda a, b, c, d: checker(a, c) + checker(b, d), tables=(0, 1, 0, 2)) == {(0, 2)}
