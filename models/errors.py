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
    """No plan meets all the limits, or the objective has no bound. Its exit status is 3.

    Parameters
    ----------
    message : str
        Which limits conflict, and what would be enough.
    conflicts : sequence of Conflict, default ()
        The same for a program to read, kept as `conflicts`. Each has the `name` of a limit, the
        level that was `asked`, and the `nearest` at which all could hold.

    Examples
    --------
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2030-06-30")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> try:
    ...     alm.optimise(tree, alm.MaxWealth(), [alm.MinReturn(min=0.5)], cash=100)
    ... except alm.InfeasibleError as error:
    ...     print(error.conflicts[0].asked)
    0.5
    """

    exit_status = 3

    def __init__(self, message: str, conflicts: Sequence[Conflict] = ()) -> None:
        super().__init__(message)
        self.conflicts = tuple(conflicts)


class SolverError(AlmError):
    """The solver stopped with no plan that passes the checks. Its exit status is 4.

    A longer `time_limit`, or another `solver`, may give one.

    Examples
    --------
    >>> issubclass(alm.SolverError, alm.AlmError), alm.SolverError.exit_status
    (True, 4)
    """

    exit_status = 4
