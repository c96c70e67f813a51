import numpy as np

from tensorsieve.data.codes import MISSING
from tensorsieve.data.table import Problem, Table
from tensorsieve.scan.coarsening import coarsened


def test_coarsening_keeps_missing_values_order_and_narrow_columns():
    rng = np.random.default_rng(0)
    rare = np.where(rng.random(400) < 0.9, rng.integers(0, 2, 400), rng.integers(2, 20, 400))
    X = np.column_stack([np.arange(400) % 20, rare, np.arange(400) % 3]).astype(np.uint8)
    X[7, 0] = MISSING
    table = Table.from_array(X, np.array([20, 20, 3]), np.array([True, False, False]))
    coarse = coarsened(Problem(table, np.arange(400) % 2, 2)).table
    assert coarse.n_levels.tolist() == [4, 3, 3]
    quartile, pooled, narrow = coarse.columns([0, 1, 2])
    np.testing.assert_array_equal(quartile, np.where(X[:, 0] == MISSING, MISSING, X[:, 0] // 5))
    np.testing.assert_array_equal(pooled == 2, rare >= 2)
    np.testing.assert_array_equal(narrow, X[:, 2])
