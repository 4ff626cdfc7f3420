"""The objective of an index tracker."""

from dataclasses import dataclass

from models.objectives.base import Objective, Terms
from models.programme.fund import Setting
from scenario_trees.errors import InputError, check_number


@dataclass(frozen=True, kw_only=True)
class MinTrackingError(Objective):
    """The least ex-ante tracking error, allowing for what it costs to trade. It is for `track`.

    What is least is the yearly tracking error plus `cost_weight` times the costs, each as a share
    of the fund. A fund that starts from cash pays much the same whatever it buys.

    Parameters
    ----------
    cost_weight : float, default 0.25
        The basis points of tracking error that a trade must save for each one that it costs. The
        default spreads costs over four years. With 0, any trade that saves anything is made.

    Raises
    ------
    InputError
        If `cost_weight` is negative.

    Examples
    --------
    >>> alm.MinTrackingError(cost_weight=0).describe()
    'the least tracking error'
    """

    cost_weight: float = 0.25

    type = "min-tracking-error"
    in_money = False
    maximised = False

    def __post_init__(self) -> None:
        check_number("cost_weight", self.cost_weight, 0, 1000)

    def terms(self, setting: Setting) -> Terms:
        raise InputError(
            'The least tracking error needs a study with kind = "track", or `track`. Here, take '
            "the least CVaR against the index."
        )

    def describe(self) -> str:
        costs = f" plus {self.cost_weight:g} times the costs of trading"
        return "the least tracking error" + costs * bool(self.cost_weight)
