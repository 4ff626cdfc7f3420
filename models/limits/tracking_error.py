"""A limit on the ex-ante tracking error, which only the tracker's risk model can measure."""

from dataclasses import dataclass

from models.limits.conditions import Condition, Dates, Limit
from models.programme.fund import Setting
from scenario_trees.errors import InputError, check_rate


@dataclass(frozen=True, kw_only=True)
class TrackingError(Limit):
    """The ex-ante tracking error after trading is at most `max`. It is for `track`.

    Parameters
    ----------
    max : float
        A fraction of the fund, a year: 50bp is 0.005.
    at : "today", optional
        It applies on the valuation date alone.

    Raises
    ------
    InputError
        If `max` is out of range.

    Examples
    --------
    >>> alm.TrackingError(max=0.005).type
    'tracking-error'
    """

    max: float
    at: Dates = None

    type = "tracking-error"

    def __post_init__(self) -> None:
        check_rate("max", self.max, 0, 1)

    def conditions(self, setting: Setting) -> list[Condition]:
        raise InputError(
            'A limit on tracking error needs a study with kind = "track", or `track`. Here, limit '
            "the CVaR against the index."
        )
