"""A scheme's stages: the generator's yearly steps, with the benefits followed beside them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.errors import InputError
from scenario_trees.generation.generator import Arrival, Nodes, ScenarioGenerator
from scenario_trees.generation.stage import Stage
from scenario_trees.liabilities.cash_flows import CashFlows
from scenario_trees.market.market import RATE
from scenario_trees.pension.balance_sheet import BalanceSheet
from scenario_trees.sampling.draws import Draws, Step

_CELLS = 100_000
"""Nodes times payment dates worked on at once."""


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
    """One over the growth of cash since the valuation date."""
    next_year: Floats
    """The value of the next year's benefits."""
    outgo: Floats
    """The value of the benefits due before the next date."""
    inflow: Floats
    """The value of the instalments of 1 a year that come before the next date."""
    paying: Floats
    """(nodes, assets): the share of an asset's value that is paid out before the next date."""
    ladder: Floats | None = None
    """What a fund that began with the ladder of bonds has, after paying the benefits."""


@dataclass(frozen=True, eq=False)
class Past:
    """What each node carries into the next period."""

    nodes: Nodes
    index: Floats
    deflator: Floats
    spare: Floats
    """What the ladder has paid beyond the benefits, with interest."""

    def take(self, rows: Ints | slice) -> "Past":
        return Past(self.nodes.take(rows), self.index[rows], self.deflator[rows], self.spare[rows])


@dataclass(frozen=True, eq=False)
class Stager:
    """`dates` are the stages' years, from 0. A `ladder` of bonds is followed beside the scheme."""

    sheet: BalanceSheet
    generator: ScenarioGenerator
    dates: Sequence[int]
    ladder: CashFlows | None = None

    def root(self) -> tuple[SchemeStage, Past]:
        one, price = np.ones(1), self.generator.prices[None]
        past = Past(self.generator.start(), self.sheet.benefits.opening, one, 0 * one)
        start = Arrival(past.nodes, price, 0 * price, one)
        return self._stage(0, past, start, 0 * one, 0 * one), past

    def stage(self, number: int, past: Past, normals: Floats) -> tuple[SchemeStage, Past]:
        """One child of each node of `past`, from (nodes, dimensions) for its years in turn."""
        steps = self._steps(number)
        ends = np.cumsum([step.dimensions for step in steps])[:-1]
        size, blocks = max(_CELLS // len(self.sheet.benefits.times), 2048), []
        for rows in (slice(first, first + size) for first in range(0, len(normals), size)):
            years = zip(steps, np.hsplit(normals[rows], ends), strict=True)
            blocks.append(self._years(number, past.take(rows), (s.pooled(n) for s, n in years)))
        stages, pasts = zip(*blocks, strict=True)
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(each, name) for each in stages])
            for name, _ in stages[0].arrays()
        }
        stage = replace(stages[0], **joined | {"parent": np.arange(len(normals))})
        nodes, *carried = zip(*(vars(each).values() for each in pasts), strict=True)
        return stage, Past(Nodes.joined(nodes), *map(np.concatenate, carried))

    def dimensions(self, number: int) -> int:
        return sum(step.dimensions for step in self._steps(number))

    def jump_places(self, number: int) -> Ints:
        """Which of a period's normals decide its years' jumps. There are none if nothing jumps."""
        steps = self._steps(number) if self.generator.model.jump_frequency else []
        return np.cumsum([step.dimensions for step in steps], dtype=int) - 1

    def _steps(self, number: int) -> list[Step]:
        years = range(*self.dates[number - 1 : number + 1])
        return [self.generator.draws_of(year + 1, False) for year in years]

    def _years(self, number: int, past: Past, draws: Iterable[Draws]) -> tuple[SchemeStage, Past]:
        paid = annuity = 0 * past.deflator
        for now in self.generator.paths(past.nodes, draws):
            year, cash = (past.nodes.market, now.nodes.market), now.nodes.market.cash_growth
            (index, due), spare = self.sheet.benefits.year(*year, past.index), past.spare
            if self.ladder is not None:
                spare = spare * cash + self.ladder.year(*year, past.index)[1] - due
            past = Past(now.nodes, index, past.deflator / cash, spare)
            paid, annuity = paid * cash + due, annuity * cash + 1
        return self._stage(number, past, now, paid, annuity), past

    def _stage(
        self, number: int, past: Past, end: Arrival, paid: Floats, annuity: Floats
    ) -> SchemeStage:
        sheet, state, now = self.sheet, past.nodes.market, self.dates[number]
        then = self.dates[min(number + 1, len(self.dates) - 1)]
        least = end.price.min(axis=0)[~sheet.swaps]
        if least.min() < 0 or (then > now and not least.all()):
            raise InputError(
                f'"{sheet.classes[least.argmin()].id}" can be worth nothing, or less, after {now} '
                "years, as a bond is once it has matured or been called. A scheme holds only what "
                "it can buy at every date before the horizon."
            )
        (values, projected), later = sheet.values(state, past.index), sheet.benefits.between(now)
        soon = len(later.between(now, then, closed=False).times)
        year = len(later.between(now, now + 1).times)
        ahead = later.times[: max(soon, year)] - now
        market = projected[:, : len(ahead)] * np.exp(state.log_discount(RATE, ahead))
        outgo, whole = market[:, :soon].sum(axis=1), end.price * sheet.government_value
        return SchemeStage(
            float(now),
            np.arange(len(state)),
            np.ones(len(state)),
            end.cash_growth,
            end.price,
            end.income,
            liability=paid,
            annuity=annuity,
            alive=self.generator.alive(end.price, end.advances),
            value=values.sum(axis=1),
            deflator=past.deflator,
            next_year=market[:, :year].sum(axis=1),
            outgo=outgo,
            inflow=np.exp(state.log_discount(RATE, np.arange(1.0, then - now))).sum(axis=1),
            paying=np.outer(outgo, sheet.matching) / np.where(whole > 0, whole, 1),
            ladder=self.ladder.value(state, past.index) + past.spare if self.ladder else None,
        )
