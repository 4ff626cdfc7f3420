"""Which rule of recovery each bond has."""

from __future__ import annotations

import copy
import re
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.credit.recovery import Recovery, expected_when_tied
from scenario_trees.errors import InputError, check_choice, check_type, suggestion
from scenario_trees.words import counted

RecoveryTerms = Recovery | float | str | Mapping[str, Recovery | float]

Tied = tuple[float, Floats] | None
"""Where recovery is tied to the credit factors: `Copula.tie`, and each bond's `Copula.scores`."""

OTHER, _USUAL = "other", "senior unsecured"

# CreditMetrics Technical Document (1997), in shares of par; figures taken second-hand.
PUBLISHED_RECOVERIES = {
    "creditmetrics": {
        "senior secured": Recovery(0.5380, 0.2686),
        _USUAL: Recovery(0.5113, 0.2545),
        "senior subordinated": Recovery(0.3852, 0.2381),
        "subordinated": Recovery(0.3274, 0.2018),
        "junior subordinated": Recovery(0.1709, 0.1090),
    }
}
_SHORT = {"sr": "senior", "snr": "senior", "jr": "junior", "sub": "subordinated"}
_SHORT |= {"sec": "secured", "unsec": "unsecured"}


def by_seniority(terms: RecoveryTerms) -> dict[str, Recovery]:
    if isinstance(terms, str):
        check_choice("recovery", terms, PUBLISHED_RECOVERIES)
        return PUBLISHED_RECOVERIES[terms]
    table: dict[str, Recovery] = {}
    for name, rule in (terms if isinstance(terms, Mapping) else {OTHER: terms}).items():
        check_type("Each seniority in recovery", name, str, "text")
        if _spelt_out(name) in table:
            raise InputError(f'recovery: "{name}" is given twice.')
        table[_spelt_out(name)] = rule if isinstance(rule, Recovery) else Recovery(rule)
    if not table:
        raise InputError("recovery needs at least one seniority.")
    return table


class Claim(Protocol):
    id: str
    seniority: str


class Recoveries:
    """`rules[rule[b]]` is the recovery of bond b, on the share `claims[b]` of its par, if given."""

    claims: Floats | None = None

    def __init__(
        self, bonds: Sequence[Claim], at_risk: Flags, table: Mapping[str, Recovery]
    ) -> None:
        risky = [bonds[place] for place in np.flatnonzero(at_risk).tolist()]
        found = {bond.id: _entry(bond, table) for bond in risky}
        self._names = [name for name in table if name in set(found.values())] or [*table][:1]
        self.rules = [table[name] for name in self._names]
        self.rule = np.array([self._names.index(found.get(b.id, self._names[0])) for b in bonds])
        unlisted = [bond for bond in risky if found[bond.id] != _spelt_out(bond.seniority)]
        self.notes: list[str] = []
        if unlisted and list(table) != [OTHER]:
            kinds = ", ".join(sorted({bond.seniority or "none given" for bond in unlisted}))
            self.notes.append(
                f"{counted(len(unlisted), 'bond')} took the recovery of "
                f'"{found[unlisted[0].id]}", as the seniority ({kinds}) is not listed.'
            )

    def of(self, assets: Ints) -> Recoveries:
        part = copy.copy(self)
        part.rule = self.rule[assets]
        return part

    def on(self, claims: Floats) -> Recoveries:
        other = copy.copy(self)
        other.claims = claims
        return other

    def drawn(self, assets: Ints, uniform: Floats, lost: Floats, growth: Floats) -> Floats:
        """`Recovery.drawn`, for a list of defaults."""
        recovered = np.empty(len(assets))
        growth = growth if self.claims is None else growth * self.claims[assets]
        for number, rule in enumerate(self.rules):
            own = self.rule[assets] == number
            recovered[own] = rule.drawn(uniform[own], lost[own], growth[own])
        return recovered

    def expected(self, lost: Floats, growth: Floats, tied: Tied = None) -> Floats:
        """`Recovery.expected`, with the bonds on the last axis."""
        growth = growth if self.claims is None else growth * self.claims
        means = (
            expected_when_tied(rule, lost, growth, *tied) if tied else rule.expected(lost, growth)
            for rule in self.rules
        )
        recovered = next(means)
        for number, mean in enumerate(means, start=1):
            recovered = np.where(self.rule == number, mean, recovered)
        return recovered

    def describe(self) -> str:
        if self._names == [OTHER]:
            return self.rules[0].describe()
        pairs = zip(self._names, self.rules, strict=True)
        return "; ".join(f"{name}: {rule.describe()}" for name, rule in pairs)


def _spelt_out(seniority: str) -> str:
    return " ".join(_SHORT.get(word, word) for word in re.findall(r"[^\W_]+", seniority.lower()))


def _entry(bond: Claim, table: Mapping[str, Recovery]) -> str:
    own = _spelt_out(bond.seniority)
    # Loans are read as secured, and recover at least what unsecured debt does.
    for name in (own, OTHER, _USUAL if own in ("", "senior secured") else own):
        if name in table:
            return name
    raise InputError(
        f'Bond "{bond.id}" has the seniority "{bond.seniority}", for which no recovery is given. '
        f'{suggestion(own, table)} Or give a recovery for "{OTHER}".'
    )
