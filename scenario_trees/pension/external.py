"""A scheme's scenarios from another generator's paths."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.errors import InputError, check_type, suggestion
from scenario_trees.liabilities.cash_flows import CashFlows
from scenario_trees.market.dates import When
from scenario_trees.pension.balance import BalanceSheet
from scenario_trees.pension.clustering import clustered, fit
from scenario_trees.pension.outlooks import ShiftedOutlook
from scenario_trees.pension.paths import Paths
from scenario_trees.pension.source import BATCHES, ScenarioSource, SchemeTree
from scenario_trees.pension.stages import Stager, Year
from scenario_trees.sampling.draws import streams

FEWEST_PATHS = 200


class ExternalSource(ScenarioSource):
    """A random half of the paths makes the tree and tunes the policy. The rest are kept fresh."""

    def __init__(self, sheet: BalanceSheet, dates: Sequence[When], seed: int, paths: Paths) -> None:
        super().__init__(sheet, dates, seed)
        check_type("paths", paths, Paths, "the result of read_paths")
        self.paths, (count, years) = paths, paths.inflation.shape
        if years < self.dates[-1] or count < FEWEST_PATHS:
            raise InputError(
                f"{paths.source} has {count:,} paths of {years} years. At least {FEWEST_PATHS} "
                f"paths of {self.dates[-1]} years are needed."
            )
        for each in sheet.classes:
            if each.type != "matching" and each.name not in paths.returns:
                raise InputError(
                    f'{paths.source} has no returns for "{each.name}". '
                    f"{suggestion(each.name, paths.returns)}"
                )
        if sheet.scheme.rating and "spread" not in paths.levels:
            raise InputError(
                f"Benefits are discounted on the {sheet.scheme.rating} curve, so {paths.source} "
                'needs a "spread" column for that rating.'
            )
        self._seen, self._unseen = np.array_split(streams((self.seed,), 1)[0].permutation(count), 2)

    def tree(self, branches: Sequence[int]) -> SchemeTree:
        fan = self._fan(self._seen, None)
        tree = self.tree_of(clustered(fan, branches, self.seed))
        return replace(tree, fit=fit(fan, tree))

    def tuning_paths(self, count: int) -> SchemeTree:
        return self._fan(self._seen[:count], None)

    def fresh_paths(self, count: int, batch: int, ladder: CashFlows | None) -> SchemeTree:
        return self._fan(self._unseen[:count][batch::BATCHES], ladder)

    def _fan(self, rows: Ints, ladder: CashFlows | None) -> SchemeTree:
        stager = replace(Stager(self.sheet, self.dates), ladder=ladder)
        root, past = stager.root()
        stages, past = [root], past[np.zeros(len(rows), int)]
        for number, (start, end) in enumerate(pairwise(self.dates), start=1):
            stage, past = stager.stage(number, past, self._years(rows, start, end))
            stages.append(stage)
        return self.fan(stages)

    def _years(self, rows: Ints, start: int, end: int) -> Iterator[Year]:
        paths, none = self.paths, np.zeros(len(rows))
        for year in range(start, end):
            grown = {name: 1 + each[rows, year] for name, each in paths.returns.items()}
            shift = {
                name: np.log1p(each[rows, year + 1]) - np.log1p(each[rows, 0])
                for name, each in paths.levels.items()
            }
            shifts = (shift.get(name, none) for name in ("yield", "expected_inflation", "spread"))
            yield Year(
                year + 1,
                grown["cash"],
                1 + paths.inflation[rows, year],
                np.column_stack([grown.get(each.name, 1 + none) for each in self.sheet.classes]),
                partial(_since, grown["cash"], year + 1),
                ShiftedOutlook(self.sheet.drivers, *shifts),
            )


def _since(cash: Floats, end: int, paid: float) -> Floats:
    return cash ** (end - paid)
