"""The assumptions about migration, default and recovery."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

from scenario_trees.arrays import Floats
from scenario_trees.credit.correlation import Correlation
from scenario_trees.credit.migration import Migration
from scenario_trees.credit.recovery import Recovery
from scenario_trees.credit.seniority import RecoveryTerms, by_seniority
from scenario_trees.credit.transitions import TransitionMatrix
from scenario_trees.errors import InputError, check_choice, check_number

DEFAULT_TIMINGS = {"uniform": None, "start": 0.0, "middle": 0.5, "end": 1.0}
"""The share of a period that has passed when a default happens; None spreads it evenly."""


@dataclass(frozen=True, eq=False)
class Credit:
    """How ratings move together, and what default costs.

    `transitions` is a matrix or the name of a built-in one. A number for `correlation` is that of
    any two issuers' latent variables. `recovery` is one rule, rules by seniority, or
    "creditmetrics" for that document's table. `spread_offset="drop"` reprices a bond on its new
    rating's curve when it migrates, as Jobst, Mitra and Zenios (2006) do; "keep" carries its own
    offset along. `recovery_correlation` is that of a beta recovery's normal score with the
    systematic part of its issuer's latent variable.
    """

    transitions: TransitionMatrix | str = "sp-1981-2016"
    correlation: Correlation | float = 0.2
    recovery: RecoveryTerms = 0.4
    _: KW_ONLY
    default_timing: str = "uniform"
    spread_offset: str = "keep"
    copula: str = "gaussian"
    degrees_of_freedom: float | None = None
    recovery_correlation: float = 0.0
    matrix: TransitionMatrix = field(init=False, repr=False)
    recoveries: Mapping[str, Recovery] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.correlation, Correlation):
            check_number("correlation", self.correlation, 0, 1)
        check_choice("default_timing", self.default_timing, DEFAULT_TIMINGS)
        check_choice("spread_offset", self.spread_offset, ("keep", "drop"))
        check_choice("copula", self.copula, ("gaussian", "t"))
        if (self.copula == "t") != (self.degrees_of_freedom is not None):
            raise InputError('Give copula = "t" and `degrees_of_freedom` together, or neither.')
        if self.degrees_of_freedom is not None:
            check_number("degrees_of_freedom", self.degrees_of_freedom, 2, 1000)
        check_number("recovery_correlation", self.recovery_correlation, 0, 1)
        matrix = self.transitions
        if not isinstance(matrix, TransitionMatrix):
            matrix = TransitionMatrix.published(matrix)
        object.__setattr__(self, "matrix", matrix)
        object.__setattr__(self, "recoveries", by_seniority(self.recovery))
        if self.recovery_correlation and not any(each.std for each in self.recoveries.values()):
            raise InputError("`recovery_correlation` needs a recovery that varies: give its `std`.")

    def beyond_one_factor(self) -> str | None:
        """What there is here that trees and pools cannot follow, if anything."""
        if isinstance(self.correlation, Correlation):
            return "a correlation that is not one number"
        if self.copula == "t":
            return "the t copula"
        return "`recovery_correlation`" if self.recovery_correlation else None

    def migration(self, step: Floats) -> Migration:
        """For a step's matrix. Its `latent` and `conditional` hold only within one factor."""
        one = 0.0 if isinstance(self.correlation, Correlation) else self.correlation
        return Migration(step, one, self.degrees_of_freedom)
