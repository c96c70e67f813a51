"""The two identities that make a jump exact, against a sum over every column of z."""

import itertools

import numpy as np
import pytest

from tensorsieve.data.codes import MISSING
from tensorsieve.data.table import Problem, Table
from tensorsieve.samplers.soft.allocation import allocate
from tensorsieve.samplers.soft.state import VACANT, copy_latent, make_outcome, start_state
from tensorsieve.samplers.soft.sweep import recount
from tests.reference.soft import log_dirichlet_multinomial

OTHER = np.array([0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1])
LEVELS = np.array([0, 0, 1, 1, 0, 1, MISSING, 0, 1, 0, 1, 1])
Y = np.array([0, 1, 1, 1, 0, 1, 0, 1, 0, 1, 0, 0])
FACTOR = np.array([[0.8, 0.2], [0.3, 0.7]])
COLUMNS = np.array(list(itertools.product(range(2), repeat=len(Y))))
N_REPEATS = 5000


@pytest.fixture
def joint():
    """p(y, z | π, the other member's z) of each of the COLUMNS."""
    rows = np.vstack([FACTOR, FACTOR[LEVELS[LEVELS != MISSING]].mean(axis=0)])
    fit = log_dirichlet_multinomial(2 * OTHER + COLUMNS, Y, 2)
    return rows[np.minimum(LEVELS, 2), COLUMNS].prod(axis=1) * np.exp(fit)


def run(rng, starts, n_particles, draw):
    """The estimate and the column that `allocate` gives from each start."""
    problem = Problem(Table.from_array(np.column_stack([OTHER, LEVELS]).astype(np.uint8)), Y, 2)
    latent = copy_latent(start_state(rng, problem.table, [0, 1], [2, 2], [[0, 1]] * 2, 2))
    latent.members[1], outcome = VACANT, make_outcome(problem)
    n_cells, estimates, columns = recount(latent, outcome), [], []
    for start in starts:
        latent.blocks[1] = start
        estimates.append(
            allocate(rng, outcome, n_cells, latent, 1, np.log(FACTOR), n_particles, draw)
        )
        columns.append(latent.blocks[1].copy())
    return np.exp(estimates), np.array(columns)


def assert_mean(values, expected):
    error = values.std(axis=0) / np.sqrt(len(values))
    assert (np.abs(values.mean(axis=0) - expected) < 4.5 * error).all()


@pytest.mark.parametrize("n_particles", [1, 3])
def test_weighted_columns_follow_the_joint_distribution(joint, n_particles):
    estimates, columns = run(np.random.default_rng(0), [0] * N_REPEATS, n_particles, True)
    assert_mean(estimates, joint.sum())
    assert_mean(estimates[:, None] * columns, joint @ COLUMNS)


@pytest.mark.parametrize("n_particles", [1, 3])
def test_the_reverse_estimate_has_an_unbiased_reciprocal(joint, n_particles):
    rng = np.random.default_rng(0)
    starts = rng.choice(COLUMNS, N_REPEATS, p=joint / joint.sum())
    estimates, columns = run(rng, starts, n_particles, False)
    assert (columns == starts).all()
    assert_mean(1 / estimates, 1 / joint.sum())
