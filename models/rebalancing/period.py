"""One agency's scenarios as a tree of one period, which is what objectives and limits are given."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from models.programme.affine import Affine
from models.programme.fund import Fund, Position, Setting
from models.rebalancing.losses import Losses
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError
from scenario_trees.generation.stage import Stage
from scenario_trees.generation.tree import Tree

_BLOCK_CELLS = 200_000


class AgencySetting(Setting):
    """`first` is the first agency's table, which names the positions and values them at the start.

    A unit of a position is worth 1 at the start. The horizon has no prices, because out of sample
    only a whole portfolio's loss is drawn.
    """

    def __init__(self, table: Losses, first: Losses) -> None:
        self.table, self.today = table, first.today
        chances, count = table.probabilities, len(first.today)
        unknown = np.broadcast_to(np.nan, (len(chances), count))
        one, prices = np.ones(1), np.ones((1, count))
        root = Stage(0.0, np.zeros(1, int), one, one, prices, 0 * prices)
        parent = np.zeros(len(chances), int)
        end = Stage(table.years, parent, chances, unknown[:, 0], unknown, unknown)
        if not self.today.sum() > 0:
            raise InputError("The positions must be worth more than nothing in all.")
        super().__init__(Tree(first.positions, (root, end)), Fund(cash=float(self.today.sum())))
        self.opening = Position(self.today[None] / self.initial_wealth, np.zeros(1))
        swaps = self.tree.by_notional
        self.sizes = np.where(swaps, first.par, self.today) / self.initial_wealth
        """The current positions, as trades are measured: by value or, for a swap, by notional."""
        self._benchmarks: dict[object, Floats] = {}

    def index(self, weights: Mapping[str, float] | None, stage: int) -> Floats:
        raise InputError(
            "A rebalancing has no index. To follow some of its positions, minimise regret against "
            "a `benchmark`."
        )

    def losses(self, weights: Floats) -> Floats:
        """Money, in each scenario."""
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
        wanted = self.table.by_position("benchmark", shares)
        if (swaps := (wanted != 0) & self.tree.by_notional).any():
            raise InputError(
                f'A benchmark holds positions by value, and "{self.table.names[swaps.argmax()]}" '
                "is a swap. Leave it out of the shares."
            )
        if abs(wanted.sum() - 1) > 1e-3 or (self.today[wanted != 0] == 0).any():
            raise InputError(
                f"A benchmark's shares must sum to 100%, not {wanted.sum():.2%}, and be of "
                "positions that are worth something."
            )
        values = wanted / wanted.sum() * self.initial_wealth
        return np.divide(values, self.today, out=np.zeros(len(values)), where=values != 0)


class OutOfSampleSetting(AgencySetting):
    """The same on scenarios that are not in the table. Every portfolio meets the same ones."""

    def __init__(self, table: Losses, first: Losses) -> None:
        assert table.out_of_sample is not None
        self._draw, ones = table.out_of_sample, np.ones(len(first.today))
        losses, chances = self._draw(ones)
        self._drawn = {ones.tobytes(): losses}
        super().__init__(replace(table, probabilities=chances), first)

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
