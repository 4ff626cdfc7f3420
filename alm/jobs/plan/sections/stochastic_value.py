"""What else was possible: the efficient frontier, and the value of the stochastic model."""

import pandas as pd

from alm.jobs.plan.view import PlanView
from alm.output import charts
from alm.output.blocks import Block, Chart, Points, Row, Section, Table, Text
from alm.output.formats import percent
from models.validation.stochastic_value import StochasticValue
from scenario_trees.words import counted


def frontier(plan: PlanView, points: pd.DataFrame | None) -> Section | None:
    if points is None or points.empty:
        return None
    name = points["limit"].iloc[0]
    matches = [each for each in plan.result.statuses if each.condition.name == name]
    condition, feasible = matches[0].condition, points[points["status"] != "infeasible"]
    in_money, as_share = plan.result.objective.in_money, condition.unit == "share"
    up = charts.PERCENT if plan.result.objective.type == "min-cvar" else charts.AMOUNT
    label = plan.objective_name[0].upper() + plan.objective_name[1:]
    figure = charts.frontier(
        feasible.sort_values("level")[["level", "objective"]].to_numpy(float),
        # Limits that share a name cannot be told apart here, so the plan is then not marked.
        None if matches[1:] else (matches[0].level, plan.result.value),
        (f"Level of {name}", charts.PERCENT if as_share else charts.AMOUNT),
        (label, charts.AMOUNT if in_money else up),
    )
    caption = (
        "Each point is the best plan at that level, with the other limits as the study states "
        "them. The line just joins the points: a plan between two can do better than it. These "
        "figures are in sample, and were not tested out of sample."
    )
    heads = ("Level", "Value in the tree", label, "Expected wealth", "Status")
    rows = [[plan.level(condition, e.level), "", "", "", e.status] for e in points.itertuples()]
    for row, each in zip(rows, points.itertuples(), strict=True):
        if each.status != "infeasible":
            value, objective = plan.level(condition, each.value), plan.objective(each.objective)
            row[1:4] = value, objective, plan.money(each.expected_wealth)
    kept = [0, 1, 2, 4] if label == heads[3] else range(len(heads))
    table = Table([heads[n] for n in kept], [[row[n] for n in kept] for row in rows])
    chart = Chart(f"What a different level of {name} would give", figure, caption)
    return Section("frontier", "Frontier", [chart, table])


def stochastic_value(plan: PlanView, found: StochasticValue | None) -> Section | None:
    if found is None:
        return None
    seeds = counted(len(found.objective_by_seed), "tree")
    figures = [
        (
            "Value of trading later (recourse)",
            found.value_of_recourse,
            plan.gain,
            "The best plan that may trade later, against the best that trades only once.",
        ),
        (
            "Value of the stochastic solution",
            found.value_of_stochastic_solution,
            plan.gain,
            "This plan, against the best that can follow if the first trades are chosen for the "
            "average scenario alone.",
        ),
        (
            "Objective with perfect foresight",
            found.perfect_foresight,
            plan.objective,
            "The best possible if every decision, the first too, could see its whole scenario.",
        ),
        (
            "Value of perfect information",
            found.value_of_perfect_information,
            plan.gain,
            "Perfect foresight, against this plan. No forecast could be worth more.",
        ),
    ]
    if found.objective_deviation is not None:
        figures += [
            (
                "Variation of the objective between seeds",
                found.objective_deviation,
                plan.gain,
                f"Its standard deviation over {seeds} drawn from the same model.",
            ),
            (
                "Variation of the first decision between seeds",
                found.decision_deviation,
                percent,
                "The share of the fund by which one tree's holdings differ from the average of "
                "them all, on average.",
            ),
        ]
    rows: list[Row] = [
        [name, "not available" if value is None else words(value), definition]
        for name, value, words, definition in figures
    ]
    opening = (
        f"Each value compares this plan's optimum ({plan.objective_name} of "
        f"{plan.objective(found.objective)}) with that of a related model, on the tree's "
        "scenarios. A positive value is a gain. Every model keeps the plan's limits, with CVaR "
        "measured from the valuation date over all scenarios."
    )
    blocks: list[Block] = [Text(opening), Table(("", "Figure", "Definition"), rows, words=(0, 2))]
    blocks += [Points(found.notes)] * bool(found.notes)
    return Section("worth", "Value of the stochastic model", blocks)
