"""A synthetic book for the credit VaR benchmarks, and CreditMetrics on it in plain NumPy."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.special import ndtri

import alm
from alm.jobs.credit_var.api import Simulation
from scenario_trees.arrays import Floats, Ints
from scenario_trees.generation.streaming.valuation import Valuation

SPREADS = {"AAA": 0.005, "AA": 0.007, "A": 0.01, "BBB": 0.018, "BB": 0.035, "B": 0.055, "CCC": 0.11}
MARKET = alm.Market(date(2025, 1, 15), 0.04, SPREADS)
CORRELATION, RECOVERY, CONFIDENCE = 0.2, 0.4, 0.999
_MIX = (0.03, 0.1, 0.27, 0.35, 0.14, 0.09, 0.02)
_SECTORS, _BLOCK_CELLS = 10, 200_000


def book(issuers: int) -> alm.Portfolio:
    """A bond for each issuer, with lognormal sizes and maturities of 2 to 11 years."""
    random = np.random.default_rng(0)
    bonds = tuple(
        alm.Bond(
            f"bond {number}",
            str(random.choice(list(SPREADS), p=_MIX)),
            float(random.uniform(0.04, 0.08)),
            date(int(random.integers(2027, 2036)), int(random.integers(1, 13)), 15),
            sector=f"sector {number % _SECTORS}",
        )
        for number in range(issuers)
    )
    return alm.Portfolio(bonds, {bond.id: float(random.lognormal(13, 0.7)) for bond in bonds})


def credit(sectors: bool) -> alm.Credit:
    correlation = alm.IndustryFactors(within=0.3, across=0.15) if sectors else CORRELATION
    return alm.Credit("sp-1981-2016", correlation, RECOVERY, default_timing="start")


@dataclass(frozen=True)
class Tables:
    """What a baseline is handed ready-made. `values` is (issuers, ratings + 1)."""

    matrix: Floats
    rating: Ints
    loadings: Floats
    values: Floats

    @classmethod
    def of(cls, portfolio: alm.Portfolio, model: alm.Credit, mode: str) -> "Tables":
        found = Simulation().exposures(portfolio, MARKET, model, Valuation(mode))
        recovered = found.par * RECOVERY * 1.04
        matrix, rating = found.generator.migrations[0].matrix, found.universe.issuer_rating
        surviving = found.by_issuer(found.tables.surviving)
        lost = surviving[np.arange(len(rating)), rating]
        values = np.column_stack([surviving, np.minimum(recovered, lost)])
        return cls(matrix, rating, found.universe.loadings.weights, values)


def numpy_values(tables: Tables, scenarios: int) -> Floats:
    """Blocks that fit the cache, single precision, and one comparison for each threshold."""
    random, (issuers, states) = np.random.default_rng(1), tables.values.shape
    worse = np.cumsum(tables.matrix[:, ::-1], axis=1)[:, :-1].clip(0, 1)
    thresholds = ndtri(worse)[tables.rating].T.astype(np.float32, order="C")
    loadings = tables.loadings.T.astype(np.float32, order="C")
    own, rows = np.sqrt(1 - (loadings**2).sum(axis=0)), np.arange(issuers) * states
    totals, size = np.empty(scenarios), max(_BLOCK_CELLS // issuers, 1)
    for first in range(0, scenarios, size):
        count = min(size, scenarios - first)
        latent = random.standard_normal((count, issuers), dtype=np.float32) * own
        latent += random.standard_normal((count, len(loadings)), dtype=np.float32) @ loadings
        ends = np.zeros(latent.shape, dtype=np.int8)
        for threshold in thresholds:
            ends += latent < threshold
        totals[first : first + count] = tables.values.take(rows + ends).sum(axis=1)
    return totals


def engine_values(tables: Tables, scenarios: int) -> Floats:
    """The same for a default-only book, by creditriskengine, in blocks to spare memory."""
    from creditriskengine.portfolio.copula import simulate_single_factor

    held = tables.values[np.arange(len(tables.rating)), tables.rating]
    terms = tables.matrix[tables.rating, -1], 1 - tables.values[:, -1] / held, held, CORRELATION
    size = 2000
    losses = [simulate_single_factor(*terms, size, seed) for seed in range(scenarios // size)]
    return held.sum() - np.concatenate(losses)


def shortfall(values: Floats) -> float:
    count = round(len(values) * (1 - CONFIDENCE))
    return float(values.mean() - np.partition(values, count)[:count].mean())
