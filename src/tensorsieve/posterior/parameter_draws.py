"""Draws of Λ and π under the user's own names."""

from typing import NamedTuple, cast

import pandas as pd

from tensorsieve.model.tensor_draws import TensorDraws
from tensorsieve.posterior.result import Result


class ParameterDraw(NamedTuple):
    factors: dict[str, pd.DataFrame]  # π of each predictor that is in: levels × latent classes
    core: pd.DataFrame  # Λ: occupied cells, indexed by latent classes, × outcome classes


def parameter_draws(result: Result) -> list[ParameterDraw]:
    encoder, draws = result.encoder, []
    for one, core, _ in cast(TensorDraws, result.predictive).cores(least=1):
        names = encoder.names[one.members].tolist()
        factors = {
            name: pd.DataFrame(factor, index=list(encoder.levels(j)))
            for name, j, factor in zip(names, one.members, one.factors, strict=True)
        }
        cells = pd.MultiIndex.from_arrays(one.cells.T, names=names) if names else None
        draws.append(ParameterDraw(factors, pd.DataFrame(core, cells, result.classes)))
    return draws
