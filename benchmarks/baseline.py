"""The same programme written the textbook way: Pyomo `sum()` expressions, handed to HiGHS.

It has variables by node and money in shares of initial wealth, as the product does, so the
comparison is of routes and not of formulations.
"""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

import alm
from benchmarks.cases import CONFIDENCE, COSTS, MOST_CVAR


def build(tree: alm.Tree, index: Mapping[str, float], limits: int) -> Any:
    stages, assets, last = tree.stages, range(len(tree.assets)), tree.last
    price, income = [s.price.tolist() for s in stages], [s.income.tolist() for s in stages]
    level = tree.index_growth(index)
    ratings = [tree.rating_codes(t) for t in range(last)]
    trading = [(t, n) for t in range(last) for n in range(len(stages[t]))]
    dated = range(last - limits + 1, last + 1)
    m = pyo.ConcreteModel()
    m.hold, m.buy, m.sell = (pyo.Var(trading, assets, bounds=(0, None)) for _ in range(3))
    m.cash = pyo.Var(trading, bounds=(0, None))
    m.var = pyo.Var(dated)
    m.excess = pyo.Var([(t, n) for t in dated for n in range(len(stages[t]))], bounds=(0, None))
    m.rows = pyo.ConstraintList()

    def arriving(t: int, n: int, worth: list[float]) -> Any:
        up = int(stages[t].parent[n])
        held = sum(worth[a] * m.hold[t - 1, up, a] for a in assets)
        return held + float(stages[t].cash_growth[n]) * m.cash[t - 1, up]

    def wealth(t: int, n: int) -> Any:
        return arriving(t, n, [price[t][n][a] + income[t][n][a] for a in assets])

    for t, n in trading:
        names, codes = ratings[t]
        cost = [COSTS.get(names[code], COSTS["other"]) for code in codes[n]]
        for a in assets:
            before = m.hold[t - 1, int(stages[t].parent[n]), a] if t else 0
            m.rows.add(m.hold[t, n, a] == before + m.buy[t, n, a] - m.sell[t, n, a])
        spent = sum(
            price[t][n][a] * ((1 + cost[a]) * m.buy[t, n, a] - (1 - cost[a]) * m.sell[t, n, a])
            for a in assets
        )
        m.rows.add(m.cash[t, n] + spent == (arriving(t, n, income[t][n]) if t else 1))
    for t in dated:
        chances = list(enumerate(tree.probabilities[t].tolist()))
        for n, _ in chances:
            m.rows.add(m.excess[t, n] >= 1 - wealth(t, n) / float(level[t][n]) - m.var[t])
        tail = sum(chance * m.excess[t, n] for n, chance in chances)
        m.rows.add(m.var[t] + tail / (1 - CONFIDENCE) <= MOST_CVAR)
    leaves = enumerate(tree.probabilities[last].tolist())
    m.wealth = pyo.Objective(expr=sum(p * wealth(last, n) for n, p in leaves), sense=pyo.maximize)
    return m


def solve(model: Any, method: str, seconds: float) -> float | None:
    """The optimum, or None if HiGHS ran out of time."""
    options = {"time_limit": seconds} | ({"solver": "ipm"} if method == "ipm" else {})
    results = pyo.SolverFactory("highs").solve(model, options=options, load_solutions=False)
    ending = results.solver.termination_condition
    if ending == pyo.TerminationCondition.maxTimeLimit:
        return None
    if ending != pyo.TerminationCondition.optimal:
        raise RuntimeError(f"The baseline ended with {ending}.")
    return float(results.problem.lower_bound)
