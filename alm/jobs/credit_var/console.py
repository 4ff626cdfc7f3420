"""Credit VaR on the console."""

from collections.abc import Sequence

from rich.console import Console

from alm.jobs.credit_var.credit_losses import leading_tail, level
from alm.jobs.credit_var.result import CreditVaR
from alm.terminal.console import cell, grid
from models.credit_risk.distribution import Interval

_MOST_ISSUERS = 5


def show(console: Console, risk: CreditVaR) -> Sequence[str]:
    runs = {risk._record.name: risk, **risk.variants}
    heads = ("Run", "Initial value", "Mean", "Standard deviation", "Expected loss")
    rows = [(name, r.initial_value, r.mean, r.std, r.expected_loss) for name, r in runs.items()]
    console.print(grid(heads, rows))
    tails = [
        (name, level(tail), *_with_range(tail.var), *_with_range(tail.shortfall))
        for name, run in runs.items()
        for tail in run._tails
    ]
    names = (
        "Run",
        "Confidence",
        "Credit VaR",
        "95% interval",
        "Expected shortfall",
        "95% interval",
    )
    console.print(grid(names, tails))
    leading = leading_tail(risk)
    far = f"expected_shortfall_{leading.confidence}"
    issuers = risk.contributions().nlargest(_MOST_ISSUERS, far)
    largest = issuers[["issuer", "rating", "exposure", far]].itertuples(index=False)
    words = f"Part of {level(leading)} expected shortfall"
    console.print(grid(("Hot spot", "Rating", "Exposure", words), largest, texts=2))
    console.print("Credit VaR and expected shortfall are measured from the mean.")
    return ()


def _with_range(found: Interval) -> tuple[float, str | None]:
    width = found.high > found.low
    return found.value, f"{cell(found.low)} to {cell(found.high)}" if width else None
