"""From years of returns, inflation and curves to a stage of nodes, whatever their source."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.generation.tree import Stage
from scenario_trees.liabilities.cash_flows import CashFlows
from scenario_trees.pension.balance import BalanceSheet
from scenario_trees.pension.outlooks import Outlook, today


@dataclass(frozen=True, eq=False)
class Year:
    """The year that ends at `end`, at each node. Growth is 1 plus a return."""

    end: int
    cash: Floats
    inflation: Floats
    growth: Floats
    """(nodes, classes), before fees. A matching class's column is not read."""
    cash_since: Callable[[float], Floats]
    """What 1 paid at a time within the year has grown to by its end."""
    outlook: Outlook


@dataclass(frozen=True, eq=False, kw_only=True)
class SchemeStage(Stage):
    """`liability` is the benefits since the last date, with interest from the days they fell due.

    What is paid before the next date is valued on the government curve.
    """

    liability: Floats
    annuity: Floats
    value: Floats
    """Of the benefits still to come, on the scheme's basis."""
    deflator: Floats
    """One over the growth of cash since today."""
    next_year: Floats
    """The value of the next year's benefits."""
    outgo: Floats
    """The value of the benefits due before the next date."""
    inflow: Floats
    """The value of the instalments of 1 a year that come before the next date."""
    paying: Floats
    """(nodes, assets): the share of an asset's value that is paid out before the next date."""
    ladder: Floats | None = None
    """What a fund that bought the ladder of bonds today has, after paying the benefits."""


@dataclass(frozen=True, eq=False)
class Past:
    """What each node carries into the next period."""

    price: Floats
    index: Floats
    deflator: Floats
    spare: Floats
    """What the ladder has paid beyond the benefits, with interest."""

    def __getitem__(self, nodes: Ints) -> "Past":
        return Past(*(each[nodes] for each in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Stager:
    """`dates` are the stages' years, from 0. A `ladder` of bonds is followed beside the scheme."""

    sheet: BalanceSheet
    dates: Sequence[int]
    ladder: CashFlows | None = None

    def root(self) -> tuple[SchemeStage, Past]:
        sheet, one = self.sheet, np.ones(1)
        past = Past(np.ones((1, len(sheet.classes))), sheet.opening, one, 0 * one)
        return self._stage(0, past, today(sheet.drivers), one, 0 * one, 0 * one)

    def stage(self, number: int, past: Past, years: Iterable[Year]) -> tuple[SchemeStage, Past]:
        """`past` is that of each new node's parent. Nodes come with their own place as `parent`."""
        benefits = self.sheet.benefits
        kept = 1 - np.array([each.fee or 0 for each in self.sheet.classes])
        cash, paid, annuity = np.ones(len(past.deflator)), 0 * past.deflator, 0 * past.deflator
        for year in years:
            index = benefits.increased(past.index, year.inflation)
            due, spare = _paid(benefits, year, past.index, index), past.spare
            if self.ladder is not None:
                spare = spare * year.cash + _paid(self.ladder, year, past.index, index) - due
            past = Past(past.price * year.growth * kept, index, past.deflator / year.cash, spare)
            cash, paid, annuity = cash * year.cash, paid * year.cash + due, annuity * year.cash + 1
        return self._stage(number, past, year.outlook, cash, paid, annuity)

    def _stage(
        self, number: int, past: Past, outlook: Outlook, cash: Floats, paid: Floats, annuity: Floats
    ) -> tuple[SchemeStage, Past]:
        sheet, now = self.sheet, self.dates[number]
        then = self.dates[min(number + 1, len(self.dates) - 1)]
        values, projected = sheet.values(outlook, now, past.index)
        matching = np.array([each.type == "matching" for each in sheet.classes])
        later = sheet.benefits.between(now)
        soon = len(later.between(now, then, closed=False).times)
        year = len(later.between(now, now + 1).times)
        wanted = len(later.times) if matching.any() else max(soon, year)
        discount = np.exp(outlook.log_discount(0, later.times[:wanted] - now))
        market = projected[:, :wanted] * discount
        whole, outgo = market.sum(axis=1), market[:, :soon].sum(axis=1)
        price = np.where(matching, whole[:, None] / sheet.government_value, past.price)
        ladder = None
        if self.ladder is not None:
            ladder = self.ladder.between(now).discounted(outlook, now, past.index).sum(axis=1)
        stage = SchemeStage(
            float(now),
            np.arange(len(cash)),
            np.ones(len(cash)),
            cash,
            price,
            np.outer(paid / sheet.government_value, matching),
            liability=paid,
            annuity=annuity,
            value=values.sum(axis=1),
            deflator=past.deflator,
            next_year=market[:, :year].sum(axis=1),
            outgo=outgo,
            inflow=np.exp(outlook.log_discount(0, np.arange(1.0, then - now))).sum(axis=1),
            paying=np.outer(outgo / np.where(whole > 0, whole, 1), matching),
            ladder=None if ladder is None else ladder + past.spare,
        )
        return stage, replace(past, price=price)


def _paid(stream: CashFlows, year: Year, before: Floats, after: Floats) -> Floats:
    """A year's payments at its end. Only one due on the anniversary has that day's increase."""
    due, total = stream.between(year.end - 1, year.end), np.zeros(len(before))
    for time, amounts, late in zip(due.times, due.amounts, due.steps(year.end - 1), strict=True):
        total += after @ amounts if late else before @ amounts * year.cash_since(time)
    return total
