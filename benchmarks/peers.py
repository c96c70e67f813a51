"""The classifiers that tensorsieve is compared with, behind one interface.

Each takes a pandas frame. Text, boolean and categorical columns are categories; the others are
numbers. Whatever is tuned is tuned by cross-validation inside the training data.
"""

import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtr
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from threadpoolctl import threadpool_limits


class Peer(ClassifierMixin, BaseEstimator):
    """Learns the columns' levels and scales. Subclasses see integer labels."""

    def __init__(self, seed=0, threads=1):
        self.seed = seed
        self.threads = threads

    def fit(self, X, y):
        X = pd.DataFrame(X)
        self.classes_, labels = np.unique(y, return_inverse=True)
        self.levels_, self.scales_ = {}, {}
        for name, column in X.items():
            if column.dtype.kind in "fiu":
                self.scales_[name] = (column.mean(), column.std() or 1.0)
            else:
                self.levels_[name] = pd.Index(sorted(column.dropna().unique()))
        with warnings.catch_warnings(), threadpool_limits(self.threads):
            warnings.simplefilter("ignore")
            self.model_ = self._fit(self._design(X), labels)
        return self

    def predict_proba(self, X):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return self._predict(self._design(pd.DataFrame(X)))

    def predict(self, X):
        return self.classes_[self.predict_proba(X).argmax(axis=1)]

    def _predict(self, design):
        return self.model_.predict_proba(design)

    def _design(self, X):
        """One column a level, and standardised numbers. A missing value is all zeros."""
        parts = []
        for name, column in X.items():
            if name in self.levels_:
                levels = self.levels_[name]
                parts.append(levels.get_indexer(column)[:, None] == np.arange(len(levels)))
            else:
                mean, spread = self.scales_[name]
                parts.append(((column - mean) / spread).fillna(0.0).to_numpy()[:, None])
        return np.hstack(parts).astype(np.float64)

    def _folds(self, labels):
        """Five folds, in which a class of one sample is always trained on."""
        lonely = np.flatnonzero(np.bincount(labels)[labels] == 1)
        folds = StratifiedKFold(5, shuffle=True, random_state=self.seed).split(labels, labels)
        return [(np.union1d(train, lonely), np.setdiff1d(test, lonely)) for train, test in folds]


class NativePeer(Peer):
    """A method with its own handling of categories, which it gets as integer codes."""

    def _design(self, X):
        return pd.DataFrame(
            {
                f"x{index}": self.levels_[name].get_indexer(column)
                if name in self.levels_
                else column.to_numpy(float)
                for index, (name, column) in enumerate(X.items())
            }
        )

    def _categorical(self, design):
        return [name for name, column in design.items() if column.dtype.kind == "i"]


class Forest(Peer):
    def _fit(self, design, labels):
        forest = RandomForestClassifier(500, random_state=self.seed, n_jobs=self.threads)
        return forest.fit(design, labels)


class Ridge(Peer):
    """The penalty is weakened step by step for as long as the held-out log loss improves."""

    def _model(self, strength):
        return LogisticRegression(C=strength, max_iter=200, warm_start=True)

    def _fit(self, design, labels):
        folds = [(self._model(1.0), *fold) for fold in self._folds(labels)]
        losses = {}
        for strength in np.logspace(-3, 3, 13):
            losses[strength] = sum(
                log_loss(
                    labels[test],
                    model.set_params(C=strength)
                    .fit(design[train], labels[train])
                    .predict_proba(design[test]),
                    labels=np.unique(labels),
                )
                for model, train, test in folds
            )
            if losses[strength] > 1.02 * min(losses.values()):
                break
        return self._model(min(losses, key=losses.get)).fit(design, labels)


class Lasso(Ridge):
    def _model(self, strength):
        return LogisticRegression(
            C=strength, l1_ratio=1, solver="saga", tol=3e-3, warm_start=True, random_state=self.seed
        )


class Cart(Peer):
    def _fit(self, design, labels):
        tree = DecisionTreeClassifier(min_samples_leaf=3, random_state=self.seed)
        grid = {"ccp_alpha": [0.0, 0.001, 0.003, 0.01, 0.03, 0.1]}
        return GridSearchCV(tree, grid, cv=self._folds(labels)).fit(design, labels)


class Svm(Peer):
    def _fit(self, design, labels):
        model = CalibratedClassifierCV(SVC(), cv=self._folds(labels), ensemble=False)
        return model.fit(design, labels)


class Network(Peer):
    def _fit(self, design, labels):
        model = MLPClassifier((32, 16), alpha=1.0, max_iter=200, random_state=self.seed)
        return model.fit(design, labels)


class LightGbm(NativePeer):
    """The number of rounds is cross-validated: the default 100 overfit small data badly."""

    def _fit(self, design, labels):
        import lightgbm

        n_classes = len(self.classes_)
        settings = {
            "objective": "binary" if n_classes == 2 else "multiclass",
            "num_class": 1 if n_classes == 2 else n_classes,
            "min_data_in_leaf": min(20, max(2, len(labels) // 20)),
            "min_data_per_group": 10,
            "seed": self.seed,
            "num_threads": self.threads,
            "verbosity": -1,
        }
        data = lightgbm.Dataset(
            design, labels, categorical_feature=self._categorical(design), free_raw_data=False
        )
        stop = lightgbm.early_stopping(20, verbose=False)
        losses = lightgbm.cv(settings, data, 500, folds=self._folds(labels), callbacks=[stop])
        return lightgbm.train(settings, data, len(next(iter(losses.values()))))

    def _predict(self, design):
        shares = self.model_.predict(design, num_threads=self.threads)
        return np.column_stack([1 - shares, shares]) if shares.ndim == 1 else shares


class CatBoost(NativePeer):
    """Defaults, except that categories are one-hot encoded, which is many times faster."""

    def _fit(self, design, labels):
        from catboost import CatBoostClassifier

        model = CatBoostClassifier(
            one_hot_max_size=255,
            random_seed=self.seed,
            thread_count=self.threads,
            verbose=False,
            allow_writing_files=False,
        )
        return model.fit(design, labels, cat_features=self._categorical(design))


class Ebm(NativePeer):
    """Defaults, except for 3 outer bags in place of 14 and at most 30 pairs, to bound the time."""

    def _fit(self, design, labels):
        from interpret.glassbox import ExplainableBoostingClassifier

        nominal = self._categorical(design)
        model = ExplainableBoostingClassifier(
            feature_types=["nominal" if name in nominal else "continuous" for name in design],
            interactions=min(30, 3 * design.shape[1]) if len(self.classes_) == 2 else 0,
            outer_bags=3,
            random_state=self.seed,
            n_jobs=self.threads,
        )
        return model.fit(design, labels)


class Bart(Peer):
    """Probit BART for two classes: 50 trees, grown from the root, then 200 + 500 iterations."""

    def _fit(self, design, labels):
        from stochtree import BARTModel, OutcomeModel

        if len(self.classes_) != 2:
            raise ValueError("BART takes two classes.")
        model = BARTModel()
        model.sample(
            design,
            labels.astype(float),
            num_burnin=200,
            num_mcmc=500,
            general_params={
                "outcome_model": OutcomeModel(outcome="binary", link="probit"),
                "sample_sigma2_global": False,
                "random_seed": self.seed,
                "num_threads": self.threads,
            },
            mean_forest_params={"num_trees": 50},
        )
        return model

    def _predict(self, design):
        shares = ndtr(self.model_.predict(design, terms="y_hat")).mean(axis=1)
        return np.column_stack([1 - shares, shares])


PEERS = {
    "random forest": Forest,
    "ridge": Ridge,
    "LightGBM": LightGbm,
    "CatBoost": CatBoost,
    "EBM": Ebm,
    "BART": Bart,
    "CART": Cart,
    "lasso": Lasso,
    "SVM": Svm,
    "neural network": Network,
}


def make_peer(name: str, seed: int = 0, threads: int = 1) -> Peer:
    """An unfitted estimator, by its name in PEERS."""
    return PEERS[name](seed, threads)
