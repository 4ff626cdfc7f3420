"""A programme as arrays: what Pyomo and the fast solvers are both given."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from models.programme.added import Added
from models.programme.affine import Affine
from scenario_trees.arrays import Flags, Floats, Ints

ADDED = "added"
"""The start of the names of a user's own variables and rows."""

Labels = Callable[[], list[Any]]
"""Makes the index of a Pyomo component, when one is wanted."""


@dataclass(frozen=True)
class Variables:
    """A dot in `name` puts the variables in a Pyomo block. Without `labels` there is just one."""

    name: str
    columns: Ints
    labels: Labels | None


@dataclass(frozen=True)
class Rows:
    """Each of `amount` is zero or less; or just zero, if `equal`."""

    amount: Affine
    equal: bool = False


@dataclass(frozen=True, eq=False)
class Tail:
    """x[total] >= the sum of probability * max(loss - x[threshold], 0), over a stage's nodes.

    Without a `threshold` it is zero. Without a `total`, no loss may be above it. These rows are
    nearly all of a large programme, so solvers get them in this form and may pool them.
    """

    loss: Affine
    probability: Floats
    parent: Ints
    threshold: int | None = None
    total: int | None = None
    tolerance: float = 1e-9
    """By how much a solver may miss this."""

    def excess(self, x: Floats) -> Floats:
        return self.loss.at(x) - (0.0 if self.threshold is None else x[self.threshold])


@dataclass(frozen=True)
class Switches:
    """Yes-or-no columns that rows already tie to amounts. This tells a start what they mean.

    Each switch has a row of `columns`, which are all zero unless it is `on`. Their sizes then add
    up to `least` or more, and limits keep them within `most`. A switch is `charged` if being on
    costs something.
    """

    on: Ints
    columns: Ints
    least: Floats | float = 0.0
    charged: bool = False
    most: Floats | float = 1.0


@dataclass(frozen=True)
class WholeLots:
    """x[columns] = size * x[count], where `count` is whole. The rows of its name say only that."""

    count: Ints
    columns: Ints
    size: Floats


@dataclass(eq=False)
class Problem:
    """Minimise `cost`. Money is in shares of initial wealth."""

    reach: float = 1.0
    """No variable need be further from zero than this, which lets any duals prove a bound."""
    breadth: float = 1.0
    """The most nodes that decide at one date. Their costs are about one over this."""
    cost: Affine = field(default_factory=lambda: Affine.fixed(0))
    lower: Floats = field(default_factory=lambda: np.zeros(0))
    upper: Floats = field(default_factory=lambda: np.zeros(0))
    integer: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    variables: list[Variables] = field(default_factory=list)
    rows: dict[str, Rows] = field(default_factory=dict)
    tails: dict[str, Tail] = field(default_factory=dict)
    added: Added | None = None
    """A user's own constraints as they were written. `rows` has them as a solver needs them."""
    switches: dict[str, Switches] = field(default_factory=dict)
    """In the order in which to settle them: what is held comes before how it is traded."""
    lots: dict[str, WholeLots] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return len(self.lower)

    def add(
        self,
        name: str,
        shape: tuple[int, ...] = (),
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        integer: ArrayLike = False,
        labels: Labels | None = None,
    ) -> Ints:
        """New variables, and their columns in an array of `shape`."""
        count = int(np.prod(shape))
        columns = np.arange(self.width, self.width + count, dtype=np.int32)
        self.lower = np.append(self.lower, np.broadcast_to(lower, shape))
        self.upper = np.append(self.upper, np.broadcast_to(upper, shape))
        self.integer = np.append(self.integer, np.broadcast_to(integer, shape))
        numbered = (lambda: list(range(count))) if shape else None
        self.variables.append(Variables(name, columns, labels or numbered))
        return columns.reshape(shape)

    def extended(self, rows: Mapping[str, Rows] | None = None, **changes: Any) -> Problem:
        """A copy that can be added to, with more rows. The large arrays are shared."""
        own = {
            "variables": list(self.variables),
            "rows": {**self.rows, **(rows or {})},
            "tails": dict(self.tails),
            "switches": dict(self.switches),
            "lots": dict(self.lots),
        }
        return replace(self, **{**own, **changes})

    def with_fixed(self, columns: Ints, values: ArrayLike) -> Problem:
        lower, upper, integer = self.lower.copy(), self.upper.copy(), self.integer.copy()
        lower[columns] = upper[columns] = values
        integer[columns] = False
        return self.extended(lower=lower, upper=upper, integer=integer)
