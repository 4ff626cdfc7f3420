"""Growing a tree from bonds, a market and credit assumptions."""

from collections.abc import Sequence
from typing import Any

from alm.calls import as_grown
from alm.reading.holdings.reader import read_holdings, with_bonds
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
    """Grow a scenario tree of prices and income, with a stage at each of `dates`.

    Parameters
    ----------
    bonds : sequence of Bond, Portfolio or DataFrame
        What can be held. A DataFrame is laid out as a holdings file. A `Security` of your own can
        stand among the bonds.
    market : Market
        The valuation date, the curves, and how they move.
    credit : Credit, optional
        Transitions, correlation and recovery. By default, `Credit()`.
    dates : sequence of str, date or float
        The stages after the valuation date: spans such as "6m", dates, or years.
    branches : sequence of int or str, optional
        For each date, a count of children, or an economic x credit product such as "10x20". By
        default they are chosen from the bonds and `confidence`.
    seed : int, default 0
        The same seed gives the same tree.
    sampling : {"matched", "plain", "standardised"}, optional
        By default "matched" for counts, and "plain" for products.
    confidence : float, default 0.95
        That of the risk limits to come. It only guides the choice of `branches`.

    Returns
    -------
    Tree

    Raises
    ------
    InputError
        If an argument is wrong, a bond cannot be priced, or the tree would not fit in memory.

    Examples
    --------
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2030-06-30")]
    >>> market = alm.Market("2026-06-30", 0.04)
    >>> alm.build_tree(bonds, market, dates=["6m", "1y"], branches=[8, 4]).scenarios
    32
    """
    check_type("market", market, Market, "a Market")
    bonds = as_portfolio(bonds, market)
    own_risk = market.fat_tailed is not None
    shape = tree_shape(bonds.bonds, market.as_of, dates, branches, sampling, confidence, own_risk)

    # Imported only now, so that a tree too large for memory is refused at once.
    from scenario_trees.generation.growth import grow_tree

    return as_grown(grow_tree(bonds.bonds, market, credit or Credit(), shape, seed, bonds.notes))


def as_portfolio(bonds: Sequence[Security] | Portfolio | Any, market: Market) -> Portfolio:
    if hasattr(bonds, "columns"):
        return read_holdings(bonds, market.as_of, market=market)
    if isinstance(bonds, Portfolio):
        return with_bonds(bonds)
    if not isinstance(bonds, Sequence) or not all(isinstance(each, Security) for each in bonds):
        raise InputError("bonds must be a list of Bond, a Portfolio or a DataFrame.")
    return Portfolio(tuple(bonds))
