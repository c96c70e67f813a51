"""The paper's Theorem 1, constructively: any conditional probability array as a factorization."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr
from scipy.optimize import nnls

from tensorsieve.errors import InputError

_TOLERANCE = 1e-9  # probabilities closer than this are equal, unless their type is coarser
_SUM_TOLERANCE = 1e-5  # lets through probabilities that were rounded for print


@dataclass(frozen=True, eq=False)
class Decomposition:
    """P(y | x) = Σ_h core[y, h_1, ..., h_p] Π_j factors[j][x_j, h_j].

    Attributes
    ----------
    core : array of shape (C, k_1, ..., k_p)
        Λ. It is non-negative and sums to 1 over its first axis.
    factors : tuple of arrays of shape (d_j, k_j)
        π. Each is non-negative, with rows that sum to 1.
    lower_bounds : tuple of int
        No factorization of the array has a smaller k_j.
    """

    core: np.ndarray
    factors: tuple[np.ndarray, ...]
    lower_bounds: tuple[int, ...]

    @property
    def ranks(self) -> tuple[int, ...]:
        """k_j of each predictor. It is 1 if, and only if, the predictor is irrelevant."""
        return self.core.shape[1:]

    @property
    def minimal(self) -> tuple[bool, ...]:
        """Whether each rank is proved the smallest possible. If not, it is an upper bound."""
        return tuple(k == low for k, low in zip(self.ranks, self.lower_bounds, strict=True))

    def to_array(self) -> np.ndarray:
        """The (C, d_1, ..., d_p) probabilities."""
        array = self.core.copy()
        for factor in self.factors:  # each product moves the first predictor's axis to the end
            array = np.tensordot(array, factor, axes=(1, 1))
        return array

    def __repr__(self) -> str:
        return f"Decomposition(ranks={self.ranks}, minimal={self.minimal})"


def decompose(P: ArrayLike) -> Decomposition:
    """Factorize conditional probabilities, with as few latent classes as can be found.

    Levels of a predictor that are equal, or are mixtures of its other levels, get no class of
    their own. The smallest rank is a non-negative matrix rank, which is hard to find in general,
    so the result's `minimal` says where it is known to have been reached.

    Parameters
    ----------
    P : array of shape (C, d_1, ..., d_p)
        `P[y, x_1, ..., x_p]` is the probability of class y given those levels.

    Examples
    --------
    >>> risk = np.array([[0.1, 0.1], [0.5, 0.5], [0.9, 0.9]])
    >>> decompose([1 - risk, risk])
    Decomposition(ranks=(2, 1), minimal=(True, True))
    """
    core, tolerance = _checked(P)
    factors, lower_bounds = [], []
    for axis in range(1, core.ndim):
        by_level = np.moveaxis(core, axis, 0)
        slices = by_level.reshape(len(by_level), -1)
        singular_values = np.linalg.svd(slices, compute_uv=False)
        linear_rank = int((singular_values > tolerance * math.sqrt(slices.size)).sum())
        factor, basis = _through_extreme_levels(slices, tolerance)
        lower_bounds.append(min(len(basis), max(2, linear_rank)))
        if len(basis) > lower_bounds[-1]:
            enclosing = _through_extreme_entries(slices, lower_bounds[-1], tolerance)
            factor, basis = enclosing or (factor, basis)
        factors.append(factor)
        core = np.moveaxis(basis.reshape(len(basis), *by_level.shape[1:]), 0, axis)
    return Decomposition(
        np.ascontiguousarray(core / core.sum(axis=0)), tuple(factors), tuple(lower_bounds)
    )


def _through_extreme_levels(slices: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Factor and basis, where the basis is the slices that are no mixture of the others."""
    points = np.asarray(np.linalg.qr(slices.T, mode="r"))  # the same geometry in d dimensions

    def mixture(level: int, of: list[int]) -> np.ndarray:
        # All slices have the same sum, so weights that fit already add up to 1.
        weights = nnls(points[:, of], points[:, level], maxiter=100 * len(of))[0]
        return weights / (weights.sum() or 1.0)

    kept = list(range(len(slices)))
    for level in reversed(range(len(slices))):
        others = [other for other in kept if other != level]
        if others:
            error = mixture(level, others) @ slices[others] - slices[level]
            if np.abs(error).max() <= tolerance:
                kept = others
    factor = np.eye(len(slices))[:, kept]
    for level in set(range(len(slices))) - set(kept):
        factor[level] = mixture(level, kept)
    return factor, slices[kept]


def _through_extreme_entries(
    slices: np.ndarray, rank: int, tolerance: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Factor and basis at the linear rank, if `rank` columns span all the others with weights ≥ 0.

    The basis then lies outside the slices. For one predictor it is the classes themselves.
    """
    sums = slices.sum(axis=0)
    directions = slices / np.where(sums > tolerance, sums, np.inf)
    # The longest of what remains after each projection is always a corner of the hull.
    corners = directions[:, qr(directions, mode="r", pivoting=True)[1][:rank]]
    basis = np.maximum(np.linalg.lstsq(corners, slices, rcond=None)[0], 0.0)
    scales = basis.sum(axis=1) / slices[0].sum()
    if scales.min() <= tolerance or np.abs(corners @ basis - slices).max() > tolerance:
        return None
    factor = corners * scales
    return factor / factor.sum(axis=1, keepdims=True), basis / scales[:, None]


def _checked(P: ArrayLike) -> tuple[np.ndarray, float]:
    """The array as float64 with sums of exactly 1, and the tolerance that suits its type."""
    expected = "P must be an array of probabilities with shape (classes, d_1, ..., d_p)"
    try:
        given = np.asarray(P)
        if given.dtype.kind not in "biufO":
            raise TypeError(f"it holds values of type {given.dtype}")
        array = given.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{expected}, but {error}") from error
    if array.ndim == 0 or array.size == 0:
        raise InputError(f"{expected}, but its shape is {array.shape}.")
    rounding = 4 * float(np.finfo(given.dtype).eps) if given.dtype.kind == "f" else 0.0
    tolerance = max(_TOLERANCE, rounding)
    invalid = ~np.isfinite(array) | (array < -tolerance)
    if invalid.any():
        place = np.argwhere(invalid)[0].tolist()
        raise InputError(
            f"P{place} is {array[tuple(place)]}. Probabilities must be finite and not negative."
        )
    array = np.maximum(array, 0.0)
    sums = array.sum(axis=0, keepdims=True)
    wrong = np.abs(sums - 1.0) > max(_SUM_TOLERANCE, tolerance)
    if wrong.any():
        place = np.argwhere(wrong)[0].tolist()
        remedy = "Divide P by P.sum(axis=0) if it holds counts or joint probabilities."
        if np.allclose(array.sum(axis=-1), 1.0):
            remedy = "The classes seem to be on the last axis: use np.moveaxis(P, -1, 0)."
        index = ", ".join([":", *map(str, place[1:])])
        raise InputError(
            f"P must sum to 1 over its first axis, the classes, but P[{index}] sums to "
            f"{sums[tuple(place)]:.6g}. {remedy}"
        )
    return array / sums, tolerance
