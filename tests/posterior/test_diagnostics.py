import numpy as np
import pytest
from scipy.signal import lfilter

from tensorsieve.posterior.diagnostics import mixing


def autoregressive(rho, shape):
    noise = np.random.default_rng(0).normal(size=shape)
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise)


@pytest.mark.parametrize("rho", [0.0, 0.5, 0.9])
def test_ess_and_error_match_theory_and_the_spread_of_repeats(rho):
    values = autoregressive(rho, (300, 4, 1000))
    result = mixing(values)
    assert np.median(result.ess) == pytest.approx(4000 * (1 - rho) / (1 + rho), rel=0.1)
    assert np.median(result.mc_error) == pytest.approx(values.mean(axis=(1, 2)).std(), rel=0.15)
    assert np.median(result.rhat) < 1.03


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_rhat_matches_arviz():
    import arviz

    values = autoregressive(0.8, (1, 4, 200)) + np.arange(4)[:, None] / 2
    assert mixing(values).rhat[0] == pytest.approx(float(arviz.rhat(values[0], method="split")))


def test_constant_chains_agree_only_if_they_are_equal():
    stuck = np.repeat([[[0], [0], [1], [1]], [[1], [1], [1], [1]]], 100, axis=2)
    result = mixing(stuck)
    assert 2 < result.rhat[0] < np.inf
    assert result.mc_error[0] > 0.1
    assert (result.rhat[1], result.mc_error[1]) == (1, 0)
