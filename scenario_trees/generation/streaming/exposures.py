"""A portfolio by issuer, and what it is worth at the horizon if the market stays still."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from scipy import sparse

from scenario_trees.arrays import Floats
from scenario_trees.credit.correlation import loadings_of
from scenario_trees.credit.correlation_matrix import PairwiseCorrelation
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import InputError
from scenario_trees.generation.assumptions import (
    asset_facts,
    credit_facts,
    input_notes,
    market_facts,
)
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.generation.streaming.valuation import Valuation
from scenario_trees.generation.tree import Asset
from scenario_trees.instruments.groups import RatingState
from scenario_trees.instruments.period import Outcome
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.dates import time_label, years_between
from scenario_trees.market.market import Market
from scenario_trees.market.ratings import GOVERNMENT
from scenario_trees.words import counted, listed

CASH, PROBABILITY = "cash", "probability"
"""The names of the row of cash and of the loss table's first column, which no issuer can take."""
_AT_ONCE = 20_000


class Exposures:
    """`rows` are the single issuers, then pools and government issuers, then any cash.

    `economy` has the market moves that the mode counts. The tables here have none.
    """

    def __init__(
        self,
        portfolio: Portfolio,
        market: Market,
        credit: Credit,
        valuation: Valuation,
        dates: Sequence[date],
    ) -> None:
        self.credit, self.valuation, self.cash = credit, valuation, portfolio.cash
        self.horizon, self._notes = dates[-1], list(portfolio.notes)
        self.bonds = [bond for bond in portfolio.bonds if portfolio.holdings.get(bond.id)]
        if not self.bonds:
            raise InputError("Credit VaR needs holdings: give the `par` of at least one bond.")
        if left := len(portfolio.bonds) - len(self.bonds):
            self._notes.append(f"Bonds that are not held play no part: {left:,} of them.")
        self.par = np.array([portfolio.holdings[bond.id] for bond in self.bonds], dtype=float)
        if valuation.given and len(dates) > 1:
            raise InputError(f"With {valuation.given}, there can be only one step.")
        self._spreads_given = bool(market.spreads)
        if valuation.given and not market.spreads:
            market = self._without_spreads(market)
        times = (0.0, *(years_between(market.as_of, day) for day in dates))
        self.economy = still = self._economy(market, times, moving=False)
        if valuation.market_moves:
            self.economy = self._economy(market, times, moving=True)
        self.universe = universe = still.universe
        self.issuers = len(universe.issuer_rating)
        self._check_pools()
        self._name_rows()
        singles = self.rows[: self.issuers]
        names, sectors = [each.issuer for each in singles], [each.sector for each in singles]
        self.loadings = loadings_of(credit.correlation if singles else 0.0, names, sectors)
        if credit.recovery_correlation and isinstance(credit.correlation, PairwiseCorrelation):
            raise InputError(
                "`recovery_correlation` ties recovery to an issuer's factors, and a matrix or a "
                "history names none. Use one correlation, industries or indices."
            )
        if credit.recovery_correlation and (idle := (~self.loadings.weights.any(axis=1)).sum()):
            self._notes.append(
                f"`recovery_correlation` has no effect on {counted(idle, 'issuer')} with no "
                "loading on any factor."
            )
        self._value(still)
        self._note_early_maturities()

    def holding(self, par: Floats) -> "Exposures":
        """The same issuers and model, with other amounts of the bonds and no cash."""
        other = copy.copy(self)
        other.cash = 0.0
        other._hold(par)
        return other

    def total(self, per_par: Floats, per_cash: Floats | float) -> Floats:
        """Money by row, from (bonds, ...) values per unit of par, and what 1 of cash is worth."""
        totals: Floats = self._holding @ per_par
        if self.cash:
            totals[-1] = self.cash * per_cash
        return totals

    @property
    def default_varies(self) -> bool:
        """Whether the time of a default within its step, or its recovery, is random."""
        rules = self.economy.recoveries.rules
        return self.credit.default_timing == "uniform" or any(rule.std for rule in rules)

    @property
    def default_chances(self) -> Floats:
        """(issuers,): of a default by the horizon."""
        chances = np.zeros(len(self.universe.scale))
        for step in reversed(self.economy.migrations):
            chances = step.matrix[:, -1] + step.matrix[:, :-1] @ chances
        return chances[self.universe.issuer_rating.astype(int)]

    def on_default(self, draws: Floats) -> Floats:
        """(issuers, draws): money after a default in the only step, given its two uniforms."""
        (period,), singles = self.periods, self.universe.singles
        bonds, cases = np.repeat(singles, len(draws)), np.tile(draws, (len(singles), 1))
        price, paid = self.prices[0, self.universe.rating[bonds], bonds], np.empty(len(bonds))
        for first in range(0, len(bonds), _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            calm = np.zeros_like(cases[part])
            paid[part] = period.drawn_default_cash(calm, bonds[part], price[part], cases[part])
        found: Floats = self._holding[: self.issuers, singles] @ paid.reshape(len(singles), -1)
        return found

    @property
    def notes(self) -> list[str]:
        made = input_notes(self.economy, offsets=not self.valuation.given)
        return [*self._notes, *made, *self.loadings.notes]

    def facts(self) -> list[tuple[str, str]]:
        economy, credit = self.economy, self.credit
        correlation = self.loadings.description
        if not self.issuers:
            correlation = f"{credit.correlation} between any two issuers"
        if credit.degrees_of_freedom:
            correlation += f"; t copula with {credit.degrees_of_freedom:g} degrees of freedom"
        if credit.recovery_correlation:
            correlation += f"; {credit.recovery_correlation:g} between recovery and the factors"
        steps = f", in {len(self.periods)} steps" * (len(self.periods) > 1)
        curves, rules = market_facts(economy), credit_facts(economy, correlation)
        if self.valuation.given:
            # Spreads of zero may stand in for those not given, and no bond's own spread is used.
            curves = curves if self._spreads_given else curves[:1]
            rules = [(name, words) for name, words in rules if name != "A bond's own spread"]
        return [
            *asset_facts(economy),
            ("Horizon", f"{time_label(economy.times[-1])}, to {self.horizon}{steps}"),
            *self.valuation.facts(),
            *curves,
            *rules,
        ]

    def _economy(self, market: Market, times: Sequence[float], moving: bool) -> ScenarioGenerator:
        credit, valuation = self.credit, self.valuation
        market = valuation.market(market, moving)
        economy = ScenarioGenerator(self.bonds, market, credit, times, valuation.curves == "still")
        if economy.universe.scale:
            economy.migrations = list(map(credit.migration, valuation.steps(credit.matrix, times)))
        return economy

    def _without_spreads(self, market: Market) -> Market:
        """Horizon values need no spreads, but then only a price can say what a bond is worth."""
        if unpriced := sum(bond.price is None for bond in self.bonds):
            self._notes.append(
                "With no spreads, ratings have no curves, so par was taken as today's price of "
                f"{counted(unpriced, 'bond')} without one."
            )
        self.bonds = [replace(bond, price=bond.price or 100.0) for bond in self.bonds]
        return replace(market, spreads=dict.fromkeys(self.credit.matrix.ratings, 0.0))

    def _check_pools(self) -> None:
        extra = self.credit.beyond_one_factor() or self.valuation.given
        if len(self.universe.pools) and extra:
            raise InputError(f"Pooled classes cannot be used with {extra}. List their issuers.")

    def _name_rows(self) -> None:
        universe, assets = self.universe, self.universe.assets
        row = np.full(len(assets), -1)
        row[universe.singles] = universe.issuer
        others: dict[tuple[str, str], int] = {}
        for place in np.flatnonzero(row < 0):
            name = assets[place].name if self.bonds[place].pooled else assets[place].issuer
            row[place] = others.setdefault((name, assets[place].rating), self.issuers + len(others))
        order = np.lexsort((np.abs(self.par), [bool(each.sector) for each in assets]))
        largest = {row[place]: assets[place] for place in order}
        names = [largest[each].issuer for each in range(self.issuers)]
        taken, self.rows = {PROBABILITY, *[CASH] * bool(self.cash)}, list[Asset]()
        for each, name in enumerate([*names, *(name for name, _ in others)]):
            while name in taken:
                name += f" ({largest[each].rating})"
            taken.add(name)
            self.rows.append(replace(largest[each], name=name))
        sectors = zip(row, (each.sector for each in assets), strict=True)
        if split := sorted({self.rows[n].name for n, s in sectors if s and s != largest[n].sector}):
            self._notes.append(
                f"The bonds of {counted(len(split), 'issuer')} name several sectors, and all took "
                f"that of their issuer's largest holding: {listed(split, 10, '; ')}."
            )
        self.rows += [Asset(CASH, CASH, CASH, CASH)] * bool(self.cash)
        self.row_of = row

    def _note_early_maturities(self) -> None:
        timing = self.credit.default_timing
        if timing == "uniform":
            return
        safe = self.economy.pricer.maturity < self.periods[0].default_time(np.zeros(1)) - 1e-12
        if early := [
            self.bonds[at].id for at in np.flatnonzero(safe & (self.universe.rating >= 0))
        ]:
            self._notes.append(
                f"Warning: {counted(len(early), 'bond')} can never default, maturing before the "
                f"{timing} of the first step, which is when defaults come. Use default_timing = "
                f'"uniform" to count the risk of: {listed(early, 10)}.'
            )

    def _value(self, still: ScenarioGenerator) -> None:
        """`prices` (steps, ratings + 1, bonds) has government bonds' in its last row. `promised`
        (steps, bonds) is each step's payments. Both are per unit of par, at the step's end, from
        which `onward` (steps,) grows money to the horizon.
        """
        bonds, scale = np.arange(len(self.bonds)), self.universe.scale
        standing = RatingState(still.factors.of_rating, self.credit.spread_offset == "drop")
        curves = [*standing.curves, (0, True)]
        self.periods = [still.period(n, bonds, curves) for n in range(1, len(still.times))]
        calm = Outcome(np.zeros((1, len(still.factors.names))), np.zeros((1, 2)))
        self.promised = np.array([period.promised(calm)[0] for period in self.periods])
        stands = standing.after(self.universe.rating, np.arange(len(scale))[:, None])
        stands = np.vstack([stands, np.full(len(bonds), len(curves) - 1)])
        self.prices = np.array([p.prices(calm)[stands, 0, bonds] for p in self.periods])
        if self.valuation.given:
            given = self.valuation.prices(self.bonds, scale, self.horizon, self.promised[0])
            self.prices = np.where(np.isnan(given), self.prices, given)
            if left := np.isnan(given[self.universe.rating, bonds]).sum():
                self._notes.append(
                    f'Nothing is given under "{GOVERNMENT}" for '
                    f"{counted(left, 'government bond')}. Each is valued at the horizon on today's "
                    "forward curve, with its own spread."
                )
        growth = np.array([period.cash.growth(calm.cash_state)[0] for period in self.periods])
        self.onward = growth.prod() / growth.cumprod()
        self._cash_growth = float(growth.prod())
        self._hold(self.par)

    def _hold(self, par: Floats) -> None:
        self.par, bonds = par, np.arange(len(par))
        self._holding = sparse.csr_array((par, (self.row_of, bonds)), (len(self.rows), len(par)))
        ends = self.prices[-1] + self.onward @ self.promised
        self.today = self.total(self.economy.pricer.today, 1.0)
        self.unmigrated = self.total(ends[self.universe.rating, bonds], self._cash_growth)
        self.surviving = self.total(ends[:-1].T, 0.0)[: self.issuers]
        """(issuers, ratings): money at the horizon, by the last rating."""
