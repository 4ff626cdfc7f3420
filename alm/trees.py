"""Growing a tree from bonds, a market and credit assumptions."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from alm.calls import as_grown
from alm.reading.holdings.reader import read_holdings
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import InputError, check_type
from scenario_trees.generation.shape import Branching, tree_shape
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.instrument import Security
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.dates import When
from scenario_trees.market.market import Market


def build_tree(
    bonds: Sequence[Security] | Portfolio | Any,
    market: Market,
    credit: Credit | None = None,
    *,
    dates: Sequence[When],
    branches: Sequence[Branching] | None = None,
    seed: int = 0,
    sampling: str | None = None,
    confidence: float = 0.95,
) -> Tree:
    """A scenario tree with a stage at each of `dates`.

    `bonds` are `Bond`s, a `Portfolio`, or a DataFrame laid out as a holdings file. `branches` has,
    for each date, a count of children or an economic x credit product such as "10x20". Left out,
    it is chosen from the bonds and the `confidence` of the risk limits to come. `sampling` is
    "matched" (the default for counts), "plain" (the default for products) or "standardised".
    """
    check_type("market", market, Market, "a Market")
    bonds = as_portfolio(bonds, market.as_of)
    shape = tree_shape(bonds.bonds, market.as_of, dates, branches, sampling, confidence)

    # Imported only now, so that a tree too large for memory is refused at once.
    from scenario_trees.generation.growth import grow_tree

    return as_grown(grow_tree(bonds.bonds, market, credit or Credit(), shape, seed, bonds.notes))


def as_portfolio(bonds: Sequence[Security] | Portfolio | Any, as_of: date) -> Portfolio:
    if hasattr(bonds, "columns"):
        return read_holdings(bonds, as_of)
    if isinstance(bonds, Portfolio):
        return bonds
    if not isinstance(bonds, Sequence) or not all(isinstance(each, Security) for each in bonds):
        raise InputError("bonds must be a list of Bond, a Portfolio or a DataFrame.")
    return Portfolio(tuple(bonds))
