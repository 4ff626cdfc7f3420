"""A scheme's plan on the console."""

from collections.abc import Sequence

from rich.console import Console

from alm.jobs.pension.result import PensionPlan
from alm.jobs.pension.wording import Words, odds
from alm.output.formats import percent
from alm.terminal.console import grid


def show(console: Console, plan: PensionPlan) -> Sequence[str]:
    words = Words(plan)
    console.print(" ".join(words.recommendation()))
    rows = [
        (
            e.strategy,
            words.money(e.expected_contributions),
            percent(e.expected_funding, 1),
            odds(e.fully_funded),
            e.limits,
        )
        for e in plan.comparison.itertuples()
    ]
    heads = ("On fresh scenarios", "Expected contributions", "Expected funding", "Fully funded")
    console.print(grid((*heads, "Limits"), rows))
    for line in words.missed():
        console.print(line)
    limits = [
        (
            each.condition.name,
            f"{each.condition.side} {words.level(each.condition, each.condition.level)}",
            words.level(each.condition, each.estimate.value),
            each.verdict,
        )
        for each in plan._fresh
    ]
    if limits:
        console.print(grid(("Limit", "Level", "Fresh", "Verdict"), limits))
    if plan.variants:
        runs = [
            (
                name,
                percent(e.funding_ratio, 1),
                *map(words.money, (e.contribution, e.expected_contributions)),
            )
            for name, e in plan.variants.items()
        ]
        console.print(
            grid(("Variant", "Funded", "Contribution now", "Expected contributions"), runs)
        )
    return ()
