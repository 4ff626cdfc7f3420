"""A scheme's own objectives."""

from dataclasses import dataclass

from models.objectives.base import Objective, Terms
from models.programme.fund import Setting
from models.programme.funding import discounted_contributions, less_funding
from models.programme.measures import Measure


@dataclass(frozen=True)
class MinContributions(Objective):
    """In a pension study, the least expected present value of contributions, in money.

    They are discounted at each path's cash rates. It needs a limit on risk, such as `FundingCVaR`.

    Examples
    --------
    >>> alm.MinContributions().describe()
    'the least expected present value of contributions'
    """

    type = "min-contributions"
    maximised = False

    def terms(self, setting: Setting) -> Terms:
        stages = range(1, setting.tree.last + 1)
        return [(1.0, Measure("mean", discounted_contributions, stage)) for stage in stages]

    def describe(self) -> str:
        return "the least expected present value of contributions"


@dataclass(frozen=True)
class MaxFunding(Objective):
    """In a pension study, the best expected funding ratio at the horizon.

    `Contributions` must fix or cap what the sponsor pays at every date.

    Examples
    --------
    >>> alm.MaxFunding().describe()
    'the best expected funding ratio at the horizon'
    """

    type = "max-funding"
    in_money = False

    def terms(self, setting: Setting) -> Terms:
        return [(1.0, Measure("mean", less_funding, setting.tree.last))]

    def describe(self) -> str:
        return "the best expected funding ratio at the horizon"
