"""What a manager should know before placing a tracker's trades."""

from collections.abc import Iterator

import numpy as np

from alm.jobs.analyse.active_notes import risk_left_out
from alm.jobs.track.comparison import IndexComparison
from alm.output.formats import basis_points, percent
from models.objectives.tracking import MinTrackingError
from scenario_trees.words import WARNING, counted, listed

_SMALL_TRADE, _MANY = 5e-4, 20
_IDLE_CASH = 0.005
_TOO_GOOD = 0.5
"""An information ratio that few managers sustain."""
_CONCENTRATED, _YIELD_GAP = 0.02, 0.0015


def tracker_notes(found: IndexComparison) -> Iterator[str]:
    yield from risk_left_out(found.after)
    yield from _trading(found)
    yield from _exposures(found)


def _trading(found: IndexComparison) -> Iterator[str]:
    tracked, universe = found.tracked, found.universe
    rules, trades = tracked.rules, found.trades
    small = (trades["market_value"] < _SMALL_TRADE * found.wealth) & (trades["par_after"] != 0)
    if small.sum() >= _MANY and not rules.setting.dealing.min_trade.any():
        yield (
            f"{counted(int(small.sum()), 'trade')} are each under {percent(_SMALL_TRADE)} of the "
            "fund. For fewer and larger ones, set `min_trade`."
        )
    if (
        (idle := tracked.cash / found.wealth) > _SMALL_TRADE
        and rules.invested
        and not rules.invested.level
    ):
        yield (
            f"{WARNING} " * (idle > _IDLE_CASH) + f"{percent(idle)} of the fund stays in cash, as "
            "that is too little for a further lot or least trade."
        )
    sold = float(trades["market_value"][trades["side"] == "sell"].sum()) + min(rules.fund.cash, 0)
    if sold > 0.1 * found.wealth and not tracked.costs:
        yield (
            f"{WARNING} {percent(sold / found.wealth, 0)} of the fund is sold to buy other bonds, "
            "at no cost. Give `transaction_costs`, or limit turnover."
        )
    kept = (tracked.par != 0) & (universe.weights == 0) & universe.figures.is_bond
    if outside := [universe.names[at] for at in np.flatnonzero(kept)]:
        share = float(tracked.par[kept] @ universe.prices[kept]) / found.wealth
        yield (
            f"After trading, the fund has {counted(len(outside), 'bond')} outside the index "
            f"({percent(share, 1)} of it), at the prices in its own file: {listed(outside)}. To "
            'sell them, add a limit of type "exclude".'
        )


def _exposures(found: IndexComparison) -> Iterator[str]:
    rules, active = found.tracked.rules, found.after
    limited = {(each.type, getattr(each, "by", "")) for each in rules.limits}
    risky = {each.issuer for each in active.risk.universe.assets} if active.risk.universe else ()
    issuers = active.by("issuer").set_index("issuer")["active_weight"]
    over = issuers[issuers.index.isin(risky) & (issuers > _CONCENTRATED)].sort_values()
    if len(over) and ("weight", "issuer") not in limited:
        yield (
            f"{WARNING} {over.index[-1]} is {percent(over.iloc[-1], 1)} of the fund above its "
            f"weight in the index, and {counted(len(over), 'issuer')} in all over "
            f"{percent(_CONCENTRATED, 0)}. One default would cost far more than the tracking "
            'error. Consider a weight limit with by = "issuer".'
        )
    gap = active.fund.whole["yield"] - active.index.whole["yield"]
    passive = isinstance(rules.objective, MinTrackingError)
    if passive and abs(gap) > _YIELD_GAP and ("yield", "") not in limited:
        yield (
            f"{WARNING} the fund's yield differs from the index's by {basis_points(gap, True)}. A "
            "tracking error is a deviation, and does not count that drift. To close it, add a "
            'limit of type "yield".'
        )
    years = rules.setting.tree.stages[1].time
    if (excess := (found.expected_excess or 0) / years) > _TOO_GOOD * active.split.total + 1e-4:
        yield (
            f"{WARNING} the fund is expected to beat the index by {basis_points(excess)} a year, "
            f"which is much for a tracking error of {basis_points(active.split.total)}. Its yield "
            f"differs by {basis_points(gap, True)}. Check the prices, the spreads and the "
            "transition matrix before you count on it."
        )
    if not passive:
        yield (
            "Expected returns are the model's: each rating earns its spread less its expected "
            "credit losses. By default a bond that yields more than its rating is riskier, and "
            "not cheap."
        )
