"""The builder's programme of one stage, rewritten in purchases and sales alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from models.limits.conditions import Condition
from models.planning.formulation import Formulation, Levels
from models.programme.affine import Affine
from models.programme.builder import Builder
from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.errors import InputError

_FORCED = 1e-12
_BY_ROW = "buy", "sell", "right", "by_cost", "give", "on_cash", "owner", "easing"


@dataclass(frozen=True, eq=False)
class TradeRows:
    """`buy` @ purchases + `sell` @ sales <= `right` + `by_cost` x costs, in shares of wealth.

    Costs shrink the fund, of which limits are shares. Apart, they leave the rows sparse. Each row
    is scaled so that its largest coefficient is 1. The first keeps cash from falling below zero.
    """

    held: Floats
    least: Floats
    """The lowest weight after trading, as `most` is the highest."""
    most: Floats
    cost: Floats
    buy: sparse.csc_array
    sell: sparse.csc_array
    right: Floats
    by_cost: Floats
    give: Floats
    """By how much a row may be missed where trades cannot be made small enough to meet it."""
    on_cash: Flags
    owner: Ints
    """A place among `conditions`, or -1."""
    easing: Floats
    """How far the right side moves with its condition's bound."""
    conditions: Sequence[Condition]
    worth: Floats
    """The market value of a weight of 1, which is 1 but for a swap."""

    @classmethod
    def of(
        cls, formulation: Formulation, levels: Levels, give: Mapping[Condition, float]
    ) -> TradeRows:
        builder, setting = formulation.builder, formulation.setting
        imposed = [(formulation.imposed[each], each.bound(own)) for each, own in levels.items()]
        parts = [-builder.cash(0), *(each.amount - each.base * bound for each, bound in imposed)]
        owner = np.repeat(np.arange(-1, len(levels)), [each.size for each in parts])
        gives = np.array([*(give.get(each, 0.0) for each in levels), 0.0])[owner]
        bases = Affine.stack([np.zeros(1), *(each.base for each, _ in imposed)])
        whole = Affine.stack(parts)
        on_cash = whole.widened(builder.problem.width)[:, builder.deposit[0]].toarray()[:, 0] != 0
        held, cost = setting.opening.units[0] * setting.tree.sizes(0)[0], setting.costs.at(0)[0]
        buy, sell, constant, by_cost = _in_trades(whole, builder, held, cost)
        size = np.maximum(*(abs(each).max(axis=1).toarray().ravel() for each in (buy, sell)))
        scale = sparse.diags_array(1 / np.where(size > 0, size, 1))
        free = ~setting.signed.either & (setting.tree.sizes(0)[0] > 0)
        most = np.where(free, np.maximum(held, 1 + np.abs(held * ~free).sum()), held)
        return cls(
            held=held,
            least=held * ~free,
            most=most,
            cost=cost,
            buy=sparse.csc_array(scale @ buy),
            sell=sparse.csc_array(scale @ sell),
            right=scale @ -constant,
            by_cost=scale @ by_cost,
            give=scale @ gives,
            on_cash=on_cash,
            owner=owner,
            easing=scale @ _in_trades(bases, builder, held, cost)[2],
            conditions=[*levels],
            worth=np.broadcast_to(setting.signed.worth(0), (1, len(held)))[0],
        )

    def within(self, least: Floats, most: Floats) -> TradeRows:
        """With narrower bounds, and with those that the rows force. Idle rows are left out."""
        own = replace(self, least=np.maximum(self.least, least), most=np.minimum(self.most, most))
        own = own.forced()
        needed = own.reach(1) > own.right + np.minimum(own.by_cost, 0) * self.cost.max() * 2 + 1e-13
        needed[0] = True
        return replace(own, **{name: getattr(own, name)[needed] for name in _BY_ROW})

    def cash(self, weights: Floats) -> float:
        """What is left after trading."""
        return 1 - float(self.worth @ weights) - self.costs(weights)

    def saving(self, condition: Condition, duals: Floats) -> float:
        """How fast the cost falls as the condition's bound is loosened."""
        return float(duals @ (self.easing * (self.owner == self.conditions.index(condition))))

    def costs(self, weights: Floats) -> float:
        return float(self.cost @ np.abs(weights - self.held))

    def excess(self, weights: Floats, costs: float | None = None) -> Floats:
        """By row: how far `weights` are beyond it. `costs` stand for their own."""
        trades, costs = weights - self.held, self.costs(weights) if costs is None else costs
        used = self.buy @ trades.clip(0) - self.sell @ trades.clip(max=0)
        return np.asarray(used - self.right - self.by_cost * costs)

    def missed(self, weights: Floats) -> float:
        return float((self.excess(weights) - self.give - 1e-9).clip(0).sum())

    def slopes(self, weights: Floats) -> sparse.csr_array:
        """(rows, securities): how each row moves with a weight, on the side that it is traded."""
        sold = weights < self.held
        return sparse.csr_array(self.buy * ~sold - self.sell * sold)

    @cached_property
    def helping(self) -> sparse.csr_array:
        """For each row that would be missed if nothing were held, the securities that meet it."""
        empty = (
            self.excess(self.least.clip(max=0), 0.0)
            > self.give + self.by_cost.clip(0) * 2 * self.cost.max() + 1e-7
        )
        return sparse.csr_array((self.buy[empty] < 0) + (self.sell[empty] > 0))

    @cached_property
    def ceilings(self) -> Floats:
        """A weight that no security can pass, whatever else is traded."""
        cells = self.buy.tocoo()
        room = (self.right + self.give + self.by_cost.clip(0) * 2 * self.cost.max()) - self.reach(
            -1
        )
        rising, own = cells.data > 1e-12, self.held[cells.col] - self.least[cells.col]
        # What its own sale could have freed is no room for a purchase.
        freed = np.asarray(self.sell[cells.row, cells.col]).clip(max=0) * own if cells.nnz else own
        ceilings = self.most.copy()
        bought = (room[cells.row] + freed)[rising].clip(0) / cells.data[rising]
        np.minimum.at(ceilings, cells.col[rising], self.held[cells.col[rising]] + bought)
        return np.maximum(ceilings, self.least)

    def reach(self, sign: int) -> Floats:
        """The most that each row's left side can be, or with a `sign` of -1 the least."""
        total = np.zeros(len(self.right))
        for side, low, high in self._sides():
            rising = (side * sign).maximum(0) * sign
            total += rising @ high + (side - rising) @ low
        return total

    def _sides(self) -> list[tuple[sparse.csc_array, Floats, Floats]]:
        below, above = self.least - self.held, self.most - self.held
        return [
            (self.buy, below.clip(0), above.clip(0)),
            (self.sell, (-above).clip(0), (-below).clip(0)),
        ]

    def forced(self) -> TradeRows:
        """A row that can only just be met, as an exclusion's, fixes every trade that it names."""
        tight = (np.abs(self.reach(-1) - self.right) < _FORCED) & (self.give == 0)
        tight &= self.by_cost == 0
        tight[0] = False
        none_bought, none_sold, all_sold = (
            (each[tight] > 0).sum(axis=0) > 0 for each in (self.buy, self.sell, -self.sell)
        )
        most = np.where(none_bought, np.minimum(self.most, self.held), self.most)
        least = np.where(none_sold, np.maximum(self.least, self.held), self.least)
        most = np.where(all_sold & (self.least < self.held), self.least, most)
        # Where two limits pull apart, the rows stay to show it.
        apart = least > most
        least, most = np.where(apart, self.least, least), np.where(apart, self.most, most)
        return replace(self, least=least, most=most)


def _in_trades(
    amount: Affine, builder: Builder, held: Floats, cost: Floats
) -> tuple[sparse.csc_array, sparse.csc_array, Floats, Floats]:
    """The coefficients on purchases and on sales, the constant, and the coefficient on -costs."""
    (invested,), (cash,) = builder.invested(0).matrix.indices, builder.deposit[0]
    setting, columns = builder.setting, builder.trading[0]
    whole = sparse.csc_array(amount.widened(builder.problem.width))
    known: Ints = np.r_[columns.holding[0], columns.buy[0], columns.sell[0], invested, cash]
    if whole[:, np.setdiff1d(np.arange(whole.shape[1]), known)].count_nonzero():
        raise InputError("A tracker's limits may measure only holdings, trades and cash.")
    holding, in_cash = whole[:, columns.holding[0]], whole[:, [cash]]
    by_cost, opening = whole[:, [invested]].toarray().ravel(), float(setting.opening.cash[0])
    buy = holding + whole[:, columns.buy[0]] - in_cash @ sparse.csr_array((1 + cost)[None])
    sell = whole[:, columns.sell[0]] - holding + in_cash @ sparse.csr_array((1 - cost)[None])
    funded = held[~setting.tree.by_notional].sum() + opening
    constant = amount.constant + holding @ held + in_cash.toarray().ravel() * opening
    return buy, sell, constant + by_cost * funded, by_cost
