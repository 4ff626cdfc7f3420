"""A scheme's scenarios from the model: a tree with matched moments, and unbiased paths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.generation.rotation import by_effect
from scenario_trees.liabilities.cash_flows import CashFlows
from scenario_trees.market.dates import When
from scenario_trees.pension.balance_sheet import BalanceSheet
from scenario_trees.pension.source import BATCHES, ScenarioSource, SchemeTree
from scenario_trees.pension.stages import Past, Stager
from scenario_trees.sampling.draws import Seed, streams
from scenario_trees.sampling.jump_counts import PeriodJumps
from scenario_trees.sampling.mirrored import jumping_children, mirrored_children, path_normals

_TREE, _TUNING, _OUT_OF_SAMPLE, _JUMP_YEARS = range(4)


@dataclass(frozen=True, eq=False)
class _PeriodNormals:
    """A period's normals, rotated so that the first move assets and liabilities most.

    Those that decide jumps stay out of the rotation, which would blur them.
    """

    turn: Floats
    """(ordinary normals, all normals)"""
    places: Ints
    """Of the normals that decide the jumps."""
    jumps: PeriodJumps | None = None
    in_lieu: Floats | float = 0.0
    """Normals with no jump, that move assets and liabilities as the jumps do on average."""

    @classmethod
    def of(cls, stager: Stager, number: int, past: Past) -> "_PeriodNormals":
        def logs(normals: Floats) -> Floats:
            stage, _ = stager.stage(number, past.take(np.zeros(len(normals), int)), normals)
            funded = (stage.price + stage.income)[:, ~stager.sheet.swaps]
            figures = np.column_stack([funded, stage.value**3, stage.deflator])
            return np.log(figures.clip(1e-300))

        every, places = np.eye(stager.dimensions(number)), stager.jump_places(number)
        bumps = np.delete(every, places, axis=0)
        moves = np.subtract(*np.split(logs(np.vstack([bumps, -bumps])), 2))
        if not len(places):
            return cls(by_effect(moves), places)
        jumps = PeriodJumps(stager.generator.model.jump_frequency, len(places))
        cases = jumps.normals(np.eye(jumps.years + 1, jumps.years, -1, dtype=int)) @ every[places]
        calm, *jumped = logs(cases)
        mean = jumps.frequency * np.expm1(jumped - calm).sum(axis=0)
        shift = np.linalg.lstsq(moves.T / 2, mean, rcond=1e-3)[0]
        return cls(by_effect(moves) @ bumps, places, jumps, cases[0] + shift @ bumps)

    def children(self, seed: Seed, parents: int, children: int) -> tuple[Floats, Floats]:
        """(nodes, normals), and each node's probability given its parent."""
        if self.jumps and children > 2:
            drawn = jumping_children(seed, parents, children, len(self.turn), self.jumps)
            return self._joined(*drawn[:2]), drawn[2]
        normals = mirrored_children(seed, parents, children, len(self.turn)) @ self.turn
        return normals + self.in_lieu, np.full(parents * children, 1 / children)

    def paths(self, normals: Floats, timing: np.random.Generator) -> Floats:
        """From exact draws. If there are jumps, the first decides the period's count of them."""
        if not self.jumps:
            return normals @ self.turn
        years = self.jumps.by_year(self.jumps.counts(normals[:, 0]), timing)
        within = timing.uniform(1e-12, 1 - 1e-12, years.shape)
        return self._joined(normals[:, 1:], self.jumps.normals(years, within))

    def _joined(self, ordinary: Floats, jumping: Floats) -> Floats:
        normals = ordinary @ self.turn
        normals[:, self.places] = jumping
        return normals


class SimulatedSource(ScenarioSource):
    def __init__(self, sheet: BalanceSheet, dates: Sequence[When], seed: int) -> None:
        super().__init__(sheet, sheet.universe, dates, seed)
        self._periods, past = list[_PeriodNormals](), self.stager.root()[1]
        for number in range(1, len(self.dates)):
            self._periods.append(_PeriodNormals.of(self.stager, number, past))
            market = replace(past.nodes.market, time=float(self.dates[number]))
            past = replace(past, nodes=replace(past.nodes, market=market))

    def tree(self, branches: Sequence[int]) -> SchemeTree:
        root, past = self.stager.root()
        stages = [root]
        for number, (children, period) in enumerate(zip(branches, self._periods, strict=True), 1):
            parents = len(past.nodes)
            normals, chances = period.children((self.seed, _TREE, number), parents, children)
            parent = np.repeat(np.arange(parents), children)
            stage, past = self.stager.stage(number, past.take(parent), normals)
            stages.append(replace(stage, parent=parent, probability=chances))
        return self.tree_of(stages)

    def tuning_paths(self, count: int) -> SchemeTree:
        return self._paths(count, (_TUNING,), None)

    def out_of_sample_paths(self, count: int, batch: int, ladder: CashFlows | None) -> SchemeTree:
        return self._paths(count // BATCHES, (_OUT_OF_SAMPLE, batch), ladder)

    def _paths(self, count: int, purpose: tuple[int, ...], ladder: CashFlows | None) -> SchemeTree:
        sizes = [len(each.turn) + bool(each.jumps) for each in self._periods]
        drawn = zip(self._periods, path_normals((self.seed, *purpose), count, sizes), strict=True)
        (timing,) = streams((self.seed, _JUMP_YEARS, *purpose), 1)
        start = self.sheet.now.take(np.zeros(count, int))
        return self.fan(start, (each.paths(normals, timing) for each, normals in drawn), ladder)
