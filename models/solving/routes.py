"""Choosing a solver by a programme's size and shape, and running it to the true optimum."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from models.programme.problem import Problem, Tail
from models.solving.highs import solve_highs
from models.solving.interior import solve_piqp
from models.solving.linear import Answer, Branching, Deadline, Linear, Status
from models.solving.mixed import solve_mixed
from models.solving.pooling import Pools, with_excesses, written_out
from models.solving.start import with_closed
from scenario_trees.arrays import Floats
from scenario_trees.errors import check_number, check_type

_SMALL = 12_000
"""Up to this many coefficients, the simplex method on the whole programme is quickest."""
_NARROW = 600
"""Up to this many variables outside the tails, it is still quickest once they are pooled."""
_LIGHT = 5e6
"""Up to this many rows times their length squared, one solve beats several pooled ones."""
_ROUGH, _FINE = 1e-4, 1e-11
"""The gaps asked of PIQP while pools are being split, and at the end, to leave no dust."""
_NEARLY = 3e-7
"""A round after an error this small may well be the last, so it is solved finely."""


@dataclass(frozen=True, kw_only=True)
class Solver:
    """`name` is "auto", "highs", "piqp", "piqp-pooled", or a solver that Pyomo knows.

    `gap` is how far from the best a plan called optimal may be, as a share of initial wealth.
    `time_limit` is in seconds.
    """

    name: str = "auto"
    gap: float = 1e-6
    time_limit: float | None = None

    def __post_init__(self) -> None:
        check_type("solver", self.name, str, 'a name such as "auto"')
        check_number("gap", self.gap, 1e-8, 0.1)
        if self.time_limit is not None:
            check_number("time_limit", self.time_limit, 0)

    @property
    def stopped(self) -> str:
        """What a status of "timeout" means, as the start of a sentence."""
        if self.time_limit is None:
            return "The solver reached its default limit on work"
        return f"The solver reached its time limit of {self.time_limit:g} s"

    @property
    def more_time(self) -> str:
        """How to let it go on, as the start of a sentence."""
        if self.time_limit is None:
            return "Set `time_limit` to the seconds that it may search for"
        return "Raise `time_limit`"


@dataclass(frozen=True)
class Solution:
    """`bound` is a cost that no plan can beat. `duals` are by the name of their rows."""

    status: Status
    route: str
    x: Floats | None = None
    duals: Mapping[str, Floats] = field(default_factory=dict)
    bound: float = -np.inf
    detail: str = ""

    @property
    def feasible(self) -> bool | None:
        """None if the solver could not tell."""
        return {"optimal": True, "infeasible": False}.get(self.status)

    @property
    def why_stopped(self) -> str:
        limit = "It reached its `time_limit`, or with none its limit on work"
        return limit if self.status == "timeout" else self.detail


class Route:
    """Solves one programme and its variants, keeping what it has learnt of their tails."""

    def __init__(
        self, solver: Solver, pools: dict[Tail, Pools] | None = None, effort: float = 1.0
    ) -> None:
        """`effort` scales the work that each MIP gets if there is no time limit."""
        self._effort = effort
        self.solver, self.deadline = solver, Deadline(solver.time_limit)
        self.notes: list[str] = []
        self.stopped = False
        """Whether any solve has reached a limit on time or work."""
        self._pools = {} if pools is None else pools
        self._fallen_back = False

    def solve(self, problem: Problem) -> Solution:
        """If the status is "timeout", ask `stops.require_sensible` before giving the answer."""
        solution = (self._solve_mixed if problem.integer.any() else self._solve_linear)(problem)
        self.stopped |= solution.status == "timeout"
        return solution

    def _solve_linear(self, problem: Problem) -> Solution:
        engine, pooled = self._choose(problem)
        solution = self._solve(problem, engine, pooled)
        if solution.status == "failed" and engine == "piqp":
            self.fall_back(solution.detail)
            return self.solve(problem)
        return solution

    def fall_back(self, reason: str) -> None:
        self._fallen_back = True
        self.notes.append(f"{reason}, so HiGHS solved the programme instead.")

    def _choose(self, problem: Problem) -> tuple[str, bool]:
        name = self.solver.name
        if self._fallen_back:
            return "highs", True
        if name != "auto":
            return name.removesuffix("-pooled"), name.endswith("-pooled")
        size = sum(rows.amount.matrix.nnz for rows in problem.rows.values())
        if size + sum(tail.loss.matrix.nnz for tail in problem.tails.values()) <= _SMALL:
            return "highs", False
        if problem.width <= _NARROW:
            return "highs", True
        work = sum(t.loss.matrix.nnz**2 / t.loss.size for t in problem.tails.values())
        return "piqp", work > _LIGHT

    def _solve_mixed(self, problem: Problem) -> Solution:
        """Whole numbers first; then the rest again with those fixed, for clean values and duals."""
        name = self.solver.name.removesuffix("-pooled")
        if name == "piqp":
            self.notes.append(
                "PIQP takes no whole-number decisions, so HiGHS solved the programme."
            )
        engine = "highs" if name in ("auto", "piqp") else name
        outside, limited = engine != "highs", self.solver.time_limit is not None

        def run(part: Problem, search: Branching) -> Answer:
            whole = part.integer.any()
            found = self._solve(part, engine, False, search) if whole else self._aside().solve(part)
            return Answer(found.status, found.x, None, found.bound, found.detail)

        # An outside solver needs no help, but at a time limit it may have no bound to give.
        if limited if outside else problem.switches or problem.lots:
            mixed = solve_mixed(problem, run, self.deadline, self.solver.gap, self._effort)
        else:
            mixed = run(problem, Branching())
        if mixed.x is None:
            return Solution(mixed.status, engine, detail=mixed.detail)
        rest = with_closed(problem, mixed.x)
        clean = Route(Solver(name=engine if outside else "auto")).solve(rest)
        x, duals = (clean.x, clean.duals) if clean.status == "optimal" else (mixed.x, {})
        return Solution(mixed.status, f"{engine}-mip", x, duals, mixed.bound)

    def _aside(self) -> "Route":
        """For relaxations: the built-in solvers, with this route's deadline and pools."""
        route = Route(Solver(), self._pools)
        route.deadline = self.deadline
        return route

    def _solve(
        self, problem: Problem, engine: str, pooled: bool, search: Branching | None = None
    ) -> Solution:
        tails = problem.tails.values()
        if pooled:
            self._pools |= {t: Pools(t, _worth_pooling(t)) for t in tails if t not in self._pools}
        pools = {tail: self._pools[tail] if pooled else Pools(tail, False) for tail in tails}
        pooling = [each for each in pools.values() if not each.whole]
        route = engine + "-pooled" * bool(pooling)
        accuracy = _ROUGH if pooling and engine == "piqp" else _FINE
        best = Solution("timeout", route)
        if search and search.start is not None:
            search = replace(search, start=with_excesses(problem, search.start))
        for rounds in count():
            if not self.deadline.left:
                break
            flat = written_out(problem, pools)
            answer = self._run(flat, engine, accuracy, search)
            if answer.x is None:
                if answer.status == "timeout":
                    break
                return Solution(answer.status, route, detail=answer.detail)
            x, bound = answer.x[: problem.width], max(best.bound, answer.bound)
            if answer.status == "timeout":
                return replace(best, x=x if best.x is None else best.x, bound=bound)
            best = Solution("timeout", route, x, {}, bound)
            errors = [each.refine(x, rounds, exact=engine == "highs") for each in pooling]
            if not any(errors) and accuracy == _FINE:
                return Solution("optimal", route, x, _by_name(flat, answer.duals), bound)
            if accuracy > _FINE:
                accuracy = min(max(errors), accuracy) if max(errors) > _NEARLY else _FINE
        return best

    def _run(self, flat: Problem, engine: str, accuracy: float, search: Branching | None) -> Answer:
        if (flat.lower > flat.upper).any():
            return Answer("infeasible")  # To some solvers it is an error in the input.
        if engine not in ("highs", "piqp"):
            from models.solving.other import solve_in_pyomo

            return solve_in_pyomo(flat, engine, self.deadline)
        linear = Linear(flat)
        if engine == "highs":
            if search and search.start is not None:
                search = replace(search, start=search.start[linear.free])
            answer = solve_highs(linear, self.deadline, self.solver.gap, search)
        else:
            answer = solve_piqp(linear, self.deadline, accuracy)
        return answer if answer.x is None else replace(answer, x=linear.expand(answer.x))


def _worth_pooling(tail: Tail) -> bool:
    """With few siblings, the pools would end up as single rows after several wasted rounds."""
    return len(tail.parent) > 24 * (int(tail.parent[-1]) + 1)


def _by_name(flat: Problem, duals: Floats | None) -> dict[str, Floats]:
    if duals is None:
        return {}
    ends = np.cumsum([rows.amount.size for rows in flat.rows.values()])
    return dict(zip(flat.rows, np.split(duals, ends[:-1]), strict=True))
