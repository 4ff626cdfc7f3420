"""A scheme's scenarios from the model: a tree with matched moments, and unbiased paths."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.liabilities.cash_flows import CashFlows
from scenario_trees.market.dates import When
from scenario_trees.pension.balance import BalanceSheet
from scenario_trees.pension.outlooks import ModelOutlook
from scenario_trees.pension.source import BATCHES, ScenarioSource, SchemeTree
from scenario_trees.pension.stages import Past, SchemeStage, Stager
from scenario_trees.pension.years import ModelYears
from scenario_trees.sampling.draws import streams
from scenario_trees.sampling.matched import with_exact_moments
from scenario_trees.sampling.sobol import SobolNormals

_TREE, _TUNING, _FRESH = range(3)
_LEADING = 8
"""So many of a period's dimensions are spread evenly. The rest move little, and are plain draws."""
_CELLS = 100_000
"""Nodes times payment dates worked on at once."""


class SimulatedSource(ScenarioSource):
    def __init__(self, sheet: BalanceSheet, dates: Sequence[When], seed: int) -> None:
        super().__init__(sheet, dates, seed)
        self.years, self._stager = ModelYears(sheet, self.dates[-1]), Stager(sheet, self.dates)
        self._origin: Floats = np.zeros((1, len(sheet.drivers.names)))
        self._turns = [self._turn(number) for number in range(1, len(self.dates))]

    def tree(self, branches: Sequence[int]) -> SchemeTree:
        """Children come in mirrored pairs, so that chance gives no mix a skew to exploit."""
        (root, past), x = self._stager.root(), self._origin
        stages = [root]
        for number, (children, turn) in enumerate(zip(branches, self._turns, strict=True), 1):
            even, plain = streams((self.seed, _TREE, number), 2)
            pairs, leading = children // 2, min(children // 2, _LEADING, len(turn))
            half = plain.standard_normal((len(x), pairs, len(turn)))
            if leading:
                half[..., :leading] = SobolNormals(pairs, leading, even)(len(x))
            middle = np.zeros((len(x), children % 2, len(turn)))
            normals, chances = np.hstack([half, -half, middle]), np.full(children, 1 / children)
            normals[..., :leading] = with_exact_moments(normals[..., :leading], chances)
            parent = np.repeat(np.arange(len(x)), children)
            draws = normals.reshape(len(parent), -1) @ turn
            stage, past, x = self._grow(self._stager, number, past[parent], x[parent], draws)
            stages.append(replace(stage, parent=parent, probability=stage.probability / children))
        return self.tree_of(stages)

    def tuning_paths(self, count: int) -> SchemeTree:
        return self._paths(count, (_TUNING,), self._stager)

    def fresh_paths(self, count: int, batch: int, ladder: CashFlows | None) -> SchemeTree:
        stager = replace(self._stager, ladder=ladder)
        return self._paths(count // BATCHES, (_FRESH, batch), stager)

    def _paths(self, count: int, purpose: tuple[int, ...], stager: Stager) -> SchemeTree:
        even, plain = streams((self.seed, *purpose), 2)
        periods, leading = len(self._turns), min(_LEADING, *map(len, self._turns))
        # Sobol points are most even in their first dimensions, so the periods take turns.
        spread = SobolNormals(count, leading * periods, even)(1).reshape(count, leading, periods)
        (root, past), start = stager.root(), np.zeros(count, int)
        stages, past, x = [root], past[start], self._origin[start]
        for number, turn in enumerate(self._turns, start=1):
            normals = plain.standard_normal((count, len(turn)))
            normals[:, :leading] = spread[..., number - 1]
            stage, past, x = self._grow(stager, number, past, x, normals @ turn)
            stages.append(stage)
        return self.fan(stages)

    def _grow(
        self, stager: Stager, number: int, past: Past, x: Floats, draws: Floats
    ) -> tuple[SchemeStage, Past, Floats]:
        start, end = self.dates[number - 1 : number + 1]
        draws = draws.reshape(len(x), end - start, -1)
        size = max(_CELLS // len(self.sheet.benefits.times), 2048)
        stages, pasts, factors = [], [], []
        for first in range(0, len(x), size):
            rows = np.arange(first, min(first + size, len(x)))
            years = list(self.years(start, x[rows], draws[rows]))
            stage, after = stager.stage(number, past[rows], years)
            assert isinstance(years[-1].outlook, ModelOutlook)
            stages.append(dict(stage.arrays()) | {"parent": rows})
            pasts.append(vars(after))
            factors.append(years[-1].outlook.x)
        return replace(stage, **_joined(stages)), Past(**_joined(pasts)), np.concatenate(factors)

    def _turn(self, number: int) -> Floats:
        """A rotation of a period's draws, whose first rows move assets and liabilities most."""
        start, end = self.dates[number - 1 : number + 1]
        count = (end - start) * self.sheet.drivers.root.shape[1]
        bumps, nodes = np.vstack([np.eye(count), -np.eye(count)]), np.zeros(2 * count, int)
        past = self._stager.root()[1][nodes]
        stage, _, _ = self._grow(self._stager, number, past, self._origin[nodes], bumps)
        logs = np.log(np.column_stack([stage.price + stage.income, stage.value**3, stage.deflator]))
        moves = logs[:count] - logs[count:]
        # Gram-Schmidt with its signs fixed, so that every machine draws the same scenarios.
        left, sizes, _ = np.linalg.svd(moves, full_matrices=False)
        left = left[:, sizes > 1e-6 * sizes[0]]
        filler = np.random.default_rng(0).standard_normal((count, count))
        turn, triangle = np.linalg.qr(np.hstack([left * np.sign(filler[0] @ left), filler]))
        return np.asarray((turn * np.sign(np.diag(triangle))).T, dtype=float)


def _joined(blocks: Sequence[dict[str, np.ndarray]]) -> dict[str, Any]:
    return {name: np.concatenate([each[name] for each in blocks]) for name in blocks[0]}
