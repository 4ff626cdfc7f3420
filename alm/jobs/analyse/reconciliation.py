"""Our figures against those that the file's publisher gives for the same bonds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alm.jobs.analyse.fund import AnalysedFund
from scenario_trees.analytics.figures import LIMITS, BondFigures
from scenario_trees.arrays import Flags, Floats
from scenario_trees.errors import check_choice, check_number, check_type
from scenario_trees.market.dates import years_between


class Tolerance(NamedTuple):
    """Two figures agree within the larger of an amount and a share of the publisher's."""

    amount: float
    share: float
    words: str


_YIELD = Tolerance(2e-4, 0, "2bp")
TOLERANCES = {
    "yield_to_maturity": _YIELD,
    "yield_to_worst": _YIELD,
    "yield_to_call": _YIELD,
    "modified_duration": Tolerance(0.05, 0, "0.05 years"),
    # These two rest on the publisher's own curve and model, and not on a convention.
    "effective_duration": Tolerance(0.1, 0.05, "5%, or 0.1 years"),
    "spread": Tolerance(10e-4, 0.1, "10%, or 10bp"),
}
_OUTLIER = ("figure", "id", "issuer", "kind", "weight", "ours", "published", "difference", "cause")


@dataclass(frozen=True, eq=False)
class _Comparison:
    """One figure, by security."""

    name: str
    ours: Floats
    theirs: Floats
    basis: str
    """How ours differs from our usual figure, to be like the publisher's. Mostly empty."""

    @property
    def both(self) -> Flags:
        return np.isfinite(self.ours) & np.isfinite(self.theirs)

    @property
    def agree(self) -> Flags:
        amount, share, _ = TOLERANCES[self.name]
        return np.abs(self.ours - self.theirs) <= np.maximum(amount, share * np.abs(self.theirs))


def _comparisons(fund: AnalysedFund) -> Iterator[_Comparison]:
    figures = fund.figures
    for name in (name for name in TOLERANCES if name in fund.portfolio.published):
        given = fund.portfolio.published[name]
        theirs = np.array([given.get(each.id, np.nan) for each in figures.securities], dtype=float)
        ours = np.where(figures.is_bond, getattr(figures, name), np.nan)
        bases = []
        for basis, other in _other_bases(figures, name).items():
            nearer = np.abs(other - theirs) < np.abs(ours - theirs)
            if 2 * nearer.sum() > np.isfinite(other - theirs).sum():
                ours = np.where(np.isnan(other), ours, other)
                bases.append(basis)
        if (found := _Comparison(name, ours, theirs, " and ".join(bases))).both.any():
            yield found


def _other_bases(figures: BondFigures, name: str) -> dict[str, Floats]:
    """What some publishers give under the same header, for the bonds to which it applies."""
    if name not in ("yield_to_maturity", "yield_to_worst"):
        return {}
    ours, own = getattr(figures, name), figures.particular
    to_maturity = ours == figures.yield_to_maturity
    return {
        "real yields for linkers": np.where(
            ours == figures.yield_to_worst, own["real_yield"], np.nan
        ),
        "floating coupons at present rates": np.where(
            to_maturity, own["yield_at_present_rates"], np.nan
        ),
    }


def reconciliation(fund: AnalysedFund) -> pd.DataFrame | None:
    """A row for each figure that the file gives. Means are by the size of each holding."""
    rows = []
    for each in _comparisons(fund):
        both, used = each.both, used_to_infer(fund, each.name)
        sizes = np.abs(fund.values[both])
        weights = sizes if sizes.any() else None
        ours, theirs = (
            np.average(_in_mean(fund, each.name, e)[both], weights=weights)
            for e in (each.ours, each.theirs)
        )
        agree, free = each.agree, both & ~used
        rows.append(
            {
                "figure": each.name,
                "basis": each.basis,
                "bonds": int(both.sum()),
                "ours": ours,
                "published": theirs,
                "difference": ours - theirs,
                "tolerance": TOLERANCES[each.name].words,
                "share_within": agree[both].mean(),
                "outliers": int((both & ~agree).sum()),
                "used_to_infer": int((both & used).sum()),
                "share_within_of_others": agree[free].mean() if free.any() else np.nan,
            }
        )
    return pd.DataFrame(rows) if rows else None


def _in_mean(fund: AnalysedFund, name: str, values: Floats) -> Floats:
    """Both sides' yields and spreads are limited as they are in the fund's own means."""
    if name.endswith("duration"):
        return values
    level = 0 if name == "spread" else fund.figures.government_yield
    return np.clip(values, level + LIMITS[0], level + LIMITS[1])


def used_to_infer(fund: AnalysedFund, name: str) -> Flags:
    """Whether each bond's terms were inferred from this figure, so that agreement proves little."""
    return np.zeros(len(fund.par), dtype=bool)


def outliers(fund: AnalysedFund) -> pd.DataFrame | None:
    """Figure by figure, each bond that is out of tolerance, from the one that matters most."""
    parts, weights = [], fund.values / fund.worth
    for each in _comparisons(fund):
        gaps, places = each.ours - each.theirs, np.flatnonzero(each.both & ~each.agree)
        effect = np.abs(gaps * np.nan_to_num(weights, nan=1.0))
        places = places[np.argsort(-effect[places], kind="stable")]
        columns = {"weight": weights, "ours": each.ours, "published": each.theirs}
        parts.append(
            fund.labels.iloc[places].assign(
                figure=each.name,
                **{name: values[places] for name, values in columns.items()},
                difference=gaps[places],
                cause=[_cause(fund, each, place) for place in places.tolist()],
            )
        )
    return pd.concat(parts, ignore_index=True)[[*_OUTLIER]] if parts else None


def _cause(fund: AnalysedFund, found: _Comparison, place: int) -> str:
    """The first that fits, from the most particular to the least."""
    figures, name = fund.figures, found.name
    bond, ours, theirs = figures.securities[place], found.ours[place], found.theirs[place]
    gap, worst = ours - theirs, figures.worst_dates[place]
    of_yield = name.startswith("yield")
    if theirs == 0:
        return "the publisher gives zero, which may stand for no figure"
    if figures.spread[place] > 0.1 and figures.clean_price[place] < 70:
        return "distressed: the publisher may limit its figure, or leave out accrued interest"
    if bond.linked:
        return "index-linked: the publisher assumes other inflation, or scales its duration"
    if bond.floating:
        if name == "yield_to_maturity" or (of_yield and worst == bond.maturity):
            return "floating coupons: the margin, or the rates that they are projected at, differ"
        if not of_yield:
            return "floating coupons: the publisher has another reset date, or another model"
    if name in ("effective_duration", "spread"):
        if name == "effective_duration" and abs(figures.modified_duration[place] - theirs) < 0.05:
            return "the publisher's is near our modified duration"
        return "the publisher's own curve and model" + ", which values the call" * bool(bond.calls)
    if of_yield and worst and years_between(fund.market.as_of, worst) < 1:
        return "repaid within a year, so a rounded price or a day's settlement moves its yield"
    if name == "yield_to_maturity" and abs(figures.yield_to_worst[place] - theirs) <= _YIELD.amount:
        return "the publisher's is our yield to worst"
    if bond.calls:
        return "callable: the publisher's is to another date, or at another call price"
    if of_yield and abs(abs(gap) - ours**2 / 4) < 1e-4:
        return "annual against semiannual compounding"
    if not of_yield:
        if abs(theirs - ours * (1 + figures.yield_to_worst[place] / bond.frequency)) < 0.02:
            return "the publisher's is a Macaulay duration"
        if gap > 0:
            return "the publisher's is to an earlier date: a call or reset that the file omits"
        return "the publisher has a later maturity, or another coupon"
    return (
        "terms that the file omits, such as a call, a reset or a stepped coupon; or another price"
    )


def checked(published: Any) -> Mapping[str, Mapping[str, float]]:
    """Figures that a caller gives, by name and then by id."""
    check_type("published", published, Mapping, "a table of figures by name")
    for name, own in published.items():
        check_choice("published", name, TOLERANCES)
        check_type(f"published.{name}", own, Mapping, "a table keyed by id")
        for bond, value in own.items():
            check_number(f'published.{name} of "{bond}"', value)
    return published
