"""The programmes that are timed: the index-tracking case study on trees of several sizes."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

import alm
import case_studies
from alm.jobs.running import load_study
from alm.study.inputs import Inputs

STUDY = Path(case_studies.__file__).parent / "index-tracking" / "study.toml"
COSTS = {"AAA": 5e-4, "AA": 10e-4, "A": 20e-4, "BBB": 40e-4, "other": 40e-4}
CONFIDENCE, MOST_CVAR = 0.95, 0.01


@dataclass(frozen=True)
class Case:
    assets: int
    branches: tuple[int, ...]
    limits: int = 1
    """The 95% CVaR against the index is at most 1% at each of this many last dates."""
    baselines: tuple[str, ...] = ("defaults", "ipm")

    @property
    def dates(self) -> list[str]:
        return [f"{3 * (stage + 1)}m" for stage in range(len(self.branches))]

    def inputs(self) -> tuple[alm.Portfolio, alm.Market, alm.Credit]:
        inputs = Inputs(STUDY, load_study(STUDY).study, {})
        portfolio = inputs.portfolio if self.assets == 16 else _synthetic(self.assets)
        return portfolio, inputs.market, inputs.credit


CASES = {
    "200x60": Case(16, (200, 60)),
    "600x200": Case(16, (600, 200)),
    "2000x500": Case(16, (2000, 500), baselines=()),
    "100-assets": Case(100, (200, 60)),
    "four-stages": Case(16, (20, 10, 10, 10), limits=3),
}


def _synthetic(count: int) -> alm.Portfolio:
    """Synthetic bonds of single issuers, equally weighted in the index."""
    random = np.random.default_rng(0)
    bonds = tuple(
        alm.Bond(
            f"bond {number}",
            ("AAA", "AA", "A", "BBB")[number % 4],
            float(random.uniform(0.05, 0.08)),
            date(int(random.integers(2001, 2010)), int(random.integers(1, 13)), 15),
        )
        for number in range(count)
    )
    return alm.Portfolio(bonds, index={bond.id: 1 / count for bond in bonds})
