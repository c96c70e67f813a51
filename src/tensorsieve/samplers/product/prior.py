"""The product model's prior: how many tables, of which predictors, and how strong.

Tables of each order arrive at a Gamma-distributed rate. Their members come from a Pólya urn, so
a predictor that is in use is cheap to use again. Their cells are normal, with a scale from a grid
whose Dirichlet weights are learned for each order. Rates and weights are integrated out.
"""

import math
from typing import NamedTuple

import numpy as np

from tensorsieve.data.table import Table
from tensorsieve.model.prior import log_partition_counts
from tensorsieve.model.product_draws import MAX_ORDER

N_SCALES = 6
LARGEST_SCALE = 6.0
# In units of 1/√n. A smaller effect could not be told from none, so its inclusion would only
# echo the prior.
SMALLEST_SCALE = 4.0
SCALE_COUNTS = (2.0, 2.0, 1.5, 0.8, 0.4, 0.2)
# Most of each rate's mass is near zero, and its long tail lets the model become dense.
RATE_SHAPES = (0.2, 0.15, 0.08, 0.04, 0.02)
RATE_RATES = (0.02, 0.15, 0.25, 0.25, 0.3)
CONCENTRATIONS = 2.0 ** np.arange(5, 13)
# With fewer predictors than this the concentrations shrink in step. Otherwise each predictor
# would expect several tables as soon as any has many.
MANY_PREDICTORS = 64
INTERCEPT_SCALE = 5.0
COVARIATE_SCALE = 2.5  # log-odds per standard deviation
STYLE_COUNTS = (2, 1, 1, 1)


class ProductPrior(NamedTuple):
    """Arrays by order are indexed by order - 1."""

    shares: np.ndarray  # (p,) each predictor's share of the urn; 0 if barred
    concentrations: np.ndarray  # the urn's equally likely concentrations
    rate_shapes: np.ndarray  # (MAX_ORDER,)
    log_rate_factors: np.ndarray  # (MAX_ORDER,) a new table adds log(shape + tables) and this
    variances: np.ndarray  # (MAX_ORDER, N_SCALES) of a cell
    scale_counts: np.ndarray  # (N_SCALES,) the Dirichlet prior of the scales' weights
    style_counts: np.ndarray  # (4,) int64; the Dirichlet prior of the styles of partition
    log_ranks: np.ndarray  # (D + 1, D + 1); [d, k] is log P(k blocks of d levels)
    log_partitions: np.ndarray  # (2, D + 1, D + 1); [ordered, d, k] is the log of their number
    intercept_variance: float
    covariate_variance: float


def log_rank_prior(max_levels: int) -> np.ndarray:
    """Each further block halves the probability."""
    prior = np.zeros((max_levels + 1, max_levels + 1))
    for d in range(2, max_levels + 1):
        halving = 0.5 ** np.arange(d - 1)
        prior[d, 2 : d + 1] = halving / halving.sum()
    with np.errstate(divide="ignore"):
        return np.log(prior)


def log_rate_factors(n_free: int, n_logits: int) -> np.ndarray:
    """The constant part of a table's prior intensity, by order.

    It counts the orders in which the urn can give a set, and makes up for the draws that
    repeat a predictor, which would otherwise count against interactions among few predictors.
    """
    factors = np.full(MAX_ORDER, -np.inf)
    for order in range(1, min(MAX_ORDER, n_free) + 1):
        per_set = order * math.log(n_free) - math.log(math.comb(n_free, order))
        rate = max(RATE_RATES[order - 1], 0.25 / (n_free * n_logits))  # few need few tables
        factors[order - 1] = per_set - math.log((1.0 + rate) * n_logits)
    return factors


def make_product_prior(table: Table, n_logits: int, weights: np.ndarray | None) -> ProductPrior:
    shares = np.where(table.n_levels > 1, 1.0 if weights is None else weights, 0.0)
    smallest = SMALLEST_SCALE * np.sqrt(2.0 ** np.arange(MAX_ORDER) / max(table.n_samples, 1))
    scales = np.geomspace(np.minimum(smallest, 1.0), LARGEST_SCALE, N_SCALES, axis=1)
    n_free = int(np.count_nonzero(shares))
    max_levels = int(table.n_levels.max(initial=2))
    return ProductPrior(
        shares / (shares.sum() or 1.0),
        CONCENTRATIONS * min(1.0, max(n_free, 1) / MANY_PREDICTORS),
        np.array(RATE_SHAPES),
        log_rate_factors(n_free, n_logits),
        np.ascontiguousarray(scales**2),
        np.array(SCALE_COUNTS),
        np.array(STYLE_COUNTS),
        log_rank_prior(max_levels),
        log_partition_counts(max_levels),
        INTERCEPT_SCALE**2,
        COVARIATE_SCALE**2,
    )
