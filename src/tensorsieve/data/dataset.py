"""What `read_data` returns: predictors as read, with their outcome and samples."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from tensorsieve.data.table import StoreFile


@dataclass(frozen=True)
class Note:
    """One thing that was dropped, changed or assumed on the way to a fit."""

    message: str  # a whole sentence with the count, the reason and a few examples
    dropped: Literal["samples", "predictors"] | None = None
    count: int = 0


@dataclass(frozen=True)
class Genotypes:
    """Biallelic calls at two bits each, in the layout and codes of a `.bed` file.

    A call is 0 for two copies of `allele1`, 1 for missing, 2 for one of each, and 3 for two
    copies of `allele2`.
    """

    store: np.ndarray  # (n_stored, ceil(stored samples / 4)) uint8; often a map of the file
    rows: np.ndarray  # (n,) int64; each sample's place in a stored row
    columns: np.ndarray  # (p,) int64; each variant's row of the store
    variants: pd.DataFrame  # id, chromosome, position (int64, 0 if unknown), allele1, allele2
    file: StoreFile | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, samples: Any) -> "Genotypes":
        """A view of some samples, as scikit-learn's splitters ask for it."""
        return replace(self, rows=self.rows[_row_key(samples)])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        """The (n, p) copies of `allele1`, with NaN where a call is missing."""
        from tensorsieve.data.calls import FIRST_ALLELE_COUNT, unpack_calls  # it imports this file

        if copy is False:
            raise ValueError("Genotypes are packed at two bits a call, so an array must be a copy.")
        if np.dtype(dtype).kind in "biu":
            raise TypeError("Missing calls become NaN, so ask for a floating-point dtype.")
        return FIRST_ALLELE_COUNT.astype(dtype)[unpack_calls(self, np.arange(self.shape[1]))].T

    def take_variants(self, variants: np.ndarray) -> "Genotypes":
        """A view of some variants."""
        kept = self.variants.iloc[variants].reset_index(drop=True)
        return replace(self, columns=self.columns[variants], variants=kept)


@dataclass(frozen=True)
class Dataset:
    """Predictors, outcome and covariates of the same samples. It goes into `fit` and `predict`."""

    X: pd.DataFrame | Genotypes
    y: np.ndarray | None  # (n,) labels, none missing
    samples: np.ndarray  # (n,) text: the IDs, or row numbers from 1 where the file has none
    kind: Literal["table", "sequences", "genotypes"] = "table"
    target: str | None = None
    covariates: pd.DataFrame | None = None
    notes: tuple[Note, ...] = field(default=())
    # As given to `read_data`. A model keeps them, so that new files are read alike.
    missing_values: tuple[str, ...] = ()
    not_missing: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        return self.X.shape

    def __len__(self) -> int:
        return len(self.samples)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        """The predictors alone."""
        return np.array(self.X, dtype) if copy else np.asarray(self.X, dtype)

    def __getitem__(self, samples: Any) -> "Dataset":
        """Some of the samples, by mask, slice or row numbers."""
        rows = np.arange(len(self))[_row_key(samples)]
        return replace(
            self,
            X=self.X[rows] if isinstance(self.X, Genotypes) else self.X.iloc[rows],
            y=None if self.y is None else self.y[rows],
            samples=self.samples[rows],
            covariates=None if self.covariates is None else self.covariates.iloc[rows],
        )


def _row_key(key: Any) -> Any:
    """scikit-learn asks for rows as `X[rows, ...]`."""
    return key[0] if isinstance(key, tuple) and key[1:] == (...,) else key
