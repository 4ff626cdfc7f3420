"""Credit VaR on the console."""

from collections.abc import Mapping

from alm.jobs.credit_var.view import RiskView
from alm.output.blocks import Blocks, Table, Text
from alm.output.formats import figure, level
from models.credit_risk.distribution import Interval

_MOST_ISSUERS = 5


def brief(runs: Mapping[str, RiskView]) -> Blocks:
    rows = [(name, r.initial_value, r.mean, r.std, r.expected_loss) for name, r in runs.items()]
    yield Table.of(("Run", "Initial value", "Mean", "Standard deviation", "Expected loss"), rows)
    tails = [
        (name, level(tail.confidence), *_with_range(tail.var), *_with_range(tail.shortfall))
        for name, run in runs.items()
        for tail in run.tails
    ]
    heads = "Credit VaR", "95% interval", "Expected shortfall", "95% interval"
    yield Table.of(("Run", "Confidence", *heads), tails)
    risk = next(iter(runs.values()))
    largest = risk.ranked("issuer")[["issuer", "rating", "exposure", "part"]][:_MOST_ISSUERS]
    words = f"Part of {level(risk.leading.confidence)} expected shortfall"
    yield Table.of(("Hot spot", "Rating", "Exposure", words), largest.to_numpy(), texts=2)
    yield Text("Credit VaR and expected shortfall are measured from the mean.")


def _with_range(found: Interval) -> tuple[float, str | None]:
    width = found.high > found.low
    return found.value, f"{figure(found.low)} to {figure(found.high)}" if width else None
