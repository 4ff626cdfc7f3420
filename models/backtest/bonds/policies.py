"""The policies of a backtest of bonds."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from models.backtest.bonds.orders import DatedFund
from models.backtest.policies import CASH
from models.errors import InfeasibleError
from models.tracking.stratified import stratified_sample
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_count, check_number, suggestion
from scenario_trees.snapshots.series import Snapshots

BondRule = Callable[[Snapshots, Mapping[str, float]], Mapping[str, float] | None]
"""A user's policy: from the past and the weights by id to new ones, or None to trade nothing."""


@dataclass(frozen=True, eq=False)
class BondDecision:
    """The `par` to hold, by security. None trades nothing."""

    par: Floats | None
    status: str = "decided"
    reason: str = ""
    notes: tuple[str, ...] = ()


class BondPolicy(ABC):
    @abstractmethod
    def decide(self, fund: DatedFund, seed: int) -> BondDecision:
        """Choose one date's holdings.

        Parameters
        ----------
        fund : DatedFund
            What is held, the index and the market on that date.
        seed : int
            The backtest's.

        Returns
        -------
        BondDecision
            The par to hold.
        """

    @abstractmethod
    def describe(self) -> str:
        """The policy in words, for the report.

        Returns
        -------
        str
            A sentence without its full stop.
        """


@dataclass(frozen=True)
class FullReplication(BondPolicy):
    """In a backtest of bonds, hold every bond of the index at its weight.

    Examples
    --------
    >>> def on(day, price):
    ...     bond = alm.Bond("gilt", "GOV", 0.04, "2030-06-30", price=price)
    ...     return alm.Snapshot(day, [bond], [1])
    >>> snapshots = alm.Snapshots([on("2026-06-30", 100), on("2026-12-31", 101)])
    >>> result = alm.backtest_bonds(snapshots, {"all": alm.FullReplication()}, 0.04)
    >>> result.wealth.iloc[-1].round(6).tolist()
    [103.0, 103.0]
    """

    def decide(self, fund: DatedFund, seed: int) -> BondDecision:
        return BondDecision(fund.par_for(fund.universe.weights))

    def describe(self) -> str:
        return "Hold every bond of the index at its weight"


@dataclass(frozen=True)
class StratifiedSampling(BondPolicy):
    """In a backtest of bonds, hold one bond for each cell of duration, sector and rating.

    Each has its cell's weight in the index, and is near its duration and spread. A bond that is
    held stays while the fund's duration and its duration times spread are near the index's.

    Parameters
    ----------
    holdings : int
        The number of bonds, which includes any that the fund may not sell.
    seed : int, optional
        For the draw of bonds. By default it is the backtest's.

    Raises
    ------
    InputError
        If either is not a whole number, or there are no holdings.

    Examples
    --------
    >>> alm.StratifiedSampling(50).describe()
    'Hold 50 bonds, one for each cell of duration, sector and rating'
    """

    holdings: int
    seed: int | None = None

    def __post_init__(self) -> None:
        check_count("holdings", self.holdings)
        if self.seed is not None:
            check_count("seed", self.seed, 0)

    def decide(self, fund: DatedFund, seed: int) -> BondDecision:
        universe, locked = fund.universe, int(fund.locked.sum())
        if locked >= self.holdings:
            raise InfeasibleError(f"It has {locked} bonds that may not be sold, and no room left.")
        stream = seed if self.seed is None else self.seed, universe.market.as_of.toordinal()
        weights = stratified_sample(universe, self.holdings - locked, stream, fund.par)
        return BondDecision(fund.par_for(weights))

    def describe(self) -> str:
        words = f"Hold {self.holdings:,} bonds, one for each cell of duration, sector and rating"
        return words + f", drawn with the seed {self.seed}" * (self.seed is not None)


@dataclass(frozen=True)
class OwnBondPolicy(BondPolicy):
    """The walk gives it the `past` of each date."""

    rule: BondRule
    past: Snapshots | None = None

    def decide(self, fund: DatedFund, seed: int) -> BondDecision:
        assert self.past is not None
        weights = zip(fund.universe.names, fund.weights.tolist(), strict=True)
        wanted = self.rule(self.past, MappingProxyType({n: each for n, each in weights if each}))
        return BondDecision(None if wanted is None else fund.par_for(_checked(wanted, fund)))

    def describe(self) -> str:
        return f"The function {getattr(self.rule, '__name__', type(self.rule).__name__)}"


def _checked(wanted: Mapping[str, float], fund: DatedFund) -> Floats:
    """By security. What is not invested is cash, and nothing is borrowed."""
    if not hasattr(wanted, "items"):
        kind = type(wanted).__name__
        raise InputError(f"It must give weights by bond id, or None, and not a {kind}.")
    places = {name: at for at, name in enumerate(fund.universe.names)}
    found, cash = np.zeros(len(places)), None
    for name, weight in wanted.items():
        check_number(f'Its weight of "{name}"', weight, 0, hint="Nothing is sold short.")
        if name in places:
            found[places[name]] += weight
        elif name == CASH:
            cash = weight
        elif weight:
            raise InputError(f'It holds "{name}", which has no price. {suggestion(name, places)}')
    if cash is not None and abs(found.sum() + cash - 1) > 1e-9:
        raise InputError(f"Its weights sum to {found.sum() + cash:.4%} with cash, and not to 100%.")
    if found.sum() > 1 + 1e-9:
        raise InputError(f"Its weights sum to {found.sum():.4%}. Nothing is borrowed.")
    if (bought := np.flatnonzero(fund.barred & (found > fund.weights + 1e-9))).size:
        raise InputError(
            f'It buys "{fund.universe.names[bought[0]]}". That bond has no price, or is outside '
            "the index while `leavers` has a rule for such bonds."
        )
    return np.asarray(found / max(found.sum(), 1))
