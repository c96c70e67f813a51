"""Which reader a file needs. Contents decide, so that pipes and misnamed files work too."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from tensorsieve.errors import InputError
from tensorsieve.readers.decoding import decode
from tensorsieve.readers.delimited import read_delimited
from tensorsieve.readers.excel import read_excel
from tensorsieve.readers.fasta import Fasta, is_fasta, read_fasta
from tensorsieve.readers.grid import Grid
from tensorsieve.readers.header import Clues
from tensorsieve.readers.journal import Journal
from tensorsieve.readers.options import FilePath, Options
from tensorsieve.readers.parquet import read_parquet
from tensorsieve.readers.source import open_source

if TYPE_CHECKING:
    from tensorsieve.readers.genotypes import GenotypeFile


def check_paths(**paths: object) -> None:
    """Refuse arguments that are not paths, and standard input in two roles."""
    for name, path in paths.items():
        if path is not None and not isinstance(path, str | os.PathLike):
            raise InputError(
                f"{name} must be the path of a file, not a {type(path).__name__}. A data frame "
                "or array goes straight into fit or predict."
            )
    if sum(str(path) == "-" for path in paths.values()) > 1:
        raise InputError("Only one file can come from standard input ('-').")


def is_genotypes(path: FilePath) -> bool:
    from tensorsieve.readers.genotypes import is_genotype_file

    # A look at a pipe would use up its first bytes.
    is_stream = str(path) == "-" or Path(path).is_fifo() or Path(path).is_char_device()
    return not is_stream and is_genotype_file(Path(path).expanduser())


def read_genotype_file(
    path: FilePath, journal: Journal, wanted: pd.DataFrame | None = None
) -> "GenotypeFile":
    from tensorsieve.readers.genotypes import read_genotypes

    contents = read_genotypes(Path(path).expanduser(), wanted=wanted)
    journal.extend(contents.notes)
    return contents


def read_table_or_fasta(
    path: FilePath, options: Options, clues: Clues, journal: Journal
) -> Grid | Fasta:
    with open_source(path) as source:
        if source.format == "excel":
            return read_excel(source, options, clues, journal)
        if source.format == "parquet":
            return read_parquet(source, options)
        text = decode(source, options.encoding, journal)
        if is_fasta(text):
            return read_fasta(text)
        options.refuse(["sheet"], f"the text file {source.name}")
        return read_delimited(text, options, clues, journal)
