"""A study's runs, side by side."""

from collections.abc import Mapping, Sequence

from alm.jobs import ledger_tables
from alm.jobs.plan import outcomes
from alm.jobs.plan.sections.decision import return_cell
from alm.jobs.plan.sections.prospects import cash_table
from alm.jobs.plan.view import PlanView
from alm.output import charts
from alm.output.blocks import Blocks, Cell, Chart, Row, Table, Text, section
from alm.output.distributions import histogram
from alm.output.formats import chance, percent
from alm.wording import level_words


@section("comparison", "Runs side by side")
def comparison(named: Mapping[str, PlanView]) -> Blocks:
    if len(named) == 1:
        return
    names, runs = list(named), list(named.values())
    alike = "All runs use the same scenarios, so they differ only by their rules."
    if any(run.tree is not runs[0].tree for run in runs):
        alike = "The runs do not all use the same scenarios, so a difference may be sampling error."
    yield Text(f'The rest of this report is about the first run, "{names[0]}". {alike}')
    figures = [_figures(run) for run in runs]
    rows = [[label, *(each[label] for each in figures)] for label in figures[0]]
    yield Table(("", *names), [*rows, *_limits(runs)])
    yield Text("Allocation after the first trades", "heading")
    yield Table(("", *names), _allocations(runs))
    samples = [outcomes.wealth_at(run, run.tree.last) for run in runs]
    bins = histogram(samples, 1e-5 * runs[0].initial_wealth)
    figure = charts.distributions(bins, names, "Wealth at the horizon, after liabilities")
    caption = "On the tree's scenarios, weighted by their probabilities." + bins.caveat
    yield Chart("The distribution of wealth", figure, caption)
    for name, run in named.items():
        yield from (Text(f"Expected cash account: {name}", "heading"), cash_table(run))


def _figures(run: PlanView) -> dict[str, str | Cell]:
    result, words, tested, wealth = run.result, run.objective, Cell("not tested"), ""
    if found := run.validation:
        span = f"95% interval {words(found.objective.low)} to {words(found.objective.high)}"
        tested = Cell(words(found.objective.value), span)
        wealth = f"; {run.money(found.expected_wealth.value)} out of sample"
    sought = result.objective.describe() + "; not proved the best" * (result.status != "optimal")
    overdrawn = max(each.overdrawn for each in outcomes.cash_account(run))
    return {
        "Objective, in sample": Cell(words(result.value), sought),
        "Objective, out of sample": tested,
        "Expected wealth": Cell(run.money(run.expected_wealth), f"in {run.horizon}{wealth}"),
        "Expected return": return_cell(run),
        "Wealth in a 1-in-20 bad outcome": run.money(outcomes.poor_outcome(run)),
        "Highest chance of an overdraft": chance(overdrawn),
        "Trades": ", ".join(map(run.date, result.setting.trading_stages)),
    }


def _limits(runs: Sequence[PlanView]) -> list[Row]:
    """A row for each limit of any run. A run may have several limits of one name."""
    rows: dict[tuple[str, int], list[str | Cell]] = {}
    for place, run in enumerate(runs, start=1):
        seen = []
        for each in run.result.statuses:
            condition, note, tone = each.condition, level_words(each.condition), ""
            value = run.level(condition, each.value)
            if found := run.tests.get(condition):
                tested = run.level(condition, found.estimate.value)
                note += f"; {tested} out of sample: {found.verdict}"
                tone = found.verdict * (found.verdict != "holds")
            seen.append(condition.name)
            key = condition.name, seen.count(condition.name)
            row = rows.setdefault(key, [condition.name, *["no limit"] * len(runs)])
            row[place] = Cell(value, note, tone)
    return list(rows.values())


def _allocations(runs: Sequence[PlanView]) -> list[Row]:
    shares = []
    for run in runs:
        ledger = run.result.ledger
        total = float(ledger.invested(0)[0]) or float("inf")
        values = outcomes.by_group(run, 0, ledger.values(0) * ~run.tree.by_notional) / total
        own = dict(zip(outcomes.group_names(run), values, strict=True))
        shares.append((own, float(ledger.cash(0)[0]) / total))
    names = dict.fromkeys(name for own, _ in shares for name in own)
    rows: list[Row] = [
        [name, *(percent(own.get(name, 0), 1) for own, _ in shares)]
        for name in names
        if any(own.get(name) for own, _ in shares)
    ]
    rows.append(["Cash", *(percent(cash, 1) for _, cash in shares)])
    notional = [ledger_tables.notional(run.result) for run in runs]
    for name in dict.fromkeys(name for own in notional for name in own):
        amounts = (run.money(own.get(name, 0)) for run, own in zip(runs, notional, strict=True))
        rows.append([Cell(name, "a swap's notional"), *amounts])
    return rows
