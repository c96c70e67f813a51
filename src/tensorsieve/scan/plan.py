"""How a budget of operations is shared out among the orders."""

import bisect
import functools
import math
from typing import NamedTuple

import numpy as np

from tensorsieve.errors import InputError
from tensorsieve.scan.cost import Cost
from tensorsieve.scan.job import Job

DEFAULT_BUDGET = 1e10
HIGHEST_USUAL_ORDER = 4
# Shares of the budget. An order that does not fit gets one share for the best-ranked predictors
# and one for extending the best sets. High orders rarely pay, so they get little.
AMONG_BEST_SHARE = {2: 0.25, 3: 0.05, 4: 0.01}
EXTENSION_SHARE = {2: 0.25, 3: 0.2, 4: 0.1}
HIGH_ORDER_SHARES = (0.002, 0.02)
HIGH_ORDER_IN_FULL_SHARE = 0.05
NEGLIGIBLE_SHARE = 0.001


class Step(NamedTuple):
    """What is done at one order."""

    order: int
    among: int  # every set of this many best-ranked predictors is scored: all p, some or none
    n_seeds: int  # this many of the best sets of the order below are extended
    operations: float


def make_plan(
    job: Job, cost: Cost, budget: float | None, all_pairs: bool, max_order: int, top: int
) -> list[Step]:
    """The steps from order 2 up. Single predictors, and all pairs if asked for, are not charged."""
    budget = DEFAULT_BUDGET if budget is None else budget
    if not budget >= 0:
        raise InputError(f"The scan's budget must be zero or more operations, not {budget!r}.")
    p, left, complete = len(job.ids), budget, True
    steps: list[Step] = []
    for order in range(2, min(max(max_order, 2 * all_pairs), p) + 1):
        step = Step(order, p, 0, cost.exhaustive(order, p))
        if order == 2 and all_pairs:
            steps.append(step)
            continue
        if step.operations > NEGLIGIBLE_SHARE * budget and not _has_hope(job, order):
            break
        allowed = left if order <= HIGHEST_USUAL_ORDER else HIGH_ORDER_IN_FULL_SHARE * budget
        complete = complete and step.operations <= min(allowed, left)
        if not complete:
            step = _partial_step(cost, order, p, top, budget, left)
        if not (step.among or step.n_seeds):
            break
        steps.append(step)
        left -= step.operations
    return steps


def _partial_step(cost: Cost, order: int, p: int, top: int, budget: float, left: float) -> Step:
    extension = functools.partial(cost.extension, order, p=p)
    allowed = min(left, budget * EXTENSION_SHARE.get(order, HIGH_ORDER_SHARES[1]))
    n_seeds = bisect.bisect_right(range(1, min(top, p) + 1), allowed, key=extension)
    spent = extension(n_seeds) if n_seeds else 0.0

    exhaustive = functools.partial(cost.exhaustive, order)
    allowed = min(left - spent, budget * AMONG_BEST_SHARE.get(order, HIGH_ORDER_SHARES[0]))
    fitting = bisect.bisect_right(range(order, p + 1), allowed, key=exhaustive)
    among = order - 1 + fitting if fitting else 0
    if among == p:
        return Step(order, p, 0, exhaustive(p))
    return Step(order, among, n_seeds, spent + (exhaustive(among) if among else 0.0))


def _has_hope(job: Job, order: int) -> bool:
    """Whether a set that decided the outcome could stand out among all sets of its order.

    It would gain the entropy of the labels, and pay log C to learn the class of each occupied
    cell. Predictors may use as few as two of their levels often, so 2^order cells are assumed.
    """
    n, counts = len(job.y), np.bincount(job.y)
    counts = counts[counts > 0]
    gain = -float(counts @ np.log(counts / max(n, 1))) - min(2**order, n) * math.log(job.n_classes)
    return gain > math.log(math.comb(len(job.ids), order)) / 2
