"""A fund and an index from files of their own, as one portfolio."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from alm.reading.holdings.common_list import CommonList
from alm.reading.holdings.labels import JoinedLabels
from alm.study.file_schema import PortfolioTable
from alm.study.inputs import Inputs
from scenario_trees.analytics.sensitivities import sensitivities
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_number
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.market import Market
from scenario_trees.words import counted, listed


def with_index(
    fund: Portfolio, index: Portfolio, market: Market, tracking: bool = True
) -> Portfolio:
    """The index's bonds and then the fund's others, with the fund's `holdings` and `cash`.

    Its `index` has the index's shares of market value, without any cash, swaps or short positions.
    A bond in both takes the index's id, terms and price, as `CommonList` says. `market` values the
    bonds that have no price. Without `tracking`, no note speaks of a tracking error.
    """
    theirs, weights, notes = _benchmark(index, market)
    values = _values(fund.bonds, fund.holdings, market)
    whole = abs(values.sum() + fund.cash) or 1.0
    common = CommonList(fund.bonds, theirs, values / whole, weights)
    ids = [each.id for each in common.securities]
    renamed = {each.id: ids[at] for each, at in zip(fund.bonds, common.of_fund, strict=True)}
    holdings: dict[str, float] = defaultdict(float)
    for name, par in fund.holdings.items():
        holdings[renamed[name]] += par
    if any(fund.index.values()) and fund.index != index.index:
        notes.append("The fund's own index weights were not used, as the index has its own file.")
    notes += common.matching_notes(tracking)
    kept = {each.id: each.id for each in theirs}
    return Portfolio(
        tuple(common.securities),
        dict(holdings),
        fund.cash,
        {name: weight for name, weight in zip(ids, weights.tolist(), strict=False) if weight},
        tuple(dict.fromkeys([*fund.notes, *index.notes, *notes])),
        labels=JoinedLabels([(index.labels, kept), (fund.labels, renamed)]),
    )


def with_more(fund: Portfolio, cash: float, par: Mapping[str, float]) -> Portfolio:
    """With further `cash`, and further `par` of its bonds."""
    check_number("cash", cash)
    more = Portfolio(fund.bonds, par).holdings if par else {}
    holdings = {
        name: fund.holdings.get(name, 0) + more.get(name, 0) for name in {**fund.holdings, **more}
    }
    return replace(fund, holdings=holdings, cash=fund.cash + cash)


def _benchmark(index: Portfolio, market: Market) -> tuple[list[Bond], Floats, list[str]]:
    """Its bonds, their shares of its value, and notes on what was left out."""
    if by_weight := any(index.index.values()):
        values = np.array([index.index.get(each.id, 0.0) for each in index.bonds])
    else:
        values = _values(index.bonds, index.holdings, market)
    kept = np.array([isinstance(each, Bond) for each in index.bonds], dtype=bool) & (values >= 0)
    if not (total := float(values[kept].sum())) > 0:
        raise InputError(
            "The index holds no bonds. Its file needs a column of par, market value or "
            "`index_weight`."
        )
    notes = list(_left_out(index, by_weight, total, list(compress(index.bonds, ~kept))))
    return list(compress(index.bonds, kept)), values[kept] / total, notes


def _left_out(
    index: Portfolio, by_weight: bool, total: float, others: Sequence[Bond]
) -> Iterator[str]:
    if by_weight and any(index.holdings.values()):
        yield "The index is its file's column of index weights, and not the par beside it."
    if index.cash and not by_weight:
        yield (
            f"The index is its file's bonds, by market value. Its cash of {index.cash:,.0f} "
            f"({index.cash / total:.2%} of their value) was left out."
        )
    if others:
        yield (
            f"An index holds no swaps or short positions, so {counted(len(others), 'line')} of "
            f"its file were left out: {listed(each.id for each in others)}."
        )


def _values(securities: Sequence[Bond], par: Mapping[str, float], market: Market) -> Floats:
    """With accrued interest. Only what is held and has no price of its own is valued."""
    amounts = np.array([par.get(each.id, 0.0) for each in securities], dtype=float)
    prices, unpriced = np.zeros(len(amounts)), []
    for at in np.flatnonzero(amounts).tolist():
        if isinstance(bond := securities[at], Bond) and bond.price is not None:
            prices[at] = bond.price / 100 + bond.accrued(market.as_of)
        else:
            unpriced.append(at)
    if unpriced:
        prices[unpriced] = sensitivities([securities[at] for at in unpriced], market).prices
    return amounts * prices


class IndexFileInputs(Inputs):
    """For a study whose [index] may be a holdings file. `portfolio` then has both files' bonds.

    The study needs no [portfolio]. Fitted spreads are fitted to the index, which has more bonds.
    """

    tracks = False
    """Whether the job measures a tracking error."""

    @property
    def index_table(self) -> PortfolioTable | None:
        table = getattr(self.study, "index", None)
        if table is None or table.file is None:
            return None
        return PortfolioTable(**table.given("weights", "holdings"))

    @cached_property
    def portfolio(self) -> Portfolio:
        if (index := self.index_table) is None:
            return super().portfolio
        fund, own = Portfolio(()), self.study.portfolio
        if own is not None:
            with self.within("portfolio"):
                fund = self.holdings(own)
        with self.within("index"):
            both = with_index(fund, self._bonds, self.market, self.tracks)
        named = [("portfolio", own), ("index", index)]
        grouping = [(name, e) for name, e in named if e and (e.group or e.buckets is not None)]
        if len({(e.group, tuple(e.buckets or ())) for _, e in grouping}) > 1:
            self.refuse("the fund and the index share their classes. Give `buckets` only once.")
        for name, table in grouping[:1]:
            with self.within(name):
                both = self.grouped(both, table)
        return self.with_swaps(both)

    @property
    def priced_table(self) -> tuple[str, PortfolioTable | None]:
        return ("index", self.index_table) if self.index_table else super().priced_table
