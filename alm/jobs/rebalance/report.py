"""What a rebalancing's report says that its figures rest on."""

from alm.jobs.rebalance.view import RebalanceView
from alm.record import Background
from scenario_trees.words import counted


def background(result: RebalanceView, seed: int) -> Background:
    (agency, first), *others = result.book.tables.items()
    proof = "proved" if result.status == "optimal" else "not proved"
    method = f"{proof} the best on these scenarios; found by {result.choice.route}"
    sizes = [counted(len(first.positions), "position"), counted(len(first.table), "scenario")]
    return Background(
        None,
        sizes + [f"{len(others) + 1} agencies"] * bool(others),
        {"The rules": result.rules(), f"The model: {agency}".rstrip(": "): first.facts},
        ("Solution", f"{result.status}: {method}"),
        seed=seed,
        libraries=("numba", "highspy"),
        scale=result.book.scale,
        alternatives={name: table.facts for name, table in others},
    )
