"""The draws in ArviZ's form."""

from typing import Any

import numpy as np

from tensorsieve.errors import import_extra
from tensorsieve.posterior.result import Result

_MAX_PREDICTORS = 1000


def to_arviz(result: Result) -> Any:
    """Indicators of the most probable predictors, the model's size and its log density."""
    arviz = import_extra("arviz", "arviz", "Exporting draws")
    visits = result.visits
    rows = np.sort(np.argsort(-visits.probabilities, kind="stable")[:_MAX_PREDICTORS])
    posterior = {
        "included": np.moveaxis(visits.by_chain(rows), 0, 2).astype(np.int8),
        "n_predictors": visits.indicators.sum(axis=0).reshape(result.trace.log_density.shape),
        "log_density": result.trace.log_density,
    }
    labels = {
        "coords": {"predictor": result.encoder.names[visits.predictors[rows]].tolist()},
        "dims": {"included": ["predictor"]},
    }
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(posterior=posterior, **labels)
    return arviz.from_dict({"posterior": posterior}, **labels)
