"""A fund or an index with its figures: by bond, in groups and as a whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from alm.jobs.analyse import labels
from scenario_trees.analytics.figures import MEANS, BondFigures, bond_figures
from scenario_trees.arrays import Floats, sums_by
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.market import Market

GROUPINGS = {
    "ratings": "rating",
    "grades": "grade",
    "sectors": "sector",
    "maturities": "band",
    "issuers": "issuer",
    "kinds": "kind",
}
"""By the name of its table, the column of `AnalysedFund.labels` that each groups by."""
_BY_BOND = (
    *("yield_to_maturity", "yield_to_worst", "yield_to_call", "spread", "modified_duration"),
    *("effective_duration", "convexity", "spread_duration", "dts"),
)


@dataclass(frozen=True, eq=False)
class AnalysedFund:
    portfolio: Portfolio
    market: Market
    figures: BondFigures
    par: Floats
    """By security. For a file with index weights and no par, it makes the whole worth 100."""
    cash: float
    bands: Sequence[float]

    @classmethod
    def of(
        cls,
        portfolio: Portfolio,
        market: Market,
        tenors: Sequence[str | float],
        bands: Sequence[float],
    ) -> AnalysedFund:
        figures = bond_figures(portfolio.bonds, market, tenors)
        by_weight = any(portfolio.index.values()) and not any(portfolio.holdings.values())
        amounts = portfolio.index if by_weight else portfolio.holdings
        par = np.array([amounts.get(each.id, 0.0) for each in portfolio.bonds], dtype=float)
        if by_weight:
            par = 100 * par / par.sum() / figures.exposure(np.ones(len(par)))
        return cls(portfolio, market, figures, par, 0.0 if by_weight else portfolio.cash, bands)

    @cached_property
    def values(self) -> Floats:
        return self.figures.value(self.par)

    @cached_property
    def whole(self) -> dict[str, Any]:
        """The figures with cash and swaps."""
        return self.figures.fund(self.par, self.cash)

    @cached_property
    def bonds_alone(self) -> dict[str, Any]:
        return self.figures.fund(self.par * self.figures.is_bond)

    @property
    def worth(self) -> float:
        """What weights are shares of: the market value, or NaN if that is not above zero."""
        return self.whole["market_value"] if np.isfinite(self.whole["yield"]) else np.nan

    @property
    def only_bonds(self) -> bool:
        return not self.cash and not self.par[~self.figures.is_bond].any()

    def summary(self) -> dict[str, Any]:
        return self.figures.summary(self.par, self.cash)

    @cached_property
    def labels(self) -> pd.DataFrame:
        """A row for each security, with what it is grouped by."""
        return labels.labelled(self.figures.securities, self.market.as_of, self.bands)

    def by_bond(self) -> pd.DataFrame:
        """A figure that only some kinds of bond have gets a column if any has it."""
        figures, securities = self.figures, self.figures.securities
        columns: dict[str, Any] = {
            "coupon": [getattr(e, "coupon", getattr(e, "rate", None)) for e in securities],
            "maturity": [labels.maturity(each) for each in securities],
            "par": self.par,
            "market_value": self.values,
            "weight": self.values / self.worth,
            "clean_price": figures.clean_price,
            "accrued": figures.full_price - figures.clean_price,
            "full_price": figures.full_price,
            **{name: getattr(figures, name) for name in _BY_BOND[:3]},
            "worst_date": list(figures.worst_dates),
            **{name: getattr(figures, name) for name in _BY_BOND[3:]},
            "dv01": figures.exposure(self.par) * figures.effective_duration * 1e-4,
        }
        columns |= {k: each for k, each in figures.particular.items() if np.isfinite(each).any()}
        columns |= {
            f"key_rate_{tenor}": each
            for tenor, each in zip(figures.tenors, figures.key_rates.T, strict=True)
        }
        return self.labels.join(pd.DataFrame(columns))

    def by(self, column: str) -> pd.DataFrame:
        """A row for each value of a column of `labels`, and one for any cash.

        Its means are by its own value, and its contributions sum to the fund's figures.
        """
        figures = self.figures
        exposure, swaps = figures.exposure(self.par), ~figures.is_bond & (self.par != 0)
        parts = pd.DataFrame({name: exposure * each for name, each in figures.in_means.items()})
        parts = parts.assign(market_value=self.values, holdings=(self.par != 0) * 1, swaps=swaps)
        parts = parts.assign(gross=np.abs(exposure))
        sums = parts.groupby(self.labels[column].to_numpy(), sort=False).sum()
        sums = sums.loc[labels.in_order(column, sums["market_value"], self.bands)]
        if self.cash:
            own = {"market_value": self.cash, "gross": abs(self.cash)}
            own |= dict.fromkeys(("yield", "yield_to_maturity"), self.cash * figures.cash_yield)
            cash = pd.DataFrame([dict.fromkeys(sums.columns, 0) | own], index=[labels.CASH])
            sums = pd.concat([sums, cash]) if len(sums) else cash
        # A mean says nothing of swaps, or of longs and shorts that nearly cancel.
        telling = (sums["market_value"].abs() > 0.05 * sums["gross"]) & (sums["swaps"] == 0)
        worth = sums["market_value"].where(telling)
        table = sums[["holdings", "market_value"]].assign(
            weight=sums["market_value"] / self.worth,
            **{name: sums[name] / worth + 0.0 for name in MEANS},
            duration_contribution=sums["effective_duration"] / self.worth,
            spread_duration_contribution=sums["spread_duration"] / self.worth,
            dts_contribution=sums["dts"] / self.worth,
        )
        return table.rename_axis(column).reset_index()

    def key_rates(self) -> pd.DataFrame:
        money = self.figures.exposure(self.par) @ self.figures.key_rates
        columns = {"duration": money / self.worth, "dv01": money * 1e-4}
        return pd.DataFrame({"tenor": self.figures.tenors, **columns})

    def cash_flows(self) -> pd.DataFrame:
        """The bonds' expected payments by calendar year, from the valuation date's."""
        paid, as_of = self.figures.payments, self.market.as_of
        held = self.par[paid.owners] != 0
        days = np.datetime64(as_of) + np.round(paid.times[held] * 365).astype("timedelta64[D]")
        years = days.astype("datetime64[Y]").astype(int) + 1970 - as_of.year
        total, principal = (
            sums_by(years, (self.par[paid.owners] * each)[held])
            for each in (paid.amounts, paid.principal)
        )
        columns = {"interest": total - principal, "principal": principal, "total": total}
        return pd.DataFrame({"year": as_of.year + np.arange(len(total)), **columns})
