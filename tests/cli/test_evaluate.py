import numpy as np
import pandas as pd
import pytest

from tensorsieve.cli.comparison import FOREST, FREQUENCIES, RIDGE
from tensorsieve.cli.verdict import recommendation
from tensorsieve.estimators.evaluation import Performance

EVALUATE = "evaluate study.csv --target y --folds 2 --out scores.tsv QUICK"


@pytest.fixture(autouse=True)
def small_forest(monkeypatch):
    monkeypatch.setattr("tensorsieve.estimators.baselines._N_TREES", 20)


def test_an_interaction_defeats_the_regression(cli, study):
    assert "Use --model" in cli(EVALUATE).out
    scores = pd.read_csv("scores.tsv", sep="\t", index_col="model")
    assert scores.index.tolist() == ["tensor", "product", RIDGE, FOREST, FREQUENCIES]
    assert scores["error"][["tensor", "product"]].max() < 0.15 < 0.3 < scores["error"][RIDGE]
    assert scores["auc"][FREQUENCIES] == 0.5


@pytest.mark.parametrize(
    ("options", "model", "remark"),
    [
        ("--covar c", "product", "one-tensor model is left out"),
        ("--method informed", "tensor", "product model is left out"),
    ],
)
def test_options_narrow_the_comparison(cli, study, options, model, remark):
    assert remark in cli(f"{EVALUATE} {options}").text
    assert pd.read_csv("scores.tsv", sep="\t")["model"].tolist()[:2] == [model, RIDGE]


@pytest.mark.parametrize(
    ("tensor", "product", "ridge", "expected"),
    [
        (0.7, 0.9, 0.6, ["--model product"]),
        (0.9, 0.7, 0.6, ["--model tensor"]),
        (0.8, 0.8, 0.9, ["easier to read", "ridge logistic regression is better"]),
        (0.5, 0.4, 0.5, ["--model tensor", "not clearly beat the class frequencies"]),
    ],
)
def test_the_advice(tensor, product, ridge, expected):
    def giving(chance):
        zeros, rows = np.zeros(50, int), np.tile([chance, 1 - chance], (50, 1))
        return Performance("", np.arange(2), zeros, rows, rows, zeros)

    chances = {"tensor": tensor, "product": product, RIDGE: ridge, FOREST: 0.5, FREQUENCIES: 0.5}
    sentences = recommendation({name: giving(chance) for name, chance in chances.items()})
    for part, sentence in zip(expected, sentences, strict=True):
        assert part in sentence
