"""A scheme's tree, and the source of scenarios that it came from."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.model import MarketState
from scenario_trees.errors import InputError, check_count
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.universe import Universe
from scenario_trees.liabilities.cash_flows import CashFlows
from scenario_trees.liabilities.scheme import years_after
from scenario_trees.market.dates import When
from scenario_trees.pension.balance_sheet import BalanceSheet
from scenario_trees.pension.stages import SchemeStage, Stager

BATCHES = 16
"""Out-of-sample paths come in this many independent parts, whose spread gives the intervals."""


class ScenarioSource(ABC):
    """Scenarios as a tree and as paths. A fan of paths is a tree that branches only at the root."""

    def __init__(
        self, sheet: BalanceSheet, universe: Universe, dates: Sequence[When], seed: int
    ) -> None:
        check_count("seed", seed, 0)
        self.sheet, self.dates, self.seed = sheet, _whole_years(sheet, dates), int(seed)
        self.generator = ScenarioGenerator(
            universe, sheet.model, np.arange(self.dates[-1] + 1.0).tolist()
        )
        self.stager = Stager(sheet, self.generator, self.dates)

    @abstractmethod
    def tree(self, branches: Sequence[int]) -> "SchemeTree":
        """With up to so many children at each node of each date."""

    @abstractmethod
    def tuning_paths(self, count: int) -> "SchemeTree":
        """Up to `count` paths on which to choose a policy."""

    @abstractmethod
    def out_of_sample_paths(self, count: int, batch: int, ladder: CashFlows | None) -> "SchemeTree":
        """One of `BATCHES` parts of up to `count` paths that played no part in any choice."""

    def tree_of(self, stages: Sequence[SchemeStage]) -> "SchemeTree":
        return SchemeTree(self.sheet.assets, tuple(stages), source=self)

    def fan(
        self, start: MarketState, normals: Iterable[Floats], ladder: CashFlows | None
    ) -> "SchemeTree":
        """A path from each node of `start`, with each period's (paths, dimensions) normals."""
        stager, first = replace(self.stager, ladder=ladder), np.zeros(len(start), int)
        root, past = stager.root()
        past, stages = past.take(first), []
        past = replace(past, nodes=replace(past.nodes, market=start))
        for number, own in enumerate(normals, start=1):
            stage, past = stager.stage(number, past, own)
            stages.append(stage)
        stages[0] = replace(
            stages[0], parent=first, probability=np.full(len(first), 1 / len(first))
        )
        return self.tree_of([root, *stages])


@dataclass(frozen=True, eq=False, repr=False)
class SchemeTree(Tree):
    stages: tuple[SchemeStage, ...]
    _: KW_ONLY
    source: ScenarioSource
    fit: tuple[dict[str, Any], ...] = ()
    """For a tree made from outside paths, how each of their variables came through."""

    def stage_at(self, when: When | None) -> int:
        as_of = self.source.sheet.market.as_of
        return super().stage_at(None if when is None else max(years_after(as_of, when), 0))


def _whole_years(sheet: BalanceSheet, dates: Sequence[When]) -> tuple[int, ...]:
    if isinstance(dates, str) or not isinstance(dates, Sequence) or not dates:
        raise InputError('dates must be a list of one or more, such as ["1y", "4y", "10y"].')
    as_of = sheet.market.as_of
    years = [0.0, *(years_after(as_of, when) for when in dates)]
    for when, (earlier, later) in zip(dates, pairwise(years), strict=True):
        if later <= earlier:
            raise InputError(f"dates must each be later than the one before, and than {as_of}.")
        if abs(later - round(later)) > 1e-9:
            raise InputError(
                f'dates: "{when}" is not a whole number of years after {as_of}. Increases, '
                "contributions and rolling all come on its anniversaries."
            )
    if years[-1] >= (last := sheet.benefits.times[-1]) - 1e-9:
        raise InputError(
            f"The last benefit is paid after {last:g} years, so there is no funding ratio at "
            f"{years[-1]:g}. End the dates sooner."
        )
    return tuple(map(round, years))
