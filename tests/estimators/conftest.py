import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def survey():
    """`colour` and `size` matter only together, `twin` nearly copies `size`, the rest is noise."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({f"noise{j}": rng.integers(0, 3, 600) for j in range(20)})
    X["colour"] = rng.choice(["blue", "green", "red", "teal"], 600)
    X["size"] = rng.choice(["large", "small"], 600)
    X["twin"] = X["size"].map({"large": True, "small": False})
    chance = np.where(X["colour"].isin(["blue", "red"]) == X["twin"], 0.9, 0.1)
    return X, np.where(rng.random(600) < chance, "yes", "no")
