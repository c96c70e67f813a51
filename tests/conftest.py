"""Fixtures that every test can use."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets, which is not part of the repository."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("TENSORSIEVE_DATA", default))
    if not folder.is_dir():
        reason = f"no real data at {folder}; set TENSORSIEVE_DATA"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder
