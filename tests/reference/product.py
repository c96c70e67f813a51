"""The product model in plain Python: its prior, its Gaussian integrals and its predictions."""

import functools
import itertools
import math

import numpy as np
from scipy.special import softmax


@functools.cache
def all_partitions(d):
    """Each partition into two or more blocks, numbered in order of first appearance."""
    return [
        blocks
        for blocks in itertools.product(range(d), repeat=d)
        if max(blocks) > 0 and canonical(blocks) == blocks
    ]


def canonical(blocks):
    numbers = {}
    return tuple(numbers.setdefault(block, len(numbers)) for block in blocks)


@functools.cache
def partition_styles(d):
    """(4, partitions): the probabilities when unmerged, one apart, intervals and any."""
    partitions = all_partitions(d)
    ranks = np.array([max(blocks) + 1 for blocks in partitions])

    def halving(allowed):
        return [
            0.5**k / np.sum(allowed & (ranks == k)) if ok else 0.0
            for k, ok in zip(ranks, allowed, strict=True)
        ]

    styles = np.array(
        [
            ranks == d,
            [max(blocks) == 1 and sum(blocks) in (1, d - 1) for blocks in partitions],
            halving(np.array([list(blocks) == sorted(blocks) for blocks in partitions])),
            halving(ranks > 0),
        ]
    )
    return styles / styles.sum(axis=1, keepdims=True)


def partition_prior(d, ordered, weights):
    return partition_styles(d)[2] if ordered else weights @ partition_styles(d)


def pick(rng, weights):
    running = weights.cumsum()
    return int(running.searchsorted(rng.random() * running[-1]))


def draw_sets(rng, prior, decay):
    """The urn's concentration and each table's members, given that no table repeats one."""
    while True:
        concentration = rng.choice(prior.concentrations)
        counts = rng.negative_binomial(prior.rate_shapes[: len(decay)], 1 - decay)
        urn, sets = concentration * prior.shares, []
        for order in np.repeat(np.arange(1, len(decay) + 1), counts):
            sets.append([])
            for _ in range(order):
                sets[-1].append(pick(rng, urn))
                urn[sets[-1][-1]] += 1
        if all(len(set(members)) == len(members) for members in sets):
            return concentration, sets


def draw_prior(rng, prior, decay, n_levels, ordered, labels, forced):
    """Hyperparameters, and tables as (class, pinned, members, partitions, scale, values)."""
    concentration, sets = draw_sets(rng, prior, decay)
    styles = rng.dirichlet(prior.style_counts)
    scales = rng.dirichlet(prior.scale_counts, len(decay))
    heads = [(rng.choice(labels), False, members) for members in sets]
    tables = []
    for label, pinned, members in heads + [(label, True, [j]) for j in forced for label in labels]:
        partitions = [
            all_partitions(n_levels[j])[pick(rng, partition_prior(n_levels[j], ordered[j], styles))]
            for j in members
        ]
        scale = pick(rng, scales[len(members) - 1])
        spread = math.sqrt(prior.variances[len(members) - 1, scale])
        values = rng.normal(0, spread, [max(blocks) + 1 for blocks in partitions])
        tables.append((label, pinned, members, partitions, scale, values))
    return concentration, styles, tables


def log_gaussian_evidence(design, variances, gradient, weight):
    """log ∫ exp(gradient'δ - δ'Wδ/2) dN(θ; 0, diag(variances)), where δ = design θ."""
    scaled = design * np.sqrt(variances)
    precision = np.eye(len(variances)) + scaled.T @ (weight[:, None] * scaled)
    pull = scaled.T @ gradient
    return 0.5 * (pull @ np.linalg.solve(precision, pull) - np.linalg.slogdet(precision)[1])


def one_hot_cells(levels, members, partitions):
    """The (n, cells) design of a table."""
    blocks = [np.array(own)[levels[:, j]] for j, own in zip(members, partitions, strict=True)]
    ranks = [max(own) + 1 for own in partitions]
    return np.eye(math.prod(ranks))[np.ravel_multi_index(blocks, ranks)]


def predict_draw(draws, draw, row, covariates):
    """One complete sample's probabilities in one draw, read from the flat arrays."""
    n_levels = dict(zip(draws.used, draws.n_levels, strict=True))
    members, ranks = iter(draws.members), iter(draws.ranks.tolist())
    blocks, values = iter(draws.blocks), iter(draws.values)
    logits = draws.intercepts[draw] + draws.slopes[draw] @ covariates
    for table, own_draw in enumerate(np.repeat(range(len(draws.n_tables)), draws.n_tables)):
        own = list(itertools.islice(members, draws.orders[table]))
        shape = list(itertools.islice(ranks, len(own)))
        cell = tuple(list(itertools.islice(blocks, n_levels[j]))[row[j]] for j in own)
        cells = np.reshape(list(itertools.islice(values, math.prod(shape))), shape)
        if own_draw == draw:
            logits[draws.owners[table]] += cells[cell]
    return softmax(logits)
