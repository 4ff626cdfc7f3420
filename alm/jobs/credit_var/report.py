"""A credit VaR report: what could be lost, and then who would cause it."""

from alm.jobs.credit_var import credit_losses, hot_spots
from alm.jobs.credit_var.result import CreditVaR
from alm.output import closing
from alm.output.blocks import Section
from alm.output.page import render_page
from scenario_trees.words import counted


def render(risk: CreditVaR) -> bytes:
    notes = {run._record.name: run.notes for run in (risk, *risk.variants.values())}
    return render_page(risk._record.title, _facts(risk), notes, sections(risk))


def sections(risk: CreditVaR) -> list[Section]:
    variants = {
        name: ([*run._scenarios.exposures.facts(), _method(run)], run.notes)
        for name, run in risk.variants.items()
    }
    facts = {"The model": [*risk._scenarios.exposures.facts(), _method(risk)]}
    found = (
        credit_losses.headline(risk),
        credit_losses.comparison(risk),
        credit_losses.distribution(risk),
        hot_spots.issuers(risk),
        hot_spots.groups(risk),
        hot_spots.marginal(risk),
        closing.assumptions(facts, risk.notes, variants),
        closing.record(risk.summary, _method(risk)),
    )
    return [section for section in found if section]


def _method(risk: CreditVaR) -> tuple[str, str]:
    found = risk._scenarios
    if not found.sampled:
        return "Method", f"all {len(found.values):,} combinations of ratings, each with its chance"
    how = "of equal weight" if found.shift is None else "weighted by importance sampling"
    return "Method", f"{len(found.values):,} simulated scenarios, {how}; seed {risk.seed}"


def _facts(risk: CreditVaR) -> list[str]:
    exposures = risk._scenarios.exposures
    today, end = exposures.generator.market.as_of, exposures.horizon
    return [
        *([f"Run: {risk._record.name}"] if risk.variants else []),
        f"Valued on {today.day} {today:%B %Y}",
        f"Horizon {end.day} {end:%B %Y}",
        counted(len(exposures.bonds), "bond"),
        counted(len(risk._scenarios.values), "scenario"),
    ]
