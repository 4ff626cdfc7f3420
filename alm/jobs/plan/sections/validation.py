"""A plan's figures on its own tree, beside those on scenarios that it never saw."""

from collections.abc import Callable
from functools import partial

from alm.jobs.plan.concentration import largest_bet
from alm.jobs.plan.outcomes import out_of_sample_return
from alm.jobs.plan.sections.limits import named
from alm.jobs.plan.view import PlanView
from alm.output.blocks import Blocks, Cell, Points, Row, Table, Text, section
from alm.output.formats import chance, percent
from alm.wording import level_words
from models.limits.conditions import RiskCondition
from models.validation.limit_tests import BATCHES, Estimate, LimitTest
from models.validation.scoring import Validation, obstacle
from scenario_trees.words import counted


@section("fresh", "In sample and out of sample")
def out_of_sample(plan: PlanView) -> Blocks:
    if (validation := plan.validation) is None:
        reason = obstacle(plan.result) or "validation was switched off"
        yield Text(
            f"The plan was not tested out of sample: {reason}. Every figure here comes from "
            "the scenarios that the plan was fitted to. If those are a sample of what can happen, "
            "expect the plan to do worse than it does on them."
        )
        return
    yield Text(
        "A plan tends to look better on the scenarios that it was fitted to (in sample) than on "
        f"others. So it was followed along {validation.scenarios:,} new scenarios that played no "
        "part in making it (out of sample). Where the two differ, rely on the second."
    )
    limits = (_limit(plan, validation, each) for each in validation.limits)
    heads = ("", "Limit", "In sample", "Out of sample", "95% interval", "Verdict")
    yield Table(heads, [*_outcomes(plan, validation), *limits])
    yield Text(_shortage(plan, validation))
    if validation.limits:
        yield Text(_verdicts(validation), "small")
    yield Text("The method, and what it does not prove", "heading")
    yield Points(_method(plan, validation))


def overall(plan: PlanView) -> Cell:
    """All the verdicts in a few words."""
    if (validation := plan.validation) is None:
        return Cell("Not tested", "all figures are the tree's own", "unclear")
    verdicts = [each.verdict for each in validation.limits]
    short = "but cash can run short" * bool(validation.unpaid)
    if failed := verdicts.count("fails"):
        return Cell(f"{failed} of {len(verdicts)} failed", "see the warning", "fails")
    if unclear := verdicts.count("unclear"):
        note = "cash can also run short" if short else "too close to call"
        return Cell(f"{unclear} of {len(verdicts)} unclear", note, "unclear")
    if not verdicts:
        return Cell("None set", short, "unclear" * bool(short))
    doubts = ["cash can run short"] * bool(short)
    doubts += ["the plan is not proved the best"] * (plan.result.status != "optimal")
    if bet := largest_bet(plan.result):
        doubts.append(f"one issuer is {percent(abs(bet.active), 1)} from its index weight")
    note = "within the tolerance" * any(map(_is_over, validation.limits))
    note = f"but {', and '.join(doubts)}" if doubts else note
    return Cell("All hold" if verdicts[1:] else "Holds", note, "unclear" if doubts else "holds")


def _outcomes(plan: PlanView, validation: Validation) -> list[Row]:
    result, wealth = plan.result, validation.expected_wealth
    own = result.objective.type == "max-wealth"
    name = Cell(f"Expected wealth in {plan.horizon}", "the objective" * own)
    rows: list[Row] = [[name, "", *_estimate(wealth, plan.money), ""]]
    if growth := out_of_sample_return(plan):
        note = "counting liabilities paid" * plan.has_liabilities
        name = Cell(f"Expected return over {plan.horizon}", note)
        rows.append([name, "", *_estimate(growth, percent), ""])
    if not own:
        name = Cell("The objective", result.objective.describe())
        rows.append([name, "", *_estimate(validation.objective, plan.objective), ""])
    return rows


def _limit(plan: PlanView, validation: Validation, limit: LimitTest) -> Row:
    condition, level = limit.condition, partial(plan.level, limit.condition)
    figures, tolerated = _estimate(limit.estimate, level), ""
    if isinstance(condition, RiskCondition):
        edge = condition.bound(condition.level) + validation.test.margin(condition)
        tolerated = f"tolerated\N{NO-BREAK SPACE}to {level(condition.level_of(edge))}"
    else:
        figures[-1] = "worst seen"
    note = "within the tolerance" * (limit.verdict == "holds" and _is_over(limit))
    verdict = Cell(limit.verdict, note, limit.verdict)
    return [named(plan, condition), Cell(level_words(condition), tolerated), *figures, verdict]


def _is_over(limit: LimitTest) -> bool:
    condition, bound = limit.condition, limit.condition.bound
    over = bound(limit.estimate.value) - bound(condition.level)
    return isinstance(condition, RiskCondition) and over > 1e-7


def _estimate(found: Estimate, words: Callable[[float], str]) -> list[str]:
    own, tested = words(found.in_sample), words(found.value)
    return [own, tested, f"{words(found.low)} to {words(found.high)}"]


def _shortage(plan: PlanView, validation: Validation) -> str:
    allowed = plan.result.setting.fund.allow_shortfall
    cases = [
        f"{chance(each.probability)} {plan.when(each.stage)}, by {plan.money(each.mean)} on "
        "average when it happens"
        for each in validation.unpaid
    ]
    found = "; ".join(cases) or "it happened in no out-of-sample scenario"
    if allowed:
        return (
            f"Chance of being short of cash beyond the overdraft that this plan allows: {found}. "
            "An allowed overdraft is not counted here; the cash account below gives its chance."
        )
    return f"Chance of being short of cash: {found}."


def _verdicts(validation: Validation) -> str:
    return (
        '"Holds" means within the tolerance: the whole interval is inside the tolerated level, '
        f"shown under each limit (for CVaR, the limit plus {validation.test.tolerance * 100:g}% of "
        "itself, or a small minimum). So a limit can hold although its out-of-sample value is "
        'slightly beyond it. "Fails" means that this value is beyond the tolerated level and '
        'the whole interval is beyond the limit. Anything between is "unclear". Limits on what is '
        "held and traded, such as weights, durations and turnover, have no tolerance."
    )


def _method(plan: PlanView, validation: Validation) -> list[str]:
    later = " Nothing is traded later."
    if len(plan.result.setting.trading_stages) > 1:
        later = (
            f" Later decisions are made again at {counted(validation.test.paths, 'new node')} "
            "for each trading date, each on scenarios of its own, and then meet new ones."
        )
    return [
        f"The first trades are kept as they are.{later} The intervals come from {BATCHES} "
        "independent batches, and cover sampling error only.",
        "This tests the plan against the same model, not the model against the world. If the "
        "assumptions on rates, spreads, defaults or recovery are wrong, both columns are wrong.",
        "CVaR is the average loss in the worst outcomes. It is measured from the valuation date "
        "over all scenarios, not nested: after a bad start, the remaining risk can exceed the "
        "limit.",
    ]
