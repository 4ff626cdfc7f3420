"""Par as the principal now outstanding: with past indexation, and after past instalments."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from alm.reading.holdings import descriptions as kinds
from alm.reading.holdings.assumed import Assumed
from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.treatment import Lacking
from alm.reading.holdings.workouts import Workouts
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.terms import Dated

_CURRENT = re.compile(r"current|outstanding|adjusted|adj\b|indexed|uplifted", re.IGNORECASE)
_ORIGINAL = re.compile(r"orig|unadjusted|unindexed", re.IGNORECASE)
_LOWEST_REAL_YIELD = -0.04
_NO_REAL_PRICE = (
    "A market value includes past indexation, so give the real price, the index ratio or the real "
    "yield too."
)
_UPLIFTED = "Their prices seem to include past indexation. Give real prices, or index ratios."


def stated_par_basis(header: str) -> str:
    """What a header such as "Current Face" says."""
    if _ORIGINAL.search(header):
        return "original"
    return "current" if _CURRENT.search(header) else "auto"


class Principal:
    """`basis` is the user's or the header's. `plain` is for a file with our own names."""

    def __init__(self, basis: str, plain: bool, as_of: date, assumed: Assumed) -> None:
        self._basis, self._as_of, self._assumed = basis, as_of, assumed
        self._unsure = assumed.note if plain else assumed.warn

    def after_instalments(self, line: HoldingLine) -> HoldingLine:
        """A schedule alone changes par only if the line's value shows that it is the original."""
        past = sum(share for day, share in line.terms.sinking if day <= self._as_of)
        factor = line.terms.factor or 1 - past
        if line.par is None or not 0 < factor < 1:
            return line
        shown = _shown_basis(line, factor)
        if line.terms.factor is None and "original" not in (shown, self._basis):
            return line
        return self._scaled(line, factor, shown, "factor")

    def schedule(self, line: HoldingLine) -> Dated:
        """If the factor shows that more has been repaid than is listed, the rest is added."""
        listed, factor = line.terms.sinking, line.terms.factor
        past = [share for day, share in listed if day <= self._as_of]
        later = tuple((day, share) for day, share in listed if day > self._as_of)
        if not factor or abs(1 - sum(past) - factor) < 1e-3:
            return listed
        if factor >= 1 or sum(share for _, share in later) > factor + 1e-3:
            self._assumed.note(line, "instalments that exceed the factor, so spread over the rest")
            return listed
        repaid = min(1 - factor, 1 - sum(share for _, share in later))
        return ((self._as_of, repaid), *later)

    def indexed(self, line: HoldingLine, bond: Bond) -> HoldingLine:
        """With a real price, and with par that gives the line's market value at that price."""
        ratio, price = line.terms.index_ratio, line.price
        if price is None and line.par and line.market_value is not None and ratio is None:
            if line.terms.real_yield is None:
                raise Lacking(kinds.LINKERS, _NO_REAL_PRICE)
            return self._at_real_yield(line, bond)
        if price is not None and (uplift := self._uplift(line, bond)) != 1:
            self._assumed.note(line, "index-linked, with past indexation moved from price to par")
            par = None if line.par is None else line.par * uplift
            return replace(line, price=price / uplift, par=par)
        if line.par is None:
            return line
        if ratio is not None:
            return self._scaled(line, ratio, _shown_basis(line, ratio), "index ratio")
        if price and line.par and line.market_value:
            excess = 100 * line.market_value / line.par - price
            indexed = excess > 0.02 + 100 * bond.accrued(self._as_of) + bond.coupon
            if indexed and excess < 4 * price:
                self._assumed.note(line, "index-linked, with an index ratio that the value implies")
                return replace(line, par=None)
        elif line.par and self._basis != "current":
            self._unsure(
                line,
                "index-linked, with par taken to include past indexation. If it does not, add a "
                'column `index_ratio`; if it does, set par_basis = "current"',
            )
        return line

    def _uplift(self, line: HoldingLine, bond: Bond) -> float:
        """The index ratio that is in the line's price, as in those of the oldest linked gilts."""
        workouts = Workouts([replace(bond, price=min(line.price or 100, 1000))], self._as_of)
        ratio, real = line.terms.index_ratio, line.terms.real_yield
        if real is not None:
            shown = float((workouts.price / workouts.prices(np.array(real), workouts.years))[0, 0])
            # A rounded yield, or a day's move, makes a long bond's price look a little out.
            if shown < 1.02 + 0.001 * float(workouts.years[0, 0]):
                return 1.0
            return ratio if ratio and abs(shown / ratio - 1) < 0.05 else shown
        dearest = workouts.prices(np.array(_LOWEST_REAL_YIELD), workouts.years)[0, 0] + 2
        if (line.price or 0) <= dearest:
            return 1.0
        if ratio is None:
            raise Lacking(kinds.LINKERS, _UPLIFTED)
        return ratio

    def _at_real_yield(self, line: HoldingLine, bond: Bond) -> HoldingLine:
        workouts = Workouts([bond], self._as_of)
        price = workouts.prices(np.array(line.terms.real_yield), workouts.years)[0, 0]
        self._assumed.note(line, "index-linked, with a real price that the real yield gives")
        return replace(line, price=float(price), par=None)

    def _scaled(self, line: HoldingLine, ratio: float, shown: str, name: str) -> HoldingLine:
        """`shown` is the basis that the line's price and value show, or else "auto"."""
        basis = self._basis if shown == "auto" else shown
        if basis == "current" or ratio == 1 or not line.par:
            return line
        fact = f"par multiplied by the {name}, to give the principal now outstanding"
        if basis == "auto":
            self._unsure(line, f'{fact}. If par is that already, set par_basis = "current"')
        else:
            self._assumed.note(line, fact)
        return replace(line, par=line.par * ratio)


def _shown_basis(line: HoldingLine, ratio: float) -> str:
    if not (line.par and line.price and line.market_value):
        return "auto"
    # Half a period's interest is as near as can be to both a clean value and a full one.
    price = line.price + 25 * (line.coupon or 0.0)
    implied = 100 * line.market_value / (line.par * price)
    if abs(ratio - 1) < 0.5 * (line.coupon or 0.0):
        return "auto"
    return "original" if abs(implied - ratio) < abs(implied - 1) else "current"
