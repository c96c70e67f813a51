"""The hard model's posterior by brute force. It shares no code with the kernels."""

import itertools
import math
from collections import Counter, defaultdict

import numpy as np

MISSING = 255


def partitions(d, ordered=False):
    """Every partition of d levels, with blocks numbered in order of first appearance."""
    found = [(0,)]
    for _ in range(d - 1):
        found = [(*p, b) for p in found for b in range(max(p) if ordered else 0, max(p) + 2)]
    return found


def partition_priors(d, ordered=False):
    """P(partition | in), for those with at least two blocks."""
    every = [p for p in partitions(d, ordered) if max(p) > 0]
    per_k = Counter(max(p) for p in every)
    return {p: 1 / (d - 1) / per_k[max(p)] for p in every}


def log_marginal(cells, y, n_classes):
    """Log p(y | cells) as a product of one-step predictions."""
    seen, totals, score = Counter(), Counter(), 0.0
    for cell, label in zip(cells, y, strict=True):
        score += math.log((seen[cell, label] + 1 / n_classes) / (totals[cell] + 1))
        seen[cell, label] += 1
        totals[cell] += 1
    return score


def completions(column, d):
    """Each way to fill in a column, with its prior probability."""
    gaps = np.flatnonzero(column == MISSING)
    observed = np.bincount(column[column != MISSING], minlength=d)
    for values in itertools.product(range(d), repeat=len(gaps)):
        filled = column.copy()
        filled[gaps] = values
        yield filled.tolist(), math.prod(observed[v] / observed.sum() for v in values)


def posterior(X, y, n_classes, n_levels, q, cap, ordered=(), forced=()):
    """The probability of every model, a tuple of (predictor, partition) pairs."""
    p, y = X.shape[1], y.tolist()
    q = np.broadcast_to(q, p)
    options = [
        [
            (partition, [partition[level] for level in filled], chance * weight)
            for partition, chance in partition_priors(n_levels[j], j in ordered).items()
            for filled, weight in completions(X[:, j], n_levels[j])
        ]
        for j in range(p)
    ]
    mass = defaultdict(float)
    for size in range(cap + 1):
        for members in itertools.combinations(range(p), size):
            if not set(forced) <= set(members):
                continue
            odds = math.prod(q[j] / (1 - q[j]) for j in members if j not in forced)
            for choice in itertools.product(*(options[j] for j in members)):
                cells = list(zip(*(c[1] for c in choice), strict=True)) or [()] * len(y)
                weight = odds * math.prod(c[2] for c in choice)
                model = tuple(zip(members, (c[0] for c in choice), strict=True))
                mass[model] += weight * math.exp(log_marginal(cells, y, n_classes))
    total = sum(mass.values())
    return {model: value / total for model, value in mass.items()}


def inclusion(models, p):
    out = np.zeros(p)
    for model, probability in models.items():
        out[[j for j, _ in model]] += probability
    return out
