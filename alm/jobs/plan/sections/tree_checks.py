"""The checks of the tree that a plan was fitted to."""

from collections.abc import Callable

from alm.jobs.plan.diagnostics import Diagnostics
from alm.output.blocks import Blocks, Folded, Points, Table, Text, section
from alm.output.formats import number, percent

_CHECKS: dict[str, tuple[str, Callable[[float], str]]] = {
    "children": ("Branches from each node", number),
    "tail_children": ("Of those, how many the tail holds", lambda n: number(n, 1)),
    "tail_scenarios": ("Scenarios that the tail holds in all", lambda n: number(n, 1)),
    "mean_error": ("Worst error in a mean, in standard deviations", lambda n: number(n, 3)),
    "covariance_error": ("Worst error in a covariance", percent),
    "jump_children": ("Fewest branches from a node in which spreads jump", number),
    "jump_error": (
        "Worst error in the chance of a jump, in percentage points",
        lambda n: number(n * 100, 2),
    ),
    "migration_error": (
        "Worst error in the chance of a rating move, in percentage points",
        lambda n: number(n * 100, 2),
    ),
    "negative_spreads": ("Chance that some spread is negative", percent),
    "crossing_spreads": ("Chance that a better rating pays more than a worse one", percent),
    "nodes_tested": ("Nodes tested for a long-short arbitrage", number),
    "arbitrage_nodes": ("Of those, how many have one", number),
    "arbitrage_after_costs": ("And how many keep one after dealing costs", number),
    "arbitrage_gain": ("Largest gain from one, as a share of the position", percent),
}


@section("diagnostics", "Tree checks")
def diagnostics(found: Diagnostics) -> Blocks:
    yield Text(
        "The tree is the set of scenarios that the plan was fitted to. These checks, for the "
        "analyst, look for sampling error that an optimiser could take for an opportunity."
    )
    checks = ((key, *each) for key, each in _CHECKS.items() if key in found.periods)
    rows = [[label, *map(words, found.periods[key])] for key, label, words in checks]
    yield Table(("Period ending at", *found.periods["date"]), rows)
    yield Text("Advice", "heading")
    yield Points(found.advice) if found.advice else Text("The checks found nothing to change.")
    if moves := [[*e[:3], percent(e[3], 3), percent(e[4], 3)] for e in found.migrations.to_numpy()]:
        table = Table(("Date", "From", "To", "In the tree", "In the matrix"), moves, range(3))
        yield Folded("Rating moves in the tree, beside the matrix", [table])
