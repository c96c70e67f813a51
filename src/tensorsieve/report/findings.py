"""The page's account of signals, of their tables, and of the levels that merged."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from tensorsieve.estimators.fitted import FittedModel
from tensorsieve.posterior.cells import CellTable
from tensorsieve.posterior.frames import merged_levels
from tensorsieve.posterior.result import REPORTED, Result
from tensorsieve.posterior.signals import Signal
from tensorsieve.report.cell_grid import CellGrid
from tensorsieve.report.heat_map import HeatMap
from tensorsieve.report.images import Image, draw_image
from tensorsieve.report.inclusion import inclusion_height, is_ranked, plot_inclusion
from tensorsieve.report.labels import percent, shortened

_MOST_SIGNALS, _MOST_CANDIDATES, _MOST_MEMBERS, _MOST_LEVELS = 40, 5, 5, 24
_MOST_MAPS, _MOST_TILES = 12, 360  # a tile's text is what takes the time and the bytes
_WORTH_A_LOOK = 0.2  # beside real findings, a weaker candidate only distracts
_WIDE, _NARROW = 8.8, 3.5  # inches


class InclusionPlot(NamedTuple):
    wide: Image
    narrow: Image
    ranked: bool


class SignalRow(NamedTuple):
    number: int | None  # None for a candidate below one half
    probability: float
    members: list[tuple[str, float]]
    more: int
    place: str


class Card(NamedTuple):
    """One heat map."""

    title: str
    order: int
    probability: float | None  # of the interaction, if it is one
    image: Image
    description: str
    merges: list[tuple[str, str]]  # a predictor, and its levels that act alike


class Cards(NamedTuple):
    interactions: list[Card]
    others: list[Card]
    undrawn_interactions: list[tuple[str, float]]
    n_undrawn_others: int


def name_of(result: Result, j: int) -> str:
    name = shortened(result.encoder.names[j], 120)
    return f"position {name}" if result.encoder.kind == "sequences" else name


def inclusion_plot(model: FittedModel, places: pd.DataFrame) -> InclusionPlot:
    """Drawn twice, since a wide plot shrunk to a phone cannot be read."""
    draw, height = partial(plot_inclusion, model), inclusion_height(model._result, places)
    wide, narrow = (draw_image(draw, (width, height)) for width in (_WIDE, _NARROW))
    return InclusionPlot(wide, narrow, is_ranked(places))


def signal_rows(result: Result, places: pd.DataFrame) -> list[SignalRow]:
    """The findings, numbered as in `signals()`, and then the best candidates."""
    least = _WORTH_A_LOOK if result.findings else 0.0
    weak = [signal for signal in result.signals if least <= signal.probability < REPORTED]
    numbered: list[tuple[int | None, Signal]] = [*enumerate(result.findings[:_MOST_SIGNALS], 1)]
    return [
        SignalRow(
            number,
            signal.probability,
            [(name_of(result, j), result.inclusion[j]) for j in signal.members[:_MOST_MEMBERS]],
            max(len(signal.members) - _MOST_MEMBERS, 0),
            _place(places.iloc[signal.members]) if "chromosome" in places else "",
        )
        for number, signal in [*numbered, *((None, signal) for signal in weak[:_MOST_CANDIDATES])]
    ]


def _place(members: pd.DataFrame) -> str:
    """The span of the members on each chromosome that they lie on."""
    spans = []
    for chromosome, own in members.groupby("chromosome", sort=False, observed=True)["position"]:
        known = own[own > 0] / 1e6
        span = "–".join(dict.fromkeys(f"{at:.2f}" for at in (known.min(), known.max())))
        spans.append(f"{chromosome}: {f'{span} Mb' if len(known) else 'position unknown'}")
    return "; ".join(spans[:3]) + ("; …" if len(spans) > 3 else "")


def cards(model: FittedModel) -> Cards:
    """Heat maps while there is room: the interactions, then all signals together, then each."""
    result = model._result
    chances = {tuple(one.members): one.probability for one in result.interactions}
    chances = {members: chance for members, chance in chances.items() if chance >= REPORTED}
    numbers = {(signal.members[0],): number for number, signal in enumerate(result.findings)}
    tables = sorted(
        result.tables,
        key=lambda t: (-chances.get(tuple(t.members), 0), numbers.get(tuple(t.members), -1)),
    )
    drawn: list[Card] = []
    tiles = 0
    for table in tables[:_MOST_MAPS]:
        heat_map = HeatMap(model, table.members.tolist())
        if (tiles := tiles + heat_map.grid.mean.size) > _MOST_TILES:
            break
        drawn.append(_card(result, table, heat_map, chances.get(tuple(table.members))))
    rest = [tuple(table.members) for table in tables[len(drawn) :]]
    undrawn = [
        (_title(result, members), chances[members]) for members in rest if members in chances
    ]
    return Cards(
        [card for card in drawn if card.probability is not None],
        [card for card in drawn if card.probability is None],
        undrawn,
        len(rest) - len(undrawn),
    )


def _title(result: Result, members: tuple[int, ...]) -> str:
    names = " × ".join(shortened(result.encoder.names[j], 120) for j in members)
    if result.encoder.kind == "sequences":
        return f"Position{'s' if len(members) > 1 else ''} {names}"
    return names


def _card(result: Result, table: CellTable, heat_map: HeatMap, chance: float | None) -> Card:
    members = tuple(table.members.tolist())
    together = chance is None and len(members) > 1
    title = f"All {len(members)} signals together" if together else _title(result, members)
    image = draw_image(heat_map.draw, heat_map.size, margins=False)
    merges = []
    for slot, j in enumerate(members):
        ordered = bool(result.encoder.ordered[j])
        if blocks := [b for b in merged_levels(result, table, slot) if len(b) > 1]:
            merges.append((name_of(result, j), "; ".join(_merged(b, ordered) for b in blocks)))
    prefix = "position " if result.encoder.kind == "sequences" else ""
    return Card(title, len(members), chance, image, _description(heat_map.grid, prefix), merges)


def _merged(levels: tuple[str, ...], ordered: bool) -> str:
    labels = [shortened(level, 60) for level in levels]
    if ordered and len(labels) > 2:
        return f"from {labels[0]} to {labels[-1]}"
    if len(labels) > _MOST_LEVELS:
        labels[_MOST_LEVELS - 1 :] = [f"{len(labels) - _MOST_LEVELS + 1} more"]
    return _listed(labels)


def _description(grid: CellGrid, prefix: str) -> str:
    """The tiles that are most surely high and low, in words, for those who cannot see them."""
    occupied = np.argwhere(grid.totals > 0)
    if not len(occupied):
        return "No sample has a value for all of these predictors."
    row, column = occupied[grid.lower[grid.totals > 0].argmax()]
    if grid.outcome is None:
        outcome, low = grid.columns.labels[column][0], (int(grid.upper[:, column].argmin()), column)
    else:
        outcome, low = grid.outcome, tuple(occupied[grid.upper[grid.totals > 0].argmin()])
    return (
        f"The probability of class “{outcome}” is {_tile(grid, prefix, row, column)}, "
        f"but {_tile(grid, prefix, *low)}."
    )


def _tile(grid: CellGrid, prefix: str, row: int, column: int) -> str:
    settings = list(zip(grid.rows.names, grid.rows.labels[row], strict=True))
    if grid.outcome is not None:
        settings += zip(grid.columns.names, grid.columns.labels[column], strict=True)
    parts = [f"{prefix}{shortened(name, 40)} is {shortened(label, 40)}" for name, label in settings]
    return f"{percent(grid.mean[row, column])} where {_listed(parts)}"


def _listed(parts: list[str]) -> str:
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)
