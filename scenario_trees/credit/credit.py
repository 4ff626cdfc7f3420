"""The assumptions about migration, default and recovery."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.credit.copula import Copula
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

    def migration(self, step: Floats, weights: Floats | None = None) -> Migration:
        """The model of one step's rating changes.

        Parameters
        ----------
        step : numpy.ndarray
            (ratings, ratings + 1): the step's transition matrix, from `TransitionMatrix.over`.
        weights : numpy.ndarray, optional
            (obligors, factors): loadings on the credit factors. By default there is one obligor,
            with the loading of `correlation` if that is a number, and otherwise with none.

        Returns
        -------
        Migration
            The thresholds of the latent variables, and their copula.
        """
        if weights is None:
            one = 0.0 if isinstance(self.correlation, Correlation) else self.correlation
            weights = np.sqrt([[one]])
        return Migration(step, Copula(weights, self.degrees_of_freedom, self.recovery_correlation))


def default_share(timing: str, uniform: Floats) -> Floats:
    """The share of a step that has passed when each default comes."""
    share = DEFAULT_TIMINGS[timing]
    return uniform if share is None else np.full(np.shape(uniform), share)


def refuse_spread_offset(credit: Credit, job: str) -> None:
    """For a `job` whose classes are priced on their ratings' curves."""
    if credit.spread_offset != Credit.spread_offset:
        raise InputError(f"In {job} no class has a spread of its own. Remove `spread_offset`.")
