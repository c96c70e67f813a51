"""The type and the levels of a column."""

import numpy as np
import pytest

from tensorsieve import InputError
from tests.readers.table_files import column, notes, read


def read_column(folder, values, **options):
    text = "x;y\n" + "".join(f"{value};u\n" for value in values.split(" "))
    return read(folder, text, "y", **options)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("1 2.0 +3 1e1", [1, 2, 3, 10]),
        ("−1,5 (2,5) ３", [-1.5, -2.5, 3]),
        ("007 7 12", ["007", "7", "12"]),
        ("12345678901234567 12345678901234568", ["12345678901234567", "12345678901234568"]),
        ("1 2 None - inf", [1, 2, None, None, None]),
        ("None mild None NA", ["None", "mild", "None", None]),
        ("2 4 more", ["2", "4", "more"]),
        ("Na K NA", ["Na", "K", None]),
        ("AA Aa aa", ["AA", "Aa", "aa"]),
        ("AaBb aabb AABB", ["AaBb", "aabb", "AABB"]),
        ("A a A", ["A", "a", "A"]),
        ("AG ag AG GG", ["AG", "AG", "AG", "GG"]),
        ("AA aa AA GG", ["AA", "AA", "AA", "GG"]),
        ("m M M f", ["M", "M", "M", "f"]),
        ("yes Yes. yes no", ["yes", "yes", "yes", "no"]),
        ("+ - ++", ["+", "-", "++"]),
        ("- - KN V .", ["-", "-", "KN", "V", None]),
        ("red - blue", ["red", None, "blue"]),
    ],
)
def test_values(tmp_path, values, expected):
    assert column(read_column(tmp_path, values).X, "x") == expected


def test_types(tmp_path):
    X = read(tmp_path, "a,b,c,d,y\n1,1,0.5,u,u\n2,,1,v,v\n", "y").X
    assert list(map(str, X.dtypes)) == ["int64", "float64", "float64", "category"]


def test_columns_with_the_same_words_are_each_judged_by_their_own_counts(tmp_path):
    X = read(tmp_path, "a,b,y\nno,NO,u\nno,NO,u\nNO,no,v\nyes,yes,v\n", "y").X
    assert (column(X, "a")[:3], column(X, "b")[:3]) == (["no"] * 3, ["NO"] * 3)


def test_a_word_among_measurements_is_an_error_with_two_remedies(tmp_path):
    values = "1.5 2.5 high 3.5 4.5"
    with pytest.raises(InputError, match=r"'x' .* also 'high', first on line 4"):
        read_column(tmp_path, values)
    assert column(read_column(tmp_path, values, missing_values="high").X, "x")[1:3] == [2.5, None]
    assert column(read_column(tmp_path, values, text_columns="x").X, "x") == values.split()


def test_a_word_among_codes_is_noted(tmp_path):
    dataset = read_column(tmp_path, "0 1 2 0 1 2 0 1 2 x")
    assert "Read as text, because of a few words among the numbers: 'x' in 'x'" in notes(dataset)


def test_a_comma_that_could_mean_either_is_asked_about(tmp_path):
    with pytest.raises(InputError, match=r"Line 2 .* '1,234' .* --decimal"):
        read_column(tmp_path, "1,234 5")
    assert column(read_column(tmp_path, "1,234 5", decimal=",").X, "x") == [1.234, 5]
    assert column(read_column(tmp_path, "1,234 5", decimal=".").X, "x") == [1234, 5]


def test_other_columns_settle_the_decimal_mark(tmp_path):
    dataset = read(tmp_path, "a;b;c;y\n1,234;0,5;1.234;u\n5;2,25;7;v\n", "y")
    assert np.array_equal(dataset.X, [[1.234, 0.5, 1234], [5, 2.25, 7]])
    assert "thousands separator" in notes(dataset)


def test_missing_spellings_can_be_added_and_removed(tmp_path):
    assert column(read_column(tmp_path, "-99.0 1", missing_values=["-99"]).X, "x") == [None, 1]
    assert "--not-missing" in notes(read_column(tmp_path, "EU NA AS"))
    assert column(read_column(tmp_path, "EU NA AS", not_missing="NA").X, "x") == ["EU", "NA", "AS"]


def test_text_columns_keep_their_case(tmp_path):
    assert column(read_column(tmp_path, "b B c", text_columns=["x"]).X, "x") == ["b", "B", "c"]
