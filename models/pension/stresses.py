"""What an instant move in the markets does to a scheme's assets and liabilities."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from models.programme.named import by_name
from scenario_trees.arrays import Floats
from scenario_trees.errors import check_choice, check_rate, check_type
from scenario_trees.pension.balance_sheet import BalanceSheet


@dataclass(frozen=True)
class Stress:
    """An instant move in the markets, under which a scheme is valued again.

    The shifts are parallel, in continuously compounded rates, and from -0.2 to 0.2.

    Parameters
    ----------
    name : str
        What results call it.
    rates : float, default 0
        The shift in nominal and real yields together.
    inflation : float, default 0
        The shift in break-even inflation, with nominal yields unchanged.
    spreads : float, default 0
        The shift in every credit spread.
    growth : float, or mapping of str to float, default 0
        The change in the prices of growth assets, from -1 to 1: one for all, or by name.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> alm.Stress("Slump", rates=-0.01, growth={"equity": -0.3}).spreads
    0.0
    """

    name: str
    _: KW_ONLY
    rates: float = 0.0
    inflation: float = 0.0
    spreads: float = 0.0
    growth: float | Mapping[str, float] = 0.0

    def __post_init__(self) -> None:
        check_type("A stress's name", self.name, str, "text")
        for key in ("rates", "inflation", "spreads"):
            check_rate(key, getattr(self, key), -0.2, 0.2)
        named = hasattr(self.growth, "items")
        for change in by_name("growth", self.growth).values() if named else [self.growth]:
            check_rate("growth", change, -1, 1)


STRESSES = (
    Stress("Rates fall 1%", rates=-0.01),
    Stress("Rates rise 1%", rates=0.01),
    Stress("Inflation rises 0.5%", inflation=0.005),
    Stress("Inflation falls 0.5%", inflation=-0.005),
    Stress("Spreads widen 1%", spreads=0.01),
    Stress("Growth assets fall 20%", growth=-0.2),
)


def stressed(sheet: BalanceSheet, stresses: Sequence[Stress]) -> tuple[Floats, Floats, Floats]:
    """By stress: what 1 in each class and cash becomes; the swaps' value; and the benefits'."""
    for stress in stresses:
        check_type("Each stress", stress, Stress, "a Stress")
        for name in stress.growth if isinstance(stress.growth, Mapping) else ():
            check_choice(f'Stress "{stress.name}": growth', name, sheet.growth)
    every = [Stress("none"), *stresses]
    shifts = np.array([(each.rates, each.inflation, each.spreads) for each in every], dtype=float)
    levels = {name: 1 + np.array([_change(each, name) for each in every]) for name in sheet.growth}
    state = sheet.static.shifted(shifts, levels)
    prices, owed = sheet.prices(state), sheet.values(state, sheet.benefits.opening)[0].sum(axis=1)
    funded = np.column_stack([prices.compress(~sheet.swaps, axis=1), np.ones(len(every))])
    return funded[1:] / funded[0], prices[1:] @ sheet.notional, owed[1:]


def hedge_ratios(sheet: BalanceSheet, held: Floats) -> dict[str, float | None]:
    """The change in what is `held` and the swaps over that in the liabilities, for a small shift.

    None where the liabilities do not move.
    """
    ratios: dict[str, float | None] = {}
    for key in ("rates", "inflation"):
        bumps = [Stress(key, **{key: bump}) for bump in (1e-4, -1e-4)]
        prices, swaps, values = stressed(sheet, bumps)
        gained = (prices[0] - prices[1]) @ held + (swaps[0] - swaps[1])
        moved = float(values[0] - values[1])
        unmoved = abs(moved) < 1e-10 * sheet.liability_value
        ratios[key] = None if unmoved else float(gained / moved) + 0.0
    return ratios


def _change(stress: Stress, name: str) -> float:
    growth = stress.growth
    return growth.get(name, 0.0) if isinstance(growth, Mapping) else growth
