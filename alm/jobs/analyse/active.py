"""A fund against its index: active weights and exposures, and the tracking error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from alm.jobs.analyse import labels
from alm.jobs.analyse.fund import AnalysedFund
from alm.reading.holdings.common_list import CommonList
from scenario_trees.analytics.figures import MEANS, bond_figures
from scenario_trees.analytics.tracking.assumed import is_unrated
from scenario_trees.analytics.tracking.model import SecurityRisk, security_risk
from scenario_trees.analytics.tracking.quadratic import PARTS, RiskSplit
from scenario_trees.arrays import Floats
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond

GROUPS = {
    "active_ratings": "rating",
    "active_grades": "grade",
    "active_sectors": "sector",
    "active_maturities": "band",
    "active_issuers": "issuer",
    "active_kinds": "kind",
    "active_bonds": "bond",
}
"""By the name of its table, what each groups by."""
_EXPOSURES = {
    "active_yield": "yield",
    "active_duration": "effective_duration",
    "active_spread_duration": "spread_duration",
    "active_dts": "dts",
}
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class ActiveRisk:
    """`fund` and `index` hold the securities of one list, and so share their terms and prices."""

    fund: AnalysedFund
    index: AnalysedFund
    matching: Sequence[str]
    """Notes on how the two files were matched."""
    risk: SecurityRisk
    fund_ids: list[str]
    """What the fund's own file calls each security, or nothing."""
    restated: bool
    """Whether any figure of the fund or the index is not that of its own file."""

    @classmethod
    def of(cls, fund: AnalysedFund, index: AnalysedFund, credit: Credit) -> ActiveRisk:
        """Both must be worth more than nothing."""
        ours, theirs, market = fund.figures.securities, index.figures.securities, fund.market
        common = CommonList(ours, theirs, fund.values / fund.worth, index.values / index.worth)
        figures, count = index.figures, len(common.securities)
        if tuple(common.securities) != tuple(theirs):
            figures = bond_figures(common.securities, market, figures.tenor_years.tolist())
        risk = security_risk(replace(figures, securities=common.as_rated_in_index), market, credit)
        rated = [
            replace(each, rating=rating) if isinstance(each, Bond) and is_unrated(each) else each
            for each, rating in zip(common.securities, risk.ratings, strict=True)
        ]
        figures, par = replace(figures, securities=rated), np.zeros((2, count))
        par[0, common.of_fund], par[1, : len(theirs)] = fund.par, index.par
        ids = np.full(count, "", dtype=object)
        ids[common.of_fund] = [each.id for each in ours]
        before = [each.whole[name] for each in (fund, index) for name in MEANS]
        fund, index = (
            replace(e, figures=figures, par=own) for e, own in zip((fund, index), par, strict=True)
        )
        if np.isnan(fund.worth):
            raise InputError(
                "At the index's prices the fund is worth nothing, so it has no weights."
            )
        after = [each.whole[name] for each in (fund, index) for name in MEANS]
        return cls(fund, index, common.notes(), risk, ids.tolist(), not np.allclose(before, after))

    @cached_property
    def par(self) -> Floats:
        """The fund's less the index's, for each 1 of value."""
        ours, theirs = (each.par / each.worth for each in (self.fund, self.index))
        return np.where(np.abs(ours - theirs) > _ROUNDING * np.abs(theirs), ours - theirs, 0)

    @cached_property
    def split(self) -> RiskSplit:
        return self.risk.quadratic.split(self.par)

    def parts(self) -> pd.DataFrame:
        found = self.split.contributions.sum(axis=1) + 0.0
        columns = {"contribution": found, "share": found / (self.split.total or np.nan)}
        return pd.DataFrame({"part": PARTS, **columns, "alone": self.split.alone})

    def exposures(self) -> pd.DataFrame:
        """Each figure of the fund and of the index, and the first less the second."""

        def figures(whole: dict[str, Any]) -> dict[str, float]:
            keys = {f"key_rate_{tenor}": e for tenor, e in whole["key_rate_durations"].items()}
            return {name: whole[name] for name in MEANS} | keys

        table = pd.DataFrame({"fund": figures(self.fund.whole), "index": figures(self.index.whole)})
        return table.eval("active = fund - `index`").rename_axis("figure").reset_index()

    def headline(self) -> dict[str, Any]:
        parts = self.parts().set_index("part")
        return {
            "tracking_error": self.split.total,
            "tracking_error_without_default": self.split.without_default,
            "tracking_error_parts": parts["contribution"].to_dict(),
            "tracking_error_alone": parts["alone"].to_dict(),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        groups = {name: self.by(group) for name, group in GROUPS.items()}
        return {"tracking_error": self.parts(), "active": self.exposures(), **groups}

    def key_rate_durations(self) -> dict[str, float]:
        """The fund's less the index's, by key."""
        ours, theirs = (each.whole["key_rate_durations"] for each in (self.fund, self.index))
        return {key: each - theirs[key] for key, each in ours.items()}

    def summary(self) -> dict[str, Any]:
        ours, theirs, bonds = self.fund.whole, self.index.whole, self._by_bond
        shared = (self.fund.par != 0) & (self.index.par != 0) & self.fund.figures.is_bond
        return {
            **{name: ours[name] - theirs[name] for name in MEANS},
            "key_rate_durations": self.key_rate_durations(),
            "active_share": float(self.by("bond")["active_weight"].abs().sum() / 2),
            "issuer_active_share": float(self.by("issuer")["active_weight"].abs().sum() / 2),
            "common_bonds": int(shared.sum()),
            "weight_in_index": float(bonds["fund_weight"][shared].sum()),
        }

    def by(self, group: str) -> pd.DataFrame:
        """A row for each group that either holds, and one for any cash. Columns sum to the whole.

        Ratings and bands are in their order, and others by their part in the tracking error.
        """
        held = (self.fund.par != 0) | (self.index.par != 0)
        sums, names = self._by_bond[held], self.fund.labels[held]
        if group == "bond":
            names = names.assign(
                fund_id=np.array(self.fund_ids, dtype=object)[held],
                default_probability=self.risk.default_chances[held],
            )
            table = names.join(sums).sort_values("tracking_error", ascending=False, kind="stable")
        else:
            sums = sums.groupby(names[group].rename(group)).sum()
            order = labels.in_order(group, sums["tracking_error"], self.fund.bands)
            table = sums.loc[order].reset_index()
        ours, theirs = (each.cash / each.worth for each in (self.fund, self.index))
        if ours or theirs:
            cash = dict.fromkeys(table, labels.CASH) | dict.fromkeys(
                table.select_dtypes(float), 0.0
            )
            cash |= {"fund_weight": ours, "index_weight": theirs, "active_weight": ours - theirs}
            cash["active_yield"] = (ours - theirs) * self.fund.figures.cash_yield
            table = pd.DataFrame([*table.to_dict("records"), cash])
        return table.reset_index(drop=True)

    @cached_property
    def _by_bond(self) -> pd.DataFrame:
        """The figures that add up, by security."""
        figures, parts = self.fund.figures, self.split.contributions
        exposure = figures.exposure(self.par)
        columns = {
            "fund_weight": self.fund.values / self.fund.worth,
            "index_weight": self.index.values / self.index.worth,
            "active_weight": figures.value(self.par),
            **{name: exposure * figures.in_means[key] for name, key in _EXPOSURES.items()},
            "tracking_error": parts.sum(axis=0),
            **{f"from_{name}": each for name, each in zip(PARTS, parts, strict=True)},
        }
        return pd.DataFrame(columns) + 0.0
