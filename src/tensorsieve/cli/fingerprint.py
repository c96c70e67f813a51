"""Digests that tell whether a command would repeat an earlier run."""

import hashlib
import json
import zlib
from typing import Any

import numpy as np
import pandas as pd

from tensorsieve import __version__
from tensorsieve.cli.run_folder import Fingerprint
from tensorsieve.data.dataset import Dataset, Genotypes

_BYTES_AT_ONCE = 1 << 20


def fingerprint(dataset: Dataset, settings: dict[str, Any]) -> Fingerprint:
    """It follows what was read, so moving or touching a file changes nothing."""
    X, parts = dataset.X, [dataset.kind, dataset.target, np.asarray(dataset.y).tolist()]
    if isinstance(X, Genotypes):
        step = 1 + _BYTES_AT_ONCE // X.store.shape[1]
        parts += [_checksum(X.store[X.columns[j : j + step]]) for j in range(0, X.shape[1], step)]
        parts += [_checksum(X.rows), _of_frame(X.variants)]
    else:
        parts.append(_of_frame(X))
    if dataset.covariates is not None:
        parts.append(_of_frame(dataset.covariates))
    return {"input": _digest(parts), "settings": _digest(settings), "version": __version__}


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _checksum(array: np.ndarray) -> int:
    """A CRC, which is quick on a whole genome. It guards against accidents, not forgery."""
    return zlib.crc32(np.ascontiguousarray(array).view(np.uint8).data)


def _of_frame(frame: pd.DataFrame) -> list[Any]:
    return [[name, *_of_column(column)] for name, column in frame.items()]


def _of_column(column: pd.Series) -> list[Any]:
    if isinstance(column.array, pd.Categorical):
        return [column.array.categories.tolist(), _checksum(column.array.codes)]
    values = column.to_numpy()
    return [_digest(values.tolist()) if values.dtype == object else _checksum(values)]
