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
    """No answer meets all the limits, or the objective has no bound. The exit status is 3.

    Parameters
    ----------
    message : str
        What cannot be met, and what would work.
    conflicts : sequence, default ()
        A least set of limits that conflict, kept as the attribute `conflicts`. Each has a `name`,
        the level that was `asked`, and the `nearest` level that would work, or None.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> try:
    ...     alm.rebalance(losses, alm.MaxWealth(), [alm.Weight(max=0.4)])
    ... except alm.InfeasibleError as error:
    ...     print(error.conflicts[0].name, round(error.conflicts[0].nearest, 6))
    weight of each asset 0.5
    """

    exit_status = 3

    def __init__(self, message: str, conflicts: Sequence[Conflict] = ()) -> None:
        super().__init__(message)
        self.conflicts = tuple(conflicts)


class SolverError(AlmError):
    """The solver stopped with no answer that passes the checks. The exit status is 4.

    Examples
    --------
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2030-06-30")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> try:
    ...     alm.optimise(tree, alm.MaxWealth(), cash=100, time_limit=0)
    ... except alm.SolverError as error:
    ...     print(error.exit_status)
    4
    """

    exit_status = 4


class StoppedError(SolverError):
    """A limit on time or work was reached before there was an answer that is fit to give."""
