import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tensorsieve import InputError, decompose
from tests.reference.soft import kronecker_array

seeds = st.integers(0, 2**32 - 1)
shapes = st.lists(st.integers(1, 5), min_size=0, max_size=4)


def random_array(rng, n_classes, shape, concentration=1.0):
    return np.moveaxis(rng.dirichlet(np.full(n_classes, concentration), shape), -1, 0)


def assert_valid(result, P, tolerance=1e-8):
    assert all(
        1 <= low <= k <= d
        for low, k, d in zip(result.lower_bounds, result.ranks, P.shape[1:], strict=True)
    )
    assert result.core.min() >= 0
    np.testing.assert_allclose(result.core.sum(axis=0), 1)
    for factor in result.factors:
        assert factor.min() >= 0
        np.testing.assert_allclose(factor.sum(axis=1), 1)
    np.testing.assert_allclose(result.to_array(), P, atol=tolerance)
    np.testing.assert_allclose(kronecker_array(result.core, result.factors), P, atol=tolerance)


@given(seeds, st.integers(1, 4), shapes, st.sampled_from([0.02, 1.0, 1e4]))
def test_any_array_is_reproduced(seed, n_classes, shape, concentration):
    P = random_array(np.random.default_rng(seed), n_classes, shape, concentration)
    assert_valid(decompose(P), P)


@given(seeds, st.integers(2, 4), shapes)
def test_deterministic_outcomes_are_reproduced(seed, n_classes, shape):
    labels = np.random.default_rng(seed).integers(n_classes, size=shape)
    P = np.moveaxis(np.eye(n_classes, dtype=int)[labels], -1, 0)
    assert_valid(decompose(P), P)


@given(seeds, st.lists(st.integers(1, 3), min_size=1, max_size=3), st.booleans())
def test_equal_and_mixed_levels_add_no_rank(seed, ranks, equal):
    rng = np.random.default_rng(seed)
    factors = []
    for k in ranks:
        extra = np.eye(k)[rng.integers(k, size=3)] if equal else rng.dirichlet(np.ones(k), 3)
        factors.append(rng.permutation(np.vstack([np.eye(k), extra])))
    P = kronecker_array(random_array(rng, 4, ranks), factors)
    result = decompose(P)
    assert_valid(result, P)
    assert result.ranks == tuple(ranks)
    assert all(result.minimal)


@given(seeds, st.lists(st.integers(1, 4), min_size=1, max_size=3))
def test_the_lower_bound_never_exceeds_a_known_rank(seed, ranks):
    rng = np.random.default_rng(seed)
    factors = [rng.dirichlet(np.ones(k), 6) for k in ranks]
    P = kronecker_array(random_array(rng, 3, ranks), factors)
    result = decompose(P)
    assert_valid(result, P)
    assert all(low <= k for low, k in zip(result.lower_bounds, ranks, strict=True))


def test_one_predictor_needs_no_more_latent_classes_than_outcomes():
    angles = np.linspace(0, 2 * np.pi, 8, endpoint=False) + np.c_[[0, 2, 4]] * np.pi / 3
    P = (1 + 0.9 * np.cos(angles)) / 3  # eight levels on a circle: none is a mixture
    result = decompose(P)
    assert_valid(result, P)
    assert (result.ranks, result.minimal) == ((3,), (True,))


def test_a_rank_above_the_linear_one_is_called_an_upper_bound():
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    result = decompose([corners, 1 - corners])
    assert result.ranks == (4, 2)
    assert result.lower_bounds == (3, 2)
    assert result.minimal == (False, True)


def test_single_precision_rounding_adds_no_rank():
    rng = np.random.default_rng(0)
    factors = [rng.dirichlet([1, 1], 5), np.ones((3, 1)), np.eye(4)]
    P = kronecker_array(random_array(rng, 3, (2, 1, 4)), factors).astype(np.float32)
    result = decompose(P)
    assert_valid(result, P, 1e-5)
    assert result.ranks == (2, 1, 4)


@pytest.mark.parametrize(
    ("P", "message"),
    [
        (0.5, "shape is"),
        (np.empty((2, 0)), "shape is"),
        ([["a"], ["b"]], "values of type"),
        ([[0.5j], [0.5]], "values of type"),
        ([[0.5, 0.5], [0.5]], "must be an array"),
        ([[np.nan], [1]], r"P\[0, 0\] is nan"),
        ([[1.5], [-0.5]], r"P\[1, 0\] is -0.5"),
        ([[0.5, 2], [0.5, 3]], r"P\[:, 1\] sums to 5"),
        ([[0.1, 0.9], [0.3, 0.7], [0.2, 0.8]], "last axis"),
    ],
)
def test_invalid_arrays_are_refused(P, message):
    with pytest.raises(InputError, match=message):
        decompose(P)
