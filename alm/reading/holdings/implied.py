"""Ratings for a file's unrated bonds from their issuers' spreads, with notes on their worth."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from alm.reading.holdings.positions import Holding, check_market
from alm.reading.holdings.shares import Shares
from alm.reading.tables.table import InputTable
from scenario_trees.implied.quotes import has_spread, is_junior, obligor
from scenario_trees.implied.ratings import BEYOND, ImpliedRatings, rating_curves
from scenario_trees.market.market import Market
from scenario_trees.market.ratings import LADDER, letter_grade
from scenario_trees.words import counted, listed

_GRADES = [*dict.fromkeys(map(letter_grade, LADDER))]
_FEWEST_RATED = 10
"""Issuers with an agency's rating, for their implied ones to be compared with it."""
_Obligor = tuple[bool, str]


class MissingRatings:
    """Gives a bond without a rating that of its issuer's other bonds, or else an implied one."""

    def __init__(self, market: Market | None, as_of: date) -> None:
        self._market = check_market(market, as_of, 'unrated = "implied"', "imply the ratings")
        rating_curves(self._market)

    def rated(
        self, table: InputTable, positions: Sequence[Holding], shares: Shares
    ) -> list[Holding]:
        """`positions` have one name for each issuer."""
        known: dict[_Obligor, str] = {}
        for bond in (each.bond for each in positions if each.bond.rating in LADDER):
            lowest = max(bond.rating, known.get(obligor(bond), "AAA"), key=LADDER.index)
            known[obligor(bond)] = lowest
        unrated = [each for each in positions if not each.bond.rating]
        if inherited := [each.line for each in unrated if obligor(each.bond) in known]:
            table.note(
                f"{counted(len(inherited), 'bond')} without a rating{shares.of(inherited)} took "
                f"the lowest of the same issuer's other bonds: {listed(inherited)}."
            )
        spreads: dict[_Obligor, float] = {}
        if unknown := [each for each in unrated if obligor(each.bond) not in known]:
            implied = self._implied(table, positions, unknown)
            _Notes(table, shares, unknown, implied).write(known)
            for name in {obligor(each.bond) for each in unknown}:
                known[name], spreads[name] = implied.found[name].rating, implied.found[name].spread

        def with_rating(each: Holding) -> Holding:
            name = obligor(each.bond)
            bond = replace(each.bond, rating=known[name], implied_spread=spreads.get(name))
            return replace(each, bond=bond)

        return [each if each.bond.rating else with_rating(each) for each in positions]

    def _implied(
        self,
        table: InputTable,
        positions: Sequence[Holding],
        unknown: Sequence[Holding],
    ) -> ImpliedRatings:
        """Rated bonds count too, as they show how spreads rise with maturity."""
        priced = [
            each
            for each in positions
            if each.bond.rating in ("", *LADDER) and has_spread(each.bond, self._market)
            if each.line.coupon is not None
        ]
        quoted = {obligor(each.bond) for each in priced}
        if lacking := [each.line for each in unknown if obligor(each.bond) not in quoted]:
            table.problem(
                f"no rating can be implied for {counted(len(lacking), 'bond')}, as no bond of the "
                f"same issuer has a price or a market value: {listed(lacking)}. Add a price or a "
                "rating, or leave them out with `where`."
                + " An index-linked bond's price counts only if the market has inflation."
                * any(each.bond.linked for each in unknown)
            )
            table.check()
        doubtful = {each.bond.id for each in priced if self._misleads(each)}
        return ImpliedRatings([each.bond for each in priced], self._market, doubtful)

    def _misleads(self, position: Holding) -> bool:
        """Its spread rests on more than its issuer's credit, or on terms that were assumed."""
        line, bond, as_of = position.line, position.bond, self._market.as_of
        if is_junior(line.name or line.issuer) or line.coupon_changes:
            return True
        if line.fixed_to_floating and not bond.floating:
            return True
        if not line.callable or line.never_called or bond.floating or (bond.price or 0) <= 100:
            return False
        call, stated = line.terms.first_call, line.terms.call_schedule or line.terms.call_price
        if call is None or (bond.calls and stated):
            return call is None
        return (call - as_of).days < 0.75 * (bond.maturity - as_of).days


class _Notes:
    def __init__(
        self,
        table: InputTable,
        shares: Shares,
        positions: Sequence[Holding],
        implied: ImpliedRatings,
    ) -> None:
        self._table, self._shares, self._implied = table, shares, implied
        self._members: dict[_Obligor, list[Holding]] = defaultdict(list)
        for each in positions:
            self._members[obligor(each.bond)].append(each)

    def write(self, known: dict[_Obligor, str]) -> None:
        self._mix()
        self._curves()
        self._weak_evidence()
        self._against_agencies(known)

    def _some(self, names: Sequence[_Obligor]) -> str:
        lines = [each.line for name in names for each in self._members[name]]
        return f"{counted(len(names), 'issuer')}{self._shares.of(lines)}"

    def _mix(self) -> None:
        found, mix = self._implied.found, []
        for rating in self._implied.ratings:
            if names := [name for name in self._members if found[name].rating == rating]:
                mix.append(f"{rating} for {self._some(names).replace(' of the portfolio', '')}")
        self._table.note(
            f"the ratings of {self._some([*self._members])} were implied by their spreads, and are "
            f'no agency\'s (unrated = "implied"): {", ".join(mix)}. `alm check` and the report '
            "give each one's rating and spread."
        )

    def _curves(self) -> None:
        implied = self._implied
        if implied.shape:
            short, long = implied.shape.spreads(implied.shape.level(0.01, 10), [2, 30]) * 1e4
            self._table.note(
                "to imply ratings, flat spreads were taken as those of ten-year bonds, or "
                "five-year ones below BBB, and given a slope: 100bp at ten years stands for "
                f"{short:.0f}bp at two and {long:.0f}bp at thirty. Valuation keeps them flat."
            )
        if implied.left_out:
            self._table.note(
                f"no issuer can be implied to be {listed(implied.left_out, 30)}, as a worse "
                "rating's spread is no wider."
            )
        if implied.too_many_aaa:
            self._table.warn(
                f"{implied.too_many_aaa:,} of {len(implied.found):,} issuers have the spread of "
                "AAA, which hardly any company is rated, so none was implied to be better than "
                f"{implied.ratings[1]}. The ratings' spreads are probably too wide for these "
                "bonds, which makes implied ratings too good. Check their date and their market."
            )

    def _weak_evidence(self) -> None:
        found = self._implied.found

        def tell(how: Callable[[str], None], test: Callable[[_Obligor], bool], words: str) -> None:
            if names := list(filter(test, self._members)):
                each = (
                    f"{n[1]} ({found[n].rating}, {found[n].spread * 1e4:,.0f}bp)" for n in names
                )
                how(words.format(self._some(names)) + f": {listed(each, 10, '; ')}.")

        def at_par(name: _Obligor) -> bool:
            return {each.bond.price for each in self._members[name]} <= {100, None}

        warn, note = self._table.warn, self._table.note
        tell(
            warn,
            lambda name: found[name].spread <= 0 and not found[name].short,
            "the bonds of {} yield no more than the government curve. That curve may be of another "
            "date or currency, or the bonds may be a government's, convertible or index-linked. "
            "Check the implied rating of",
        )
        tell(
            warn,
            at_par,
            "every price of {} is exactly 100. If that is no market price, only the coupon implied "
            "the rating of",
        )
        tell(
            warn,
            lambda name: found[name].beyond,
            f"the spreads of {{}} are over {BEYOND} times that of {self._implied.ratings[-1]}, the "
            "worst rating that can be implied. They may be in default, or their prices may be "
            "wrong. Check",
        )
        tell(
            note,
            lambda name: found[name].short and not found[name].beyond,
            "the bonds of {} are too short for their spreads to say much, so the implied rating "
            "may have been moved towards the file's typical one",
        )
        tell(
            note,
            lambda name: found[name].split,
            "the bonds of {} disagree by over two grades, as stale prices or junior debt would "
            "make them. The implied rating follows the greater part",
        )
        tell(
            note,
            lambda name: found[name].doubtful and not at_par(name),
            "the priced bonds of {} are all junior, callable above par or of changing coupon, so "
            "the implied rating may be too low",
        )

    def _against_agencies(self, known: dict[_Obligor, str]) -> None:
        pairs = [
            [_GRADES.index(grade) for grade in (implied, letter_grade(rating))]
            for name, rating in known.items()
            if name in self._implied.found
            if (implied := letter_grade(self._implied.found[name].rating))
        ]
        if len(pairs) < _FEWEST_RATED:
            return
        gaps = np.subtract(*np.transpose(pairs))
        words = (
            f"the same rule would give {(gaps == 0).mean():.0%} of the {len(gaps):,} rated issuers "
            f"their agencies' letter grade, and {(abs(gaps) <= 1).mean():.0%} one within a grade."
        )
        if abs(gaps.mean()) < 1 / 3:
            self._table.note(words)
            return
        advice = ' spreads = "fitted" takes the curves from the rated bonds.'
        self._table.warn(
            f"{words} On average it is {abs(gaps.mean()):.1f} grades too "
            f"{'good' if gaps.mean() < 0 else 'low'}, and the implied ratings probably are too."
            + advice
            * (not self._implied.fitted)
        )
