"""Small synthetic books. The next three years have 365 days each."""

from datetime import date
from pathlib import Path

import pytest

import alm
import case_studies
from tests.samples import SPREADS


@pytest.fixture(scope="session")
def market():
    return alm.Market("2025-01-15", {"1y": 0.03, "10y": 0.045}, SPREADS)


@pytest.fixture(scope="session")
def book():
    def make(*ratings, cash=0.0, **terms):
        bonds = tuple(
            alm.Bond(f"b{n}", rating, 0.05, date(2028 + n % 7, 1, 15), sector=f"s{n % 2}", **terms)
            for n, rating in enumerate(ratings)
        )
        return alm.Portfolio(bonds, {b.id: 100.0 + 37 * (n % 5) for n, b in enumerate(bonds)}, cash)

    return make


@pytest.fixture(scope="session")
def examples():
    return Path(case_studies.__file__).parent
