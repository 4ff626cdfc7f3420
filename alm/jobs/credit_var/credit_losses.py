"""How much a portfolio could lose: the measures, the distribution, and other runs beside it."""

from collections.abc import Mapping

import numpy as np

from alm.jobs.credit_var.view import RiskView
from alm.output import charts
from alm.output.blocks import Blocks, Cell, Chart, Folded, Headlines, Row, Table, Text, section
from alm.output.distributions import histogram
from alm.output.formats import level, percent, tail_share
from models.credit_risk.distribution import Interval
from scenario_trees.arrays import Floats
from scenario_trees.generation.streaming.valuation import MODES

_NAMES = {
    "credit_var": "credit VaR",
    "expected_shortfall": "expected shortfall",
    "expected_loss": "Expected loss",
}
_BASES = {
    "mean": "the mean",
    "today": "the initial value",
    "no migration": "the no-migration value",
}


@section("risk", "What could be lost")
def headline(risk: RiskView) -> Blocks:
    tail, found, mode = risk.leading, risk.distribution, risk.scenarios.exposures.valuation
    at, worst, money = level(tail.confidence), tail_share(tail.confidence), risk.money
    lead = (
        f"The portfolio is worth {money(risk.initial_value)} at the valuation date. At the "
        f"horizon, with the payments received by then, it is expected to be worth "
        f"{money(risk.mean)}. The chance of ending more than {money(tail.var.value)} below that is "
        f"at most {worst}. In the worst {worst} of outcomes, it ends "
        f"{money(tail.shortfall.value)} below on average."
    )
    yield from (Text(lead, "lead"), Text(f"The risks counted are {MODES[mode.mode]}."))
    figures = {f"{at} credit VaR": tail.var, f"{at} expected shortfall": tail.shortfall}
    figures["Expected loss"] = found.mean * -1 + risk.no_migration_value
    figures["Standard deviation"] = found.std
    yield Headlines({name: _cell(risk, each, share=True) for name, each in figures.items()})
    normal = risk.measures.query("measure == 'credit_var' and measured_from == 'mean'")["normal"]
    columns: dict[str, list[str | Cell]] = {
        "Confidence": [level(each.confidence) for each in risk.tails],
        "Credit VaR": [_cell(risk, each.var) for each in risk.tails],
        "Expected shortfall": [_cell(risk, each.shortfall) for each in risk.tails],
        "VaR if losses were normal": [*map(money, normal)],
    }
    yield Table.by_column(columns)
    static = (
        " and the curves are static. So it counts the average effect of market moves, as well as "
        "that of defaults and rating changes"
    )
    ranges = " Ranges are 95% intervals for sampling error alone, not for error in the assumptions."
    caption = (
        "Credit VaR and expected shortfall are measured from the mean. Expected loss is measured "
        f"from {money(risk.no_migration_value)}, the value at the horizon if no rating changes"
    )
    yield Text(f"{caption}{static * mode.market_moves}.{ranges * risk.scenarios.sampled}", "small")
    yield Folded("The same losses from the initial and the no-migration values", [_bases(risk)])


@section("runs", "Runs side by side")
def comparison(runs: Mapping[str, RiskView]) -> Blocks:
    if len(runs) == 1:
        return
    moments = [
        [name, *map(run.money, (run.initial_value, run.mean, run.expected_loss, run.std))]
        for name, run in runs.items()
    ]
    yield Table(("Run", "Initial value", "Mean", "Expected loss", "Standard deviation"), moments)
    levels = sorted({tail.confidence for run in runs.values() for tail in run.tails})
    for title, measure in (("Credit VaR", "var"), ("Expected shortfall", "shortfall")):
        rows = list[Row]()
        for name, run in runs.items():
            cells = {e.confidence: _cell(run, getattr(e, measure), share=True) for e in run.tails}
            rows.append([name, *(cells.get(at, "") for at in levels)])
        yield from (Text(title, "heading"), Table(("Run", *map(level, levels)), rows))
    yield Text(f'The sections that follow are about "{next(iter(runs))}".', "small")


@section("distribution", "Distribution")
def distribution(risk: RiskView, runs: Mapping[str, RiskView]) -> Blocks:
    if not risk.std:
        return
    tail, found, title = risk.leading, risk.distribution, "Loss from the mean"
    at = level(tail.confidence)
    marks = {f"{at} credit VaR": tail.var.value, f"{at} expected shortfall": tail.shortfall.value}
    bins = histogram([(found.losses, found.probabilities)], risk.std / 100, [*marks.values()])
    figure = charts.losses(bins, title, charts.AMOUNT, tail.var.value, marks)
    caption = "Losses are to the right, and a negative loss is a gain." + bins.caveat
    yield Chart("How likely each loss is", figure, caption)
    curves = [(name, *_exceedance(run)) for name, run in list(runs.items())[: len(charts.PALETTE)]]
    cut = f" It shows the first {len(curves)} runs." * (len(curves) < len(runs))
    yield charts.tails(curves, title, cut)


def _exceedance(risk: RiskView) -> tuple[Floats, Floats]:
    chances = np.geomspace(0.5, min(1 - risk.tails[-1].confidence, 0.01) / 3, 300)
    return risk.distribution.quantile(1 - chances), chances


def _bases(risk: RiskView) -> Table:
    rows: dict[str, dict[str, Cell]] = {}
    for each in risk.measures.itertuples():
        if each.measure in _NAMES:
            at = "" if np.isnan(each.confidence) else f"{level(each.confidence)} "
            cell = _cell(risk, Interval(each.value, each.low, each.high))
            rows.setdefault(at + _NAMES[each.measure], {})[each.measured_from] = cell
    heads = ("A negative loss is a gain", *(f"From {words}" for words in _BASES.values()))
    return Table(heads, [[name, *(row.get(b, "") for b in _BASES)] for name, row in rows.items()])


def _cell(risk: RiskView, found: Interval, share: bool = False) -> Cell:
    lines = []
    if share and risk.initial_value > 1e-9 * risk.size:
        lines.append(f"{percent(found.value / risk.initial_value)} of the initial value")
    if found.high > found.low:
        lines.append(f"{risk.money(found.low)} to {risk.money(found.high)}")
    return Cell(risk.money(found.value), "\n".join(lines))
