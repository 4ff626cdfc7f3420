"""Stage a solver's stop at its time limit, with an answer that the test chooses."""

from dataclasses import replace
from itertools import count

from models.solving.routes import Route, Solver


def stop(monkeypatch, incumbent, after=0):
    """After so many whole solves, each that has a time limit ends there with a true bound.

    `incumbent(solve, problem)` gives the solution that it has by then.
    """
    solve, solves = Route.solve, count()

    def exact(problem):
        return solve(Route(Solver()), problem)

    def stopped(route, problem):
        best = solve(route, problem)
        if route.solver.time_limit is None or best.x is None or next(solves) < after:
            return best
        route.stopped, found = True, incumbent(exact, problem)
        return replace(found, status="timeout", duals={}, bound=min(best.bound, found.bound))

    monkeypatch.setattr(Route, "solve", stopped)


def poor(solve, problem):
    """The worst answer that meets the limits."""
    bounded = {"lower": problem.lower.clip(-10), "upper": problem.upper.clip(max=10)}
    return replace(solve(problem.extended(cost=-problem.cost, **bounded)), bound=float("inf"))


def unproved(solve, problem):
    """The best answer, with a bound that is half a basis point short of proving it."""
    best = solve(problem)
    return replace(best, bound=best.bound - 5e-5)
