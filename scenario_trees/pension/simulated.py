"""A scheme's scenarios from the model: a tree with matched moments, and unbiased paths."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.generation.rotation import by_effect
from scenario_trees.liabilities.cash_flows import CashFlows
from scenario_trees.market.dates import When
from scenario_trees.pension.balance_sheet import BalanceSheet
from scenario_trees.pension.source import BATCHES, ScenarioSource, SchemeTree
from scenario_trees.sampling.mirrored import mirrored_children, path_normals

_TREE, _TUNING, _OUT_OF_SAMPLE = range(3)


class SimulatedSource(ScenarioSource):
    def __init__(self, sheet: BalanceSheet, dates: Sequence[When], seed: int) -> None:
        super().__init__(sheet, sheet.universe, dates, seed)
        self._turns, past = list[Floats](), self.stager.root()[1]
        # Each period's normals are rotated so that the first move assets and liabilities most.
        for number in range(1, len(self.dates)):
            count = self.stager.dimensions(number)
            bumps = np.vstack([np.eye(count), -np.eye(count)])
            stage, _ = self.stager.stage(number, past.take(np.zeros(2 * count, int)), bumps)
            figures = np.column_stack([stage.price + stage.income, stage.value**3, stage.deflator])
            logs = np.log(figures.clip(1e-300))
            self._turns.append(by_effect(logs[:count] - logs[count:]))
            market = replace(past.nodes.market, time=float(self.dates[number]))
            past = replace(past, nodes=replace(past.nodes, market=market))

    def tree(self, branches: Sequence[int]) -> SchemeTree:
        root, past = self.stager.root()
        stages = [root]
        for number, (children, turn) in enumerate(zip(branches, self._turns, strict=True), 1):
            parents = len(past.nodes)
            normals = mirrored_children((self.seed, _TREE, number), parents, children, len(turn))
            parent = np.repeat(np.arange(parents), children)
            stage, past = self.stager.stage(number, past.take(parent), normals @ turn)
            stages.append(replace(stage, parent=parent, probability=stage.probability / children))
        return self.tree_of(stages)

    def tuning_paths(self, count: int) -> SchemeTree:
        return self._paths(count, (_TUNING,), None)

    def out_of_sample_paths(self, count: int, batch: int, ladder: CashFlows | None) -> SchemeTree:
        return self._paths(count // BATCHES, (_OUT_OF_SAMPLE, batch), ladder)

    def _paths(self, count: int, purpose: tuple[int, ...], ladder: CashFlows | None) -> SchemeTree:
        normals = path_normals((self.seed, *purpose), count, [*map(len, self._turns)])
        start = self.sheet.now.take(np.zeros(count, int))
        return self.fan(start, map(np.matmul, normals, self._turns), ladder)
