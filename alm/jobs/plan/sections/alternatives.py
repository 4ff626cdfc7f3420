"""What else was possible: the efficient frontier, and the value of the stochastic model."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from alm.jobs.plan.view import PlanView
from alm.output import charts
from alm.output.blocks import Blocks, Chart, Points, Table, Text, section
from alm.output.charts import PERCENT, axis
from alm.output.formats import percent
from models.validation.stochastic_value import StochasticValue
from scenario_trees.words import counted

_FIGURES = {
    "value_of_recourse": (
        "Value of trading later (recourse)",
        "The best plan that may trade later, against the best that trades only once.",
    ),
    "value_of_stochastic_solution": (
        "Value of the stochastic solution",
        "This plan, against the best that can follow if the first trades are chosen for the "
        "average scenario alone.",
    ),
    "perfect_foresight": (
        "Objective with perfect foresight",
        "The best possible if every decision, the first too, could see its whole scenario.",
    ),
    "value_of_perfect_information": (
        "Value of perfect information",
        "Perfect foresight, against this plan. No forecast could be worth more.",
    ),
    "objective_deviation": (
        "Variation of the objective between seeds",
        "Its standard deviation over {} drawn from the same model.",
    ),
    "decision_deviation": (
        "Variation of the first decision between seeds",
        "The share of the fund by which one tree's holdings differ from the average of them all, "
        "on average.",
    ),
}


@section("frontier", "Frontier")
def frontier(plan: PlanView, points: pd.DataFrame | None) -> Blocks:
    if points is None or points.empty:
        return
    name, objective = points["limit"].iloc[0], plan.result.objective
    own, *namesakes = (each for each in plan.result.statuses if each.condition.name == name)
    feasible = points["status"].isin(["optimal", "feasible"])
    level = partial(plan.level, own.condition)
    as_share = objective.type == "min-cvar" and not objective.in_money
    label = plan.objective_name[0].upper() + plan.objective_name[1:]
    figure = charts.frontier(
        points[feasible].sort_values("level")[["level", "objective"]].to_numpy(float),
        # Limits that share a name cannot be told apart here, so the plan is then not marked.
        None if namesakes else (own.level, plan.result.value),
        axis(
            f"Level of {name}",
            PERCENT if own.condition.unit in ("share", "rate") else charts.AMOUNT,
        ),
        axis(label, PERCENT if as_share else charts.AMOUNT),
    )
    caption = (
        "Each point is the best plan at that level, with the other limits as the study states "
        "them. The line just joins the points: a plan between two can do better than it. These "
        "figures are in sample, and were not tested out of sample."
    )
    if (points["status"] == "feasible").any():
        caption += ' A point whose status is "feasible" is the best that was found, with no proof.'
    yield Chart(f"What a different level of {name} would give", figure, caption)

    def cells(column: str, words: Callable[[float], str]) -> list[str]:
        return [words(e) if ok else "" for e, ok in zip(points[column], feasible, strict=True)]

    # Where the objective is expected wealth, its column and the next are one.
    columns = {
        "Level": map(level, points["level"]),
        "Value in the tree": cells("value", level),
        label: cells("objective", plan.objective),
        "Expected wealth": cells("expected_wealth", plan.money),
        "Status": points["status"],
    }
    yield Table.by_column(columns)


@section("worth", "Value of the stochastic model")
def stochastic_value(plan: PlanView, found: StochasticValue | None) -> Blocks:
    if found is None:
        return
    yield Text(
        f"Each value compares this plan's optimum ({plan.objective_name} of "
        f"{plan.objective(found.objective)}) with that of a related model, on the tree's "
        "scenarios. A positive value is a gain. Every model keeps the plan's limits, with CVaR "
        "measured from the valuation date over all scenarios."
    )
    units: dict[str, Any] = {"perfect_foresight": plan.objective, "decision_deviation": percent}
    trees, rows = counted(len(found.objective_by_seed), "tree"), []
    for key, (name, definition) in _FIGURES.items():
        if (value := getattr(found, key)) is not None:
            rows.append((name, units.get(key, plan.gain)(value), definition.format(trees)))
        elif not key.endswith("deviation"):
            rows.append((name, "not available", definition))
    yield Table(("", "Figure", "Definition"), rows, words=(0, 2))
    if found.notes:
        yield Points(found.notes)
