"""How much a portfolio could lose: the measures, the distribution, and other runs beside it."""

from collections.abc import Mapping

import numpy as np

from alm.jobs.credit_var.view import RiskView
from alm.output import charts
from alm.output.blocks import Block, Cell, Chart, Folded, Headlines, Row, Section, Table, Text
from alm.output.distributions import histogram
from alm.output.formats import level, percent, tail_share
from models.credit_risk.distribution import Interval, TailRisk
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


def headline(risk: RiskView) -> Section:
    tail, found, mode = risk.leading, risk.distribution, risk.scenarios.exposures.valuation
    worst, money = tail_share(tail.confidence), risk.money
    lead = (
        f"The portfolio is worth {money(risk.initial_value)} at the valuation date. At the "
        f"horizon, with the payments received by then, it is expected to be worth "
        f"{money(risk.mean)}. The chance of ending more than {money(tail.var.value)} below that is "
        f"at most {worst}. In the worst {worst} of outcomes, it ends "
        f"{money(tail.shortfall.value)} below on average."
    )
    expected = found.mean * -1 + risk.no_migration_value
    figures = [
        (f"{level(tail.confidence)} credit VaR", _cell(risk, tail.var, share=True)),
        (f"{level(tail.confidence)} expected shortfall", _cell(risk, tail.shortfall, share=True)),
        ("Expected loss", _cell(risk, expected, share=True)),
        ("Standard deviation", _cell(risk, found.std, share=True)),
    ]
    rows: list[Row] = [
        (level(e.confidence), _cell(risk, e.var), _cell(risk, e.shortfall), money(_normal(risk, e)))
        for e in risk.tails
    ]
    heads = ("Confidence", "Credit VaR", "Expected shortfall", "VaR if losses were normal")
    ranges = (
        " Ranges are 95% intervals for sampling error alone, not for error in the assumptions."
    ) * risk.scenarios.sampled
    static = (
        " and the curves are static. So it counts the average effect of market moves, as well as "
        "that of defaults and rating changes"
    ) * mode.market_moves
    blocks: list[Block] = [
        Text(lead, "lead"),
        Text(f"The risks counted are {MODES[mode.mode]}."),
        Headlines(figures),
        Table(heads, rows),
        Text(
            "Credit VaR and expected shortfall are measured from the mean. Expected loss is "
            f"measured from {risk.money(risk.no_migration_value)}, the value at the horizon if no "
            f"rating changes{static}.{ranges}",
            "small",
        ),
        Folded("The same losses from the initial and the no-migration values", [_bases(risk)]),
    ]
    return Section("risk", "What could be lost", blocks)


def comparison(runs: Mapping[str, RiskView]) -> Section | None:
    if len(runs) == 1:
        return None
    levels = sorted({tail.confidence for run in runs.values() for tail in run.tails})

    def table(measure: str) -> Table:
        rows = []
        for name, run in runs.items():
            found = {tail.confidence: getattr(tail, measure) for tail in run.tails}
            cells = [_cell(run, found[at], share=True) if at in found else "" for at in levels]
            rows.append([name, *cells])
        return Table(("Run", *map(level, levels)), rows)

    moments = [
        [name, *(run.money(e) for e in (run.initial_value, run.mean, run.expected_loss, run.std))]
        for name, run in runs.items()
    ]
    blocks: list[Block] = [
        Table(("Run", "Initial value", "Mean", "Expected loss", "Standard deviation"), moments),
        Text("Credit VaR", "heading"),
        table("var"),
        Text("Expected shortfall", "heading"),
        table("shortfall"),
        Text(f'The sections that follow are about "{next(iter(runs))}".', "small"),
    ]
    return Section("runs", "Runs side by side", blocks)


def distribution(risk: RiskView, runs: Mapping[str, RiskView]) -> Section | None:
    if not risk.std:
        return None
    tail, found, title = risk.leading, risk.distribution, "Loss from the mean"
    marks = [
        (f"{level(tail.confidence)} credit VaR", tail.var.value),
        (f"{level(tail.confidence)} expected shortfall", tail.shortfall.value),
    ]
    bins = histogram([(found.losses, found.probabilities)], risk.std / 100, [m for _, m in marks])
    curves = [(name, *_exceedance(run)) for name, run in list(runs.items())[: len(charts.PALETTE)]]
    cut = f" It shows the first {len(curves)} runs." * (len(curves) < len(runs))
    figure = charts.losses(bins, title, charts.AMOUNT, tail.var.value, marks)
    caption = "Losses are to the right, and a negative loss is a gain." + bins.caveat
    blocks = [Chart("How likely each loss is", figure, caption), charts.tails(curves, title, cut)]
    return Section("distribution", "Distribution", blocks)


def _exceedance(risk: RiskView) -> tuple[Floats, Floats]:
    chances = np.geomspace(0.5, min(1 - risk.tails[-1].confidence, 0.01) / 3, 300)
    return risk.distribution.quantile(1 - chances), chances


def _normal(risk: RiskView, tail: TailRisk) -> float:
    rows = risk.measures[risk.measures["confidence"] == tail.confidence]
    return float(rows.query("measure == 'credit_var' and measured_from == 'mean'")["normal"].item())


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
    if share and risk.initial_value > 0:
        lines.append(f"{percent(found.value / risk.initial_value)} of the initial value")
    if found.high > found.low:
        lines.append(f"{risk.money(found.low)} to {risk.money(found.high)}")
    return Cell(risk.money(found.value), "\n".join(lines))
