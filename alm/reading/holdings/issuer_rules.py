"""Each line's issuer: as the user says, and otherwise as matching finds."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from alm.reading.holdings.bond_terms import split_name
from alm.reading.holdings.cusips import issuer_numbers
from alm.reading.holdings.issuer_groups import IssuerGroups
from alm.reading.holdings.legal_names import LEGAL_FORMS, legal_name
from alm.reading.holdings.listings import (
    Listing,
    Spelling,
    named_by_id,
    same_name,
    spelling_key,
    tidiness,
)
from scenario_trees.errors import InputError, check_type, suggestion

_EXAMPLE = 'issuers = { "Acme Finance BV" = "Acme Corp" }'


@dataclass
class Matching:
    issuers: list[str]
    """For each line."""
    given: set[int] = field(default_factory=set)
    """The places of the lines whose issuer the user named."""
    numbers: dict[str, set[str]] = field(default_factory=dict)
    """By issuer, the issuer numbers that joined some of its lines."""
    kept_apart: dict[str, list[str]] = field(default_factory=dict)
    """By issuer number, the names that share it and were not joined."""


class IssuerRules:
    """The options `issuers` and `match_issuers`. A table that is not the `whole` of the input may
    lack some of the names.
    """

    def __init__(
        self, issuers: Mapping[str, str] | None, match: bool | str, whole: bool = True
    ) -> None:
        if not isinstance(match, bool) and match != "names":
            raise InputError(f'match_issuers must be true, false or "names", not {match!r}.')
        given = {} if issuers is None else issuers
        check_type("issuers", given, Mapping, f"a table, as in {_EXAMPLE}")
        self.match, self.whole = match, whole
        self._written: dict[str, str] = {}
        self._given: dict[str, str] = {}
        self._used: set[str] = set()
        for name, issuer in sorted(given.items(), key=str):
            if not (isinstance(name, str) and isinstance(issuer, str) and issuer.strip()):
                raise InputError(f'issuers: "{name}" needs a name, as text, as in {_EXAMPLE}.')
            first = self._written.setdefault(same_name(name), name)
            if same_name(self._given.setdefault(same_name(name), issuer)) != same_name(issuer):
                raise InputError(f'issuers: "{first}" and "{name}" are one name, with two issuers.')
        spelt: dict[str, str] = {}
        ends = {name: self._last(name).strip() for name in self._given}
        self._given = {name: spelt.setdefault(same_name(e), e) for name, e in ends.items()}
        self._alone = {name for name, issuer in self._given.items() if name == same_name(issuer)}
        wide = (name for name in self._given if match and name not in self._alone)
        self._wide = {_firm(self._written[name]): name for name in wide}
        self._wide.pop(None, None)

    def _last(self, name: str) -> str:
        """If A is B's and B is C's, A is C's."""
        seen = [name]
        while (step := same_name(self._given[seen[-1]])) in self._given and step != seen[-1]:
            if step in seen:
                raise InputError(f'issuers: "{self._written[name]}" leads back to itself.')
            seen.append(step)
        return self._given[seen[-1]]

    def apply(self, lines: Sequence[Listing]) -> Matching:
        """Each line needs a name or an id."""
        lines = list(map(named_by_id, lines))
        given = {at: name for at, line in enumerate(lines) if (name := self._entry(line))}
        places = defaultdict(list)
        for at, line in enumerate(lines):
            if at not in given:
                places[spelling_key(line)].append(at)
        numbers = issuer_numbers(i for line in lines for i in line.ids if self.match is True)
        free = {
            Spelling([lines[at] for at in own], numbers): own for _, own in sorted(places.items())
        }
        for each in list(free) if self._wide else ():
            if name := self._wide.get((each.legal.stem, each.legal.form)):
                given |= dict.fromkeys(free.pop(each), name)
        self._used.update(given.values())

        found = Matching([""] * len(lines), set(given))
        matched = IssuerGroups(list(free), self.match is True) if self.match else None
        groups = matched.groups if matched else [[each] for each in free]
        names, targets = self._names(groups, matched.cut if matched else set())
        for group, issuer in zip(groups, names, strict=True):
            for each in group:
                for at in free[each]:
                    found.issuers[at] = issuer
                if matched and each in matched.numbered:
                    found.numbers.setdefault(issuer, set()).add(matched.numbered[each])
        for at, name in given.items():
            found.issuers[at] = targets[self._given[name]]
        found.kept_apart = matched.kept_apart if matched else {}
        return found

    def unused(self, known: Iterable[str]) -> list[str]:
        """What is wrong with each entry that is none of a file's `known` names and ids."""
        if not (spare := self._given.keys() - self._used) or not self.whole:
            return []
        known = sorted(set(known))
        spare -= {*map(same_name, known), *(self._wide.get(_firm(name)) for name in known)}
        hints = ((self._written[n], suggestion(self._written[n], known)) for n in sorted(spare))
        return [
            f'issuers: no line has the name or id "{name}".' + f" {hint}" * hint.startswith("Did")
            for name, hint in hints
        ]

    def _entry(self, line: Listing) -> str | None:
        """An entry for its id comes before one for its name."""
        names = map(same_name, (*line.ids, line.name)) if self._given else ()
        return next((name for name in names if name and name in self._given), None)

    def _names(
        self, groups: Sequence[Sequence[Spelling]], cut: set[Spelling]
    ) -> tuple[list[str], dict[str, str]]:
        """That of each group, and the one that each of the user's issuers goes by."""
        spelt = {same_name(each.name): at for at, group in enumerate(groups) for each in group}
        firms = defaultdict(set)
        for at, group in enumerate(groups if self._given and self.match else ()):
            for each in group:
                firms[each.legal.stem, each.legal.form].add(at)
        chosen: dict[int, str] = {}
        targets = {}
        for issuer in sorted(set(self._given.values())):
            place = spelt.get(same_name(issuer))
            if place is None and same_name(issuer) not in self._alone:
                alike = firms.get(_firm(issuer) or ("", frozenset("?")), set())
                place = min(alike) if len(alike) == 1 else None
            targets[issuer] = issuer if place is None else chosen.setdefault(place, issuer)
        best = [min(group, key=lambda each: _fitness(each, cut)) for group in groups]
        wanted = [_own_name(e) if len(g) > 1 else e.name for e, g in zip(best, groups, strict=True)]
        # A name that was made here must not be one that another issuer has.
        uses = Counter(map(same_name, [*wanted, *targets]))
        names = [
            chosen.get(at)
            or (name if uses[same_name(name)] == 1 and spelt.get(same_name(name), at) == at else "")
            or best[at].name
            for at, name in enumerate(wanted)
        ]
        return names, targets


def _firm(name: str) -> tuple[str, frozenset[str]] | None:
    """What all spellings of a name share. None if the name has a bond's terms."""
    legal = legal_name(name)
    return (legal.stem, legal.form) if legal.stem and not split_name(name, None, None)[1] else None


def _fitness(each: Spelling, cut: set[Spelling]) -> tuple[object, ...]:
    """Sorts first the spelling that should name its issuer."""
    formed = each.legal.form & LEGAL_FORMS.keys()
    faults = not each.named, each in cut, each.has_terms, not formed, "/" in each.bare
    return *faults, -each.count, len(each.bare), tidiness(each.name)


def _own_name(each: Spelling) -> str:
    return each.bare if each.named else f"CUSIP {min(each.numbers)}"
