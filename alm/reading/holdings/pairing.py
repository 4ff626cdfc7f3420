"""Which bonds and issuers of a fund are an index's, where two files name them differently."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence

from alm.reading.holdings.cusips import ISIN, issuer_numbers
from alm.reading.holdings.issuer_rules import IssuerRules
from alm.reading.holdings.legal_names import legal_name
from alm.reading.holdings.listings import Listing, field_width, same_name
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.ratings import GOVERNMENT

_OF_CUSIPS = ("US", "CA", "BM", "KY", "VG")
_COUPONS_WITHIN = 5.01e-5
"""Publishers round a coupon to two decimals of a per cent."""
_DAYS_WITHIN, _PRICES_WITHIN = 5, 1.0


class Pairing:
    """`bonds` has the place in `index` of each bond of `fund` that has one.

    `issuers` has the index's name for each of the fund's issuers that it has. Two issuers that the
    index keeps apart are never joined.
    """

    def __init__(self, fund: Sequence[Bond], index: Sequence[Bond]) -> None:
        self._fund, self._index = fund, index
        self.bonds: dict[int, int] = {}
        self._codes = _codes([each.id for each in (*fund, *index)])
        self._pair(lambda bond: bond.id, self._agree)
        self._pair(lambda bond: _plain_id(bond.id), self._agree)
        by_id = set(self.bonds)
        ids = {_plain_id(each.id) for each in index}
        self._named = self._by_name()
        self.issuers = self._named | self._by_bonds()
        self._pair(_due, self._same_issuer)
        self._pair(_due, self._alike, alone=True)
        self.issuers = self._named | self._by_bonds()
        self.by_terms = sorted(self.bonds.keys() - by_id)
        """The places in `fund` of the bonds that their ids did not pair."""
        self.clashes = [
            at for at, e in enumerate(fund) if at not in self.bonds and _plain_id(e.id) in ids
        ]
        """Of those that have the id of another bond in the index."""

    def _pair(
        self,
        key: Callable[[Bond], Hashable],
        fits: Callable[[Bond, Bond], bool],
        alone: bool = False,
    ) -> None:
        """Pair bonds of one `key` that `fits`, by nearest price; or if `alone`, only sole ones."""
        if not (left := [at for at in range(len(self._fund)) if at not in self.bonds]):
            return
        others = defaultdict(list)
        for place, bond in enumerate(self._index):
            others[key(bond)].append(place)
        taken = set(self.bonds.values())
        for at in left:
            own = self._fund[at]
            found = [e for e in others.get(key(own), ()) if fits(own, self._index[e])]
            if (free := [e for e in found if e not in taken]) and not (alone and found[1:]):
                self.bonds[at] = min((_price_gap(own, self._index[e]), e) for e in free)[1]
                taken.add(self.bonds[at])

    def _agree(self, own: Bond, other: Bond) -> bool:
        """An id that is no ISIN or CUSIP may be a mere number of a row, so terms must agree too."""
        return own.id in self._codes or other.id in self._codes or same_terms(own, other)

    def _same_issuer(self, own: Bond, other: Bond) -> bool:
        safe = own.rating == other.rating == GOVERNMENT and own.issuer not in self.issuers
        # Two governments may each have a bond of one coupon and maturity.
        if safe and ({own.id, other.id} <= self._codes or _price_gap(own, other) > _PRICES_WITHIN):
            return False
        return same_terms(own, other) and (safe or self.issuers.get(own.issuer) == other.issuer)

    def _alike(self, own: Bond, other: Bond) -> bool:
        """Where one file has tickers or no names, and the two have ids of different kinds."""
        if own.issuer in self._named or {own.id, other.id} <= self._codes:
            return False
        if None in (own.price, other.price) or _price_gap(own, other) > _PRICES_WITHIN:
            return False
        nameless = any(e.issuer == e.id and re.search(r"\d", e.id) for e in (own, other))
        return same_terms(own, other) and (nameless or _abbreviates(own.issuer, other.issuer))

    def _by_name(self) -> dict[str, str]:
        """By the rules that join the spellings within one file."""
        theirs = {same_name(each.issuer): each.issuer for each in self._index}
        found = {
            e.issuer: theirs[name] for e in self._fund if (name := same_name(e.issuer)) in theirs
        }
        if all(each.issuer in found or at in self.bonds for at, each in enumerate(self._fund)):
            return found
        lines = [*_listings(self._fund), *_listings(self._index)]
        groups = IssuerRules(None, True).apply(lines).issuers
        members = defaultdict(set)
        for group, bond in zip(groups[len(self._fund) :], self._index, strict=True):
            members[group].add(bond.issuer)
        for group, bond in zip(groups, self._fund, strict=False):
            if len(members[group]) == 1:
                found.setdefault(bond.issuer, *members[group])
        return found

    def _by_bonds(self) -> dict[str, str]:
        return commonest(
            [(self._fund[a].issuer, self._index[b].issuer) for a, b in self.bonds.items()]
        )


def commonest(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    """For each first name, the second that goes with it most often."""
    counts = Counter(pairs)
    return dict(sorted(counts, key=lambda pair: (counts[pair], pair)))


def same_terms(own: Bond, other: Bond) -> bool:
    """A floater's coupon is that of its last reset, which two files may date differently."""
    floats = any(e.floating and not e.floating.start for e in (own, other))
    coupons = floats or abs(own.coupon - other.coupon) <= _COUPONS_WITHIN
    return coupons and abs((own.maturity - other.maturity).days) <= _DAYS_WITHIN


def _due(bond: Bond) -> Hashable:
    return bond.maturity, bond.linked


def _price_gap(own: Bond, other: Bond) -> float:
    return abs(own.price - other.price) if own.price and other.price else 0.0


def _plain_id(name: str) -> str:
    """A North American ISIN is its CUSIP. A spreadsheet drops the zeros that begin a number."""
    text = re.sub(r"[\s-]", "", name.upper())
    if text.startswith(_OF_CUSIPS) and ISIN.fullmatch(text):
        return text[2:-1]
    return text.zfill(9) if text.isdigit() else text


def _codes(ids: Sequence[str]) -> set[str]:
    """Those that name one security the world over."""
    return {*issuer_numbers(ids), *(e for e in ids if ISIN.fullmatch(e.upper()))}


def _abbreviates(one: str, other: str) -> bool:
    short, long = sorted((legal_name(one).stem, legal_name(other).stem), key=len)
    letters = iter(long)
    return bool(short) and short[0] == long[0] and all(letter in letters for letter in short)


def _listings(bonds: Sequence[Bond]) -> list[Listing]:
    """Without ratings, which two publishers take from different agencies."""
    width = field_width(each.listed_as or each.issuer for each in bonds)
    return [
        Listing(
            "" if each.issuer == each.id and issuer_numbers([each.id]) else each.issuer,
            (each.id,),
            rating=GOVERNMENT * (each.rating == GOVERNMENT),
            coupon=100 * each.coupon,
            year=each.maturity.year,
            kind=each.sector,
            width=width,
            pooled=each.pooled,
        )
        for each in bonds
    ]
