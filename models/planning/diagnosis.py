"""Why no plan is feasible, where liabilities and added constraints may be among the causes."""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Any

from models.errors import InfeasibleError
from models.limits.conditions import Condition, NodeCondition
from models.planning.checks import check
from models.planning.complementarity import OFTEN, with_sides_fixed, with_switches
from models.planning.conflicts import ADDED, LIABILITIES, DealtSize, Item, explained, tightest_level
from models.planning.formulation import Formulation, Levels
from models.planning.hardest import hardest_place
from models.programme.affine import Affine
from models.programme.dealing import scaled
from models.programme.fund import Setting
from models.programme.problem import Problem
from models.solving.bisection import furthest
from models.solving.routes import Route
from scenario_trees.arrays import Floats

_NONE = 1e-9
"""The share of the liabilities that stands for none, and keeps the programme's variables."""
_NO_SIZE = 1e-14
"""The same for a least size or a lot."""
_FINER = (2, 5, 10, 100, 1000)
"""What to divide a lot by. A smaller lot need not be an easier one, so bisection will not do."""


@dataclass(frozen=True)
class Diagnosis:
    formulation: Formulation
    formulate: Callable[[Setting], Formulation]
    route: Route
    additions: Callable[[Problem], Problem] | None = None

    @property
    def _owes(self) -> bool:
        """A sponsor can pay any liability, so it is the limits on contributions that conflict."""
        setting = self.formulation.setting
        return not setting.sponsor and any(due.max() > 0 for due in setting.liability)

    @property
    def _sizes(self) -> list[DealtSize]:
        dealing = self.formulation.setting.dealing
        return [DealtSize(key, float(getattr(dealing, key).max())) for key in dealing.keys]

    def explain(self, levels: Levels) -> InfeasibleError:
        items: list[Item] = [*[LIABILITIES] * self._owes, *[ADDED] * bool(self.additions), *levels]
        items += self._sizes
        feasible, nearest = partial(self._feasible, levels), partial(self._nearest, levels)
        heading = "No plan meets all the limits."
        if not (setting := self.formulation.setting).signed or setting.sponsor:
            return self._with_places(explained(heading, levels, items, feasible, nearest), levels)
        advice = "" if setting.fund.allow_shortfall else " See `allow_shortfall`."
        if feasible([]) is False:
            return InfeasibleError(
                "No plan is feasible: in some scenario the fund cannot pay what it owes, with the "
                f"payments on its swaps and short positions. Give it more cash.{advice}"
            )
        error = self._with_places(explained(heading, levels, items, feasible, nearest), levels)
        also = "Payments on swaps and short positions must also be met from cash."
        return InfeasibleError(f"{error}\n{also}{advice}", error.conflicts)

    def tightest(self, condition: Condition, levels: Levels) -> float | None:
        """The tightest level of one condition that the others allow."""
        return self._nearest(levels, condition, [LIABILITIES, ADDED, *levels, *self._sizes])

    def _with_places(self, error: InfeasibleError, levels: Levels) -> InfeasibleError:
        """With the group and the date at which each limit of a mandate is hardest to keep."""
        named = {(each.name, each.asked) for each in error.conflicts}
        own = [each for each, level in levels.items() if (each.name, level) in named]
        items: list[Item] = [*(e for e in (LIABILITIES, ADDED) if e in dict(named)), *own]
        lines = [str(error)]
        for each in (e for e in own if isinstance(e, NodeCondition) and e.groups):
            if each.against_index or each.type != "weight":
                formulation = self._formulation(items, 1)
                base = self._problem(formulation, levels, [e for e in items if e is not each])
                lines.append(hardest_place(self.route, formulation, base, each, levels[each]))
        return InfeasibleError("\n".join(filter(None, lines)), error.conflicts)

    def _problem(self, formulation: Formulation, levels: Levels, items: list[Item]) -> Problem:
        base = formulation.builder.problem
        if self.additions and ADDED in items:
            base = self.additions(base)
        problem = formulation.problem({c: levels[c] for c in levels if c in items}, base)
        for name in [name for name in problem.tails if name.startswith("objective")]:
            del problem.tails[name]
        return problem.extended(cost=Affine.fixed(0))

    def _formulation(self, items: list[Item], share: float) -> Formulation:
        setting = self.formulation.setting
        share = 1.0 if not self._owes else share if LIABILITIES in items else _NONE
        asked = {each.name: each.par for each in items if isinstance(each, DealtSize)}
        sizes: dict[str, Any] = {
            name: scaled(
                getattr(setting.fund, name), asked[name] / par if name in asked else _NO_SIZE
            )
            for name, par in map(astuple, self._sizes)
            if asked.get(name) != par
        }
        if share == 1 and not sizes:
            return self.formulation
        fund = replace(setting.fund, **sizes)
        return self.formulate(Setting(setting.tree, fund, share, setting.exposures))

    def _feasible(self, levels: Levels, items: list[Item], share: float = 1.0) -> bool | None:
        """None if the solver cannot tell."""
        formulation = self._formulation(items, share)
        problem = self._problem(formulation, levels, items)
        solution = self.route.solve(problem)
        exact, x = with_switches(formulation.builder, problem, OFTEN), solution.x
        if exact and x is not None and _false(formulation, problem, levels, items, x):
            solution = self.route.solve(exact)
        return solution.feasible

    def _nearest(self, levels: Levels, item: Item, items: list[Item]) -> float | None:
        if isinstance(item, str):
            return self._payable(levels, items) if item == LIABILITIES else None
        if isinstance(item, DealtSize):
            return self._dealable(levels, item, items)
        formulation = self._formulation(items, 1)
        builder, base = formulation.builder, self._problem(formulation, levels, items)
        for _ in range(12):
            found = tightest_level(self.route, formulation, base, item, levels[item])
            if found is None:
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

    def _dealable(self, levels: Levels, size: DealtSize, items: list[Item]) -> float | None:
        """A smaller size with which the limits can be met, near the largest that is."""
        rest = [each for each in items if each != size]

        def works(par: float) -> bool:
            return bool(self._feasible(levels, [*rest, replace(size, par=par)]))

        if not self._feasible(levels, rest):
            return None
        if size.name == "lot":
            return next((size.par / each for each in _FINER if works(size.par / each)), None)
        if not (par := furthest(works, 0.0, size.par, 8)):
            return 0.0
        step = 10.0 ** (math.floor(math.log10(par)) - 1)
        return math.floor(par / step + 1e-9) * step

    def _payable(self, levels: Levels, items: list[Item]) -> float | None:
        """The largest share of every liability that can be paid, by bisection."""
        if not self._feasible(levels, items, _NONE):
            return None
        return furthest(partial(self._feasible, levels, items), 0.0, 1.0, 11)


def _false(
    formulation: Formulation, problem: Problem, levels: Levels, items: list[Item], x: Floats
) -> bool:
    """Whether `x` keeps the limits only by breaking an either-or rule."""
    if with_sides_fixed(formulation.builder, problem, x) is None:
        return False
    kept = {condition: level for condition, level in levels.items() if condition in items}
    return bool(check(formulation, problem, kept, x, vertex=True).breaches)
