"""A study's runs, side by side."""

from collections.abc import Callable, Mapping, Sequence

from alm.jobs.plan import outcomes
from alm.jobs.plan.sections.decision import return_cell
from alm.jobs.plan.sections.prospects import cash_table
from alm.jobs.plan.view import PlanView
from alm.output import charts
from alm.output.blocks import Block, Cell, Chart, Row, Section, Table, Text
from alm.output.distributions import histogram
from alm.output.formats import chance, percent
from alm.wording import level_words


def comparison(named: Mapping[str, PlanView]) -> Section | None:
    if len(named) == 1:
        return None
    names, runs = list(named), list(named.values())
    shared = all(run.tree is runs[0].tree for run in runs)
    opening = f'The rest of this report is about the first run, "{names[0]}". ' + (
        "All runs use the same scenarios, so they differ only by their rules."
        if shared
        else "The runs do not all use the same scenarios, so a difference may be sampling error."
    )
    rows = [[label, *map(figure, runs)] for label, figure in _FIGURES]
    blocks: list[Block] = [
        Text(opening),
        Table(("", *names), [*rows, *_limits(runs)]),
        Text("Allocation after the first trades", "heading"),
        Table(("", *names), _allocations(runs)),
        _distributions(runs, names),
    ]
    for name, run in zip(names, runs, strict=True):
        blocks += [Text(f"Expected cash account: {name}", "heading"), cash_table(run)]
    return Section("comparison", "Runs side by side", blocks)


def _objective(run: PlanView) -> Cell:
    proof = "; not proved the best" * (run.result.status != "optimal")
    return Cell(run.objective(run.result.value), run.result.objective.describe() + proof)


def _tested_objective(run: PlanView) -> Cell:
    if run.validation is None:
        return Cell("not tested")
    words, found = run.objective, run.validation.objective
    return Cell(words(found.value), f"95% interval {words(found.low)} to {words(found.high)}")


def _wealth(run: PlanView) -> Cell:
    found = run.validation
    tested = f"; {run.money(found.expected_wealth.value)} out of sample" if found else ""
    return Cell(run.money(run.expected_wealth), f"in {run.horizon}{tested}")


def _poor(run: PlanView) -> str:
    return run.money(outcomes.poor_outcome(run))


def _trading(run: PlanView) -> str:
    return ", ".join(map(run.date, run.result.setting.trading_stages))


def _overdraft(run: PlanView) -> str:
    return chance(max(each.overdrawn for each in outcomes.cash_account(run)))


_FIGURES: Sequence[tuple[str, Callable[[PlanView], str | Cell]]] = (
    ("Objective, in sample", _objective),
    ("Objective, out of sample", _tested_objective),
    ("Expected wealth", _wealth),
    ("Expected return", return_cell),
    ("Wealth in a 1-in-20 bad outcome", _poor),
    ("Highest chance of an overdraft", _overdraft),
    ("Trades", _trading),
)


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
        values = outcomes.by_group(run, 0, ledger.values(0)) / total
        own = dict(zip(outcomes.group_names(run), values, strict=True))
        shares.append((own, float(ledger.cash(0)[0]) / total))
    names = dict.fromkeys(name for own, _ in shares for name in own)
    rows: list[Row] = [
        [name, *(percent(own.get(name, 0), 1) for own, _ in shares)]
        for name in names
        if any(own.get(name) for own, _ in shares)
    ]
    return [*rows, ["Cash", *(percent(cash, 1) for _, cash in shares)]]


def _distributions(runs: Sequence[PlanView], names: Sequence[str]) -> Chart:
    samples = [outcomes.wealth_at(run, run.tree.last) for run in runs]
    bins = histogram(samples, 1e-5 * runs[0].initial_wealth)
    figure = charts.distributions(bins, names, "Wealth at the horizon, after liabilities")
    caption = "On the tree's scenarios, weighted by their probabilities." + bins.caveat
    return Chart("The distribution of wealth", figure, caption)
