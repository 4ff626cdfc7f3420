"""Why no plan is feasible: a least set of limits that conflict, and what each would have to be."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.errors import Conflict, InfeasibleError
from models.limits.conditions import Condition, RiskCondition
from models.planning.checks import check
from models.planning.complementarity import OFTEN, with_sides_fixed, with_switches
from models.planning.formulation import Formulation, Levels
from models.programme.affine import Affine
from models.programme.fund import Setting
from models.programme.problem import Problem, Rows
from models.solving.routes import Route
from scenario_trees.arrays import Floats

_LIABILITIES, _ADDED = "liabilities", "added constraints"
_NUMBERS = {2: "two", 3: "three", 4: "four"}
_NONE = 1e-9
"""The share of the liabilities that stands for none, and keeps the programme's variables."""

Item = Condition | str


@dataclass(frozen=True)
class Diagnosis:
    formulation: Formulation
    formulate: Callable[[Setting], Formulation]
    route: Route
    additions: Callable[[Problem], Problem] | None = None

    def explain(self, levels: Levels) -> InfeasibleError:
        """Drop each item in turn, for good if the rest still conflict (a deletion filter)."""
        setting = self.formulation.setting
        # A sponsor can pay any liability, so it is the limits on contributions that conflict.
        owes = not setting.sponsor and any(due.max() > 0 for due in setting.liability)
        items: list[Item] = [*[_LIABILITIES] * owes, *[_ADDED] * bool(self.additions), *levels]
        conflict, unsure = list(items), False
        for item in items:
            rest = [each for each in conflict if each is not item]
            if (feasible := self._feasible(levels, rest)) is False:
                conflict = rest
            unsure = unsure or feasible is None
        if not conflict:
            return InfeasibleError(
                "No plan is feasible: selling all it holds cannot cover today's debt."
            )
        lines, found, more = [], [], False
        for item in sorted(conflict, key=lambda each: isinstance(each, str)):
            nearest = self._nearest(item, levels, items)
            if nearest is None and len(conflict) < len(items) and item != _ADDED:
                nearest = self._nearest(item, levels, conflict)
                more = more or nearest is not None
            name = item if isinstance(item, str) else item.name
            asked = levels[item] if isinstance(item, Condition) else None
            found.append(Conflict(name, 1.0 if item == _LIABILITIES else asked, nearest))
            lines.append((name, _advice(item, asked, nearest, len(conflict))))
        width = max(len(name) for name, _ in lines) + 3
        count = _NUMBERS.get(len(lines), len(lines))
        heading = "This one cannot be met:" if len(lines) == 1 else f"These {count} conflict:"
        text = [f"No plan meets all the limits. {heading}"]
        text += [f"  {name:<{width}}{advice}" for name, advice in lines]
        if unsure and len(conflict) > 1:
            text.append("The solver could not tell whether each of these plays a part.")
        if more:
            text.append("Other limits may conflict too, once this is settled.")
        return InfeasibleError("\n".join(text), found)

    def tightest(self, condition: Condition, levels: Levels) -> float | None:
        """The tightest level of one condition that the others allow."""
        return self._nearest(condition, levels, [_LIABILITIES, _ADDED, *levels])

    def _problem(self, formulation: Formulation, levels: Levels, items: list[Item]) -> Problem:
        base = formulation.builder.problem
        if self.additions and _ADDED in items:
            base = self.additions(base)
        problem = formulation.problem({c: levels[c] for c in levels if c in items}, base)
        for name in [name for name in problem.tails if name.startswith("objective")]:
            del problem.tails[name]
        return problem.extended(cost=Affine.fixed(0))

    def _formulation(self, items: list[Item], share: float) -> Formulation:
        setting = self.formulation.setting
        owes = any(due.max() > 0 for due in setting.liability)
        if not owes or setting.sponsor or (_LIABILITIES in items and share == 1):
            return self.formulation
        share = share if _LIABILITIES in items else _NONE
        return self.formulate(Setting(setting.tree, setting.fund, share))

    def _feasible(self, levels: Levels, items: list[Item], share: float = 1.0) -> bool | None:
        """None if the solver cannot tell."""
        formulation = self._formulation(items, share)
        problem = self._problem(formulation, levels, items)
        solution = self.route.solve(problem)
        exact = with_switches(formulation.builder, problem, OFTEN)
        if (
            exact
            and solution.x is not None
            and _false(formulation, problem, levels, items, solution.x)
        ):
            solution = self.route.solve(exact)
        return {"optimal": True, "infeasible": False}.get(solution.status)

    def _nearest(self, item: Item, levels: Levels, items: list[Item]) -> float | None:
        if isinstance(item, str):
            return self._payable(levels, items) if item == _LIABILITIES else None
        formulation = self._formulation(items, 1)
        builder, base = formulation.builder, self._problem(formulation, levels, items)
        for _ in range(12):
            if (found := self._least(formulation, base, item, levels[item])) is None:
                return None
            level, x = found
            if not _false(formulation, base, {**levels, item: level}, items, x):
                return level
            if "one_side" not in base.rows and (exact := with_switches(builder, base, OFTEN)):
                base = exact
            elif shut := with_sides_fixed(builder, base, x):
                base = shut[0]
            else:
                break
        return None

    def _least(
        self, formulation: Formulation, base: Problem, item: Condition, level: float
    ) -> tuple[float, Floats] | None:
        """The tightest level that `base` allows, and a point there.

        Dinkelbach's method, which takes one step if the ratio's base is a constant.
        """
        imposed, bound = formulation.imposed[item], item.bound(level)
        weights = np.ones(imposed.amount.size)
        for _ in range(12):
            problem = base.extended()
            slack = problem.add("slack", (), -np.inf)
            eased = imposed.base * bound + Affine.each(np.full(len(weights), slack), weights)
            rows = {f"{imposed.block}.limit": Rows(imposed.amount - eased)}
            solution = self.route.solve(problem.extended(rows, cost=Affine.each(slack)))
            if solution.status != "optimal" or solution.x is None:
                return None
            x, step = solution.x[: base.width], float(solution.x[slack])
            if isinstance(item, RiskCondition) or item.unit == "count":
                return item.level_of(bound + step), x
            weights = imposed.base.at(x).clip(1e-6)
            bound = float((imposed.amount.at(x) / weights).max())
            if abs(step) < 1e-8:
                break
        return item.level_of(bound), x

    def _payable(self, levels: Levels, items: list[Item]) -> float | None:
        """The largest share of every liability that can be paid, by bisection."""
        if not self._feasible(levels, items, _NONE):
            return None
        low, high = 0.0, 1.0
        while high - low > 5e-4:
            middle = (low + high) / 2
            low, high = (middle, high) if self._feasible(levels, items, middle) else (low, middle)
        return low


def _false(
    formulation: Formulation, problem: Problem, levels: Levels, items: list[Item], x: Floats
) -> bool:
    """Whether `x` keeps the limits only by breaking an either-or rule."""
    if with_sides_fixed(formulation.builder, problem, x) is None:
        return False
    kept = {condition: level for condition, level in levels.items() if condition in items}
    return bool(check(formulation, problem, kept, x, vertex=True).breaches)


def _advice(item: Item, asked: float | None, nearest: float | None, size: int) -> str:
    if item == _ADDED:
        return "were written in Pyomo"
    if isinstance(item, str):
        advice = "must be paid in full, from cash, in every scenario"
        if nearest is not None:
            advice += f"; at most {math.floor(nearest * 1000) / 10:g}% of them can be"
        return f"{advice} (see `allow_shortfall`)"
    assert asked is not None
    advice = f"asks for {item.words(asked)} or {'less' if item.side == 'max' else 'more'}"
    if nearest is None:
        return advice
    figure = item.words(nearest, loosen=True)
    if isinstance(item, RiskCondition):
        company = {1: "", 2: " with the other"}.get(size, " with the others")
        return f"{advice}; the best possible{company} is {figure}"
    return f"{advice}; {figure} would be enough"
