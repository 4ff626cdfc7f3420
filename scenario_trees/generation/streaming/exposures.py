"""A portfolio by issuer, and what it is worth at the horizon if the market does not move."""

import copy
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
from scipy import sparse

from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.credit import Credit, default_share
from scenario_trees.credit.names import joined_names
from scenario_trees.errors import InputError, check_type
from scenario_trees.generation.assumptions import asset_facts, credit_facts, input_notes
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.generation.streaming.payoffs import BondTables
from scenario_trees.generation.streaming.valuation import Valuation
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.instrument import Asset
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.instruments.schedule import as_bullet
from scenario_trees.instruments.universe import Universe
from scenario_trees.market.dates import time_label, years_between
from scenario_trees.market.market import Market
from scenario_trees.market.ratings import GOVERNMENT
from scenario_trees.sampling.draws import Draws
from scenario_trees.words import counted, listed

CASH, PROBABILITY = "cash", "probability"
"""The names of the row of cash and of the loss table's first column, which no issuer can take."""
_LONGEST_STEP = 3.5
"""Years. Beyond this, even the credit cycle's figures depend on the number of steps."""


class Exposures:
    """`rows` are the single issuers, then pools and government issuers, then any cash.

    `generator` has the market moves that the mode counts. `tables` has none, and is there if all
    that single issuers owe is fixed payments. `bonds` are those that are held, and any whose ids
    are among the `unheld`.
    """

    def __init__(
        self,
        portfolio: Portfolio,
        market: Market,
        credit: Credit,
        valuation: Valuation,
        dates: Sequence[date],
        unheld: Collection[str] = (),
    ) -> None:
        self.portfolio, self.dates = portfolio, tuple(dates)
        self.credit, self.valuation, self.cash = credit, valuation, portfolio.cash
        self.horizon, self._notes = dates[-1], list(portfolio.notes)
        self.bonds = [bond for bond in portfolio.bonds if portfolio.holdings.get(bond.id)]
        if not self.bonds:
            raise InputError("Credit VaR needs holdings: give the `par` of at least one bond.")
        self.bonds += [each for each in portfolio.bonds if each.id in unheld]
        swaps = (each.id for each in portfolio.bonds if each.by_notional)
        self.idle_swaps = tuple(name for name in swaps if not portfolio.holdings.get(name))
        if left := len(portfolio.bonds) - len(self.bonds) - len(self.idle_swaps):
            self._notes.append(f"Bonds that are not held play no part: {left:,} of them.")
        if self.idle_swaps:
            self._notes.append(f"Swaps with no notional play no part: {listed(self.idle_swaps)}.")
        self.par = np.array([portfolio.holdings.get(e.id, 0) for e in self.bonds], dtype=float)
        self.as_given = tuple(self.bonds), market
        """The bonds and the market, before the valuation simplifies either."""
        self._spreads_given = bool(market.spreads)
        self._notes += [*valuation.unused(market, credit), *valuation.curve_notes]
        if valuation.given:
            market = self._for_given_values(market, len(dates))
        self.universe = universe = Universe(self.bonds, credit, np.abs(self.par))
        self.issuers = len(universe.issuer_rating)
        times = (0.0, *(years_between(market.as_of, day) for day in dates))
        matrices = partial(valuation.steps, credit.matrix) if universe.scale else None

        def generator(moving: bool) -> ScenarioGenerator:
            model = valuation.model(market, universe.scale, universe.growth, moving)
            return ScenarioGenerator(universe, model, times, matrices)

        self.generator = known = generator(moving=False)
        if valuation.market_moves:
            self.generator = generator(moving=True)
        self._name_rows()
        self._value(known)
        self._note_early_maturities()
        self._note_long_steps()
        self._note_swaps_and_shorts()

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
    def default_chances(self) -> Floats:
        """(issuers,): of a default by the horizon."""
        return self.generator.default_chances()[: self.issuers]

    def default_chances_by_row(self) -> Floats:
        """(rows,): the same for every row, with zero where there is no credit risk."""
        chances = np.zeros(len(self.rows))
        chances[self.row_of] = self.generator.default_chances_by_asset()
        return chances

    def by_issuer(self, per_par: Floats, bonds: Ints | slice = slice(None)) -> Floats:
        """Money by single issuer, from values per unit of par of their `bonds`, by default all."""
        totals: Floats = self._holding[: self.issuers, self.universe.singles[bonds]] @ per_par
        return totals

    @property
    def notes(self) -> list[str]:
        return [*self._notes, *input_notes(self.generator, z_spreads=not self.valuation.given)]

    def facts(self) -> list[tuple[str, str]]:
        generator, count = self.generator, len(self.generator.migrations)
        curves, given = generator.model.facts(), self.valuation.given
        if given and not self._spreads_given:
            curves = curves[:1]  # Spreads of zero stand in for those not given.
        steps = f", in {count} steps" * (count > 1)
        return [
            *asset_facts(generator),
            ("Horizon", f"{time_label(generator.times[-1])}, to {self.horizon}{steps}"),
            *self.valuation.facts(),
            *curves,
            *credit_facts(generator, z_spreads=not given),
        ]

    def _for_given_values(self, market: Market, steps: int) -> Market:
        """Horizon values need no spreads, but then only a price can say what a bond is worth."""
        given = self.valuation.given
        if steps > 1:
            raise InputError(f"With {given}, there can be only one step.")
        for bond in (bonds := [each for each in self.bonds if not each.by_notional]):
            check_type(f"With {given}, each holding", bond, Bond, "a Bond")
            if bond.pooled and bond.rating != GOVERNMENT:
                raise InputError(f"Pooled classes cannot be used with {given}. List their issuers.")
            if bond.linked:
                raise InputError(f'Index-linked bonds, such as "{bond.id}", take no {given}.')
        if changed := {e.id: as_bullet(e, market.as_of) for e in bonds if e.calls or e.floating}:
            self.bonds = [changed.get(each.id, each) for each in self.bonds]
            self._notes.append(
                f"Warning: with {given}, calls are ignored and floating coupons stay as they are, "
                f"for {counted(len(changed), 'bond')}: {listed(changed, 5)}."
            )
        if market.spreads:
            return market
        if unpriced := sum(bond.price is None for bond in bonds):
            self._notes.append(
                "With no spreads, ratings have no curves, so par was taken as the opening price of "
                f"{counted(unpriced, 'bond')} without one."
            )
        self.bonds = [
            e if e.by_notional else replace(e, price=e.price or 100.0) for e in self.bonds
        ]
        return replace(market, spreads=dict.fromkeys(self.credit.matrix.ratings, 0.0))

    def _name_rows(self) -> None:
        universe, assets = self.universe, self.universe.assets
        members: dict[tuple[bool, str, str], list[int]] = {}
        single = np.isin(np.arange(len(assets)), universe.singles)
        for place in np.argsort(~single, kind="stable").tolist():
            name = assets[place].name if self.bonds[place].pooled else assets[place].issuer
            members.setdefault((single[place], name, assets[place].rating), []).append(place)
        taken, self.rows = {PROBABILITY, *[CASH] * bool(self.cash)}, list[Asset]()
        self.row_of = np.empty(len(assets), dtype=int)
        for row, ((_, name, rating), places) in enumerate(members.items()):
            while name in taken:
                name += f" ({rating})"
            taken.add(name)
            self.row_of[places] = row
            others = joined_names(assets[place].listed_as for place in places)
            self.rows.append(replace(assets[universe.largest(places)], name=name, listed_as=others))
        self.rows += [Asset(CASH, CASH, CASH, CASH)] * bool(self.cash)

    def _note_early_maturities(self) -> None:
        timing = self.credit.default_timing
        if timing == "uniform":
            return
        first = self.generator.times[1] * default_share(timing, np.zeros(1))[0] - 1e-12
        as_of = self.generator.market.as_of
        if early := [
            bond.id
            for bond, rating in zip(self.bonds, self.universe.rating, strict=True)
            if rating >= 0
            and isinstance(bond, Bond)
            and years_between(as_of, bond.maturity) < first
        ]:
            self._notes.append(
                f"Warning: {counted(len(early), 'bond')} can never default, maturing before the "
                f"{timing} of the first step, which is when defaults come. Use default_timing = "
                f'"uniform" to count the risk of: {listed(early, 10)}.'
            )

    def _note_long_steps(self) -> None:
        times = self.generator.times
        if self.generator.cycle and times[1] > _LONGEST_STEP:
            self._notes.append(
                f"Warning: a step of {times[1]:.0f} years is coarse. It ignores when in the step "
                "defaults are likeliest, and what migration does before a bond matures, so it can "
                f"understate the risk. Use steps = {round(times[-1])} for steps of a year."
            )

    def _note_swaps_and_shorts(self) -> None:
        swaps, mode = np.array([each.by_notional for each in self.bonds]), self.valuation.mode
        if swaps.any() and mode != "DT+S+I":
            self._notes.append(
                f"Warning: {mode} takes rates and inflation as known, so a swap has no risk here, "
                f'and hedges none. Use mode = "DT+S+I" to count {counted(swaps.sum(), "swap")}.'
            )
        values = (self.par * self.generator.prices)[~swaps]
        if short := values[values < 0].sum():
            self._notes.append(
                f"The portfolio is long {values.sum() - short:,.2f} and short {-short:,.2f} of "
                "bonds. A short pays the coupons and gains on a default, and pays no fee for "
                "borrowing. Exposures and the initial value are net."
            )

    def _value(self, known: ScenarioGenerator) -> None:
        """Along the one path on which no rating changes."""
        universe, ratings = self.universe, self.universe.issuer_rating[None]
        steps = (known.draws_of(number, False) for number in range(1, len(known.times)))
        normals = (step.split(np.zeros((1, step.dimensions))) for step in steps)
        draws = (Draws(np.ones(1), *e, ratings, np.zeros((*ratings.shape, 2))) for e in normals)
        path = list(known.without_migration().paths(known.start(), draws))
        price, income, given = path[-1].price[0], path[-1].income[0], None
        if self.valuation.given:
            # Nothing can be given for a swap, so the model's value stands.
            bonds = np.flatnonzero([not each.by_notional for each in self.bonds])
            terms = [self.bonds[at] for at in bonds], universe.scale, known.market.as_of
            given = np.full((len(universe.scale) + 1, len(price)), np.nan)
            given[:, bonds] = self.valuation.prices(*terms, self.horizon, income[bonds])
            own = given[universe.rating, np.arange(len(price))]
            price = np.where(np.isnan(own), price, own)
            if left := np.isnan(own[bonds]).sum():
                self._notes.append(
                    f'Nothing is given under "{GOVERNMENT}" for '
                    f"{counted(left, 'government bond')}. Each is valued at the horizon on the "
                    "forward curve, with its own spread."
                )
        self.tables = BondTables.of(known, [each.nodes.market for each in path], given)
        self._ends, self._cash_growth = price + income, float(path[-1].cash_growth[0])
        self._hold(self.par)

    def _hold(self, par: Floats) -> None:
        self.par, bonds = par, np.arange(len(par))
        self._holding = sparse.csr_array((par, (self.row_of, bonds)), (len(self.rows), len(par)))
        self.opening = self.total(self.generator.prices, 1.0)
        self.unmigrated = self.total(self._ends, self._cash_growth)
