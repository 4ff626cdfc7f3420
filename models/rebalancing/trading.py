"""What a rebalancing's trades cost, the cash that comes or goes, and the sizes of deals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.programme.costs import Costs, CostTable
from models.programme.dealing import KEYS, Dealing, Par
from models.programme.named import by_name
from models.rebalancing.losses import Losses
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice, check_number
from scenario_trees.generation.stage import Stage
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.instrument import Asset
from scenario_trees.market.ratings import GOVERNMENT, find_rating


@dataclass(frozen=True, eq=False)
class TradingTerms:
    """`rates` are shares of the value traded, by line; or by position, for a loss table."""

    rates: Floats
    charges: Floats
    """By column: the money that a change of 1 in its weight costs."""
    costs_given: bool = False
    cash: float = 0.0
    """An inflow, or if negative an outflow."""
    self_financing: bool = False
    """Whether the costs come out of the positions. Otherwise they add to the cash needed."""
    dealing: Dealing | None = None
    """By column, each of which is then one bond."""
    max_new: float | Mapping[str, float] | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def free(cls, table: Losses) -> "TradingTerms":
        return cls(np.zeros(len(table.lines) or len(table.today)), np.zeros(len(table.today)))

    @classmethod
    def of(
        cls, table: Losses, costs: Costs | None, cash: float, sizes: Sequence[Par]
    ) -> "TradingTerms":
        """`sizes` are the least position, the least trade and the lot."""
        check_number("cash", cash)
        if cash < 0 and -cash >= (value := table.value):
            raise InputError(
                f"cash takes out {-cash:,.2f}, and the positions are worth {value:,.2f}."
            )
        terms = replace(cls.free(table), cash=float(cash), dealing=_dealing(table, sizes))
        if costs is None:
            return terms
        rates, notes = _rates(table, costs)
        charges = rates * np.abs(table.line_sizes if table.lines else table.today)
        charges = table.by_column(charges) if table.lines else charges
        return replace(terms, rates=rates, charges=charges, costs_given=True, notes=notes)


def any_sizes(sizes: Sequence[Any]) -> bool:
    """Whether a rule on sizes may be among them. `TradingTerms` checks their values."""
    amounts = [e for par in sizes for e in (dict(par).values() if hasattr(par, "items") else [par])]
    return any(not np.array_equal(each, 0) for each in amounts)


def still_tree(assets: Sequence[Asset], years: float) -> Tree:
    """One branch, on which each asset's unit is worth 1. It carries their names and ratings."""
    one, prices, first = np.ones(1), np.ones((1, len(assets))), np.zeros(1, int)
    stages = (Stage(time, first, one, one, prices, 0 * prices) for time in (0.0, years))
    return Tree(tuple(assets), tuple(stages))


def _rates(table: Losses, costs: Costs) -> tuple[Floats, tuple[str, ...]]:
    """A bond's own name comes first, then its position's, then its rating, then "other"."""
    bonds, given = table.constituents, _by_line("transaction_costs", costs, table)
    assets = bonds.assets[: len(table.lines)] if bonds else table.positions
    # A rating that nothing has today may still be listed, as it may in a plan.
    ratings = (*bonds.ratings, GOVERNMENT) if bonds else ()
    spare = [Asset(f"any {name} bond", rating=name) for name in ratings]
    kept = np.arange(len(assets) + len(spare)) >= len(assets)
    found = CostTable(still_tree([*assets, *spare], table.years), given, kept)
    return found.at(0)[0, : len(assets)], tuple(found.notes)


def _dealing(table: Losses, sizes: Sequence[Par]) -> Dealing | None:
    if not table.lines:
        for key, par in zip(KEYS, sizes, strict=True):
            if any_sizes([par]):
                raise InputError(f"`{key}` is in par, and a loss table has only values.")
        return None
    given = [_by_line(key, par, table) for key, par in zip(KEYS, sizes, strict=True)]
    ids, swaps = [each.bond for each in table.lines], table.swaps[table.line_columns]
    return Dealing.of(ids, given[0], given[1], given[2], swaps) or None


def _by_line(
    key: str, given: float | Mapping[str, float], table: Losses
) -> float | Mapping[str, float]:
    """With each position's name replaced by the ids of its bonds that have no entry."""
    if not (hasattr(given, "items") and table.lines):
        return given
    groups, ids = table.map.names, [each.bond for each in table.lines]
    named = {
        table.position_called(n) if n not in ids else n: e for n, e in by_name(key, given).items()
    }
    own = (groups[at] for at in table.map.of[table.line_columns])
    found = {bond: named[name] for bond, name in zip(ids, own, strict=True) if name in named}
    found |= {name: each for name, each in named.items() if name in ids or name not in groups}
    ratings = table.constituents.ratings if table.constituents and key not in KEYS else ()
    for name in sorted(found.keys() - {*ids, "other"}):
        if key in KEYS or not _is_rating(name, ratings):
            check_choice(key, name, [*dict.fromkeys([*groups, *ids, *ratings, "other"])])
    return found


def _is_rating(name: str, ratings: Sequence[str]) -> bool:
    return name == GOVERNMENT or find_rating(name, ratings) is not None
