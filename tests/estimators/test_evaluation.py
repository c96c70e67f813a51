import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from tensorsieve.data.dataset import Dataset
from tensorsieve.estimators import baselines
from tensorsieve.estimators.evaluation import assign_folds, cross_validate, scores, scores_by_fold


@pytest.mark.parametrize("n_classes", [2, 4])
def test_scores_equal_scikit_learns(n_classes):
    rng = np.random.default_rng(0)
    y, weights = (
        rng.integers(n_classes, size=200),
        rng.integers(1, 4, (200, n_classes)),
    )  # with ties
    probabilities = weights / weights.sum(axis=1, keepdims=True)
    ranked = probabilities[:, 1] if n_classes == 2 else probabilities
    assert scores(y, probabilities) == pytest.approx(
        {
            "error": metrics.zero_one_loss(y, probabilities.argmax(axis=1)),
            "log_loss": metrics.log_loss(y, probabilities),
            "auc": metrics.roc_auc_score(y, ranked, multi_class="ovr"),
            "balanced_accuracy": metrics.balanced_accuracy_score(y, probabilities.argmax(axis=1)),
        }
    )


@given(st.lists(st.integers(1, 12), min_size=1, max_size=5), st.integers(1, 6))
def test_folds_are_even_and_every_fit_knows_every_class(sizes, n_folds):
    y = np.repeat(np.arange(len(sizes) + 1), [6, *sizes])
    folds = assign_folds(y, n_folds, seed=0)
    assert set(folds) - {-1} == set(range(n_folds))
    for fold in range(n_folds):
        assert set(y[folds != fold]) == set(y)
        held = np.bincount(y[folds == fold], minlength=len(sizes) + 1)
        assert (abs(held - np.bincount(y) / (5 if n_folds == 1 else n_folds)) <= 1).all()


def test_no_fit_sees_its_test_rows():
    y = np.repeat([0, 1, 2], [6, 3, 1])

    def predict(_, train, test):
        assert sorted([*train, *test]) == list(range(10))
        return np.eye(3)[y[test]]

    performance = cross_validate(predict, np.array(list("abc")), y, assign_folds(y, 3, seed=0))
    assert scores_by_fold(performance)["error"] == (0, 0)
    np.testing.assert_allclose(performance.baseline, np.tile([4, 2, 1], (9, 1)) / 7)


@pytest.mark.parametrize("method", ["ridge", "forest"])
def test_baselines_screen_without_the_test_labels(monkeypatch, method):
    monkeypatch.setattr(baselines, "MOST_PREDICTORS", 5)
    monkeypatch.setattr(baselines, "_N_TREES", 20)
    X = pd.DataFrame(np.random.default_rng(0).integers(2, size=(120, 40))).add_prefix("x")
    y, train, test = X["x33"].to_numpy(), np.arange(80), np.arange(80, 120)

    def predict(labels):
        dataset = Dataset(X, labels, np.arange(120).astype(str))
        return getattr(baselines.Baselines(dataset, labels, 0, 1), method)(train, test)

    assert (predict(y).argmax(axis=1) == y[test]).all()
    np.testing.assert_array_equal(predict(y), predict(np.r_[y[train], 1 - y[test]]))
