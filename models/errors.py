"""The ways in which planning can fail on good input."""

from collections.abc import Sequence
from dataclasses import dataclass

from scenario_trees.errors import AlmError


@dataclass(frozen=True)
class Conflict:
    """One of a set of limits that cannot all hold, and the `nearest` level at which they could."""

    name: str
    asked: float | None = None
    nearest: float | None = None


class InfeasibleError(AlmError):
    """No plan meets all the limits, or the objective has no bound."""

    exit_status = 3

    def __init__(self, message: str, conflicts: Sequence[Conflict] = ()) -> None:
        super().__init__(message)
        self.conflicts = tuple(conflicts)


class SolverError(AlmError):
    """The solver stopped with no plan that passes the checks."""

    exit_status = 4
