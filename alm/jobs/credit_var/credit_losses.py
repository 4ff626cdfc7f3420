"""How much a portfolio could lose: the measures, the distribution, and other runs beside it."""

import numpy as np

from alm.jobs.credit_var.result import CreditVaR
from alm.output import charts
from alm.output.blocks import Block, Cell, Chart, Folded, Headlines, Row, Section, Table, Text
from alm.output.distributions import histogram
from alm.output.formats import decimals, number, percent, tail_share
from models.credit_risk.distribution import Interval, TailRisk
from scenario_trees.arrays import Floats
from scenario_trees.generation.streaming.valuation import MODES

_NAMES = {
    "credit_var": "credit VaR",
    "expected_shortfall": "expected shortfall",
    "expected_loss": "Expected loss",
}
_BASES = {"mean": "the mean", "today": "today's value", "no migration": "the no-migration value"}


def money(risk: CreditVaR, amount: float) -> str:
    return number(amount, decimals(abs(risk.initial_value)))


def level(tail: TailRisk) -> str:
    return _level(tail.confidence)


def leading_tail(risk: CreditVaR) -> TailRisk:
    """The one that the report speaks of: 99% if it was measured, or else the nearest to that."""
    return min(risk._tails, key=lambda tail: abs(np.log((1 - tail.confidence) / 0.01)))


def headline(risk: CreditVaR) -> Section:
    tail, found, mode = leading_tail(risk), risk._distribution, risk._scenarios.exposures.valuation
    lead = (
        f"The portfolio is worth {money(risk, risk.initial_value)} today. At the horizon, with the "
        f"payments received by then, it is expected to be worth {money(risk, risk.mean)}. The "
        f"chance of ending more than {money(risk, tail.var.value)} below that is at most "
        f"{tail_share(tail.confidence)}. In the worst {tail_share(tail.confidence)} of outcomes, "
        f"it ends {money(risk, tail.shortfall.value)} below on average."
    )
    expected = found.mean * -1 + risk.no_migration_value
    figures = [
        (f"{level(tail)} credit VaR", _cell(risk, tail.var, share=True)),
        (f"{level(tail)} expected shortfall", _cell(risk, tail.shortfall, share=True)),
        ("Expected loss", _cell(risk, expected, share=True)),
        ("Standard deviation", _cell(risk, found.std, share=True)),
    ]
    rows: list[Row] = [
        (
            level(each),
            _cell(risk, each.var),
            _cell(risk, each.shortfall),
            money(risk, _normal(risk, each)),
        )
        for each in risk._tails
    ]
    heads = ("Confidence", "Credit VaR", "Expected shortfall", "VaR if losses were normal")
    ranges = (
        " Ranges are 95% intervals for the error of simulation alone, not of the assumptions."
    ) * risk._scenarios.sampled
    still = (
        " and the market stays still. So it counts the average effect of market moves, as well as "
        "that of defaults and rating changes"
    ) * mode.market_moves
    blocks: list[Block] = [
        Text(lead, "lead"),
        Text(f"The risks counted are {MODES[mode.mode]}."),
        Headlines(figures),
        Table(heads, rows),
        Text(
            "Credit VaR and expected shortfall are measured from the mean. Expected loss is "
            f"measured from {money(risk, risk.no_migration_value)}, the value at the horizon if no "
            f"rating changes{still}.{ranges}",
            "small",
        ),
        Folded(
            "The same losses from today's value, and from the no-migration value", [_bases(risk)]
        ),
    ]
    return Section("risk", "What could be lost", blocks)


def comparison(risk: CreditVaR) -> Section | None:
    if not risk.variants:
        return None
    runs = {risk._record.name: risk, **risk.variants}
    levels = sorted({tail.confidence for run in runs.values() for tail in run._tails})

    def table(measure: str) -> Table:
        rows = []
        for name, run in runs.items():
            found = {tail.confidence: getattr(tail, measure) for tail in run._tails}
            cells = [_cell(run, found[at], share=True) if at in found else "" for at in levels]
            rows.append([name, *cells])
        return Table(("Run", *map(_level, levels)), rows)

    moments = [
        [name, *(money(run, e) for e in (run.initial_value, run.mean, run.expected_loss, run.std))]
        for name, run in runs.items()
    ]
    blocks: list[Block] = [
        Table(("Run", "Value today", "Mean", "Expected loss", "Standard deviation"), moments),
        Text("Credit VaR", "heading"),
        table("var"),
        Text("Expected shortfall", "heading"),
        table("shortfall"),
        Text(f'The sections that follow are about "{risk._record.name}".', "small"),
    ]
    return Section("runs", "Runs side by side", blocks)


def distribution(risk: CreditVaR) -> Section | None:
    if not risk.std:
        return None
    tail, found, title = leading_tail(risk), risk._distribution, "Loss from the mean"
    marks = [
        (f"{level(tail)} credit VaR", tail.var.value),
        (f"{level(tail)} expected shortfall", tail.shortfall.value),
    ]
    bins = histogram([(found.losses, found.probabilities)], risk.std / 100, [m for _, m in marks])
    ends = " The end bars also hold all that lies beyond them." * bins.gathered
    runs = list({risk._record.name: risk, **risk.variants}.items())[: len(charts.PALETTE)]
    cut = f" It shows the first {len(runs)} runs." * (len(runs) <= len(risk.variants))
    blocks = [
        Chart(
            "How likely each loss is",
            charts.losses(bins, title, charts.AMOUNT, tail.var.value, marks),
            f"Losses are to the right, and a negative loss is a gain.{ends}",
        ),
        Chart(
            "The tail",
            charts.tails([(name, *_exceedance(run)) for name, run in runs], title),
            f"Each step down the scale is ten times rarer.{cut}",
        ),
    ]
    return Section("distribution", "Distribution", blocks)


def _level(confidence: float) -> str:
    return f"{confidence * 100:.10g}%"


def _exceedance(risk: CreditVaR) -> tuple[Floats, Floats]:
    chances = np.geomspace(0.5, min(1 - risk._tails[-1].confidence, 0.01) / 3, 300)
    return risk._distribution.quantile(1 - chances), chances


def _normal(risk: CreditVaR, tail: TailRisk) -> float:
    rows = risk.measures[risk.measures["confidence"] == tail.confidence]
    return float(rows.query("measure == 'credit_var' and measured_from == 'mean'")["normal"].item())


def _bases(risk: CreditVaR) -> Table:
    rows: dict[str, dict[str, Cell]] = {}
    for each in risk.measures.itertuples():
        if each.measure in _NAMES:
            at = "" if np.isnan(each.confidence) else f"{_level(each.confidence)} "
            cell = _cell(risk, Interval(each.value, each.low, each.high))
            rows.setdefault(at + _NAMES[each.measure], {})[each.measured_from] = cell
    heads = ("A negative loss is a gain", *(f"From {words}" for words in _BASES.values()))
    return Table(heads, [[name, *(row.get(b, "") for b in _BASES)] for name, row in rows.items()])


def _cell(risk: CreditVaR, found: Interval, share: bool = False) -> Cell:
    lines = []
    if share and risk.initial_value > 0:
        lines.append(f"{percent(found.value / risk.initial_value)} of today's value")
    if found.high > found.low:
        lines.append(f"{money(risk, found.low)} to {money(risk, found.high)}")
    return Cell(money(risk, found.value), "\n".join(lines))
