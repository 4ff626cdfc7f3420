"""A scheme's plan on the console."""

from collections.abc import Mapping

from alm.jobs.pension import wording
from alm.jobs.pension.alternatives import variants_table
from alm.jobs.pension.view import SchemeView, label, odds
from alm.output.blocks import Blocks, Table, Text
from alm.output.formats import percent


def brief(runs: Mapping[str, SchemeView]) -> Blocks:
    plan = next(iter(runs.values()))
    money, rows = plan.money, []
    yield Text(" ".join(wording.recommendation(plan)))
    for e in plan.comparison.itertuples():
        ends = percent(e.expected_funding, 1), odds(e.fully_funded), e.limits
        rows.append((label(e.strategy), money(e.expected_contributions), *ends))
    heads = "Out of sample", "Expected contributions", "Expected funding", "Fully funded", "Limits"
    yield Table(heads, rows)
    yield from map(Text, wording.missed(plan))
    limits = [
        (c.name, f"{c.side} {plan.level(c, c.level)}", plan.level(c, e.estimate.value), e.verdict)
        for c, e in ((each.condition, each) for each in plan.tests)
    ]
    if limits:
        yield Table(("Limit", "Level", "Out of sample", "Verdict"), limits)
    yield from variants_table(runs)
