"""Scenarios by number: any block of them can be drawn and valued alone, and again."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from scenario_trees.arrays import Floats
from scenario_trees.generation.streaming import kernel
from scenario_trees.generation.streaming.exposures import Exposures
from scenario_trees.sampling.compiled import LANES, standard_normals
from scenario_trees.sampling.draws import Draws, Seed, streams
from scenario_trees.sampling.tilting import counted, frequency_ratio, log_ratios, tilted

_SHIFTS, _SHARES = np.array([0, 0.5, 1]), np.array([0.4, 0.15, 0.45])
"""Under importance sampling, these shares of the scenarios move by these parts of the shift. Those
that stay keep every weight under 2.5, so a poor shift does little harm."""
_CELLS, _LONGEST = 1_000_000, 8192
_GROWN_CELLS = 340_000
"""More than a tree takes at once, because pricing a block's defaults has a high fixed cost."""
_QUANTILES = (np.arange(kernel.GRID) + 0.5) / kernel.GRID


@dataclass(frozen=True)
class Sample:
    """Scenarios from `first`, in whole rows of `LANES`. `normals` are the systematic draws."""

    first: int
    normals: Floats
    """(dimensions, scenarios). Each step has its credit factors, the t copula's, the market's."""
    weights: Floats
    """The model's density over the sampler's."""
    issuers: kernel.Issuers
    specific: np.uint64
    """The key to the moves of sectors, issuers and bonds."""


class Stream:
    """The generator's `blocks`. The kernel draws ratings, and values what tables can."""

    def __init__(self, exposures: Exposures) -> None:
        self.exposures, generator, issuers = exposures, exposures.generator, exposures.issuers
        self._copula = copula = generator.migrations[0].copula
        self._steps = [
            generator.draws_of(number, True) for number in range(1, len(generator.times))
        ]
        self._ends = np.cumsum([step.dimensions for step in self._steps])
        self.dimensions, self._payoffs = int(self._ends[-1]), _payoffs(exposures)
        ends = zip(self._ends.tolist(), self._steps, strict=True)
        self._jumps = {end - 1: step.jump_frequency for end, step in ends if step.jump_frequency}
        """The mean number of jumps, by the row of the normal that draws them."""
        self._issuers = kernel.Issuers(
            np.uint64(0),
            exposures.universe.issuer_rating.astype(np.uint8),
            copula.group[:issuers].astype(np.uint32),
            generator.migrations[0].kind[:issuers].astype(np.uint32),
            np.array([each.copula.own[:issuers] for each in generator.migrations], np.float32),
            np.array([_padded(each.tables) for each in generator.migrations]),
            float(copula.tie),
            ndtri(_QUANTILES),
        )

    def block_size(self, by_row: bool) -> int:
        """Scenarios to work on at once, so that memory does not grow with them."""
        steps, width = len(self._steps), len(self.exposures.bonds)
        tables = self.exposures.tables
        if self._payoffs is not None and not (tables and tables.called):
            width = len(self.exposures.rows) if by_row else 0
        width += steps * self.exposures.generator.specific
        cells = max(width + steps * len(self._copula.loadings), self.dimensions)
        return max(min(_CELLS // cells, _LONGEST) // LANES, 1) * LANES

    def block(self, seed: Seed, first: int, count: int, shift: Floats | None = None) -> Sample:
        """With `shift`, draws come from a mixture of laws whose mean `statistics` lie along it."""
        common, own, specific = streams(seed, 1)[0].integers(2**64, size=3, dtype=np.uint64)
        drawn = standard_normals(common, first, self.dimensions + 1, -(-count // LANES) * LANES)
        normals, weights = drawn[1:], np.ones(drawn.shape[1])
        if shift is not None:
            part = np.searchsorted(ndtri(_SHARES.cumsum()[:-1]), drawn[0])
            shift, extra = shift[: self.dimensions], shift[self.dimensions :]
            normals += np.outer(shift, _SHIFTS[part])
            logs = np.outer(_SHIFTS, shift @ normals) - (_SHIFTS**2 * (shift @ shift) / 2)[:, None]
            if extra.any():
                ratios = frequency_ratio(extra * _SHIFTS, sum(self._jumps.values()))
                for row, mean in self._jumps.items():
                    normals[row], counts = tilted(normals[row], mean, ratios, part)
                    logs += log_ratios(counts, mean, ratios)
            weights = 1 / (_SHARES @ np.exp(logs))
        return Sample(first, normals, weights, self._issuers._replace(key=own), specific)

    def statistics(self, block: Sample) -> Floats:
        """What a shift moves, each with a mean of zero: the normals, and any jumps' total count."""
        if not self._jumps:
            return block.normals
        found = np.vstack([block.normals, np.zeros(len(block.weights))])
        for row, mean in self._jumps.items():
            found[-1] += counted(found[row], mean) - mean
            found[row] = 0
        return found

    def values(self, block: Sample, by_row: bool) -> Floats:
        """(rows, scenarios) of money at the horizon; unless `by_row`, one row with the total."""
        exposures = self.exposures
        if self._payoffs is None:
            if exposures.valuation.given:
                # Only government bonds come here, and the generator would price them its way.
                grown = np.repeat(exposures.unmigrated[:, None], len(block.weights), axis=1)
            else:
                grown = self.plain_values(block)
            return grown if by_row else grown.sum(axis=0, keepdims=True)
        values = np.zeros((len(exposures.rows) if by_row else 1, len(block.weights)))
        safe = exposures.unmigrated[exposures.issuers :]
        if by_row:
            values[exposures.issuers :] = safe[:, None]
        else:
            values += safe.sum()
        kernel.draw_values(block.issuers, common := self._common(block), self._payoffs, values)
        if exposures.tables and (called := exposures.tables.called):
            per_par = called.values(*kernel.draw_credit(block.issuers, common))
            money = exposures.by_issuer(per_par, called.columns)
            values[: exposures.issuers] += money if by_row else money.sum(axis=0)
        return values

    def draws(self, block: Sample) -> list[Draws]:
        """Each step's, as the generator takes them."""
        ratings, uniforms = kernel.draw_credit(block.issuers, self._common(block))
        specific: list[Any] = [None] * len(ratings)
        if rows := self.exposures.generator.specific * len(ratings):
            drawn = standard_normals(block.specific, block.first, rows, len(block.weights))
            specific = np.hsplit(drawn.T, len(ratings))
        steps = zip(self._normals(block), ratings, specific, strict=True)
        return [Draws(np.ones(1), *e, ends, uniforms, specific=own) for e, ends, own in steps]

    def plain_values(self, block: Sample) -> Floats:
        """`values` by row, from the generator's own step."""
        exposures, draws = self.exposures, self.draws(block)
        size = max(_GROWN_CELLS // len(exposures.bonds), 1)
        parts = (slice(first, first + size) for first in range(0, len(block.weights), size))
        ends = exposures.generator.blocks([each.take(rows) for each in draws] for rows in parts)
        return np.hstack([exposures.total((e.price + e.income).T, e.cash_growth) for e in ends])

    def _normals(self, block: Sample) -> list[tuple[Floats, Floats]]:
        """Each step's for the market model and for the copula."""
        parts = np.split(block.normals, self._ends[:-1])
        return [step.split(each.T) for step, each in zip(self._steps, parts, strict=True)]

    def _common(self, block: Sample) -> kernel.Common:
        copula, shape = self._copula, (len(self._steps), len(block.weights))
        systematic = np.empty((shape[0], len(copula.loadings), shape[1]), np.float32)
        stretches = np.empty(shape, np.float32)
        generator = self.exposures.generator
        for step, normals in enumerate(generator.credit_factors(self._normals(block))):
            systematic[step] = (
                generator.migrations[step].copula.loadings @ normals.T[: copula.factors]
            )
            stretches[step] = copula.stretch(normals)[:, 0]
        return kernel.Common(block.first, systematic, stretches)


def _payoffs(exposures: Exposures) -> kernel.Payoffs | None:
    """If an issuer's value follows from its ratings alone, and its default if it has one."""
    tables, universe = exposures.tables, exposures.universe
    steps = len(exposures.generator.migrations)
    remembers = exposures.credit.spread_offset == "drop" and steps > 1
    if tables is None or exposures.valuation.market_moves or len(universe.pools) or remembers:
        return None
    drawn = steps > 1 or tables.default_varies
    failed = np.zeros(len(universe.singles)) if drawn else tables.on_default(np.zeros((1, 2)))
    ends = exposures.by_issuer(np.column_stack([tables.surviving, failed]))
    rest = tables.for_kernel(exposures.par[universe.singles], _QUANTILES)
    # One layout, so that the kernel is compiled once.
    return kernel.Payoffs(np.ascontiguousarray(ends), drawn, *map(np.ascontiguousarray, rest))


def _padded(thresholds: Floats) -> Floats:
    """With a row that keeps a defaulter in default."""
    rows = np.pad(thresholds, ((0, 0), (0, 1), (0, 0)), constant_values=np.inf)
    spare = -rows.shape[-1] % kernel.TOGETHER
    return np.pad(rows, ((0, 0), (0, 0), (0, spare)), constant_values=-np.inf).astype(np.float32)
