"""A fund and its index as one list of securities, each with one set of terms and one price."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from alm.reading.holdings.pairing import Pairing, commonest, same_terms
from scenario_trees.analytics.tracking.assumed import is_unrated
from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.names import plain_name
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.schedule import is_bullet
from scenario_trees.market.ratings import GOVERNMENT, LADDER, letter_grade, notch
from scenario_trees.words import WARNING, counted, listed

_PRICES_APART = 0.5
"""Per 100, on average. Two vendors' prices of one date are nearer than this."""


class CommonList:
    """`securities` are the index's, and then those that only the fund has.

    `of_fund` is the place among them of each of the fund's. A bond in both takes the index's terms,
    price, rating, issuer and sector, and the fund's wherever the index has none. `fund_weights` and
    `index_weights` are shares of value.
    """

    def __init__(
        self,
        fund: Sequence[Any],
        index: Sequence[Any],
        fund_weights: Floats,
        index_weights: Floats,
    ) -> None:
        ours, theirs = (
            [at for at, e in enumerate(s) if isinstance(e, Bond)] for s in (fund, index)
        )
        self._fund, self._index = [fund[at] for at in ours], [index[at] for at in theirs]
        self._sizes = np.abs(fund_weights[ours])
        self._pairing = pairing = Pairing(self._fund, self._index)
        self._translated: dict[str, str] = {}
        places = {ours[own]: theirs[other] for own, other in pairing.bonds.items()}
        swaps = {e: at for at, e in enumerate(index) if not isinstance(e, Bond)}
        found, ids = list(index), {each.id for each in index}
        for at, each in enumerate(fund):
            if at in places:
                found[places[at]] = _merged(each, found[places[at]])
            elif not isinstance(each, Bond) and each in swaps:
                places[at] = swaps[each]
            else:
                places[at] = len(found)
                found.append(self._as_in_index(each, ids))
        self.of_fund: Ints = np.array([places[at] for at in range(len(fund))], dtype=int)
        self.securities = self._with_sectors(found, len(index))
        weights = np.zeros((2, len(found)))
        weights[0, self.of_fund], weights[1, : len(index)] = fund_weights, index_weights
        self._unclassed = self._without_sector(np.abs(weights))
        if abs(self._unclassed[0] - self._unclassed[1]) > 0.5:
            self.securities = [replace(e, sector="") if e.sector else e for e in self.securities]

    @cached_property
    def as_rated_in_index(self) -> list[Any]:
        """The securities, with none rated below its issuer's bonds in the index.

        An issuer migrates from its lowest rating. So one junior bond in the fund would otherwise
        lower all that the index holds of that issuer.
        """
        lowest: dict[str, int] = {}
        for bond in self._index:
            if rating := notch(bond.rating):
                lowest[bond.issuer] = max(lowest.get(bond.issuer, 0), LADDER.index(rating))
        return [
            replace(each, rating=LADDER[lowest[each.issuer]])
            if (own := notch(each.rating))
            and LADDER.index(own) > lowest.get(each.issuer, len(LADDER))
            else each
            for each in self.securities
        ]

    def notes(self) -> list[str]:
        """For a tracking error that is measured `as_rated_in_index`."""
        matched = *self._on_bonds(True), *self._on_differences()
        return [*matched, *self._on_juniors(), *self._on_sectors(True)]

    def matching_notes(self, tracking: bool) -> list[str]:
        """Those on `securities`. Without `tracking`, none speaks of a tracking error."""
        return [*self._on_bonds(tracking), *self._on_differences(), *self._on_sectors(tracking)]

    def _as_in_index(self, own: Any, ids: set[str]) -> Any:
        changes, name = dict[str, Any](), own.id
        while name in ids:
            changes["id"] = name = f"{name} (fund)"
        ids.add(name)
        issuer = self._pairing.issuers.get(own.issuer, own.issuer)
        if isinstance(own, Bond) and issuer != own.issuer:
            changes |= {"issuer": issuer, "listed_as": own.issuer}
        return replace(own, **changes) if changes else own

    def _with_sectors(self, found: list[Any], listed_count: int) -> list[Any]:
        """The index's classification stands, as that is what a mandate is written in."""
        theirs = commonest([(e.issuer, e.sector) for e in self._index if e.sector])
        issuers = self._pairing.issuers
        ours = commonest(
            [(issuers.get(e.issuer, e.issuer), e.sector) for e in self._fund if e.sector]
        )
        spelt = {plain_name(e.sector): e.sector for e in (*self._fund, *self._index)}
        known = {plain_name(each.sector) for each in self._index}
        pairs = [(plain_name(ours[name]), theirs[name]) for name in ours.keys() & theirs.keys()]
        meanings = {k: each for k, each in commonest(pairs).items() if k not in known}

        def sector(at: int, bond: Bond) -> str:
            own = bond.sector if at < listed_count else ""
            name = plain_name(
                own or theirs.get(bond.issuer) or bond.sector or ours.get(bond.issuer, "")
            )
            if name in meanings:
                self._translated[spelt[name]] = meanings[name]
            return meanings.get(name) or spelt.get(name, "")

        return [
            replace(e, sector=name)
            if isinstance(e, Bond) and (name := sector(at, e)) != e.sector
            else e
            for at, e in enumerate(found)
        ]

    def _without_sector(self, weights: Floats) -> Floats:
        """The fund's and the index's share of credit that has no sector."""
        risky = np.array([each.rating != GOVERNMENT for each in self.securities], dtype=bool)
        unknown = risky & np.array([not each.sector for each in self.securities], dtype=bool)
        totals = weights @ risky
        return weights @ unknown / totals if totals.all() else np.zeros(2)

    def _some(self, places: Sequence[int]) -> str:
        return f"{counted(len(places), 'bond')} ({self._sizes[list(places)].sum():.1%} of the fund)"

    def _ids(self, places: Sequence[int]) -> str:
        return listed(self._fund[at].id for at in sorted(places, key=lambda at: -self._sizes[at]))

    def _on_bonds(self, tracking: bool) -> Iterator[str]:
        pairing, held = self._pairing, np.flatnonzero(self._sizes).tolist()
        if by_terms := [at for at in pairing.by_terms if self._sizes[at]]:
            pairs = (
                f"{self._fund[at].id} as {self._index[pairing.bonds[at]].id}" for at in by_terms
            )
            yield (
                f"The two files have different ids for {self._some(by_terms)}, which were matched "
                f"by issuer, coupon and maturity: {listed(pairs, 4)}."
            )
        if outside := [at for at in held if at not in pairing.bonds]:
            none = len(outside) == len(held)
            yield (f"{WARNING} the" if none else "The") + (
                f" index does not have {self._some(outside)}: {self._ids(outside)}."
                + " That is all of them. If it should, check both files' ids and issuers." * none
            )
        risky = [at for at in outside if self._fund[at].rating != GOVERNMENT]
        alone = [at for at in risky if self._fund[at].issuer not in pairing.issuers]
        if alone and any(each.rating != GOVERNMENT for each in self._index):
            names = dict.fromkeys(
                self._fund[at].issuer for at in sorted(alone, key=lambda at: -self._sizes[at])
            )
            effect = "the tracking error is overstated" if tracking else "they count as two"
            yield (
                f"No issuer in the index was found for {self._some(alone)}: "
                f"{listed(names, 10, '; ')}. If it has one under another name, {effect}. "
                "Join them with "
                'portfolio.issuers = { "the fund\'s name" = "the index\'s" }.'
            )
        if clashes := [at for at in pairing.clashes if self._sizes[at]]:
            yield (
                f"{WARNING} the index uses the ids of {self._some(clashes)} for bonds with another "
                f"coupon or maturity, so they were kept apart: {self._ids(clashes)}."
            )

    def _on_differences(self) -> Iterator[str]:
        found = self._pairing.bonds.items()
        pairs = {a: (self._fund[a], self._index[b]) for a, b in found if self._sizes[a]}
        if unlike := [at for at, both in pairs.items() if not same_terms(*both)]:
            yield (
                f"{WARNING} the two files give another coupon or maturity for "
                f"{self._some(unlike)}, and the comparison takes the index's: {self._ids(unlike)}."
            )
        gaps = {at: a.price - b.price for at, (a, b) in pairs.items() if a.price and b.price}
        if apart := [at for at, gap in gaps.items() if abs(gap) >= 0.01]:
            mean = np.average(np.abs([*gaps.values()]), weights=self._sizes[[*gaps]])
            most = max(apart, key=lambda at: abs(gaps[at]))
            far = bool(mean > _PRICES_APART)
            yield (f"{WARNING} the" if far else "The") + (
                f" two files price {self._some(apart)} differently, and the comparison takes "
                f"the index's prices. The gap is {mean:.2f} per 100 on average, and "
                f"{abs(gaps[most]):.2f} at most, for {self._fund[most].id}."
                + " Check that both are of the valuation date."
                * far
            )
        grades = {at: {letter_grade(e.rating) for e in both} - {None} for at, both in pairs.items()}
        if split := [at for at, both in grades.items() if len(both) > 1]:
            yield (
                f"The two files give another letter grade to {self._some(split)}, and the "
                f"comparison takes the index's: {self._ids(split)}."
            )

    def _on_juniors(self) -> Iterator[str]:
        both = zip(self.securities, self.as_rated_in_index, strict=True)
        if junior := [a.id for a, b in both if letter_grade(a.rating) != letter_grade(b.rating)]:
            yield (
                f"The fund rates {counted(len(junior), 'bond')} below any that the index has of "
                "the same issuer. In the tracking error the issuer keeps the index's rating, and "
                f"the bond its own spread: {listed(junior)}."
            )

    def _on_sectors(self, tracking: bool) -> Iterator[str]:
        ours, theirs = self._unclassed
        if abs(ours - theirs) > 0.5 or min(ours, theirs) == 1:
            lacking = "fund" if ours > theirs else "index"
            cause = f"{max(ours, theirs):.0%} of the {lacking}'s credit has no sector"
            if not tracking:
                yield from [f"{cause}, so no bond is given one."] * bool(ours != theirs)
                return
            yield (
                f"{'Neither file has sectors' if ours == theirs else cause}, so the tracking error "
                "has no part for them, and misses any bet on one. A sector's move is counted with "
                "each issuer's instead."
            )
            return
        if tracking and max(ours, theirs) > 0.005:
            yield (
                f"No sector is known for {ours:.1%} of the fund's credit and {theirs:.1%} of the "
                "index's. Such an issuer is taken as a sector of its own."
            )
        if self._translated:
            words = (f'"{own}" as "{other}"' for own, other in sorted(self._translated.items()))
            yield (
                "The comparison is by the index's sectors. For issuers that it lacks, the fund's "
                f"were read as the issuers in both files suggest: {listed(words, 10)}."
            )


def _merged(own: Bond, other: Bond) -> Bond:
    """A file that shows no calls or resets most likely has no columns for them."""
    terms = own if is_bullet(other) and not is_bullet(own) and same_terms(own, other) else other
    rated = own if is_unrated(other) else other
    changes = {
        **{name: getattr(other, name) for name in ("id", "issuer", "sector", "listed_as")},
        "rating": rated.rating,
        "implied_spread": rated.implied_spread,
        "price": other.price or own.price,
        "seniority": other.seniority or own.seniority,
    }
    return terms if changes.items() <= vars(terms).items() else replace(terms, **changes)
