"""One id for each bond on all dates: the one under which it was first listed."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

from alm.reading.holdings.cusips import ISIN, unchecked_number
from alm.reading.holdings.listings import same_name
from alm.reading.snapshots.one_date import ListedBond

_ROUNDING = 0.51e-4
"""Some publishers write a coupon of 2.375% as 2.38."""


class Identities:
    """Takes the dates in order, so that no id depends on a later one."""

    def __init__(self) -> None:
        self.last: dict[str, ListedBond] = {}
        """By its lasting id, each bond as it was last listed."""
        self._written: dict[str, str] = {}
        self._forms: dict[str, set[str]] = defaultdict(set)
        self._before: set[str] = set()

    def named(self, listed: Sequence[ListedBond]) -> tuple[list[str], dict[str, list[str]]]:
        """The lasting id of each, and by how it was found, those that are listed under another."""
        names: list[str | None] = [None] * len(listed)
        taken: set[str] = set()
        # Where a bond's old and new ids are both listed, the later one goes on as that bond.
        for latest in (True, False):
            for at, each in enumerate(listed):
                name = self._written.get(each.id)
                if name and not names[at] and name not in taken:
                    known = self.last[name]
                    if (known.id == each.id) == latest and not _is_another(known, each):
                        names[at] = name
                        taken.add(name)
        told: dict[str, list[str]] = defaultdict(list)
        for how, match in (("form", self._by_form), ("terms", self._by_terms)):
            new = {at: each for at, each in enumerate(listed) if names[at] is None}
            for at, name in _one_to_one(match(new, taken)):
                names[at] = name
                taken.add(name)
                told[how].append(f'"{listed[at].id}" as "{name}"')
        found = []
        for each, known_as in zip(listed, names, strict=True):
            name = known_as or self._unused(each, taken)
            if not known_as and name != each.id:
                told["reused"].append(f'"{each.id}" as "{name}"')
            taken.add(name)
            found.append(name)
        return found, told

    def remember(self, names: Sequence[str], listed: Sequence[ListedBond]) -> None:
        for name, each in zip(names, listed, strict=True):
            if name not in self.last or self.last[name][:2] != each[:2]:
                for form in _forms(each):
                    self._forms[form].add(name)
            self.last[name], self._written[each.id] = each, name
        self._before = set(names)

    def alias(self, written: str, name: str) -> None:
        """For a bond that was exchanged for another."""
        self._written[written] = name
        self.last[name] = self.last[name]._replace(id=written, coupon=None, issuer="")

    def find(self, written: str) -> str | None:
        """The bond that an events table means."""
        if written in self._written:
            return self._written[written]
        names = self._forms.get(_form(written), ())
        return next(iter(names)) if len(names) == 1 else None

    def _by_form(self, new: dict[int, ListedBond], taken: set[str]) -> Iterable[tuple[int, str]]:
        for at, each in new.items() if self.last else ():
            known = {name for form in _forms(each) for name in self._forms.get(form, ())} - taken
            yield from ((at, name) for name in known if _same_terms(self.last[name], each))

    def _by_terms(self, new: dict[int, ListedBond], taken: set[str]) -> Iterable[tuple[int, str]]:
        """One bond goes as another comes with its terms, as when a 144A issue is registered."""
        gone: dict[date | None, list[str]] = defaultdict(list)
        for name in self._before - taken:
            gone[self.last[name].maturity].append(name)
        for at, each in new.items():
            for name in gone.get(each.maturity, ()):
                if _same_terms(self.last[name], each) and _same_issuer(self.last[name], each):
                    yield at, name

    def _unused(self, bond: ListedBond, taken: set[str]) -> str:
        name, count = bond.id, 1
        while name in self.last or name in taken:
            count += 1
            name = f"{bond.id} ({count})"
        return name


def coupon_changed(one: ListedBond, other: ListedBond) -> bool:
    if one.coupon is None or other.coupon is None:
        return False
    return abs(one.coupon - other.coupon) > _ROUNDING


def _one_to_one(pairs: Iterable[tuple[int, str]]) -> list[tuple[int, str]]:
    found = sorted(pairs)
    uses = Counter(part for pair in found for part in pair)
    return [(at, name) for at, name in found if uses[at] == uses[name] == 1]


def _same_terms(one: ListedBond, other: ListedBond) -> bool:
    return one.maturity == other.maturity and not coupon_changed(one, other)


def _is_another(known: ListedBond, listed: ListedBond) -> bool:
    """An id may be a line's number, or be used again. Terms in default are often placeholders."""
    if known.maturity == listed.maturity or listed.bond is None:
        return False
    return coupon_changed(known, listed) or not _same_issuer(known, listed)


def _same_issuer(one: ListedBond, other: ListedBond) -> bool:
    if not (one.issuer and other.issuer) or same_name(one.issuer) == same_name(other.issuer):
        return True
    numbers = [{*map(unchecked_number, each.ids)} - {""} for each in (one, other)]
    return bool(numbers[0] & numbers[1])


def _forms(bond: ListedBond) -> set[str]:
    return {_form(each) for each in (bond.id, *bond.ids)}


def _form(name: str) -> str:
    """What an ISIN has in common with its CUSIP, with or without leading zeros or a check digit."""
    text = re.sub(r"[\s'-]", "", name).upper()
    if (isin := ISIN.fullmatch(text)) and isin[1] in ("US", "CA", "BM", "KY", "VG"):
        return text[2:10]
    if text.isdigit() and 6 <= len(text) <= 8:
        text = text.zfill(9)
    return text[:8] if len(text) == 9 and text[1:3].isdigit() else text
