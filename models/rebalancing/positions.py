"""The credit VaR engine's scenarios, as losses by position."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from models.credit_risk.scenarios import Scenarios, Simulated
from models.rebalancing.constituents import Constituents
from models.rebalancing.losses import Line, Losses, PositionMap
from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.names import joined_names
from scenario_trees.errors import InputError, check_choice
from scenario_trees.generation.streaming.exposures import Exposures
from scenario_trees.instruments.instrument import Asset
from scenario_trees.instruments.portfolio import class_names
from scenario_trees.memory import free_memory

LEVELS = ("bond", "issuer", "rating", "sector", "class")
_NEW_UNIT = 0.01
_AVERAGED = (
    "Warning: enumeration gives each default its mean value. No measure of risk here counts the "
    'uncertainty of recovery and default time. Use method = "simulation" for that.'
)


@dataclass(frozen=True, eq=False)
class Arrangement:
    """How a run's bonds make up the columns of a table, and those the positions."""

    columns: tuple[Asset, ...]
    of_bond: Ints
    par: Floats
    """Each bond's at a weight of 1. For one that is not held, that is 1% of the fund."""
    grouped: PositionMap | None
    constituents: Constituents


def arrange(
    exposures: Exposures, by: str, constituents: Constituents, by_bond: bool
) -> Arrangement:
    """A position has a label only if all its bonds share it. `by_bond` gives each a column.

    Each swap is a position by itself. So are a group's short bonds, if it also has long ones. The
    positions that are held come first, and so do their columns.
    """
    check_choice("by", by, LEVELS)
    assets, held = constituents.assets[: len(exposures.bonds)], exposures.par != 0
    prices = exposures.generator.prices
    par = exposures.par.copy()
    par[~held] = _NEW_UNIT * abs(exposures.par @ prices) / prices[~held]
    names = _apart(_names(exposures, assets, by), assets, par)
    positions, position_of = _gathered(names, assets)
    if held.all() and not by_bond:
        return Arrangement(positions, position_of, par, None, constituents)
    own = [each.name for each in assets] if by_bond else names
    own = [
        n if is_held else f"{e.name} (new)" for n, e, is_held in zip(own, assets, held, strict=True)
    ]
    columns, of_bond = _gathered(own, assets)
    first = np.unique(of_bond, return_index=True)[1]
    grouped = PositionMap(positions, position_of[first], 1.0 * held[first])
    return Arrangement(columns, of_bond, par, grouped, constituents)


def _names(exposures: Exposures, assets: Sequence[Asset], by: str) -> list[str]:
    if by == "class":
        pairs = zip(exposures.bonds, assets, strict=True)
        rated = [replace(bond, rating=own.rating) for bond, own in pairs if not own.by_notional]
        classes = iter(class_names(rated, exposures.generator.market.as_of))
        names = [each.name if each.by_notional else next(classes) for each in assets]
    else:
        names = [getattr(e, "name" if by == "bond" or e.by_notional else by) for e in assets]
    if not all(names):
        raise InputError(f'by = "{by}" needs one for every bond: "{assets[names.index("")].name}".')
    return names


def _gathered(names: Sequence[str], assets: Sequence[Asset]) -> tuple[tuple[Asset, ...], Ints]:
    """One asset for each name, and each bond's place among them."""
    members: dict[str, list[Asset]] = {}
    for name, asset in zip(names, assets, strict=True):
        members.setdefault(name, []).append(asset)
    place = {name: number for number, name in enumerate(members)}
    return tuple(map(_position, members, members.values())), np.array([place[n] for n in names])


def _apart(names: list[str], assets: Sequence[Asset], par: Floats) -> list[str]:
    """Scaling a group up would extend its short bonds too, and they would hide its turnover."""
    lines = [*zip(names, assets, par.tolist(), strict=True)]
    bonds = {name for name, asset, _ in lines if not asset.by_notional}
    long = {name for name, asset, amount in lines if amount > 0 and not asset.by_notional}
    for name in (name for name, asset, _ in lines if asset.by_notional and name in bonds):
        raise InputError(f'The swap "{name}" has the name of a group of bonds. Rename it.')
    return [name + " (short)" * (amount < 0 and name in long) for name, _, amount in lines]


def _position(name: str, own: list[Asset]) -> Asset:
    labels = zip(*((each.issuer, each.rating, each.sector) for each in own), strict=True)
    issuer, rating, sector = map(_shared, labels)
    others = joined_names(each.listed_as for each in own) if issuer else ""
    return Asset(name, issuer, rating, sector, others, by_notional=own[0].by_notional)


def outline(exposures: Exposures, arranged: Arrangement) -> Losses:
    """The positions' values, with one scenario in which nothing happens."""
    positions, of_bond = arranged.columns, arranged.of_bond
    today, future = np.zeros(len(positions)), np.zeros(len(positions))
    for part, spread in _parts(exposures, arranged):
        today, future = today + spread @ part.opening, future + spread @ part.unmigrated
    terms = zip(exposures.bonds, of_bond, arranged.par, exposures.generator.prices, strict=True)
    return Losses(
        positions,
        np.zeros((1, len(positions))),
        np.ones(1),
        today,
        future,
        lines=tuple(Line(b.id, int(at), float(par), float(price)) for b, at, par, price in terms),
        years=exposures.generator.times[-1],
        idle_swaps=exposures.idle_swaps,
        rates_known=exposures.valuation.mode != "DT+S+I",
        grouped=arranged.grouped,
        constituents=arranged.constituents,
    )


def losses_of(scenarios: Scenarios, arranged: Arrangement, unseen: int) -> Losses:
    exposures, shape = scenarios.exposures, (len(scenarios.values), len(arranged.columns))
    if (needed := 30 * shape[0] * shape[1]) > (free := free_memory()):
        fewer = "coarser positions (`by`)"
        if arranged.grouped:
            fewer = "fewer bonds: each candidate, and each bond with a lot or least size, counts"
        raise InputError(
            f"{shape[0]:,} scenarios of {shape[1]:,} positions need about {needed / 1e9:,.1f} GB, "
            f"and {free / 1e9:,.1f} GB is free. Use fewer `scenarios`, or {fewer}."
        )
    table = np.zeros(shape)
    for part, spread in _parts(exposures, arranged):
        for block, values in scenarios.of(part).by_row("", None):
            table[block] += (spread @ (part.unmigrated[:, None] - values)).T

    def draw(weights: Floats) -> tuple[Floats, Floats]:
        assert isinstance(scenarios, Simulated)
        held = exposures.holding(arranged.par * weights[arranged.of_bond])
        found = scenarios.of(held, new=unseen)
        return held.unmigrated.sum() - found.values, found.probabilities

    cash = [f"Cash of {exposures.cash:,.2f} is left as it is, and is in no figure of risk."]
    # A credit VaR run adds the missing variance to its standard deviation. A table cannot.
    notes = [_AVERAGED if e.startswith(_AVERAGED.partition(".")[0]) else e for e in scenarios.notes]
    return replace(
        outline(exposures, arranged),
        table=table,
        probabilities=scenarios.probabilities,
        out_of_sample=draw if scenarios.sampled and unseen else None,
        notes=(
            *notes,
            *exposures.notes,
            *arranged.constituents.notes,
            *cash * bool(exposures.cash),
        ),
        facts=tuple(exposures.facts()),
        implied=tuple(e for e in exposures.universe.assets if e.implied_spread is not None),
    )


def _parts(
    exposures: Exposures, arranged: Arrangement
) -> Iterator[tuple[Exposures, sparse.csr_array]]:
    """Each layer's holdings, and the matrix that adds their rows up by position."""
    of_bond = arranged.of_bond
    shape = of_bond.max() + 1, len(exposures.rows)
    for layer in _layers(exposures.row_of, of_bond):
        rows, first = np.unique(exposures.row_of[layer], return_index=True)
        spread = sparse.csr_array((np.ones(len(rows)), (of_bond[layer][first], rows)), shape)
        yield exposures.holding(arranged.par * layer), spread


def _layers(row_of: Ints, position_of: Ints) -> list[Ints]:
    """The engine adds up an issuer's bonds. In each layer, an issuer has those of one position."""
    seen: dict[int, list[int]] = {}
    depth = np.empty(len(row_of), dtype=int)
    for bond, (row, position) in enumerate(zip(row_of.tolist(), position_of.tolist(), strict=True)):
        if position not in (own := seen.setdefault(row, [])):
            own.append(position)
        depth[bond] = own.index(position)
    return [depth == each for each in range(depth.max() + 1)]


def _shared(labels: Sequence[str]) -> str:
    return labels[0] if len(set(labels)) == 1 else ""
