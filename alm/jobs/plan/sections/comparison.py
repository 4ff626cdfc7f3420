"""A study's runs, side by side."""

from collections.abc import Callable, Sequence

from alm.jobs.plan import outcomes
from alm.jobs.plan.result import Plan
from alm.jobs.plan.sections.decision import return_cell
from alm.jobs.plan.sections.prospects import GATHERED, cash_table
from alm.jobs.plan.units import Units
from alm.output import charts
from alm.output.blocks import Block, Cell, Chart, Row, Section, Table, Text
from alm.output.distributions import histogram
from alm.output.formats import chance, percent


def comparison(plan: Plan) -> Section | None:
    if not plan.variants:
        return None
    runs = [plan, *plan.variants.values()]
    names = [run._record.name for run in runs]
    shared = all(run.tree is plan.tree for run in runs)
    opening = f'The rest of this report is about the first run, "{names[0]}". ' + (
        "All runs use the same scenarios, so they differ only by their rules."
        if shared
        else "The runs do not all use the same scenarios, so part of a difference may be chance."
    )
    rows = [[label, *map(figure, runs)] for label, figure in _FIGURES]
    blocks: list[Block] = [
        Text(opening),
        Table(("", *names), [*rows, *_limits(runs)]),
        Text("Today's allocation, after trading", "heading"),
        Table(("", *names), _allocations(runs)),
        _distributions(runs, names),
    ]
    for name, run in zip(names, runs, strict=True):
        blocks += [Text(f"Expected cash account: {name}", "heading"), cash_table(run)]
    return Section("comparison", "Runs side by side", blocks)


def _objective(run: Plan) -> Cell:
    proof = "; not proved the best" * (run.status != "optimal")
    return Cell(Units(run).objective(run.objective), run._result.objective.describe() + proof)


def _fresh_objective(run: Plan) -> Cell:
    if run._validation is None:
        return Cell("not tested")
    words, found = Units(run).objective, run._validation.objective
    return Cell(words(found.value), f"95% interval {words(found.low)} to {words(found.high)}")


def _wealth(run: Plan) -> Cell:
    units, validation = Units(run), run._validation
    fresh = f"; fresh {units.money(validation.expected_wealth.value)}" if validation else ""
    return Cell(units.money(run.expected_wealth), f"in {units.horizon}{fresh}")


def _poor(run: Plan) -> str:
    return Units(run).money(outcomes.poor_outcome(run))


def _trading(run: Plan) -> str:
    return ", ".join(map(Units(run).date, run._result.setting.trading_stages))


def _overdraft(run: Plan) -> str:
    return chance(max(each.overdrawn for each in outcomes.cash_account(run)))


_FIGURES: Sequence[tuple[str, Callable[[Plan], str | Cell]]] = (
    ("Objective, promised", _objective),
    ("Objective, fresh", _fresh_objective),
    ("Expected wealth", _wealth),
    ("Expected return", return_cell),
    ("Wealth in a 1-in-20 bad outcome", _poor),
    ("Highest chance of an overdraft", _overdraft),
    ("Trades", _trading),
)


def _limits(runs: Sequence[Plan]) -> list[Row]:
    """A row for each limit of any run. A run may have several limits of one name."""
    rows: dict[tuple[str, int], list[str | Cell]] = {}
    for place, run in enumerate(runs, start=1):
        units, seen = Units(run), []
        tested = {e.condition: e for e in run._validation.limits} if run._validation else {}
        for each in run._result.statuses:
            condition, note, tone = each.condition, units.limit(each.condition), ""
            value = units.level(condition, each.value)
            if found := tested.get(condition):
                note += f"; fresh {units.level(condition, found.estimate.value)}: {found.verdict}"
                tone = found.verdict * (found.verdict != "holds")
            seen.append(condition.name)
            key = condition.name, seen.count(condition.name)
            row = rows.setdefault(key, [condition.name, *["no limit"] * len(runs)])
            row[place] = Cell(value, note, tone)
    return list(rows.values())


def _allocations(runs: Sequence[Plan]) -> list[Row]:
    shares = []
    for run in runs:
        ledger = run._result.ledger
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


def _distributions(runs: Sequence[Plan], names: Sequence[str]) -> Chart:
    samples = [outcomes.wealth_at(run, run.tree.last) for run in runs]
    bins = histogram(samples, 1e-5 * runs[0].initial_wealth)
    figure = charts.distributions(bins, names, "Wealth at the horizon, after liabilities")
    caption = "On the tree's scenarios, weighted by their probabilities." + GATHERED * bins.gathered
    return Chart("The distribution of wealth", figure, caption)
