"""A tracker's report and console: the answer, the limits, and the fund beside the index."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from alm.jobs.analyse.labels import CASH
from alm.jobs.track.comparison import SAMPLES, IndexComparison
from alm.jobs.trade_list import trade_brief
from alm.output import charts, fund_figures
from alm.output.blocks import Blocks, Cell, Chart, Folded, Headlines, Row, Table, Text, section
from alm.output.formats import basis_points, decimals, level, number, percent
from alm.wording import level_words
from models.objectives.wealth import MaxWealth, MinCVaR
from models.planning.result import LimitStatus
from models.tracking.validation import TailTest
from scenario_trees.words import counted

_SIDES = {"fund_before": "Before trading", "fund": "After trading", "index": "Index"}
_COLOURS = charts.AMBER, charts.BLUE, charts.GREY
_GROUPS = {"sector": "sector", "grade": "rating", "band": "maturity"}
_MOST_ROWS = 24


def brief(runs: Mapping[str, IndexComparison], test: TailTest | None) -> Blocks:
    found = next(iter(runs.values()))
    yield from trade_brief(found.trades, found.wealth)
    yield fund_figures.figure_table(_columns(found), found.wealth)
    if found.tracked.statuses:
        yield _limits(found, test, prices=False)
    yield from _runs(runs)
    yield Text(" ".join([_lead(found, test), *_context(found)]))


@section("answer", "The tracker")
def answer(runs: Mapping[str, IndexComparison], test: TailTest | None) -> Blocks:
    found = next(iter(runs.values()))
    tracked, active = found.tracked, found.after.summary()
    yield Text(_lead(found, test), "lead")
    was = f"; {basis_points(found.before.split.total)} before" * _was_invested(found)
    turnover = percent(float(tracked.ledger.traded(0)[0]), 1)
    figures = {
        "Tracking error": Cell(basis_points(tracked.tracking_error), f"a year, ex ante{was}"),
        "Active yield": Cell(basis_points(active["yield"], signed=True), "to worst"),
        "Active duration": Cell(number(active["effective_duration"], 2, signed=True), "years"),
        "Costs": Cell(number(tracked.costs, decimals(found.wealth)), f"on turnover of {turnover}"),
    }
    yield Headlines(figures)
    yield from _runs(runs)
    yield from map(Text, _context(found))
    yield Text(
        "An optimiser picks the bonds that its risk model likes best, so its own tracking error "
        "flatters it somewhat. A backtest on snapshots sets it beside the realised one.",
        "small",
    )


@section("limits", "Limits")
def limits(found: IndexComparison, test: TailTest | None) -> Blocks:
    if found.tracked.statuses:
        yield _limits(found, test, prices=True)
        yield Text(
            "Each figure is recomputed from the trade list, after costs and any rounding to lots. "
            "What a limit costs is a rate at the margin, with the same bonds held.",
            "small",
        )


@section("beside", "Beside the index")
def beside(found: IndexComparison) -> Blocks:
    columns = _columns(found)
    yield fund_figures.figure_table(columns, found.wealth)
    yield Text("The index is scaled to the fund's value after trading.", "small")
    keys = {name: pd.Series(own["key_rate_durations"]) for name, own in columns.items()}
    colours = _COLOURS[-len(keys) :]
    tenors = [*keys[_SIDES["index"]].index]
    yield Chart("Key-rate durations", charts.bars(tenors, [*keys.items()], colours, "Years", 2))
    for group, name in _GROUPS.items():
        if ((table := found.by(group))[group] != CASH).sum() < 2:
            continue
        own = _weights(table, name.capitalize(), _was_invested(found))
        if len(table) > _MOST_ROWS:
            yield Folded(f"By {name}: {len(table):,} groups", [own])
        else:
            yield from (Text(f"By {name}", "heading"), own)
    if found.after.risk.universe:
        table = found.by("issuer").query("issuer != @CASH")
        table = table.loc[table["active_weight"].abs().nlargest(_MOST_ROWS // 2).index]
        yield Text("The issuers furthest from their weights", "heading")
        yield _weights(table, "Issuer", _was_invested(found))


def _was_invested(found: IndexComparison) -> bool:
    return bool(found.before.fund.par.any())


def _columns(found: IndexComparison) -> dict[str, fund_figures.Figures]:
    """A fund that was all cash has nothing to show before trading."""
    shown = [*found.sides().items()][not _was_invested(found) :]
    return {_SIDES[key]: own for key, own in shown}


def _lead(found: IndexComparison, test: TailTest | None) -> str:
    tracked, objective = found.tracked, found.tracked.rules.objective
    held = counted(int(np.count_nonzero(tracked.par)), "holding")
    index = counted(len(tracked.rules.fund.index), "bond")
    words = (
        f"With {held}, the fund follows an index of {index} with an ex-ante tracking error of "
        f"{basis_points(tracked.tracking_error)} a year."
    )
    horizon = tracked.rules.setting.tree.label(1)
    if isinstance(objective, MinCVaR) and test and (own := test.objective):
        words += (
            f" Out of sample, its {level(objective.confidence)} CVaR against the index over "
            f"{horizon} is {basis_points(own.value)} ({basis_points(own.low)} to "
            f"{basis_points(own.high)}), after costs."
        )
    if isinstance(objective, MaxWealth) and (excess := found.expected_excess) is not None:
        words += (
            f" Over {horizon} it is expected to return {basis_points(abs(excess))} "
            f"{'more' if excess >= 0 else 'less'} than the index, after costs."
        )
    return words


def _context(found: IndexComparison) -> list[str]:
    tracked, words = found.tracked, []
    if found.stratified is not None:
        words.append(
            f"Stratified samples of as many bonds have {basis_points(found.stratified)} (the mean "
            f"of {SAMPLES}, with no limits)."
        )
    rival = "costs no more to buy"
    if isinstance(tracked.rules.objective, MaxWealth | MinCVaR):
        rival = "expects as much after costs"
    if tracked.bound and tracked.bound >= 5e-6:
        words.append(
            f"It is proved that no portfolio within the limits that {rival} has under "
            f"{number(np.floor(tracked.bound * 1e5) / 10, 1)}bp."
        )
    return words


def _runs(runs: Mapping[str, IndexComparison]) -> Blocks:
    if len(runs) > 1:
        rows = [
            (
                name,
                f"{np.count_nonzero(each.tracked.par):,}",
                basis_points(each.tracked.tracking_error),
                percent(float(each.tracked.ledger.traded(0)[0]), 1),
                number(each.tracked.costs, decimals(each.wealth)),
            )
            for name, each in runs.items()
        ]
        yield Table(("Run", "Holdings", "Tracking error", "Turnover", "Costs"), rows)


def _limits(found: IndexComparison, test: TailTest | None, prices: bool) -> Table:
    tests, rows = {each.condition: each for each in test.limits} if test else {}, list[Row]()
    for each in found.tracked.statuses:
        condition = each.condition
        value = Cell(condition.words(each.value), each.furthest)
        if own := tests.get(condition):
            words = f"out of sample; {own.verdict}"
            value = Cell(condition.words(own.estimate.value), words, own.verdict)
        row: list[str | Cell] = [condition.name, level_words(condition), value]
        rows.append([*row, _price(found, each)] if prices else row)
    heads = "Limit", "Level", "After trading", "What it costs"
    return Table(heads[: 3 + prices], rows, words=(0, 3))


def _price(found: IndexComparison, status: LimitStatus) -> str:
    if not (price := status.shadow_price) or not status.level:
        return "" if price is None else "Nothing"
    step, objective = abs(status.level) / 10, found.tracked.rules.objective
    gain = price * step / (found.wealth if objective.in_money else 1)
    words = f"{number(gain * 1e4, 2)}bp" if gain >= 5e-7 else "Under 0.01bp"
    return f"{words} for the last {status.condition.words(step)}"


def _weights(table: pd.DataFrame, head: str, before: bool) -> Table:
    columns = {
        head: table.iloc[:, 0],
        **({"Before": map(percent, table["fund_weight_before"])} if before else {}),
        "After": map(percent, table["fund_weight"]),
        "Index": map(percent, table["index_weight"]),
        "Active": [f"{number(100 * each, 2, signed=True)}%" for each in table["active_weight"]],
        "Active duration": [number(each, 2, signed=True) for each in table["active_duration"]],
        "Active DTS": [basis_points(each, signed=True) for each in table["active_dts"]],
    }
    return Table.by_column(columns)
