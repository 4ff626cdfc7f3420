"""The fund beside its index, before and after trading, and beside a stratified sample."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from alm.jobs.analyse import labels
from alm.jobs.analyse.active import ActiveRisk
from alm.jobs.analyse.fund import AnalysedFund
from alm.jobs.trade_list import trade_list
from models.tracking.stratified import stratified_sample
from models.tracking.tracker import Tracked
from models.tracking.universe import IndexUniverse
from scenario_trees.analytics.bands import BANDS
from scenario_trees.arrays import Floats
from scenario_trees.instruments.portfolio import Portfolio

SAMPLES = 10
"""The stratified samples over which their tracking error is averaged."""
_MOST_SAMPLED = 1000


@dataclass(frozen=True, eq=False)
class IndexComparison:
    """The index is scaled to the fund's value after trading."""

    tracked: Tracked
    portfolio: Portfolio
    """As it was before trading."""

    @property
    def universe(self) -> IndexUniverse:
        return self.tracked.rules.universe

    @property
    def wealth(self) -> float:
        """Before trading."""
        return self.tracked.rules.setting.initial_wealth

    @cached_property
    def before(self) -> ActiveRisk:
        return self._active(self.tracked.rules.setting.opening_par, self.portfolio.cash)

    @cached_property
    def after(self) -> ActiveRisk:
        return self._active(self.tracked.par, self.tracked.cash)

    @cached_property
    def trades(self) -> pd.DataFrame:
        own, setting = self.universe, self.tracked.rules.setting
        sides = setting.opening_par, self.tracked.par
        return trade_list(own.rated, own.market.as_of, *sides, own.prices, setting.costs.at(0)[0])

    @cached_property
    def stratified(self) -> float | None:
        """The mean tracking error of samples with as many bonds, from cash and with no limits."""
        own, count = self.universe, int(np.count_nonzero(self.tracked.par))
        if not 0 < count < min(int(np.count_nonzero(own.weights)), _MOST_SAMPLED):
            return None
        seed = self.tracked.rules.simulation.seed
        samples = (stratified_sample(own, count, (seed, each)) for each in range(SAMPLES))
        return float(np.mean([own.tracking_error(e / own.prices.clip(1e-12)) for e in samples]))

    @property
    def expected_excess(self) -> float | None:
        """Over the index to the horizon, after costs. None if no rule looks that far."""
        rules = self.tracked.rules
        if not rules.looks_ahead:
            return None
        return float(self.tracked.ledger.wealth(1)[0] - rules.setting.index(None, 1)[0])

    def sides(self) -> dict[str, dict[str, Any]]:
        """By a summary's key."""
        funds = {
            "fund_before": self.before.fund,
            "fund": self.after.fund,
            "index": self.after.index,
        }
        return {key: each.summary() for key, each in funds.items()}

    def by(self, group: str) -> pd.DataFrame:
        """As in an analysis, with the weights before trading too."""
        key = "id" if group == "bond" else group
        before, after = self.before.by(group).set_index(key), self.after.by(group).set_index(key)
        gone = before[~before.index.isin(after.index)].copy()
        gone[[*gone.select_dtypes(float)]] = 0.0
        table = pd.concat([after, gone]) if len(gone) else after
        weights = before["fund_weight"].reindex(table.index, fill_value=0.0)
        table.insert(table.columns.get_loc("fund_weight"), "fund_weight_before", weights)
        return table.reset_index()

    def holdings(self) -> pd.DataFrame:
        """The bonds and the cash after trading, as a holdings file that can be read again."""
        universe, tracked, day = self.universe, self.tracked, self.universe.market.as_of
        rows = [
            {
                "id": bond.id,
                "issuer": bond.issuer,
                # An implied rating is no agency's, and must not be read back as one.
                "rating": bond.rating if bond.implied_spread is None else "NR",
                "sector": bond.sector,
                "coupon": f"{bond.coupon * 100:.10g}%",
                "maturity": labels.maturity(bond) or "perpetual",
                "par": par,
                "price": price,
                "market_value": par * full,
            }
            for bond, par, price, full in zip(
                universe.securities,
                tracked.par,
                universe.figures.clean_price,
                universe.prices,
                strict=True,
            )
            if par and not bond.by_notional
        ]
        rows.sort(key=lambda each: -each["market_value"])
        if round(tracked.cash, 2):
            rows.append({"id": "CASH", "issuer": "Cash", "market_value": tracked.cash})
        return pd.DataFrame(rows).assign(position_date=day)

    def _active(self, par: Floats, cash: float) -> ActiveRisk:
        own, size = self.universe, self.wealth - self.tracked.costs
        figures = replace(own.figures, securities=own.rated)
        fund = AnalysedFund(self.portfolio, own.market, figures, par, cash, BANDS)
        index = replace(fund, par=own.index_par * size, cash=0.0)
        return ActiveRisk(fund, index, (), own.risk, own.names, restated=False)
