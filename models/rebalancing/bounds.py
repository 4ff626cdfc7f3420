"""The least and the most weight of each position. A weight is a multiple of the current one."""

from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from models.limits.conditions import Limit, as_list
from models.limits.notional import Notional, notional_bounds
from models.rebalancing.losses import Losses
from models.rebalancing.period import AgencySetting
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice, check_number

Bounds = Sequence[float]
_FURTHEST = 1e6


def weight_bounds(
    bounds: Bounds | Mapping[str, Bounds], period: AgencySetting, limits: Sequence[Limit]
) -> tuple[Floats, Floats]:
    """By position. One that is named has its own pair. The others share one, with two exceptions.

    Unless that pair allows short sales, it does not extend a short position. And it is not for
    swaps, which stay as they are unless a limit bounds their notional.
    """
    table, found = period.first, period.first.map
    _check_held(table, bounds, limits)
    pairs, names, par = _by_name(bounds, table), found.names, found.total(table.par * found.current)
    shared = np.array([name not in pairs or name == "other" for name in names])
    swaps = period.tree.by_notional
    if "other" not in pairs and (missing := shared & ~swaps & found.held).any():
        name = names[missing.argmax()]
        raise InputError(f'bounds: none is given for "{name}". Add it, or "other".')
    lower, upper = np.array([pairs.get(n) or pairs.get("other", (1.0, 1.0)) for n in names]).T
    capped = shared & (par < 0) & (lower >= 0)
    lower, upper = (np.where(capped, each.clip(max=1), each) for each in (lower, upper))
    lower[shared & swaps] = upper[shared & swaps] = 1
    for (_, place), notional in notional_bounds(period, limits).items():
        if shared[place]:
            # Wider than the limit, so that a conflict can say how far it would have to go.
            upper[place] = 4 * max(np.abs(notional).max() / abs(par[place]), 1)
            lower[place] = -upper[place]
    if table.rates_known and (free := swaps & (lower < upper)).any():
        raise InputError(
            f'The swap "{names[free.argmax()]}" may be traded, but these scenarios take '
            "rates and inflation as known. It has no risk in them, so any notional would look as "
            'good as another. Use mode = "DT+S+I", or fix its weight in `bounds`, such as [0, 0].'
        )
    return lower, upper


def checked_pair(name: str, pair: Bounds) -> tuple[float, float]:
    if np.array(pair, dtype=object).shape != (2,):
        raise InputError(f"{name} must be a pair, such as [0, 2], not {pair!r}.")
    check_number(f"The first of {name}", pair[0], -_FURTHEST, _FURTHEST)
    check_number(f"The second of {name}", pair[1], pair[0], _FURTHEST)
    return float(pair[0]), float(pair[1])


def _check_held(
    table: Losses, bounds: Bounds | Mapping[str, Bounds], limits: Sequence[Limit]
) -> None:
    named = [*bounds] if isinstance(bounds, Mapping) else []
    for limit in (each for each in limits if isinstance(each, Notional)):
        named += table.idle_swaps if limit.of is None else as_list(limit.of)
    for name in (e for e in table.idle_swaps if e in named and e not in table.map.names):
        raise InputError(
            f'The swap "{name}" has no notional, and a rebalancing can only scale what is held. '
            "Give it a notional, or leave it out of `bounds` and of the limits on notional."
        )


def _by_name(
    bounds: Bounds | Mapping[str, Bounds], table: Losses
) -> dict[str, tuple[float, float]]:
    names, given = [*compress(table.map.names, table.map.held)], dict[str, Bounds]()
    for name, pair in (bounds if isinstance(bounds, Mapping) else {"other": bounds}).items():
        if not np.array_equal(given.setdefault(own := table.position_called(name), pair), pair):
            raise InputError(f'bounds: "{own}" has two, as "{name}" was merged with it. Give one.')
    for name in given.keys() - {*names, "other"}:
        if name in table.map.names:
            raise InputError(
                f'bounds are multiples of what is held, and "{name}" is not held. Use `max_new`.'
            )
        check_choice("bounds", name, [*names, "other"])
    return {name: checked_pair("bounds", pair) for name, pair in given.items()}
