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
    """How ratings move together, and what default costs. Every job takes it.

    Parameters
    ----------
    transitions : TransitionMatrix or str, default "sp-1981-2016"
        The one-year matrix, or the name of a built-in one.
    correlation : float or a correlation model, default 0.2
        Of any two issuers' latent variables. Or a `CorrelationMatrix`, `ReturnHistory`,
        `IndustryFactors` or `IndexFactors`, in which a pool or an asset class goes by its own
        name.
    recovery : float, Recovery, mapping or str, default 0.4
        A fraction of par, one rule, rules by seniority, or "creditmetrics" for that document's
        table.
    default_timing : str, default "uniform"
        When in a step a default comes: evenly over it, or at its "start", "middle" or "end".
    spread_offset : {"keep", "drop"}, default "keep"
        Whether a bond keeps its z-spread when it migrates. Jobst, Mitra and Zenios (2006) drop
        it. The classes of a backtest or a pension study have none.
    copula : {"gaussian", "t"}, default "gaussian"
        The t copula makes joint defaults more likely, and leaves each issuer's own chance as it
        is.
    degrees_of_freedom : float, optional
        Of the t copula, which needs it: from 2 to 1,000.
    recovery_correlation : float, default 0
        Of a beta recovery's normal score with the systematic part of its issuer's latent
        variable, from 0 to 1.

    Raises
    ------
    InputError
        If a choice is not known, a number is out of range, or two of them disagree.

    Examples
    --------
    >>> credit = alm.Credit("sp-1996", alm.IndustryFactors(0.3, 0.1), alm.Recovery(0.5, 0.25))
    >>> credit.matrix.ratings[:3]
    ('AAA', 'AA', 'A')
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
        vars(self).update(matrix=matrix, recoveries=by_seniority(self.recovery))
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
