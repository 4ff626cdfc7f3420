"""Small synthetic loss tables and books."""

from datetime import date

import numpy as np
import pytest

import alm
from models.rebalancing.losses import Losses
from scenario_trees.instruments.instrument import Asset
from tests.samples import SPREADS


@pytest.fixture(scope="session")
def table():
    """Skewed, correlated losses with unequal probabilities, many zeros and a benchmark."""

    def make(seed, scenarios=300, count=6):
        random = np.random.default_rng(seed)
        today = np.linspace(50, 150, count)
        latent = random.normal(size=(scenarios, 1)) + random.normal(size=(scenarios, count))
        edges = random.uniform(0.5, 2.5, count)
        shares = (latent > edges) * random.uniform(0, 0.7, latent.shape) - 0.02 * (latent < -1.5)
        chances = random.uniform(0.2, 1, scenarios)
        return Losses(
            tuple(Asset(f"p{n}", f"i{n // 2}", "BBB", f"s{n % 2}") for n in range(count)),
            shares * today,
            chances / chances.sum(),
            today,
            today * np.linspace(1.12, 1.04, count),
            benchmark=shares.mean(axis=1) * today.sum() / 2,
        )

    return make


@pytest.fixture(scope="session")
def simulated():
    """Twelve bonds of six issuers, a government bond and cash."""
    ratings = ("A", "BBB", "BB", "B", "B", "CCC")
    bonds = [
        alm.Bond(
            f"b{n}",
            ratings[n % 6],
            0.06,
            date(2027 + n, 1, 15),
            issuer=f"i{n % 6}",
            sector=f"s{n % 4}",
        )
        for n in range(12)
    ]
    bonds.append(alm.Bond("gilt", "GOV", 0.03, date(2030, 1, 15), sector="government"))
    fund = alm.Portfolio(tuple(bonds), {b.id: 100.0 + 10 * n for n, b in enumerate(bonds)}, cash=7)
    market = alm.Market("2025-01-15", 0.03, SPREADS)

    def run(holdings=None, transitions="sp-1981-2016", **options):
        held = fund if holdings is None else alm.Portfolio(fund.bonds, holdings, fund.cash)
        credit = alm.Credit(transitions, 0.2, "creditmetrics")
        return alm.credit_var(held, market, credit, **{"scenarios": 4000} | options)

    run.fund = fund
    return run
