"""A rebalancing's report: the trades, what they change, and the alternatives."""

from alm.jobs.rebalance import alternatives, rebalanced
from alm.jobs.rebalance.result import Rebalancing
from alm.jobs.rebalance.summary import rules
from alm.output import closing
from alm.output.page import render_page
from scenario_trees.words import counted


def render(result: Rebalancing) -> bytes:
    first, *others = result._book.tables.items()
    groups = {"The rules": rules(result), f"The model: {first[0]}".rstrip(": "): first[1].facts}
    proof = "proved" if result.status == "optimal" else "not proved"
    method = (
        f"{result.status}: {proof} the best on these scenarios; found by {result._choice.route}"
    )
    sections = (
        rebalanced.decision(result),
        rebalanced.comparison(result),
        rebalanced.distributions(result),
        alternatives.hedges(result),
        alternatives.sweep(result),
        alternatives.frontier(result),
        closing.assumptions(groups, result.notes, {name: (e.facts, ()) for name, e in others}),
        closing.record(result.summary, ("Solution", method)),
    )
    facts = [counted(len(first[1].positions), "position"), counted(len(first[1].table), "scenario")]
    facts += [f"{len(others) + 1} agencies"] * bool(others)
    notes = {result._record.name: result.notes}
    return render_page(result._record.title, facts, notes, [each for each in sections if each])
