"""The product-of-tensors classifier."""

from functools import partial
from typing import Any

import pandas as pd

from tensorsieve.estimators.base import BaseClassifier, Plan
from tensorsieve.estimators.fitted import checked_level
from tensorsieve.estimators.training_data import TrainingData
from tensorsieve.posterior.product_tables import covariate_effects_frame, tables_frame
from tensorsieve.posterior.result import REPORTED
from tensorsieve.samplers.chains import Settings
from tensorsieve.samplers.product.sampler import sample_product

_SECONDS = 3e-7  # rough cost of one draw, for one sample and one class past the first


class TensorProductClassifier(BaseClassifier):
    """A product of small tensors, for many effects and for covariates.

    The log-odds of the outcome are a sum of small tables. The size of the effects, the number
    of predictors in a table and the sparsity are learned, so the defaults need no tuning.

    Parameters
    ----------
    covariates : list of names or positions, optional
        Columns of X, numeric or categorical, that are always in and never selected away. The
        covariates of a dataset from `read_data` are used without being named.

    The other parameters, and the attributes, are those of `TensorClassifier`.
    """

    def __init__(
        self,
        covariates: Any = None,
        *,
        always_include: Any = None,
        prior_weights: Any = None,
        missing: str = "ignore",
        ordered: Any = None,
        scan_budget: float | None = None,
        all_pairs: bool = False,
        n_chains: int = 4,
        n_warmup: int | None = None,
        n_draws: int | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        scheduler: Any = None,
        checkpoint: Any = None,
        resume: bool = False,
        verbose: bool = False,
    ) -> None:
        self.covariates = covariates
        self.always_include = always_include
        self.prior_weights = prior_weights
        self.missing = missing
        self.ordered = ordered
        self.scan_budget = scan_budget
        self.all_pairs = all_pairs
        self.n_chains = n_chains
        self.n_warmup = n_warmup
        self.n_draws = n_draws
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.scheduler = scheduler
        self.checkpoint = checkpoint
        self.resume = resume
        self.verbose = verbose

    def _plan(self, data: TrainingData, settings: Settings) -> Plan:
        problem = data.problem
        forced, weights = self._forced_and_weights(data)
        sample = partial(sample_product, problem, settings, forced=forced, weights=weights)
        work = problem.table.n_samples * (problem.n_classes - 1) * (settings.n_draws or 1000)
        return Plan("product", sample, forced, True, _SECONDS * work)

    def tables(self, min_probability: float = REPORTED, level: float = 0.95) -> pd.DataFrame:
        """The selected tables, one row for each cell and class, with credible intervals.

        `probability` is the chance that exactly these predictors form a table. `log_odds` is
        their whole effect, averaged over the other predictors and centred on the average sample.
        It compares the second of two classes with the first, or each of more with their mean.
        """
        return tables_frame(self._result, min_probability, checked_level(level))

    def covariate_effects(self, level: float = 0.95) -> pd.DataFrame:
        """Log-odds for one unit of each numeric covariate, or for a level against `reference`."""
        return covariate_effects_frame(self._result, checked_level(level))
