"""The product model's tables and covariate effects, as data frames that a person can read."""

import itertools
from collections import defaultdict
from typing import cast

import numpy as np
import pandas as pd

from tensorsieve.model.product_draws import DrawnTable, ProductDraws
from tensorsieve.posterior.frames import range_label
from tensorsieve.posterior.result import Result

_MOST_GROUPS = {1: 255, 2: 12, 3: 6, 4: 4, 5: 3}  # of levels shown for each member, by order
_MOST_ORDERED_GROUPS = 8
_LEAST_CUT_SHARE = 0.15  # of the draws; ordered levels that are parted less often are shown as one
_EFFECT_COLUMNS = ("class", "log_odds", "lower", "upper")


def _effect_columns(effects: np.ndarray, classes: np.ndarray, level: float) -> pd.DataFrame:
    """One row for each item and class of (draws, items, n_classes) effects.

    Two classes give the second against the first; more give each against the mean of all.
    """
    if len(classes) == 2:
        effects, classes = effects[..., 1:] - effects[..., :1], classes[1:]
    else:
        effects = effects - effects.mean(axis=2, keepdims=True)
    flat = effects.reshape(len(effects), -1)
    ends = np.quantile(flat, [(1 - level) / 2, (1 + level) / 2], axis=0)
    columns = (np.tile(classes, effects.shape[1]), flat.mean(axis=0), *ends)
    index = np.repeat(np.arange(effects.shape[1]), len(classes))
    return pd.DataFrame(dict(zip(_EFFECT_COLUMNS, columns, strict=True)), index)


def covariate_effects_frame(result: Result, level: float) -> pd.DataFrame:
    """Log-odds for one unit of each number, and for each level against the reference level."""
    rows = []
    for covariate in result.encoder.covariates:
        reference = covariate.levels[0] if covariate.levels else ""
        for place, term in enumerate(covariate.design_names):
            is_value = place < len(covariate.means)  # and not the indicator of missing values
            own = (reference, covariate.scale) if is_value else ("", 1.0)
            rows.append((covariate.name, term, *own))
    terms = pd.DataFrame(rows, columns=["covariate", "term", "reference", "scale"])
    slopes = cast(ProductDraws, result.predictive).slopes / terms.pop("scale").to_numpy(float)
    effects = _effect_columns(slopes.transpose(0, 2, 1), result.classes, level)
    return terms.join(effects).reset_index(drop=True)


def _group_levels(
    j: int, order: int, ordered: bool, shares: np.ndarray, tables: list[DrawnTable]
) -> list[np.ndarray]:
    """The levels of a member that are shown together, so that a table stays small."""
    levels, most = np.arange(len(shares)), _MOST_GROUPS[order]
    if ordered:
        blocks = np.array([t.blocks[t.members.index(j)] for t in tables if j in t.members])
        parted = (blocks[:, 1:] != blocks[:, :-1]).mean(axis=0)
        cuts = np.argsort(-parted, kind="stable")[: min(most, _MOST_ORDERED_GROUPS) - 1]
        cuts = cuts[parted[cuts] >= _LEAST_CUT_SHARE * parted.max()]
        return np.split(levels, np.sort(cuts) + 1)
    if len(levels) <= most:
        return list(levels[:, None])
    common = np.sort(np.argsort(-shares, kind="stable")[: most - 1])
    return [*common[:, None], np.setdiff1d(levels, common)]


def _averaging(shares: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """(groups, levels): the weights that average a function of the levels within each group."""
    weights = np.zeros((len(groups), len(shares)))
    for row, group in zip(weights, groups, strict=True):
        row[group] = shares[group] + 1e-12  # a level may be absent from the training samples
    return weights / weights.sum(axis=1, keepdims=True)


def _project(
    table: DrawnTable, shown: dict[int, np.ndarray], shares: dict[int, np.ndarray]
) -> np.ndarray:
    """A table on the cells that are shown, averaged over its other members."""
    operands: list = [table.values, list(range(len(table.members)))]
    axes = []
    for place, (j, blocks) in enumerate(zip(table.members, table.blocks, strict=True)):
        weights = shown.get(j, shares[j]) @ np.eye(table.values.shape[place])[blocks]
        own = [len(table.members) + list(shown).index(j)] if j in shown else []
        operands += [weights, [*own, place]]
        axes += own
    shape = [len(weights) if j in table.members else 1 for j, weights in shown.items()]
    return np.einsum(*operands, sorted(axes), optimize=len(table.members) > 2).reshape(shape)


def _set_frame(
    result: Result,
    shares: dict[int, np.ndarray],
    members: tuple[int, ...],
    by_draw: list[list[DrawnTable]],
    level: float,
) -> pd.DataFrame:
    """The cells of one set, from the tables that touch it in each draw that holds it."""
    every = list(itertools.chain.from_iterable(by_draw))
    shown, labels, masses = {}, [], []
    for j in members:
        ordered, names = result.encoder.ordered[j], np.array(result.encoder.levels(j), object)
        groups = _group_levels(j, len(members), ordered, shares[j], every)
        shown[j] = _averaging(shares[j], groups)
        masses.append([shares[j][group].sum() for group in groups])
        labels.append(
            [
                range_label(tuple(names[g])) if ordered and len(g) > 1 else " or ".join(names[g])
                for g in groups
            ]
        )
    effects = np.zeros((len(by_draw), len(result.classes), *map(len, labels)))
    for sums, tables in zip(effects, by_draw, strict=True):
        for table in tables:
            sums[table.owner] += _project(table, shown, shares)
    effects = effects.reshape(*effects.shape[:2], -1).transpose(0, 2, 1)
    mass = np.prod(list(itertools.product(*masses)), axis=1)
    effects -= np.einsum("dkc,k->dc", effects, mass)[:, None]
    cells = pd.DataFrame({"cell": list(itertools.product(*labels))})
    return cells.join(_effect_columns(effects, result.classes, level))


def _set_probabilities(result: Result) -> dict[tuple[int, ...], float]:
    """How often each set is exactly the members with an effect in some table."""
    trace, counts = result.trace, defaultdict[tuple[int, ...], int](int)
    width = trace.members.shape[2]
    rows = (array.reshape(-1, width).tolist() for array in (trace.members, trace.tables))
    for members, numbers in zip(*rows, strict=True):
        tables = defaultdict(list)
        for j, number in zip(members, numbers, strict=True):
            if j >= 0:
                tables[number].append(j)
        for own in {tuple(sorted(own)) for own in tables.values()}:
            counts[own] += 1
    return {own: count / trace.log_density.size for own, count in counts.items()}


def _selected_sets(result: Result, min_probability: float) -> dict[tuple[int, ...], float]:
    """The probable sets, best first, and the likeliest set of each finding that is in none.

    A set within another is left out, since the larger one's cells include its effect.
    """
    probabilities = _set_probabilities(result)
    ranked = sorted(probabilities, key=lambda own: (-probabilities[own], own))
    kept = [own for own in ranked if probabilities[own] >= min_probability]
    kept = [own for own in kept if not any(set(own) < set(other) for other in kept)]
    for signal in result.findings:
        members = set(signal.members.tolist())
        if signal.probability >= min_probability and all(map(members.isdisjoint, kept)):
            kept += [own for own in ranked if not members.isdisjoint(own)][:1]
    return {own: probabilities[own] for own in ranked if own in kept}


def tables_frame(result: Result, min_probability: float, level: float) -> pd.DataFrame:
    """Each selected set's cells: all tables summed, and averaged over the other predictors.

    Single tables are not identified, since an effect can move from one to another. This sum is.
    """
    draws = cast(ProductDraws, result.predictive)
    drawn = [list(draws.tables(draw)) for draw in range(len(draws.n_tables))]
    parts: list[pd.DataFrame] = []
    for members, probability in _selected_sets(result, min_probability).items():
        wanted = set(members)
        touching = ([t for t in tables if not wanted.isdisjoint(t.members)] for tables in drawn)
        holding = [own for own in touching if any(wanted.issubset(t.members) for t in own)]
        if holding:  # a rare set may be in none of the draws that are kept for prediction
            frame = _set_frame(result, draws.shares, members, holding, level)
            frame.insert(0, "table", len(parts) + 1)
            frame.insert(1, "predictors", [tuple(result.encoder.names[list(members)])] * len(frame))
            frame.insert(2, "probability", probability)
            parts.append(frame)
    columns = ["table", "predictors", "probability", "cell", *_EFFECT_COLUMNS]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
