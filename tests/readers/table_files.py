"""Helpers for the tests that read tables."""

import warnings

from tensorsieve import read_data

CLEAN = """\
id,sex,age,bmi,snp,town,status
007,Male,42,20.15,AG,Zürich,case
008,Female,50,1234.5,GG,Köln,control
009,Male,,27.7,AA,Köln,case
010,Female,33,22.25,,Zürich,control
011,Male,61,30.5,AG,Bern,case
012,Female,70,19,GG,Bern,control
"""


def save(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def quietly(read, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return read(*arguments, **options)


def read(folder, content, target=None, **options):
    """Save the content and read it, without warnings."""
    return quietly(read_data, save(folder, content), target, **options)


def column(frame, name):
    """The values as a list, with None where they are missing."""
    return [None if value != value else value for value in frame[name].tolist()]


def contents(dataset):
    predictors = {name: column(dataset.X, name) for name in dataset.X}
    return dataset.samples.tolist(), None if dataset.y is None else dataset.y.tolist(), predictors


def notes(dataset):
    return " ".join(note.message for note in dataset.notes)
