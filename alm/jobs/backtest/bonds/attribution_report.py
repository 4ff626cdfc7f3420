"""The report's account of where each policy's active return came from."""

from collections.abc import Iterable
from itertools import cycle, islice

import pandas as pd

from alm.jobs.backtest.bonds.attribution_tables import OWN
from alm.output import charts
from alm.output.blocks import Blocks, Chart, Folded, Table, Text, section
from alm.output.formats import number, percent
from models.backtest.bonds.attribution import SOURCES
from scenario_trees.words import counted

_PARTS = [*SOURCES, "total"]
_HEADS = [each.capitalize() for each in _PARTS]
_LARGEST = 10


def brief(attribution: pd.DataFrame) -> Blocks:
    yield Text("The fund's return less the index's over the whole time, in basis points:")
    rows = [(str(name), *_cells(own)) for name, own in attribution[_PARTS].iterrows()]
    yield Table(("Policy", *_HEADS), rows)


@section("attribution", "Where the active return came from")
def sources(attribution: pd.DataFrame, periods: pd.DataFrame, bonds: pd.DataFrame) -> Blocks:
    yield from brief(attribution)
    yield Text(
        "Each bond is repriced one step at a time. Carry is what it earns if the curve and its "
        "spread stay as they were, with its roll down the curve. Curve is the move in government "
        "rates. Spread is the move that it shared with its sector and rating. Selection is its own "
        "move beyond that, or its call. Default is what it lost by defaulting, so a fund gains by "
        "avoiding the index's defaults. The periods are linked by Carino's method.",
        "small",
    )
    series = [(str(name), 1e4 * own.to_numpy()) for name, own in attribution[_PARTS].iterrows()]
    colours = islice(cycle(charts.PALETTE), len(series))
    yield Chart("By source", charts.bars(_HEADS, series, colours, "Basis points", 1))
    for name in attribution.index:
        own_periods, own_bonds = (each[each["policy"] == name] for each in (periods, bonds))
        blocks = [*_by_period(own_periods), *_by_bond(own_bonds)]
        yield Folded(f"{name}, by period and by bond", blocks)


def _by_period(periods: pd.DataFrame) -> Blocks:
    rows = [(str(own["end"].date()), *_cells(own[_PARTS])) for _, own in periods.iterrows()]
    rows.append(("Linked", *_cells(periods["linking_factor"] @ periods[_PARTS])))
    yield Table(("Period to", *_HEADS), rows, total=True)


def _by_bond(bonds: pd.DataFrame) -> Blocks:
    if not len(shown := bonds[bonds[OWN].sum(axis=1).abs() >= 5e-6].head(_LARGEST)):
        return
    rows = [
        (
            own["id"],
            own["issuer"] * (own["issuer"] != own["id"]),
            percent(own["active_weight"]),
            *_cells(own[_PARTS]),
        )
        for _, own in shown.iterrows()
    ]
    if len(rest := bonds.drop(shown.index)):
        rows.append((counted(len(rest), "other"), "", "", *_cells(rest[_PARTS].sum())))
    rows.append(("All", "", "", *_cells(bonds[_PARTS].sum())))
    yield Text("The bonds that mattered most, by selection and default", "heading")
    yield Table(("Bond", "Issuer", "Mean active weight", *_HEADS), rows, (0, 1), total=True)


def _cells(parts: Iterable[float]) -> list[str]:
    return [number(1e4 * each, 1, signed=True) for each in parts]
