"""The bond that a line describes, with all the terms that bear on its accrued interest and par."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from alm.reading.holdings import descriptions as kinds
from alm.reading.holdings.assumed import Assumed
from alm.reading.holdings.bills import priced_from_discount
from alm.reading.holdings.conventions import (
    US_30_360,
    convention,
    resets_at_call,
    with_shown_frequency,
)
from alm.reading.holdings.floaters import SENIOR_SECURED, UNCLEAR_MARGIN, Floaters
from alm.reading.holdings.governments import has_short_treasury_cusip, is_government
from alm.reading.holdings.ids import id_of
from alm.reading.holdings.instruments import HELD_SHORT, NO_COUPON
from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.principal import Principal, stated_par_basis
from alm.reading.holdings.treatment import (
    KEEP_ADVICE,
    LINKED,
    LOCAL,
    NOT_RATED,
    SHORT,
    Lacking,
    Treatment,
)
from alm.reading.holdings.yields import is_high_yield
from alm.reading.tables.table import InputTable
from scenario_trees.credit.names import Spellings
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.terms import Floating
from scenario_trees.market.dates import add_months, is_month_end
from scenario_trees.market.ratings import GOVERNMENT

FLOATING_KINDS = frozenset((kinds.LOANS, kinds.FLOATERS))
_MODELLED = {*FLOATING_KINDS, kinds.LINKERS, kinds.INSTALMENTS, kinds.PERPETUALS, HELD_SHORT}
_DEAREST_LOAN = 102.5
"""A borrower can repay a loan at about par, so a line that is priced above this is a bond."""
_VARIABLE = re.compile(r"\bvar(iable)?\b", re.IGNORECASE)
_DEMAND = re.compile(r"\b(vrd[nob]s?|demand (notes?|obligations?|bonds?))\b", re.IGNORECASE)
_JUNIOR_LIEN = re.compile(r"\b(2nd|second) lien|\b2L\b|unsec", re.IGNORECASE)

Classed = tuple[HoldingLine, str, Collection[str]]
"""A line, its rating, and the reasons why it is no plain bond."""


def unmodelled(reasons: Collection[str]) -> str:
    """The first of a line's reasons that no terms can meet, if there is one."""
    met = _MODELLED | ({NO_COUPON} if FLOATING_KINDS.intersection(reasons) else set())
    return next((reason for reason in reasons if reason not in met), "")


class Structures:
    """Calls, and the margins after a reset, come later: they need the bonds' prices."""

    def __init__(
        self,
        table: InputTable,
        found: Mapping[str, int],
        classed: Sequence[Classed],
        as_of: date,
        treatment: Treatment,
        assumed: Assumed,
    ) -> None:
        self._as_of, self._treatment, self._assumed = as_of, treatment, assumed
        self._sector = Spellings()
        floating = (
            (line, rating)
            for line, rating, reasons in classed
            if FLOATING_KINDS.intersection(reasons) and not unmodelled(reasons)
            if not (_is_dear(line) or line.marked_fixed)
        )
        self._floaters = Floaters(floating, treatment.market, as_of, assumed)
        header = table.written[found["par"]] if "par" in found else ""
        basis = stated_par_basis(header) if treatment.par_basis == "auto" else treatment.par_basis
        self._principal = Principal(basis, header == "par", as_of, assumed)

    def bullet(self, line: HoldingLine, rating: str, **terms: Any) -> Bond:
        assert line.maturity is not None
        rating = GOVERNMENT if is_government(line, rating) else rating
        if (rating or self._treatment.unrated) == NOT_RATED and has_short_treasury_cusip(line):
            rating = GOVERNMENT
        frequency, day_count = self._convention(line, rating)
        if day_count == US_30_360 and not (line.day_count or self._treatment.day_count):
            day_count = _us_30_360(line, frequency)
        usual: dict[str, Any] = {
            "issuer": line.issuer or line.name,
            "frequency": frequency,
            "day_count": day_count,
            "issued": line.issued,
            "sector": self._sector(line.sector),
            "seniority": line.seniority,
            "pooled": self._treatment.pooled if line.pooled is None else line.pooled,
        }
        return Bond(id_of(line), rating, line.coupon or 0.0, line.maturity, **usual | terms)

    def _convention(self, line: HoldingLine, rating: str) -> tuple[int, str]:
        government = (rating or self._treatment.unrated) == GOVERNMENT
        usual = convention(line, government, self._treatment)
        return line.frequency or usual.frequency, line.day_count or usual.day_count

    def _months(self, line: HoldingLine, terms: Mapping[str, Any]) -> int:
        """Between coupons."""
        rating = GOVERNMENT if is_government(line, "") else ""
        return int(12 // terms.get("frequency", self._convention(line, rating)[0]))

    def read(
        self, line: HoldingLine, rating: str, reasons: Collection[str]
    ) -> tuple[HoldingLine, Bond]:
        """Raises `Lacking` if the file does not give enough, or no job is known to take it."""
        try:
            return self._read(line, rating, reasons)
        except InputError as error:
            if not reasons:
                raise
            raise Lacking(next(iter(reasons)), str(error)) from None

    def _read(
        self, line: HoldingLine, rating: str, reasons: Collection[str]
    ) -> tuple[HoldingLine, Bond]:
        if HELD_SHORT in reasons:
            line = self._short(line)
        terms: dict[str, Any] = {}
        if floating := next((reason for reason in reasons if reason in FLOATING_KINDS), ""):
            line, terms = self._floating(line, rating, floating)
        elif not reasons and self._treatment.calls is True and self._floaters.is_shown(line):
            self._assumed.inferred.add(id_of(line))
            self._assumed.note(line, "inferred to float from the publisher's duration (calls)")
            line, terms = self._floaters.read(line, rating, kinds.FLOATERS)
        elif self._is_bank_note(line, rating) and not reasons:
            self._assumed.note(line, "a bank's, callable a year early, so taken to reset (calls)")
            line = replace(line, coupon_type="fixed-to-floating")
        if "floating" not in terms:
            line, terms = self._fixed_until(line, terms)
        if line.coupon == 0:
            government = rating == GOVERNMENT or is_government(line, rating)
            line = priced_from_discount(line, government, self._as_of, self._assumed)
        terms |= self._first_coupon(line, terms)
        if kinds.PERPETUALS in reasons:
            line = replace(line, maturity=date.max)
            terms |= self._perpetual(line, terms)
        if kinds.INSTALMENTS in reasons:
            if not line.terms.sinking and floating != kinds.LOANS:
                raise Lacking(kinds.INSTALMENTS, "Give their schedules in a column `sinking`.")
            terms["sinking"] = self._principal.schedule(line) if line.terms.sinking else ()
            line = self._principal.after_instalments(line)
        if kinds.LINKERS in reasons and line.coupon is None:
            raise Lacking(kinds.LINKERS, "Give their real coupons.")
        if kinds.LINKERS in reasons and not self._treatment.takes(LINKED):
            raise Lacking(
                kinds.LINKERS, KEEP_ADVICE.format(LINKED, ", or give the market's inflation")
            )
        bond = self.bullet(line, rating, **terms, linked=kinds.LINKERS in reasons)
        guessed = not (reasons or terms or line.frequency or self._treatment.frequency)
        if guessed and self._treatment.conventions == LOCAL:
            bond = with_shown_frequency(line, bond, self._as_of)
        return self._principal.indexed(line, bond) if bond.linked else line, bond

    def _is_bank_note(self, line: HoldingLine, rating: str) -> bool:
        assumes = self._treatment.conventions == LOCAL and self._treatment.calls is True
        known = line.fixed_to_floating or is_high_yield(rating)
        return assumes and not known and resets_at_call(line, self._as_of)

    def _short(self, line: HoldingLine) -> HoldingLine:
        if not self._treatment.takes(SHORT):
            raise Lacking(HELD_SHORT, KEEP_ADVICE.format(SHORT, ""))
        if (line.par or 0) * (line.market_value or 0) < 0 and not line.terms.short:
            raise Lacking(HELD_SHORT, "Their par and value differ in sign. Make both negative.")
        par, value = (e and -abs(e) for e in (line.par, line.market_value))
        return replace(line, par=par, market_value=value)

    def _floating(
        self, line: HoldingLine, rating: str, reason: str
    ) -> tuple[HoldingLine, dict[str, Any]]:
        stated, words = line.terms, f"{line.name} {line.coupon_type} {line.asset_class}"
        if _DEMAND.search(words):
            raise Lacking(reason, "A demand note can be put at par, which is not modelled.")
        if reason == kinds.LOANS and line.coupon and stated.fixed_until:
            return line, {}
        if reason == kinds.LOANS and line.marked_fixed:
            raise Lacking(
                reason, "A loan at a fixed rate may be repaid on terms that no file gives."
            )
        if reason == kinds.LOANS and _is_dear(line) and self._treatment.market:
            self._assumed.note(
                line,
                f"in a fund of loans, but read as fixed-coupon bonds. They are priced above "
                f"{_DEAREST_LOAN:g}, where a loan would be repaid",
            )
            return line, {}
        if reason == kinds.FLOATERS and self._is_still_fixed(line, words):
            return replace(line, coupon_type="fixed-to-floating"), {}
        known = stated.margin is not None or stated.unclear_margin or _durations(line)
        if reason == kinds.FLOATERS and _VARIABLE.search(words) and not known:
            raise Lacking(reason, "A variable coupon needs its `margin`, or `fixed_until`.")
        line, terms = self._floaters.read(line, rating, reason)
        if reason == kinds.LOANS:
            line = replace(line, loan=True)
            if not line.seniority and not _JUNIOR_LIEN.search(words):
                terms["seniority"] = SENIOR_SECURED
                self._assumed.note(line, f"loans, taken to be {SENIOR_SECURED} (seniority)")
        return line, terms

    def _is_still_fixed(self, line: HoldingLine, words: str) -> bool:
        """Files also call a note that will float one day "variable", or an FRN."""
        call = line.terms.first_call
        doubted = _VARIABLE.search(words) and not line.terms.floats
        later = call and (call - self._as_of).days > 92
        long = min(_durations(line), default=0) > 1 and not line.terms.floats
        by_fund = line.description is not None and line.description.of_fund
        by_call = later and (doubted or self._floaters.is_far_from_margin(line))
        return bool(line.coupon and (by_call or (long and not by_fund)))

    def _fixed_until(
        self, line: HoldingLine, terms: dict[str, Any]
    ) -> tuple[HoldingLine, dict[str, Any]]:
        stated = line.terms
        start = stated.fixed_until or (stated.first_call if line.fixed_to_floating else None)
        if stated.fixed_until and line.issued and stated.fixed_until <= line.issued:
            self._assumed.warn(line, "a reset that is not after the issue date, and was not used")
            return replace(line, terms=replace(stated, fixed_until=None)), terms
        if start is None or start <= max(self._as_of, line.issued or start.min) or not line.coupon:
            return line, terms
        if stated.unclear_margin:
            self._assumed.warn(line, f"a margin that was not used. {UNCLEAR_MARGIN[:-1]}")
        if stated.fixed_until is None:
            self._assumed.note(line, "fixed-to-floating, and taken to float from the first call")
        floating = Floating(stated.margin or 0.0, start, stated.reset_frequency)
        line = replace(line, terms=replace(stated, fixed_until=start))
        return line, terms | {"floating": floating}

    def _first_coupon(self, line: HoldingLine, terms: Mapping[str, Any]) -> dict[str, Any]:
        """One that is past matters only if it falls in another month than maturity would give."""
        first, issued = line.terms.first_coupon, terms.get("issued", line.issued)
        if first is None or not line.coupon or line.maturity is None:
            return {}
        step = self._months(line, terms)
        regular = (line.maturity.month - first.month) % step == 0 or line.maturity == date.max
        if first <= self._as_of and (regular or issued is None or "floating" in terms):
            return {}
        if issued is None or not issued < first <= (line.terms.fixed_until or first):
            self._assumed.warn(line, "a first coupon date that was not used. It needs `issued`")
            return {}
        return {"first_coupon": first}

    def _perpetual(self, line: HoldingLine, terms: Mapping[str, Any]) -> dict[str, Any]:
        """Its coupon dates run from the first of these that it has, even if calls are ignored."""
        stated = line.terms
        if "first_coupon" in terms or stated.fixed_until:
            return {}
        if not (anchor := stated.first_coupon or stated.first_call):
            if line.issued is None:
                advice = "Give a `call_date`, `first_coupon` or `issued`, to date their coupons."
                raise Lacking(kinds.PERPETUALS, advice)
            return {}
        # A first coupon that is long past fixes the dates, whatever becomes of the calls.
        years = max(anchor.year - self._as_of.year + 1, 0)
        past = add_months(anchor, -12 * years, is_month_end(anchor))
        if line.issued is not None and line.issued >= past:
            while past <= line.issued:
                past = add_months(past, self._months(line, terms), is_month_end(anchor))
        return {"first_coupon": past, "issued": line.issued or add_months(past, -12)}


def _is_dear(line: HoldingLine) -> bool:
    """For a line among loans. Only a fund's name or a heading may have called it one."""
    price = line.price
    if price is None and line.par and line.market_value:
        price = 100 * line.market_value / line.par
    by_fund = line.description is not None and line.description.of_fund
    return bool(
        by_fund and line.coupon and line.terms.margin is None and (price or 0) > _DEAREST_LOAN
    )


def _durations(line: HoldingLine) -> list[float]:
    return [figure for name, figure in line.published.items() if name.endswith("duration")]


def _us_30_360(line: HoldingLine, frequency: int) -> str:
    """It is the bond basis, which is `Bond`'s default, unless a period starts as February ends."""
    assert line.maturity is not None
    paid = line.maturity.day >= 28 and (line.maturity.month - 2) % (12 // frequency) == 0
    issued = line.issued is not None and line.issued.month == 2 and line.issued.day >= 28
    return "30/360 US" if paid or issued else "30/360"
