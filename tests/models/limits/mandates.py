"""A synthetic fund, its index and their tree, for limits against the index."""

from datetime import date
from functools import cache

import alm
from tests.models.cases import Case
from tests.models.trees import SPREADS

AS_OF = date(2025, 1, 15)
MARKET = alm.Market(AS_OF, {"1y": 0.03, "10y": 0.04}, SPREADS, model="fat-tailed")
BONDS = (
    alm.Bond("bill", "GOV", 0.03, "2025-10-20", sector="state"),
    alm.Bond("gilt", "GOV", 0.04, "2040-05-10", sector="state"),
    alm.Bond("acme28", "A", 0.045, "2028-09-01", issuer="Acme Corp", sector="energy", price=100.5),
    alm.Bond("acme35", "A", 0.05, "2035-03-01", issuer="Acme Corp", sector="energy"),
    alm.Bond("bolt", "BBB", 0.06, "2031-03-01", issuer="Bolt", sector="banks", listed_as="Bolt NV"),
    alm.Bond("cole", "B", 0.09, "2029-07-10", issuer="Cole", sector="retail"),
)
INDEX = {"bill": 0.1, "gilt": 0.15, "acme28": 0.25, "acme35": 0.1, "bolt": 0.3, "cole": 0.1}
LABELS = {
    "Country": {"bill": "UK", "gilt": "UK", "acme28": "US", "acme35": "US", "cole": "France"},
    "Desk": dict.fromkeys(INDEX, "credit"),
}
FUND = {
    "cash": 30.0,
    "holdings": {"gilt": 25.0, "acme28": 20.0, "cole": 25.0},
    "transaction_costs": 0.001,
    "index": INDEX,
    "labels": LABELS,
}


@cache
def tree():
    """The bill matures before the second date that trades."""
    return alm.build_tree(BONDS, MARKET, dates=["1y", "18m"], branches=[8, 2], seed=3)


def case(*limits, **fund):
    return Case(tree(), limits=limits, fund=FUND | fund)
