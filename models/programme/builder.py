"""The one builder: variables and balances at each node, for recourse and anticipative plans.

A holding is measured by its market value at the node that trades it, or a swap's by its notional,
as a share of initial wealth. The anticipative programme is the same with no trading after the root.
"""

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from models.programme.accounts import ProgrammeAccounts
from models.programme.affine import Affine, totals
from models.programme.dealing_rows import Dealt, write_dealing
from models.programme.fund import Position, Setting
from models.programme.ledger import Ledger, Orders
from models.programme.problem import Problem, Rows, Switches, Tail
from models.programme.signed import Room
from scenario_trees.arrays import Floats, Ints
from scenario_trees.errors import InputError
from scenario_trees.generation.tree import Tree


@dataclass(frozen=True)
class Trading:
    """The columns (nodes, assets) of one date's decisions."""

    holding: Ints
    buy: Ints
    sell: Ints


class Builder(ProgrammeAccounts):
    """Builds `problem` from stage `start`, whose nodes begin at `opening`, to the leaves."""

    def __init__(self, setting: Setting, start: int = 0, opening: Position | None = None) -> None:
        self.setting, self.start, self._tree = setting, start, setting.tree
        self._opening = opening or setting.opening
        self.problem = Problem(breadth=len(self._tree.stages[-2]))
        self.trading: dict[int, Trading] = {}
        self.debt: dict[int, Ints] = {}
        self.deposit: dict[int, Ints] = {}
        self.sponsored: dict[int, Ints] = {}
        self._held: dict[int, tuple[Ints, Floats]] = {}
        self._most: dict[int, Floats] = {}
        self._made: dict[tuple[str, int], Affine] = {}
        for stage in range(start, self._tree.last):
            self._add_stage(stage)
        self._add_leaves()
        self.problem.reach = 2 + 2 * max(float(most.max()) for most in self._most.values())
        if setting.signed:
            buys = (each.buy[:, setting.signed.either] for each in self.trading.values())
            self.problem.reach += max(float(self.problem.upper[each].max()) for each in buys)

    def wealth(self, stage: int) -> Affine:
        if ("wealth", stage) not in self._made:
            self._made["wealth", stage] = self._arriving(stage, with_prices=True)
        return self._made["wealth", stage]

    def cash(self, stage: int) -> Affine:
        if stage == self._tree.last:
            return self._arriving(stage, with_prices=False)
        cash = Affine.each(self.deposit[stage])
        return cash - Affine.each(self.debt[stage]) if stage in self.debt else cash

    def holdings(self, stage: int) -> Affine:
        return Affine.each(self._columns(stage).holding, self.setting.signed.worth(stage))

    def notional(self, stage: int) -> Affine:
        holding = self._columns(stage).holding
        return Affine.each(holding, np.broadcast_to(self._tree.by_notional, holding.shape))

    def invested(self, stage: int) -> Affine:
        """Holdings and cash after trading. A variable of its own keeps weight limits sparse."""
        if ("invested", stage) not in self._made:
            total = Affine.each(self._add("invested", stage, lower=-np.inf))
            funded = self._columns(stage).holding[:, ~self._tree.by_notional]
            parts = Affine.of(funded) + self.cash(stage)
            self.problem.rows[f"invested_balance_{stage}"] = Rows(total - parts, equal=True)
            self._made["invested", stage] = total
            self._bound_invested(stage)
        return self._made["invested", stage]

    def contribution(self, stage: int) -> Affine:
        if not self.sponsored:
            super().contribution(stage)
        self._columns(stage)
        return Affine.each(self.sponsored[stage])

    def traded(self, stage: int) -> Affine:
        return Affine.of(np.hstack([self._columns(stage).buy, self.trading[stage].sell]))

    def net_purchases(self, stage: int) -> Affine:
        return Affine.each(self._columns(stage).buy) - Affine.each(self.trading[stage].sell)

    def spending(self, stage: int) -> Affine:
        """The cash that trading uses up."""
        return self._made["spending", stage]

    def count(self, stage: int) -> Affine:
        if ("count", stage) not in self._made:
            holding = self._columns(stage).holding
            sides = [
                Affine.each(holding, side) for side in (1, -1)[: 1 + bool(self.setting.signed)]
            ]
            self._made["count", stage] = self._switches("held", stage, [holding], *sides)
            self._bound_invested(stage)
        return self._made["count", stage]

    def forbid_churn(self, stage: int) -> None:
        """Sell no more than was held. Else costs could burn cash that a limit finds in the way."""
        if stage > self.start:
            columns, long = self.trading[stage], ~self.setting.signed.either
            churn = Affine.each(columns.buy[:, long]) - Affine.each(columns.holding[:, long])
            self.problem.rows[f"no_churn_{stage}"] = Rows(churn)

    def orders(self, stage: int, x: Floats) -> Orders:
        columns = self.trading[stage]
        trade, cash = x[columns.buy] - x[columns.sell], self.cash(stage).at(x)
        paid = x[self.sponsored[stage]].clip(0) if self.sponsored else None
        return Orders(x[columns.holding], trade, cash, paid)

    def point(self, ledger: Ledger, x: Floats) -> Floats:
        """`x` with the ledger's decisions in place of the solver's."""
        x = x.copy()
        for stage, columns in self.trading.items():
            trades = ledger.trades[stage]
            x[columns.holding] = ledger.amounts(stage)
            x[columns.buy], x[columns.sell] = trades.clip(0), (-trades).clip(0)
        for accounts, sign in ((self.deposit, 1), (self.debt, -1)):
            for stage, column in accounts.items():
                x[column] = (sign * ledger.cash(stage)).clip(0)
        return x

    def _bound_invested(self, stage: int) -> None:
        """In a MIP, this turns a limit on weights into a smaller big M. It never binds."""
        if ("count", stage) in self._made and ("invested", stage) in self._made:
            columns = self._made["invested", stage].matrix.indices
            self.problem.upper[columns] = self._most_held(stage) + 1e-6

    def _columns(self, stage: int) -> Trading:
        if stage not in self.trading:
            raise self._lacks(f"holdings or trades at {self._tree.label(stage)}")
        return self.trading[stage]

    def _add_stage(self, stage: int) -> None:
        setting, now = self.setting, self._tree.stages[stage]
        self._most[stage] = self._most_wealth(stage)
        if trades := stage in setting.trading_stages:
            self._add_trading(stage)
        else:
            columns, units = self._held[stage - 1]
            self._held[stage] = columns[now.parent], units[now.parent]
        self.deposit[stage] = self._add("cash", stage)
        if setting.sponsor:
            self.sponsored[stage] = self._add("contribution", stage, upper=setting.sponsor)
        overdraft = setting.overdraft[stage]
        if stage == self.start:
            overdraft = np.clip(-self._opening.cash, 0, overdraft)
        if setting.overdraft[stage].any():
            self.debt[stage] = self._add("debt", stage, upper=overdraft)
        balance = self.cash(stage) - self._arriving(stage, with_prices=False)
        balance = balance + self.spending(stage) if trades else balance
        self.problem.rows[f"cash_balance_{stage}"] = Rows(balance, equal=True)

    def _add_trading(self, stage: int) -> None:
        now, cost = self._tree.stages[stage], self.setting.costs.at(stage)
        signed, size = self.setting.signed, self._tree.sizes(stage)
        room = np.where(size > 0, np.inf, 0.0)
        if stage == self.start:
            for_sale = self._opening.units * size
            carried = Affine.fixed(for_sale)
        else:
            columns, units = self._held[stage - 1]
            # Free trades need a bound, or buying and selling without end would also be optimal.
            most = self._most[stage] + np.maximum(self.setting.liability[stage], 0)
            for_sale = np.where(cost > 0, room, np.minimum(room, 2 * most[:, None]))
            carried = Affine.each(columns[now.parent], units[now.parent] * size)
        bounds = signed.room(stage, Room(np.zeros_like(room), room, room, for_sale))
        holding = self._add("holding", stage, lower=bounds.least, upper=bounds.most, by_asset=True)
        buy = self._add("buy", stage, upper=bounds.buy, by_asset=True)
        sell = self._add("sell", stage, upper=bounds.sell, by_asset=True)
        self.trading[stage] = Trading(holding, buy, sell)
        per_value = np.divide(1, size, where=room > 0, out=np.zeros_like(room))
        self._held[stage] = holding, per_value
        change = Affine.of(np.stack([holding, buy, sell], axis=-1).reshape(-1, 3), [1, -1, 1])
        self.problem.rows[f"inventory_{stage}"] = Rows(change - carried, equal=True)
        worth = signed.worth(stage)
        spending = Affine.of(np.hstack([buy, sell]), np.hstack([worth + cost, cost - worth]))
        if self.setting.dealing and not stage:
            self._add_dealing()
        if self.setting.fixed_charge:
            traded = Affine.each(buy) + Affine.each(sell)
            trades = self._switches("trades", stage, [buy, sell], traded)
            spending = spending + trades * self.setting.fixed_charge
        self._made["spending", stage] = spending

    def _add_dealing(self) -> None:
        """Only the valuation date's trades are placed, so only they have sizes to keep."""
        setting, first = self.setting, self.trading[0]
        self.count(0)
        shape = first.holding.shape
        dealt = Dealt(
            first.holding,
            first.buy,
            first.sell,
            self.problem.switches["held_0"].on.reshape(shape),
            np.broadcast_to(setting.opening_par, shape),
            self._tree.sizes(0) / setting.initial_wealth,
            np.broadcast_to(self._most_held(0)[:, None], shape),
            partial(_labels, self._tree, 0, True),
        )
        write_dealing(self.problem, setting.dealing, dealt)

    def _add_leaves(self) -> None:
        last, leaves = self._tree.last, self._tree.stages[-1]
        self._most[last] = self._most_wealth(last)
        floor = self.setting.overdraft[last]
        exposed = (self.setting.liability[last] > floor).any()
        if exposed or self.setting.signed or leaves.income.min() < 0:
            unpaid = -self.cash(last) - floor
            self.problem.tails["cash_cover"] = Tail(unpaid, np.ones(len(leaves)), leaves.parent)

    def _arriving(self, stage: int, with_prices: bool) -> Affine:
        """The cash at each node before it trades, and `with_prices` the value of its assets."""
        now = self._tree.stages[stage]
        if stage == self.start:
            assets = (self._opening.units * now.price).sum(axis=1) if with_prices else 0
            return Affine.fixed(self._opening.cash + assets)
        held, units = self._held[stage - 1]
        accounts = [(self.deposit[stage - 1], now.cash_growth)]
        if stage - 1 in self.debt:
            accounts.append((self.debt[stage - 1], -self.setting.borrowing_growth(stage)))
        if self.sponsored:
            accounts.append((self.sponsored[stage - 1], self.setting.annuity(stage)))
        columns = np.column_stack([held, *(column for column, _ in accounts)])
        weights = np.column_stack([units, np.ones((len(units), len(accounts)))])[now.parent]
        weights[:, : held.shape[1]] *= now.income + now.price if with_prices else now.income
        for place, (_, growth) in enumerate(accounts, start=held.shape[1]):
            weights[:, place] = growth
        return Affine.of(columns[now.parent], weights, -self.setting.liability[stage])

    def _most_wealth(self, stage: int) -> Floats:
        """More than any plan could hold at each node, borrowing included."""
        now, swaps = self._tree.stages[stage], self._tree.by_notional
        extra = self.setting.overdraft[stage] + self.setting.signed.swing(stage)
        if stage == self.start:
            return np.maximum(self.wealth(stage).constant, 0) + extra
        before = self._tree.sizes(stage - 1)
        first = np.searchsorted(now.parent, np.arange(len(before)))
        best = np.maximum.reduceat(now.price, first) + np.maximum.reduceat(now.income, first)
        if (revived := (before == 0) & (best > 0)).any():
            raise InputError(
                f'"{self._tree.asset_names[revived.any(axis=0).argmax()]}" has a price of zero at '
                f"{self._tree.label(stage - 1)} and a price or income later. Zero means that an "
                "asset has matured or defaulted."
            )
        growth = (best * ~swaps / np.where(before > 0, before, 1)).max(axis=1)[now.parent]
        grown = self._most[stage - 1][now.parent] * np.maximum(growth, now.cash_growth)
        if self.setting.sponsor:
            grown = grown + self.setting.sponsor * self.setting.annuity(stage)
        return grown + np.maximum(-self.setting.liability[stage], 0) + extra

    def _most_held(self, stage: int) -> Floats:
        """At each node, the most that one holding or trade could be."""
        # Opening holdings that must be sold to pay the first liability can exceed wealth.
        most = self._most[stage] + np.maximum(self.setting.liability[stage], 0)
        if stage == self.start:
            most = np.maximum(most, (self._opening.units * self._tree.stages[stage].price).max(1))
        return most

    def _switches(self, name: str, stage: int, columns: list[Ints], *sides: Affine) -> Affine:
        """At each node, how many assets have one of the (nodes x assets) `sides` above zero.

        `columns` are the variables that the sides are made of.
        """
        nodes, assets = self._tree.stages[stage].price.shape
        switch = self._add(name, stage, upper=1.0, by_asset=True, integer=True).ravel()
        amounts = np.column_stack([each.ravel() for each in columns])
        self.problem.switches[f"{name}_{stage}"] = Switches(switch, amounts, 0.0, name == "trades")
        on, most = Affine.each(switch), self._most_held(stage)
        # A swap may be larger than the fund, and has bounds of its own.
        own = self.problem.upper[self.trading[stage].holding]
        allowed = on * np.where(self._tree.by_notional, own, most[:, None]).ravel()
        over = Affine.stack([each - allowed for each in sides])
        self.problem.rows[f"{name}_switch_{stage}"] = Rows(over)
        return totals(on, np.repeat(np.arange(nodes), assets), groups=nodes)

    def _add(self, name: str, stage: int, by_asset: bool = False, **bounds: Any) -> Ints:
        shape = self._tree.stages[stage].price.shape[: 1 + by_asset]
        labels = partial(_labels, self._tree, stage, by_asset)
        return self.problem.add(name, shape, labels=labels, **bounds)


def _labels(tree: Tree, stage: int, by_asset: bool) -> list[Any]:
    nodes = tree.node_names(stage)
    return list(product(nodes, tree.asset_names)) if by_asset else nodes
