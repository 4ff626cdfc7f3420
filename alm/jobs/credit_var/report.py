"""A credit VaR report: what could be lost, and then who would cause it."""

from collections.abc import Iterable, Mapping

from alm.jobs.credit_var import credit_losses, hot_spots
from alm.jobs.credit_var.view import RiskView
from alm.output.blocks import Section
from alm.output.formats import day
from alm.record import Background
from models.credit_risk.scenarios import Scenarios
from scenario_trees.words import counted


def sections(runs: Mapping[str, RiskView]) -> Iterable[Section | None]:
    risk = next(iter(runs.values()))
    return (
        credit_losses.headline(risk),
        credit_losses.comparison(runs),
        credit_losses.distribution(risk, runs),
        hot_spots.issuers(risk),
        hot_spots.groups(risk),
        hot_spots.marginal(risk),
    )


def background(found: Scenarios, seed: int) -> Background:
    exposures, count = found.exposures, len(found.values)
    how = "of equal weight" if found.shift is None else "weighted by importance sampling"
    method = "Method", f"{count:,} simulated scenarios, {how}; seed {seed}"
    if not found.sampled:
        method = "Method", f"all {count:,} combinations of ratings, each with its chance"
    sizes = counted(len(exposures.bonds), "bond"), counted(count, "scenario")
    return Background(
        exposures.generator.market.as_of,
        (f"Horizon {day(exposures.horizon)}", *sizes),
        {"The model": [*exposures.facts(), method]},
        method,
        seed=seed,
        libraries=("numba",),
        scale=float(exposures.today.sum()),
    )
