"""A scheme's scenarios from another generator's paths."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenario_trees.arrays import Ints
from scenario_trees.dynamics.paths import ExternalModel, Paths
from scenario_trees.errors import InputError, suggestion
from scenario_trees.instruments.classes import AssetClass
from scenario_trees.instruments.universe import Universe
from scenario_trees.liabilities.cash_flows import CashFlows
from scenario_trees.market.dates import When
from scenario_trees.pension.balance_sheet import BalanceSheet
from scenario_trees.pension.clustering import clustered, fit
from scenario_trees.pension.source import BATCHES, ScenarioSource, SchemeTree
from scenario_trees.sampling.draws import streams

FEWEST_PATHS = 200


class ExternalSource(ScenarioSource):
    """A random half of the paths makes the tree and tunes the policy. The rest test it."""

    def __init__(self, sheet: BalanceSheet, dates: Sequence[When], seed: int, paths: Paths) -> None:
        funds = []
        # Swaps, like the benefits and what matches them, are valued on the paths' curves.
        on_curves = sheet.matching | sheet.swaps
        for each, valued in zip(sheet.universe.securities, on_curves, strict=True):
            if not valued and each.id not in paths.returns:
                raise InputError(
                    f'{paths.source} has no returns for "{each.id}". '
                    f"{suggestion(each.id, paths.returns)}"
                )
            # Whatever its type, a class follows the level that its returns in the file make.
            fee = each.fee if isinstance(each, AssetClass) else None
            funds.append(each if valued else AssetClass(each.id, "growth", fee=fee))
        super().__init__(sheet, Universe(funds, sheet.universe.credit), dates, seed)
        self.paths, (count, years) = paths, paths.inflation.shape
        if years < self.dates[-1] or count < FEWEST_PATHS:
            raise InputError(
                f"{paths.source} has {count:,} paths of {years} years. At least {FEWEST_PATHS} "
                f"paths of {self.dates[-1]} years are needed."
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

    def out_of_sample_paths(self, count: int, batch: int, ladder: CashFlows | None) -> SchemeTree:
        return self._fan(self._unseen[:count][batch::BATCHES], ladder)

    def _fan(self, rows: Ints, ladder: CashFlows | None) -> SchemeTree:
        assert isinstance(self.sheet.model, ExternalModel)
        none = (np.zeros((len(rows), self.stager.dimensions(n))) for n in range(1, len(self.dates)))
        return self.fan(self.sheet.model.start_of(rows), none, ladder)
