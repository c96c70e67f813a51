"""Reversible jumps on the soft model: the joint posterior of k, Λ, π and z, exactly.

The hard model only shapes the proposals. Its warm-up scans the data and finds the sets, the
stand-ins and the partitions that are worth trying, and these are frozen before any soft step.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tensorsieve.data.table import Problem
from tensorsieve.jit import kernel
from tensorsieve.model.prior import Prior
from tensorsieve.samplers.chains import DRAWN, Sampled, Segment, Settings, Trace, run_chains
from tensorsieve.samplers.hard_state import Target, make_target, max_size
from tensorsieve.samplers.informed import warm_up
from tensorsieve.samplers.proposals import Proposals
from tensorsieve.samplers.soft_choices import (
    ADD_OR_DROP,
    MOVE_NAMES,
    NEW,
    OLD,
    REDRAW,
    RENAME,
    REPLACE_MODEL,
    SPLIT_OR_MERGE,
    SWAP,
    TOGGLE_SET,
    Choice,
    choose,
    count_members,
    empty_choice,
)
from tensorsieve.samplers.soft_jumps import exchange, rename, split_or_merge
from tensorsieve.samplers.soft_state import (
    VACANT,
    Latent,
    Outcome,
    collect_draws,
    copy_latent,
    make_outcome,
    run_and_keep,
    start_state,
    thinning,
)
from tensorsieve.samplers.soft_sweep import sweep
from tensorsieve.tasks import Arrays, Runner

N_WARMUP, N_DRAWS = 500, 1000
_SEGMENT_LENGTH = 100
_START, _WARMUP, _KEEP = 50, 51, 52  # random streams, apart from those of the hard warm-up


class Step(NamedTuple):
    """A jump to try, and the Gibbs sweeps of z that follow it."""

    move: int
    guided: bool = True
    n_particles: int = 1
    n_sweeps: int = 1


# One iteration. Guided jumps suit nearly hard members; blind ones reach the soft and the useless.
SCHEDULE = (
    Step(ADD_OR_DROP),
    Step(ADD_OR_DROP, n_particles=4),
    Step(ADD_OR_DROP, guided=False, n_particles=4),
    Step(SWAP),
    Step(SWAP, n_particles=2),
    Step(RENAME, n_sweeps=0),
    Step(RENAME),
    Step(REDRAW, n_particles=2),
    Step(SPLIT_OR_MERGE, n_particles=2),
    Step(TOGGLE_SET),
    Step(REPLACE_MODEL),
)


class Phase(NamedTuple):
    """What stays fixed while the chains run."""

    prior: Prior
    proposals: Proposals
    schedule: Sequence[Step]
    gap: int = 0  # iterations between kept factorizations; 0 keeps none


class Record(NamedTuple):
    members: np.ndarray  # (iterations, most members) int32, padded with -1
    ranks: np.ndarray  # (iterations, most members) uint8
    log_density: np.ndarray  # (iterations,) log p(y, z, k), up to a constant
    tallies: np.ndarray  # (1, moves, 2) int64; jumps proposed, and accepted


@kernel
def _write(prior: Prior, latent: Latent, log_density: float, record: Record, row: int) -> None:
    place = 0
    for slot in range(len(latent.members)):
        member = latent.members[slot]
        if member != VACANT:
            record.members[row, place], record.ranks[row, place] = member, latent.ranks[slot]
            log_density += prior.log_odds[member] - math.log(latent.depths[slot] - 1.0)
            place += 1
    record.log_density[row] = log_density


@kernel
def _iterate(
    rng: np.random.Generator,
    target: Target,
    proposals: Proposals,
    schedule: np.ndarray,
    latent: Latent,
    outcome: Outcome,
    choice: Choice,
    record: Record,
    start: int,
    stop: int,
) -> None:
    """Advance `latent` in place. The last step of the schedule must sweep."""
    (pool, clubs), prior, members = proposals, target.prior, latent.members
    for row in range(start, stop):
        log_density = np.empty(0)
        for step in range(len(schedule)):
            move, guided, n_particles = schedule[step, 0], schedule[step, 1] > 0, schedule[step, 2]
            log_ratio = choose(rng, move, pool, clubs, prior.forced, members, choice)
            size = count_members(members) + choice.sizes[NEW] - choice.sizes[OLD]
            if log_ratio > -math.inf and size <= prior.max_predictors:
                if move == SPLIT_OR_MERGE:
                    accepted = split_or_merge(rng, target, choice, latent, outcome, n_particles)
                elif move == RENAME:
                    accepted = rename(rng, target, choice, log_ratio, latent)
                else:
                    accepted = exchange(
                        rng, target, pool, choice, log_ratio, latent, outcome, guided, n_particles
                    )
                record.tallies[0, move, 0] += 1
                record.tallies[0, move, 1] += accepted
            if schedule[step, 3]:
                log_density = np.empty(schedule[step, 3])
                sweep(rng, latent, outcome, log_density)
        _write(prior, latent, log_density[-1], record, row)


def _advance(problem: Problem, segment: Segment) -> Arrays:
    phase: Phase = segment.context
    rng, latent, target = segment.rng, copy_latent(segment.state), make_target(problem, phase.prior)
    outcome, choice = make_outcome(problem), empty_choice(len(latent.members))
    rng.shuffle(outcome.order)
    schedule, shape = np.array(phase.schedule, np.int64), (segment.length, max_size(phase.prior))
    record = Record(
        np.full(shape, -1, np.int32),
        np.zeros(shape, np.uint8),
        np.empty(segment.length),
        np.zeros((1, len(MOVE_NAMES), 2), np.int64),
    )

    def iterate(start: int, stop: int) -> None:
        _iterate(
            rng, target, phase.proposals, schedule, latent, outcome, choice, record, start, stop
        )

    kept = run_and_keep(rng, iterate, latent, problem, segment, phase.gap)
    return latent._asdict() | kept | {DRAWN + k: v for k, v in record._asdict().items()}


def soften(
    rng: np.random.Generator,
    problem: Problem,
    prior: Prior,
    members: np.ndarray,
    partitions: Sequence[np.ndarray] | np.ndarray,
) -> Arrays:
    """The state whose z follows a hard model, with vacant slots for any set to be tried."""
    own = [
        np.asarray(p[:d]) for p, d in zip(partitions, problem.table.n_levels[members], strict=True)
    ]
    ranks = [int(partition.max()) + 1 for partition in own]
    return start_state(rng, problem.table, members, ranks, own, 2 * max_size(prior) + 1)


def _dispersed_start(
    rng: np.random.Generator,
    problem: Problem,
    prior: Prior,
    proposals: Proposals,
    hard: Arrays,
    chain: int,
) -> Arrays:
    """In turn: where the hard chain stands, no predictors, any set of the pool, any two."""
    (pool, clubs), size = proposals, hard["size"][0]
    members, partitions = hard["members"][:size], hard["blocks"][:size]
    if chain % 4:
        forced, free = prior.forced[members], clubs.predictors[: clubs.starts[1]]
        added, anchors = free[:0], partitions[:0]
        if chain % 4 == 2 and len(pool.members):
            entry = rng.integers(len(pool.starts) - 1)
            own = slice(pool.starts[entry], pool.starts[entry + 1])
            added, anchors = pool.members[own], pool.anchors[own]
        elif chain % 4 == 3:
            added = rng.choice(free, min(2, len(free)), replace=False)
            anchors = np.tile(np.arange(partitions.shape[1]) % 2, (len(added), 1))
        members = np.concatenate([members[forced], added])[: max_size(prior)]
        partitions = np.concatenate([partitions[forced], anchors])[: max_size(prior)]
    return soften(rng, problem, prior, members, partitions)


def run_jumps(
    problem: Problem, phase: Phase, states: Sequence[Arrays], settings: Settings, runner: Runner
) -> Sampled:
    """Warm up and draw from these states, with proposals that are already frozen."""
    n_warmup = N_WARMUP if settings.n_warmup is None else settings.n_warmup
    n_draws = N_DRAWS if settings.n_draws is None else settings.n_draws
    for stage, stream, length, gap in (
        ("Warming up the soft model", _WARMUP, n_warmup, 0),
        ("Sampling the soft model", _KEEP, n_draws, thinning(len(states), n_draws)),
    ):
        context, streams = phase._replace(gap=gap), (settings.seed, stream)
        states, records = run_chains(
            runner, stage, _advance, problem, states, context, streams, length, _SEGMENT_LENGTH
        )
    members, ranks, log_density, tallies = (
        np.stack([record[name] for record in records]) for name in Record._fields
    )
    acceptance = {
        name: accepted / proposed
        for name, (proposed, accepted) in zip(
            MOVE_NAMES, tallies.sum(axis=(0, 1)).tolist(), strict=True
        )
        if proposed
    }
    trace = Trace(members, ranks, np.zeros(members.shape, np.int16), log_density)
    return Sampled(trace, collect_draws(problem, records), acceptance=acceptance)


def sample_reversible_jump(
    problem: Problem, prior: Prior, settings: Settings, runner: Runner
) -> Sampled:
    """Learn proposals on the hard model, then sample the soft one from dispersed starts."""
    hard_states, proposals, searched = warm_up(problem, prior, settings, runner)
    rng = np.random.default_rng((settings.seed, _START))
    states = [
        _dispersed_start(rng, problem, prior, proposals, hard, chain)
        for chain, hard in enumerate(hard_states)
    ]
    sampled = run_jumps(problem, Phase(prior, proposals, SCHEDULE), states, settings, runner)
    return Sampled(sampled.trace, sampled.predictive, searched, sampled.acceptance)
