"""The assumptions about migration, default and recovery."""

from dataclasses import KW_ONLY, dataclass, field

from scenario_trees.credit.published import published_matrix
from scenario_trees.credit.recovery import Recovery
from scenario_trees.credit.transitions import TransitionMatrix
from scenario_trees.errors import check_choice, check_number

DEFAULT_TIMINGS = {"uniform": None, "start": 0.0, "middle": 0.5, "end": 1.0}
"""The share of a period that has passed when a default happens; None spreads it evenly."""


@dataclass(frozen=True, eq=False)
class Credit:
    """How ratings move together, and what default costs.

    `transitions` is a matrix or the name of a built-in one. `correlation` is that of any two
    issuers' latent variables. `spread_offset="drop"` reprices a bond on its new rating's curve
    when it migrates, as Jobst, Mitra and Zenios (2006) do; "keep" carries its own offset along.
    """

    transitions: TransitionMatrix | str = "sp-1981-2016"
    correlation: float = 0.2
    recovery: Recovery | float = 0.4
    _: KW_ONLY
    default_timing: str = "uniform"
    spread_offset: str = "keep"
    matrix: TransitionMatrix = field(init=False, repr=False)
    recovery_rule: Recovery = field(init=False, repr=False)

    def __post_init__(self) -> None:
        check_number("correlation", self.correlation, 0, 1)
        check_choice("default_timing", self.default_timing, DEFAULT_TIMINGS)
        check_choice("spread_offset", self.spread_offset, ("keep", "drop"))
        matrix, recovery = self.transitions, self.recovery
        if not isinstance(matrix, TransitionMatrix):
            matrix = published_matrix(matrix)
        if not isinstance(recovery, Recovery):
            recovery = Recovery(recovery)
        object.__setattr__(self, "matrix", matrix)
        object.__setattr__(self, "recovery_rule", recovery)
