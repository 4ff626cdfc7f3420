"""Whether a holdings file's market values are clean or include accrued interest."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.positions import Holding
from alm.reading.holdings.yield_fit import log_likelihoods
from alm.reading.holdings.yields import RoughYields
from alm.reading.tables.table import InputTable
from scenario_trees.arrays import Floats
from scenario_trees.instruments.bonds import Bond
from scenario_trees.words import counted

CLEAN, FULL = "clean", "full"

_WORDS = {
    CLEAN: r"clean|\b(ex|excl\w*|without|net of|before|not incl\w*)\W+(\w+ )?(accr|ai\b)",
    FULL: r"dirty|\bfull\b|(\b(inc|incl\w*|with|plus)\b|\+)\W*(\w+ )?(accr|ai\b)",
}
_DECISIVE = 4.5
"""The logarithm of a likelihood ratio: odds of 90 to 1."""
_TICKS = (1 / 8, 1 / 256, 0.01, 0.001)
"""Steps in which clean prices are quoted."""
_SETTLEMENT_DAYS = 5
_IMMATERIAL = 0.0005
"""As a share of value, the accrued interest that is not worth a warning."""


class ValueBasis(NamedTuple):
    """`reason` follows the word "as", and is empty if nothing shows the basis."""

    name: str
    reason: str = ""
    sure: bool = True


UNKNOWN = ValueBasis(FULL, sure=False)


def stated_basis(text: str) -> str | None:
    """What a header such as "Market value incl. accrued" or "Dirty price" says."""
    text = re.sub("(?<=[a-z])(?=[A-Z])|_", " ", text)
    return next((name for name, form in _WORDS.items() if re.search(form, text, re.I)), None)


def find_basis(
    table: InputTable,
    found: Mapping[str, int],
    bonds: Sequence[tuple[HoldingLine, Bond]],
    as_of: date,
    accruals: Sequence[HoldingLine],
    full_prices: bool,
) -> ValueBasis:
    """By the first kind of evidence that is clear, from the most direct to the least."""
    if "market_value" not in found:
        return UNKNOWN
    usable = [(e, bond) for e, bond in bonds if e.par and e.market_value and e.coupon is not None]
    # Real yields lie on another curve than nominal ones, so the commoner kind is judged alone.
    mostly_linked = 2 * sum(bond.linked for _, bond in usable) > len(usable)
    usable = [(line, bond) for line, bond in usable if bond.linked == mostly_linked]
    figures = _ValuedLines([e for e, _ in usable], RoughYields([bond for _, bond in usable], as_of))
    basis = (
        figures.by_prices(full_prices)
        or _by_words(table, found["market_value"])
        or _by_sums(table, found)
        or figures.by_yields()
    )
    if basis is None and accruals:
        return ValueBasis(CLEAN, f"{accruals[0]} gives it apart")
    if basis is None and (basis := figures.by_pattern()) is None and "accrued" in found:
        header = table.written[found["accrued"]]
        return ValueBasis(CLEAN, f'the column "{header}" gives it apart', sure=False)
    return basis or UNKNOWN


def _by_sums(table: InputTable, found: Mapping[str, int]) -> ValueBasis | None:
    """A statement with a column of accrued interest may give values both with it and without."""
    if "accrued" not in found:
        return None
    values, accrued = (table.hinted_numbers(found[field]) for field in ("market_value", "accrued"))
    rows = [row for row, each in accrued.items() if row in values and each.size > 2]
    for at in (at for at in range(len(table.headers)) if rows and at not in found.values()):
        other = table.hinted_numbers(at)
        for name, sign, word in ((CLEAN, 1, "with"), (FULL, -1, "without")):
            sums = {row: values[row].size + sign * accrued[row].size for row in rows}
            if all(row in other and abs(other[row].size - sums[row]) <= 1 for row in rows):
                return ValueBasis(name, f'the column "{table.written[at]}" gives them {word} it')
    return None


def _by_words(table: InputTable, column: int) -> ValueBasis | None:
    # A fund's net asset value or total has accrued interest, whatever its lines have.
    about_values = re.compile(r"(?<!asset )(?<!total )(?<!total market )\bvalu.{0,200}accru", re.I)
    remarks = filter(about_values.search, table.remarks)
    for text in (table.written[column], *remarks):
        if name := stated_basis(text):
            return ValueBasis(name, f'the file says "{text[:80]}"')
    return None


class _ValuedLines:
    """Of the lines that have both par and a market value."""

    def __init__(self, lines: Sequence[HoldingLine], bonds: RoughYields) -> None:
        self.lines, self.bonds = lines, bonds
        self.par, self.value = self._column("par"), self._column("market_value")
        self.per_100 = 100 * self.value / self.par

    def _column(self, field: str) -> Floats:
        return np.array([getattr(line, field) for line in self.lines], dtype=float)

    def by_prices(self, full: bool) -> ValueBasis | None:
        name, count = self._vote(self._column("price") - full * self.bonds.accrued, least=0.05)
        words = "par at the clean price" + ", plus interest" * (name == FULL)
        return (
            ValueBasis(name, f"they equal {words} on {counted(count, 'line')}") if count else None
        )

    def by_yields(self) -> ValueBasis | None:
        """A yield is rounded and may be to a call, so it gives the price only roughly."""
        stated, frequency = self._column("stated_yield"), self.bonds.frequency
        rates = frequency * np.log1p(np.where(np.abs(stated) < 0.5, stated, np.nan) / frequency)
        name, count = self._vote(self.bonds.prices(rates) - self.bonds.accrued, least=0.4)
        enough = count >= max(2, len(self.lines) // 5)
        return (
            ValueBasis(name, f"the file's yields show on {counted(count, 'line')}")
            if enough
            else None
        )

    def _vote(self, clean_prices: Floats, least: float) -> tuple[str, int]:
        """The basis that nine in ten telling lines show, and their count. That is 0 for none."""
        telling = self.bonds.accrued > least
        share = (self.per_100 - clean_prices)[telling] / self.bonds.accrued[telling]
        votes = {
            CLEAN: int((np.abs(share) < 0.2).sum()),
            FULL: int((np.abs(share - 1) < 0.3).sum()),
        }
        name = max(votes, key=lambda each: votes[each])
        return name, votes[name] if votes[name] >= 0.9 * sum(votes.values()) else 0

    def by_pattern(self) -> ValueBasis | None:
        """Yields lie on a curve, and clean prices are round numbers, under the right basis."""
        accrued = self.bonds.accrued
        if not accrued.any():
            return None
        # Prices that cannot be right would only slow the fit, and are dealt with later.
        values = np.clip(self.per_100, accrued + 1, 400)
        by_bond = log_likelihoods(self.bonds, values + accrued) - log_likelihoods(
            self.bonds, values
        )
        name, other, sign = (CLEAN, FULL, 1) if by_bond.sum() > 0 else (FULL, CLEAN, -1)
        lead = sign * by_bond.sum()
        # One bond alone may have been called, or be mispriced.
        if lead > _DECISIVE and lead - (sign * by_bond).max() > _DECISIVE / 2:
            return ValueBasis(
                name,
                f"the yields of {counted(len(values), 'bond')} then fit one curve better, at odds "
                f"of {_odds(lead)} to 1",
            )
        delays = (accrued + self.bonds.coupons * day / 360 for day in range(_SETTLEMENT_DAYS + 1))
        rounds = {CLEAN: self._roundness(0 * accrued), FULL: max(map(self._roundness, delays))}
        for each, rival, least in ((name, other, 0.0), (other, name, lead)):
            (score, count), enough = rounds[each], 3 if each == CLEAN else 1
            clear = score - rounds[rival][0] > 1.5 * _DECISIVE
            if clear and count >= enough and least < _DECISIVE / 2:
                return ValueBasis(each, f"{counted(count, 'clean price')} then came out round")
        return None

    def _roundness(self, accrued: Floats) -> tuple[float, int]:
        """How unlikely it is that so many prices fall on a tick by chance, and how many do."""
        # People round a value to thousands. A bond in default is priced without accrued interest.
        telling = (self.value % 1000 != 0) & (self.value > 1000) & (self.per_100 > 60)
        telling &= self.bonds.accrued > 0
        unit = 0.01 if (self.value % 1).any() else 1.0
        prices, error = (self.per_100 - accrued)[telling], 51 * unit / self.par[telling]
        best = (0.0, 0)
        for tick in _TICKS:
            hits = np.abs(prices - tick * np.round(prices / tick)) <= error
            ratios = hits / np.minimum(2 * error / tick, 1)
            for share in (0.1, 0.5, 0.9):
                best = max(best, (np.log1p(share * (ratios - 1)).sum(), int(hits.sum())))
        return best


def _odds(log_ratio: float) -> str:
    return "over a million" if log_ratio > math.log(1e6) else f"{math.exp(log_ratio):,.0f}"


def note_basis(
    table: InputTable, positions: Sequence[Holding], as_of: date, given: str, shown: ValueBasis
) -> None:
    """Say how market values were used and why, and what the other reading would change."""
    valued = [each for each in positions if each.par and each.line.market_value is not None]
    both = [each for each in valued if each.line.price is not None and each.line.par is not None]
    implied = [each for each in valued if each.line.price is None or each.line.par is None]
    if accrued := sum(abs(each.par) * each.bond.accrued(as_of) for each in implied):
        share = accrued / sum(abs(each.line.market_value or 0.0) for each in implied)
        _say_basis(table, given, shown, f"{accrued:,.2f} ({share:.2%})", share >= _IMMATERIAL)
    if derived := sum(each.line.par is None for each in implied):
        table.note(f"the par of {counted(derived, 'bond')} was worked out from value and price.")
    if both:
        ours = sum(each.value(as_of) or 0.0 for each in both)
        theirs = sum(each.line.market_value or 0.0 for each in both)
        table.note(
            f"prices were used where there is also a market value ({counted(len(both), 'bond')}). "
            f"With accrued interest they give {ours:,.2f}; the market values sum to {theirs:,.2f}."
            + f" Those are {_MEANS[shown.name]}, as {shown.reason}."
            * bool(shown.reason)
        )


_MEANS = {CLEAN: "clean, without accrued interest", FULL: "full, with accrued interest"}


def _say_basis(table: InputTable, given: str, shown: ValueBasis, size: str, material: bool) -> None:
    used = shown.name if given == "auto" else given
    why = f", as {shown.reason}" if given == "auto" else f' (market_value = "{given}")'
    added = f"Interest of {size} was added." if used == CLEAN else f"It comes to {size}."
    if given == "auto" and not shown.reason:
        (table.warn if material else table.note)(
            "the file does not show whether its market values include accrued interest. They were "
            'taken to include it. If they do, set market_value = "full". If not, set '
            f'market_value = "clean", which adds {size}.'
        )
        return
    table.note(f"market values were taken to be {_MEANS[used]}{why}. {added}")
    if given == "auto" and not shown.sure and material:
        table.warn(
            "that its market values are clean is likely, but not certain. If they are, set "
            'market_value = "clean"; if they include accrued interest, "full".'
        )
    if shown.sure and shown.name != used:
        table.warn(
            f'market_value = "{given}", but the values seem to be {_MEANS[shown.name]}, as '
            f"{shown.reason}. The wrong choice gives short bonds false spreads."
        )
