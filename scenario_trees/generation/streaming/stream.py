"""Scenarios by number: any block of them can be drawn and valued alone, and again."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtri

from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.copula import stretch
from scenario_trees.generation.streaming import kernel
from scenario_trees.generation.streaming.exposures import Exposures
from scenario_trees.generation.streaming.payoffs import QUANTILES, payoffs, tabulated
from scenario_trees.sampling.compiled import LANES, standard_normals
from scenario_trees.sampling.draws import Draws, Seed, Step, streams

_SHIFTS, _SHARES = np.array([0, 0.5, 1]), np.array([0.4, 0.15, 0.45])
"""Under importance sampling, these shares of the scenarios move by these parts of the shift. Those
that stay keep every weight under 2.5, so a poor shift does little harm."""
_CELLS, _LONGEST = 1_000_000, 8192
_GROWN_CELLS = 340_000
"""More than a tree takes at once, because pricing a block's defaults has a high fixed cost."""
_SCORES = np.linspace(-7.5, 7.5, 3001)


@dataclass(frozen=True)
class Block:
    """Scenarios from `first`, in whole rows of `LANES`. `normals` are the systematic draws."""

    first: int
    normals: Floats
    """(dimensions, scenarios). Each step has its credit factors, the t copula's, the market's."""
    weights: Floats
    """The model's density over the sampler's."""
    issuers: kernel.Issuers


class Replay:
    """A sampler that hands a tree the draws of a stream, in order."""

    def __init__(self, draws: Draws, _: Step) -> None:
        self._draws, self.children, self._next = draws, len(draws.probability), 0

    def __call__(self, issuer_ratings: Ints) -> Draws:
        draws, rows = (
            self._draws,
            slice(self._next, self._next + len(issuer_ratings) * self.children),
        )
        assert draws.default_draws is not None
        self._next = rows.stop
        factors = draws.shocks[rows], draws.systematic[rows]
        return Draws(draws.probability, *factors, draws.ratings[rows], draws.default_draws[rows])


class Stream:
    def __init__(self, exposures: Exposures) -> None:
        self.exposures, economy = exposures, exposures.economy
        self._loadings, group = np.unique(exposures.loadings.weights, axis=0, return_inverse=True)
        self._degrees = exposures.credit.degrees_of_freedom
        self._roots = [economy.shock_root(n)[0] for n in range(1, len(economy.times))]
        self._credit = self._loadings.shape[1] + bool(self._degrees)
        self._ends = np.cumsum([self._credit + root.shape[1] for root in self._roots])
        self.dimensions = int(self._ends[-1])
        self._payoffs = payoffs(exposures) if tabulated(exposures) else None
        own = np.sqrt((1 - (exposures.loadings.weights**2).sum(axis=1)).clip(0))
        self._issuers = kernel.Issuers(
            np.uint64(0),
            exposures.universe.issuer_rating.astype(np.uint8),
            group.ravel().astype(np.uint32),
            own.astype(np.float32),
            np.array([_padded(each.thresholds) for each in economy.migrations]),
            float(exposures.credit.recovery_correlation),
            ndtri(QUANTILES),
        )

    def block_size(self, by_row: bool) -> int:
        """Scenarios to work on at once, so that memory does not grow with them."""
        steps, width = len(self._roots), len(self.exposures.bonds)
        if self._payoffs is not None:
            width = len(self.exposures.rows) if by_row else 0
        cells = max(width + steps * len(self._loadings), self.dimensions)
        return max(min(_CELLS // cells, _LONGEST) // LANES, 1) * LANES

    def block(self, seed: Seed, first: int, count: int, shift: Floats | None = None) -> Block:
        """With `shift`, the draws come from a mixture of normal laws, whose means lie along it."""
        common, own = streams(seed, 1)[0].integers(2**64, size=2, dtype=np.uint64)
        drawn = standard_normals(common, first, self.dimensions + 1, -(-count // LANES) * LANES)
        normals, weights = drawn[1:], np.ones(drawn.shape[1])
        if shift is not None:
            part = _SHIFTS[np.searchsorted(ndtri(_SHARES.cumsum()[:-1]), drawn[0])]
            normals += np.outer(shift, part)
            logs = np.outer(_SHIFTS, shift @ normals) - (_SHIFTS**2 * (shift @ shift) / 2)[:, None]
            weights = 1 / (_SHARES @ np.exp(logs))
        return Block(first, normals, weights, self._issuers._replace(key=own))

    def values(self, block: Block, by_row: bool) -> Floats:
        """(rows, scenarios) of money at the horizon; unless `by_row`, one row with the total."""
        exposures = self.exposures
        if self._payoffs is None:
            if exposures.valuation.given:
                # Only government bonds come here, and the tree's engine would price them its way.
                grown = np.repeat(exposures.unmigrated[:, None], len(block.weights), axis=1)
            else:
                grown = self._grown(block)
            return grown if by_row else grown.sum(axis=0, keepdims=True)
        values = np.zeros((len(exposures.rows) if by_row else 1, len(block.weights)))
        safe = exposures.unmigrated[exposures.issuers :]
        if by_row:
            values[exposures.issuers :] = safe[:, None]
        else:
            values += safe.sum()
        kernel.draw_values(block.issuers, self._common(block), self._payoffs, values)
        return values

    def draws(self, block: Block) -> list[Draws]:
        """Each step's, as the tree takes them: every scenario is its parent's only child."""
        ratings, uniforms = kernel.draw_credit(block.issuers, self._common(block))
        return [
            Draws(np.ones(1), (root @ normals[self._credit :]).T, normals[0], ends, uniforms)
            for root, normals, ends in zip(self._roots, self._steps(block), ratings, strict=True)
        ]

    def _grown(self, block: Block) -> Floats:
        """The tree's own engine, for whatever the tables cannot value."""
        economy, count = self.exposures.economy, len(block.weights)
        state = {key: np.repeat(each, count, axis=0) for key, each in economy.root()[1].items()}
        income, cash = np.zeros((count, len(self.exposures.bonds))), np.ones(count)
        for number, draws in enumerate(self.draws(block), start=1):
            growth = economy.grow(number, state, partial(Replay, draws), _GROWN_CELLS)
            stage, state = growth.stage, growth.state
            income = income * stage.cash_growth[:, None] + stage.income
            cash = cash * stage.cash_growth
        return self.exposures.total((income + stage.price).T, cash)

    def _steps(self, block: Block) -> list[Floats]:
        return np.split(block.normals, self._ends[:-1])

    def _common(self, block: Block) -> kernel.Common:
        steps, factors = self._steps(block), self._loadings.shape[1]
        systematic = np.empty((len(steps), len(self._loadings), len(block.weights)), np.float32)
        stretches = np.ones((len(steps), len(block.weights)), np.float32)
        for step, normals in enumerate(steps):
            systematic[step] = self._loadings @ normals[:factors]
            if self._degrees:
                stretches[step] = np.exp(np.interp(normals[factors], _SCORES, self._log_stretch))
        return kernel.Common(block.first, systematic, stretches)

    @cached_property
    def _log_stretch(self) -> Floats:
        """Tabulated, as one chi-squared quantile takes as long as a thousand issuers."""
        assert self._degrees
        return np.log(stretch(_SCORES, self._degrees))


def _padded(thresholds: Floats) -> Floats:
    """With a row that keeps a defaulter in default."""
    rows = np.vstack([thresholds, np.full(thresholds.shape[1], np.inf)])
    spare = -rows.shape[1] % kernel.TOGETHER
    return np.pad(rows, ((0, 0), (0, spare)), constant_values=-np.inf).astype(np.float32)
