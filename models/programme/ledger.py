"""A plan's accounts at every node, worked out from its trades alone, outside any solver."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.programme.accounts import Accounts
from models.programme.fund import Position, Setting
from scenario_trees.arrays import Floats

TOLERANCE = 1e-7
"""The share of initial wealth by which a checked plan may miss a balance or a limit."""


@dataclass(frozen=True)
class Orders:
    """What a solver wants at each node of a stage: amounts (nodes, assets), and cash (nodes,).

    An amount is a market value or, for a swap, notional.
    """

    holding: Floats
    trade: Floats
    cash: Floats
    contribution: Floats | None = None


class Ledger(Accounts):
    """Each node receives its income, pays its liability and then trades as `decide` says.

    Trades and holdings under `dust` are dropped. Money is in shares of initial wealth.
    """

    def __init__(
        self, setting: Setting, decide: Callable[[int, Position], Orders], dust: float
    ) -> None:
        self.setting, self._dust = setting, dust
        self.units: list[Floats] = []
        """After trading, at every stage but the leaves."""
        self.trades: list[Floats] = []
        """Purchases less sales, at the stages that trade."""
        self.first_par: Floats
        """(nodes, assets): par or notional after the valuation date's trades. Lots are exact."""
        self.costs: list[Floats] = []
        self.cash_before: list[Floats] = []
        self._contributions: list[Floats] = []
        self._wealth: list[Floats] = []
        self._cash: list[Floats] = []
        for number, stage in enumerate(setting.tree.stages):
            position = self._arrive(number) if number else setting.opening
            self.cash_before.append(position.cash)
            self._wealth.append(position.cash + np.einsum("na,na->n", position.units, stage.price))
            if number in setting.trading_stages:
                orders = decide(number, position)
                position = self._trade(number, position, orders)
                if orders.contribution is not None:
                    self._contributions.append(orders.contribution)
            rounding = (position.cash < 0) & (position.cash > -TOLERANCE / 100)
            self._cash.append(np.where(rounding, 0, position.cash))
            if number < setting.tree.last:
                self.units.append(position.units)

    def wealth(self, stage: int) -> Floats:
        return self._wealth[stage]

    def cash(self, stage: int) -> Floats:
        return self._cash[stage]

    def contribution(self, stage: int) -> Floats:
        return self._contributions[stage]

    def values(self, stage: int) -> Floats:
        """(nodes, assets): market values after any trading."""
        return self.setting.tree.stages[stage].price * self._held(stage)

    def amounts(self, stage: int) -> Floats:
        """(nodes, assets): the same, with swaps' notional in place of their values."""
        return self.setting.tree.sizes(stage) * self._held(stage)

    def holdings(self, stage: int) -> Floats:
        return self.values(stage).ravel()

    def notional(self, stage: int) -> Floats:
        return (self.amounts(stage) * self.setting.tree.by_notional).ravel()

    def invested(self, stage: int) -> Floats:
        values = self.values(stage)
        values[:, self.setting.tree.by_notional] = 0
        return values.sum(axis=1) + self._cash[stage]

    def traded(self, stage: int) -> Floats:
        return np.abs(self.trades[stage]).sum(axis=1)

    def net_purchases(self, stage: int) -> Floats:
        return self.trades[stage].ravel()

    def count(self, stage: int) -> Floats:
        return (self.amounts(stage) != 0).sum(axis=1).astype(float)

    def overdrawn(self, stage: int) -> Floats:
        """How far each node's cash is below what is allowed, which is never to buy on credit."""
        allowed = self.setting.overdraft[stage]
        return -self._cash[stage] - np.minimum(allowed, np.maximum(-self.cash_before[stage], 0))

    def dealing_breaches(self) -> dict[str, float]:
        """The least sizes and lots that the first trades break, each with the par that it is by."""
        return self.setting.dealing.breaches(self.setting.opening_par, self.first_par)

    def _held(self, stage: int) -> Floats:
        leaves = stage == len(self.units)
        return (
            self.units[-1][self.setting.tree.stages[stage].parent] if leaves else self.units[stage]
        )

    def _arrive(self, number: int) -> Position:
        stage = self.setting.tree.stages[number]
        units, cash = self.units[-1][stage.parent], self._cash[-1][stage.parent]
        cash = cash * np.where(cash < 0, self.setting.borrowing_growth(number), stage.cash_growth)
        income = np.einsum("na,na->n", units, stage.income)
        if self._contributions:
            income += self._contributions[-1][stage.parent] * self.setting.annuity(number)
        return Position(units, cash + income - self.setting.liability[number])

    def _trade(self, number: int, position: Position, orders: Orders) -> Position:
        size, rate = self.setting.tree.sizes(number), self.setting.costs.at(number)
        signed, held, wanted = self.setting.signed, position.units * size, np.abs(orders.holding)
        trade = signed.allowed(number, orders.trade, held)
        trade, worth = np.where(np.abs(orders.trade) < self._dust, 0, trade), signed.worth(number)
        emptied = (wanted < self._dust) & ((trade != 0) | (wanted < np.abs(held) / 2))
        trade = np.where(emptied, -held, trade)
        dealt = self.setting.dealing.ruled & (size > 0) & (not number)
        if not number:
            per_par = np.where(size > 0, size, 1) / self.setting.initial_wealth
            opening = self.setting.opening_par
            par = self.setting.dealing.exact(opening, trade / per_par, TOLERANCE / 10 / per_par)
            trade = np.where(dealt & ~emptied, par * per_par, trade)

        def costs() -> Floats:
            charges = self.setting.fixed_charge * np.count_nonzero(trade, axis=1)
            return (np.abs(trade) * rate).sum(axis=1) + charges

        # Dropping dust leaves a little cash over or short. The trades that remain take it up.
        spare = position.cash - (trade * worth).sum(axis=1) - costs()
        spare = np.where(np.abs(orders.cash) < self._dust, spare, 0)
        room = np.minimum(np.abs(trade), np.abs(held + trade)) * ~(emptied | signed.swaps | dealt)
        outlay = (room * (1 + np.sign(trade) * rate)).sum(axis=1)
        absorbed = (np.abs(spare) < outlay / 2) & (np.abs(spare) < self._dust * (size.shape[1] + 2))
        trade = trade + room * np.divide(spare, outlay, out=0 * spare, where=absorbed)[:, None]

        self.trades.append(trade)
        self.costs.append(costs())
        if not number:
            after = opening + np.where(dealt, par, trade / per_par)
            self.first_par = np.where(emptied | (size == 0), 0, after) + 0.0
        bought = np.divide(trade, size, out=np.zeros_like(trade), where=size > 0)
        cash = position.cash - (trade * worth).sum(axis=1) - self.costs[-1]
        return Position(
            np.where(emptied | (size == 0), 0, position.units + bought),
            np.where(np.abs(cash) < 1e-14, 0, cash),
        )
