"""One agency's scenarios as a tree of one period, which is what objectives and limits are given."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from models.programme.affine import Affine
from models.programme.fund import Fund, Position, Setting
from models.rebalancing.losses import Losses
from models.rebalancing.trading import TradingTerms, still_tree
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError
from scenario_trees.generation.stage import Stage
from scenario_trees.generation.tree import Tree

_BLOCK_CELLS = 200_000


class AgencySetting(Setting):
    """`first` is the first agency's table, which names the positions and values them at the start.

    The tree's assets are the positions, and a unit of one is worth 1 at the start. The horizon has
    no prices, because out of sample only a whole portfolio's loss is drawn. Initial wealth is the
    positions' value, with any inflow or outflow.
    """

    def __init__(self, table: Losses, first: Losses, terms: TradingTerms | None = None) -> None:
        self.table, self.first, self.today = table, first, first.today
        self.terms, self.current = terms or TradingTerms.free(first), first.current
        chances, tree = table.probabilities, still_tree(first.map.positions, table.years)
        unknown = np.broadcast_to(np.nan, (len(chances), len(tree.assets)))
        parent = np.zeros(len(chances), int)
        end = Stage(table.years, parent, chances, unknown[:, 0], unknown, unknown)
        if not first.value > 0:
            raise InputError("The positions must be worth more than nothing in all.")
        fund = Fund(cash=first.value + self.terms.cash)
        super().__init__(Tree(tree.assets, (tree.stages[0], end)), fund)
        held = first.map.total(self.today * self.current) / self.initial_wealth
        self.opening = Position(held[None], np.zeros(1))
        self.sizes = first.sizes / self.initial_wealth
        """By column, at a weight of 1, as trades are measured: by value or by notional."""
        self._benchmarks: dict[object, Floats] = {}

    def index(self, weights: Mapping[str, float] | None, stage: int) -> Floats:
        raise InputError(
            "A rebalancing has no index at the horizon. To follow some of its positions, minimise "
            "regret against a `benchmark`."
        )

    def check_index(self, rule: str) -> None:
        raise InputError(f"{rule} needs an index of bonds, and a loss table has only values.")

    def dealing_costs(self, weights: Floats) -> float:
        """Money, for the trades that lead to these weights."""
        return float(self.terms.charges @ np.abs(weights - self.current))

    def losses(self, weights: Floats) -> Floats:
        """Money, in each scenario, before dealing costs."""
        return self.table.table @ weights

    @cached_property
    def shares(self) -> Affine:
        """The losses in shares of initial wealth, where the first variables are the weights."""
        return _without_zeros(self.table.table, self.initial_wealth)

    def benchmark(self, shares: Mapping[str, float] | bool) -> Floats | float:
        """Its loss in each scenario, in shares of initial wealth."""
        if shares is False:
            return 0.0
        if shares is not True:
            if (key := tuple(shares.items())) not in self._benchmarks:
                self._benchmarks[key] = self.losses(self._following(shares)) / self.initial_wealth
            return self._benchmarks[key]
        if self.table.benchmark is None:
            raise InputError(
                "There is no `benchmark` column of losses. Add one to the loss table, or give the "
                "benchmark as shares by position."
            )
        return self.table.benchmark / self.initial_wealth

    def _following(self, shares: Mapping[str, float]) -> Floats:
        """The weights at which the positions have these shares of the initial value."""
        wanted, found = self.first.by_position("benchmark", shares), self.first.map
        held = found.total(self.today * self.current)
        if (swaps := (wanted != 0) & self.tree.by_notional).any():
            raise InputError(
                f'A benchmark holds positions by value, and "{found.names[swaps.argmax()]}" '
                "is a swap. Leave it out of the shares."
            )
        if abs(wanted.sum() - 1) > 1e-3 or (held[wanted != 0] == 0).any():
            raise InputError(
                f"A benchmark's shares must sum to 100%, not {wanted.sum():.2%}, and be of "
                "positions that are worth something."
            )
        values = wanted / wanted.sum() * self.initial_wealth
        weights = np.divide(values, held, out=np.zeros(len(values)), where=values != 0)
        return weights[found.of] * self.current


class OutOfSampleSetting(AgencySetting):
    """The same on scenarios that are not in the table. Every portfolio meets the same ones."""

    def __init__(self, table: Losses, first: Losses, terms: TradingTerms) -> None:
        assert table.out_of_sample is not None
        self._draw = table.out_of_sample
        losses, chances = self._draw(first.current)
        self._drawn = {first.current.tobytes(): losses}
        super().__init__(replace(table, probabilities=chances), first, terms)

    def losses(self, weights: Floats) -> Floats:
        if (key := weights.tobytes()) not in self._drawn:
            self._drawn[key] = self._draw(weights)[0]
        return self._drawn[key]


def _without_zeros(table: Floats, scale: float) -> Affine:
    """Most credit losses are zero. SciPy's own conversion takes several copies of the table."""
    rows, width = table.shape
    size = max(_BLOCK_CELLS // width, 1)
    blocks = [(first, table[first : first + size] != 0) for first in range(0, rows, size)]
    count = sum(np.count_nonzero(used) for _, used in blocks)
    data, columns, starts = np.empty(count), np.empty(count, np.int32), np.zeros(rows + 1, np.int32)
    for first, used in blocks:
        places, start = np.flatnonzero(used), starts[first]
        ends = np.searchsorted(places, np.arange(1, len(used) + 1) * width)
        starts[first + 1 : first + size + 1] = start + ends
        data[start : start + len(places)] = table[first : first + size].take(places) / scale
        columns[start : start + len(places)] = places.astype(np.uint32) % np.uint32(width)
    return Affine(sparse.csr_array((data, columns, starts), table.shape), np.zeros(rows))
