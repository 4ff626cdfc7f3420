"""What a fund has, owes and may do, and the same laid out on a tree's nodes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from models.programme.costs import Costs, CostTable
from models.programme.dealing import Dealing, Par
from models.programme.exposures import AssetExposures
from models.programme.named import by_name
from models.programme.signed import NotionalBounds, Signed
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_number, check_rate, check_type
from scenario_trees.generation.stage import Stage
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.portfolio import Labels, check_labels
from scenario_trees.market.dates import When


@dataclass(frozen=True, eq=False)
class Liability:
    """A payment at one of the tree's dates. A negative one is money coming in.

    Parameters
    ----------
    at : date, tenor or years
        When it is due, such as "12m".
    amount : float, array or callable
        Money: one number, an array with a number for each node at that date, or a function that
        makes such an array from the tree's stage. Only a number or a function can be tested out of
        sample.

    Examples
    --------
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2030-06-30")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> due = [alm.Liability("1y", 30)]
    >>> plan = alm.optimise(tree, alm.MaxWealth(), cash=100, liabilities=due, validate=False)
    >>> round(float(plan.nodes["liability"].max()), 6)
    30.0
    """

    at: When
    amount: ArrayLike | Callable[[Stage], ArrayLike]

    @property
    def tied_to_nodes(self) -> bool:
        """Whether the amount is an array, which fits only one tree's nodes."""
        return not callable(self.amount) and np.ndim(self.amount) > 0

    def due(self, stage: Stage) -> Floats:
        """The money due at each node of `stage`.

        Parameters
        ----------
        stage : Stage
            The tree's nodes at the liability's date.

        Returns
        -------
        ndarray
            Money, for each node.

        Raises
        ------
        InputError
            If an amount is not finite, or there is not one for each node.
        """
        given = self.amount(stage) if callable(self.amount) else self.amount
        try:
            amounts = np.asarray(given)
        except ValueError:  # Rows of unequal lengths.
            amounts = np.array(np.nan)
        if amounts.dtype.kind not in "iuf" or not np.isfinite(amounts).all():
            raise InputError(f"The liability at {self.at} must be a finite amount of money.")
        if amounts.shape not in ((), (len(stage),)):
            raise InputError(
                f"The liability at {self.at} has {amounts.size} amounts, but the tree has "
                f"{len(stage)} nodes at that date."
            )
        return np.zeros(len(stage)) + amounts


@dataclass(frozen=True, eq=False, kw_only=True)
class Fund:
    """`holdings` are units by asset name: par for a bond, and notional for a swap."""

    cash: float = 0.0
    holdings: Mapping[str, float] = field(default_factory=dict)
    liabilities: Sequence[Liability] = ()
    transaction_costs: Costs = 0.0
    fixed_charge: float = 0.0
    min_position: Par = 0.0
    min_trade: Par = 0.0
    lot: Par = 0.0
    """These three are in par, and bind the trades of the valuation date. See `Dealing`."""
    recourse: bool = True
    allow_shortfall: bool = False
    borrowing_spread: float = 0.02
    sponsor: float | None = None
    """If a sponsor stands behind the fund, a yearly amount beyond any that it could be asked for.

    Each node before the horizon then sets a yearly contribution. As the fund lives on, what it
    owes at the horizon need not be there in cash.
    """
    notional_bounds: NotionalBounds = field(default_factory=dict)
    """What the limits on notional allow. No other swap is traded."""
    index: Mapping[str, float] = field(default_factory=dict)
    """The index's weights at the valuation date, by asset name. Only their ratios matter."""
    labels: Labels = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_number("cash", self.cash)
        check_type("recourse", self.recourse, bool, "True or False")
        check_type("allow_shortfall", self.allow_shortfall, bool, "True or False")
        by_name("holdings", self.holdings)
        object.__setattr__(self, "index", by_name("index", self.index))
        check_labels(self.labels)
        check_number("fixed_charge", self.fixed_charge, 0)
        check_rate("borrowing_spread", self.borrowing_spread, 0, 1)
        if not isinstance(self.liabilities, Sequence) or not all(
            isinstance(each, Liability) for each in self.liabilities
        ):
            raise InputError('liabilities must be a list such as [Liability("12m", 2000)].')


@dataclass(frozen=True)
class Position:
    """What each node of a stage has after its liability and before trading."""

    units: Floats
    cash: Floats


class Setting:
    """A fund on a tree. Money here is in shares of `initial_wealth`, with a row for each node."""

    def __init__(
        self,
        tree: Tree,
        fund: Fund,
        liability_share: float = 1.0,
        exposures: AssetExposures | None = None,
    ) -> None:
        """`liability_share` scales what is owed, and leaves money coming in as it is.

        By default `exposures` are those of the securities that the tree was grown from.
        """
        if not tree.last:
            raise InputError("The tree needs at least one date after the valuation date.")
        self.tree, self.fund = tree, fund
        units = tree.by_asset("holdings", fund.holdings, signed=True)
        self.initial_wealth = wealth = float(fund.cash + tree.stages[0].price[0] @ units)
        if not wealth > 0:
            raise InputError(
                f"Initial wealth is {wealth:,.2f}. Give the fund `cash` or holdings to invest."
            )
        owed = [np.zeros(len(s)) if s.liability is None else s.liability for s in tree.stages]
        for liability in fund.liabilities:
            number = tree.stage_at(liability.at)
            owed[number] = owed[number] + liability.due(tree.stages[number])
        self.liability = [np.where(due > 0, liability_share, 1) * due / wealth for due in owed]
        self.signed = Signed(tree, units / wealth, fund.notional_bounds, wealth)
        self.costs = CostTable(tree, fund.transaction_costs, self.signed.kept)
        self.fixed_charge = fund.fixed_charge / wealth
        sizes = fund.min_position, fund.min_trade, fund.lot
        self.dealing = Dealing.of(tree.asset_names, *sizes, tree.by_notional)
        self.opening_par = units
        self.sponsor = (fund.sponsor or 0) / wealth
        self.opening = Position(
            np.tile(units / wealth, (len(owed[0]), 1)), fund.cash / wealth - self.liability[0]
        )
        self._indices: dict[object, list[Floats]] = {}
        self.exposures = exposures or AssetExposures.of(tree)
        self.kept: dict[object, Any] = {}
        """What limits have worked out about these assets, and will ask for again."""

    @property
    def trading_stages(self) -> range:
        return range(self.tree.last if self.fund.recourse else 1)

    def borrowing_growth(self, stage: int) -> Floats:
        before, now = self.tree.stages[stage - 1 : stage + 1]
        return now.cash_growth * np.exp(self.fund.borrowing_spread * (now.time - before.time))

    def annuity(self, stage: int) -> Floats:
        growth = self.tree.stages[stage].annuity
        assert growth is not None
        return growth

    @cached_property
    def paid(self) -> list[Floats]:
        """The liabilities due so far, without interest."""
        sums = [self.liability[0]]
        for stage, due in zip(self.tree.stages[1:], self.liability[1:], strict=True):
            sums.append(sums[-1][stage.parent] + due)
        return sums

    @cached_property
    def overdraft(self) -> list[Floats]:
        """How far below zero cash may go: the liabilities due so far, with their interest.

        What swaps and short positions may have paid counts among them.
        """
        if not self.fund.allow_shortfall:
            *before, last = (np.zeros(len(stage)) for stage in self.tree.stages)
            if self.sponsor:
                last = self.liability[-1].clip(0) + self.signed.outgo(self.tree.last)
            return [*before, last]
        limits: list[Floats] = [np.maximum(self.liability[0], 0)]
        for number, stage in enumerate(self.tree.stages[1:], start=1):
            earlier = limits[-1][stage.parent] * self.borrowing_growth(number)
            limits.append(
                earlier + np.maximum(self.liability[number], 0) + self.signed.outgo(number)
            )
        return limits

    def index(self, weights: Mapping[str, float] | None, stage: int) -> Floats:
        if self.sponsor:
            raise InputError(
                "An index receives no contributions and pays no benefits, so a pension scheme "
                "cannot be measured against one. Use `target_return` or the funding ratio."
            )
        if weights is None and self.fund.index and self.tree.stages[0].index is None:
            weights = self.fund.index
        key = None if weights is None else tuple(weights.items())
        if key not in self._indices:
            self._indices[key] = self.tree.index_growth(weights)
        return self._indices[key][stage]

    def check_index(self, rule: str) -> None:
        """Refuse a `rule` that needs the index's holdings, if they are not known."""
        if self.sponsor:
            raise InputError(f"{rule} needs an index, and a pension scheme has none.")
        if not self.fund.index:
            level = self.tree.stages[0].index is not None
            raise InputError(
                f"{rule} needs the index's weights{', and not only its level' * level}. In a "
                "study, add [index]. In Python, give `index`."
            )
        self.index_weights(0)

    def index_weights(self, stage: int) -> Floats:
        """(nodes, assets): the index's shares of value, which drift with prices.

        It reinvests its income in what it still has. Once it has nothing, it is all cash.
        """
        values = self.tree.stages[stage].price * self._index_units
        total = values.sum(axis=1, keepdims=True)
        return np.divide(values, total, out=np.zeros_like(values), where=total > 0)

    def exposures_for(self, rule: str) -> AssetExposures:
        """`rule` begins the refusal, where the assets' terms are not known."""
        if self.sponsor:
            raise InputError(
                f"{rule} needs bonds with terms, and a pension study holds asset classes. Limit "
                "the weights of the classes."
            )
        if self.exposures is None:
            raise InputError(
                f"{rule} needs the terms of the bonds, and a tree or a table of losses from a "
                "file has only their values."
            )
        return self.exposures

    @cached_property
    def _index_units(self) -> Floats:
        return self.tree.index_units(self.fund.index)
