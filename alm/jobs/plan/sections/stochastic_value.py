"""What else was possible: the efficient frontier, and what the model is worth."""

from alm.jobs.plan.result import Plan
from alm.jobs.plan.units import Units
from alm.output import charts
from alm.output.blocks import Block, Chart, Points, Row, Section, Table, Text
from alm.output.formats import percent
from scenario_trees.words import counted


def frontier(plan: Plan) -> Section | None:
    if (points := plan.frontier) is None or points.empty:
        return None
    units, name = Units(plan), points["limit"].iloc[0]
    matches = [each for each in plan._result.statuses if each.condition.name == name]
    condition, feasible = matches[0].condition, points[points["status"] != "infeasible"]
    in_money, as_share = plan._result.objective.in_money, condition.unit == "share"
    up = charts.PERCENT if plan._result.objective.type == "min-cvar" else charts.AMOUNT
    label = units.objective_name[0].upper() + units.objective_name[1:]
    figure = charts.frontier(
        feasible.sort_values("level")[["level", "objective"]].to_numpy(float),
        # Limits that share a name cannot be told apart here, so the plan is then not marked.
        None if matches[1:] else (matches[0].level, plan.objective),
        (f"Level of {name}", charts.PERCENT if as_share else charts.AMOUNT),
        (label, charts.AMOUNT if in_money else up),
    )
    caption = (
        "Each point is the best plan at that level, with the other limits as the study states "
        "them. The line just joins the points: a plan between two can do better than it. These "
        "are promised figures, which were not tested on fresh scenarios."
    )
    heads = ("Level", "Value in the tree", label, "Expected wealth", "Status")
    rows = [
        [
            units.level(condition, each.level),
            *(
                ("", "", "")
                if each.status == "infeasible"
                else (
                    units.level(condition, each.value),
                    units.objective(each.objective),
                    units.money(each.expected_wealth),
                )
            ),
            each.status,
        ]
        for each in points.itertuples()
    ]
    kept = [0, 1, 2, 4] if label == heads[3] else range(len(heads))
    table = Table([heads[n] for n in kept], [[row[n] for n in kept] for row in rows])
    chart = Chart(f"What a different level of {name} would give", figure, caption)
    return Section("frontier", "Frontier", [chart, table])


def worth(plan: Plan) -> Section | None:
    if (found := plan._record.worth) is None:
        return None
    units, seeds = Units(plan), counted(len(found.objective_by_seed), "tree")
    figures = [
        (
            "Value of trading later (recourse)",
            found.value_of_recourse,
            units.gain,
            "The best plan that may trade later, against the best that trades only today.",
        ),
        (
            "Value of the stochastic solution",
            found.value_of_stochastic_solution,
            units.gain,
            "This plan, against the best that can follow if today's trades are chosen for the "
            "average scenario alone.",
        ),
        (
            "Objective with perfect foresight",
            found.perfect_foresight,
            units.objective,
            "The best possible if every decision, today's too, could see its whole scenario.",
        ),
        (
            "Value of perfect information",
            found.value_of_perfect_information,
            units.gain,
            "Perfect foresight, against this plan. No forecast could be worth more.",
        ),
    ]
    if found.objective_deviation is not None:
        figures += [
            (
                "Variation of the objective between seeds",
                found.objective_deviation,
                units.gain,
                f"Its standard deviation over {seeds} drawn from the same model.",
            ),
            (
                "Variation of today's decision between seeds",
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
        f"Each value compares this plan's optimum ({units.objective_name} of "
        f"{units.objective(found.objective)}) with that of a related model, on the tree's "
        "scenarios. A positive value is a gain. Every model keeps the plan's limits, with CVaR "
        "measured from today over all scenarios."
    )
    blocks: list[Block] = [Text(opening), Table(("", "Figure", "Definition"), rows, words=(0, 2))]
    return Section("worth", "The model's worth", blocks + [Points(found.notes)] * bool(found.notes))
