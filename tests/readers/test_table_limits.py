"""Input past the limits is refused in little memory, and no bytes give a traceback."""

import gzip
import io
import random
import tracemalloc
import zipfile
from contextlib import suppress

import pandas as pd
import pytest

from tensorsieve import InputError, read_data
from tensorsieve.readers import limits
from tensorsieve.readers.dispatch import read_for_prediction
from tests.readers.table_files import CLEAN, contents, quietly, read, save

FASTA = ">007 u\nACGTAC\n>008 v\nACGTNA\n>009 v\nAC-TAA\n"
SEEDS = [
    CLEAN,
    CLEAN.replace(",", ";").replace(".", ","),
    "FID IID status\nf 007 1\nf 008 2\ng 009 -9\n",
    "+,a,ACGTACGT\n-,b,ACGTACGA\n",
    "1,0,2\n0,1,1\n",
    FASTA,
]
PIECES = [
    *(bytes([byte]) for byte in b',;\t "\n\r#>.-0\0\xff\xe9|'),
    b"NA",
    b"id",
    b"1e999",
    b"1,234",
]
PIECES += [text.encode() for text in ("²", "１", "\u2028", "\ufeff", "ß", "status", "sep=", "IID")]


def peak_of_refusal(path, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_data(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("unit", "message"),
    [(b"A", "bytes in one line"), (b"\n", "lines"), (b"0,1\n", "lines")],
)
def test_gzip_bombs(tmp_path, unit, message):
    member = gzip.compress(unit * (2**22 // len(unit)))
    assert peak_of_refusal(save(tmp_path, member * 1000), message) < 2**24


def test_a_workbook_bomb(tmp_path):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", "")
        archive.writestr("xl/sharedStrings.xml", b" " * 2**25)
    assert peak_of_refusal(save(tmp_path, saved.getvalue()), "bytes when unpacked") < 2**24


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("MAX_BYTES", CLEAN, "bytes of text"),
        ("MAX_COLUMNS", CLEAN, "columns"),
        ("MAX_COLUMNS", FASTA, "positions"),
        ("MAX_CELLS", CLEAN, "cells"),
        ("MAX_CELLS", FASTA, "letters"),
        ("MAX_CELLS", pd.DataFrame({"a": range(6)}).to_parquet(), "cells"),
        ("MAX_DISTINCT_VALUES", CLEAN, "distinct values"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_each_limit(tmp_path, monkeypatch, limit, content, message):
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(InputError, match=f"more than 5 {message}"):
        read(tmp_path, content)


def mutated(rng, content):
    content = bytearray(content)
    for _ in range(rng.choice([1, 2, 5, 20])):
        start = rng.randrange(len(content) + 1)
        piece = rng.choice([b"", rng.choice(PIECES), rng.choice(PIECES), rng.randbytes(1)])
        content[start : start + rng.choice([0, 1, 1, 8, 40])] = piece
    return bytes(content)


def any_bytes(rng):
    if rng.random() < 0.2:
        return b"".join(rng.choices(PIECES, k=rng.randrange(30)))
    encode = rng.choice([str.encode] * 6 + [lambda text: text.encode("utf-16")])
    content = mutated(rng, encode(rng.choice(SEEDS)))
    return mutated(rng, gzip.compress(content)) if rng.random() < 0.03 else content


def read_in_some_role(rng, path, data):
    target, header = rng.choice([None, 1, "status"]), rng.choice([None, None, True, False])
    role = rng.choice(["path", "path", "pheno", "covar", "keep", "new"])
    if role == "path":
        return read_data(path, target, header=header)
    if role != "new":
        return read_data(data, target if role == "pheno" else None, **{role: path})
    names = rng.choice([["sex", "age"], ["2", "3"], ["2", "3_1", "3_2"], list("123456")])
    kind = "sequences" if names[0] == "1" else "table"
    levels = {names[0]: ("A", "C"), names[1]: ("<= 1", "> 1")}
    return read_for_prediction(path, kind=kind, names=names, levels=levels, header=header)


@pytest.mark.parametrize("seed", range(2))
def test_any_bytes_give_a_dataset_or_our_own_error(tmp_path, seed):
    rng, data, n_read = random.Random(seed), save(tmp_path, FASTA, "data.fa"), 0
    for _ in range(500):
        with suppress(InputError):
            dataset = quietly(read_in_some_role, rng, save(tmp_path, any_bytes(rng)), data)
            assert len(dataset.X) == len(dataset.samples) > 0
            assert dataset.y is None or len(dataset.y) == len(dataset)
            n_read += 1
    assert 25 < n_read < 475


@pytest.mark.parametrize("write", [pd.DataFrame.to_excel, pd.DataFrame.to_parquet])
def test_damaged_binary_files_give_a_dataset_or_our_own_error(tmp_path, write):
    rng, saved, n_refused = random.Random(0), io.BytesIO(), 0
    write(pd.read_csv(io.StringIO(CLEAN)), saved)
    for _ in range(100):
        content = bytearray(saved.getvalue())
        content[rng.randrange(5, len(content))] = rng.randrange(256)
        try:
            assert len(read(tmp_path, bytes(content))) > 0
        except InputError:
            n_refused += 1
    assert 0 < n_refused < 100


@pytest.mark.parametrize("seed", range(40))
def test_what_pandas_writes_is_read_back(tmp_path, seed):
    rng = random.Random(seed)
    pools = [[0, 1, 2], [0.25, -3.5, 1200.75, None], ["a b", 'q"q', "x,y;z", "é", None]]
    n_rows = rng.randint(1, 300)
    columns = {f"v{j}": rng.choices(rng.choice(pools), k=n_rows) for j in range(rng.randint(1, 5))}
    y, ids = rng.choices(["u", "v"], k=n_rows), [f"{i:03}" for i in range(n_rows)]
    delimiter = rng.choice(",;\t")
    text = pd.DataFrame(columns | {"y": y}, index=ids).to_csv(
        sep=delimiter, decimal=rng.choice(".,"), na_rep=rng.choice(["", "NA"])
    )
    assert contents(read(tmp_path, text, "y")) == (ids, y, columns)
