"""Our figures against those that the file's publisher gives for the same bonds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alm.jobs.analyse.causes import likely_cause
from alm.jobs.analyse.fund import AnalysedFund
from scenario_trees.analytics.figures import LIMITS, BondFigures
from scenario_trees.arrays import Flags, Floats
from scenario_trees.errors import check_choice, check_number, check_type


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
    rows, used = [], fund.labels["id"].isin(fund.portfolio.inferred).to_numpy()
    for each in _comparisons(fund):
        both = each.both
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
                cause=[
                    likely_cause(fund, each.name, place, each.ours[place], each.theirs[place])
                    for place in places.tolist()
                ],
            )
        )
    return pd.concat(parts, ignore_index=True)[[*_OUTLIER]] if parts else None


def checked(published: Any) -> Mapping[str, Mapping[str, float]]:
    """Figures that a caller gives, by name and then by id."""
    check_type("published", published, Mapping, "a table of figures by name")
    for name, own in published.items():
        check_choice("published", name, TOLERANCES)
        check_type(f"published.{name}", own, Mapping, "a table keyed by id")
        for bond, value in own.items():
            check_number(f'published.{name} of "{bond}"', value)
    return published
