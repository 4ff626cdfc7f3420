"""What every objective is: a weighted sum of measures, which is to be least."""

from abc import ABC, abstractmethod
from typing import ClassVar

from models.programme.accounts import ProgrammeAccounts
from models.programme.affine import Affine
from models.programme.fund import Setting
from models.programme.measures import Measure
from scenario_trees.errors import InputError

Terms = list[tuple[float, Measure]]


class Objective(ABC):
    """What is to be best. A new one needs `type`, `terms` and `describe`.

    It then works in every job that can measure what it asks of the `Accounts`. Any other job
    refuses it, and says why.

    Attributes
    ----------
    type : str
        The name of this kind of objective in results, such as "max-wealth".
    in_money : bool, default True
        Whether the sum of `terms` is multiplied by initial wealth to be reported.
    maximised : bool, default True
        Whether its sign is changed to be reported.

    Examples
    --------
    >>> class LeastLoss(alm.Objective):
    ...     type, maximised = "least-loss", False
    ...     def terms(self, setting):
    ...         loss = lambda accounts, stage: 1 - accounts.wealth(stage)
    ...         return [(1.0, alm.Measure("shortfall", loss, setting.tree.last))]
    ...     def describe(self):
    ...         return "the least expected loss, counting no gains"
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> round(alm.rebalance(losses, LeastLoss(), bounds=(0.5, 2)).objective, 6)
    5.0
    """

    type: ClassVar[str]
    in_money: ClassVar[bool] = True
    maximised: ClassVar[bool] = True

    @abstractmethod
    def terms(self, setting: Setting) -> Terms:
        """Weights and measures whose sum is to be least, in shares of initial wealth.

        Parameters
        ----------
        setting : Setting
            The fund on its tree, as described under `Accounts`.

        Returns
        -------
        list of (float, Measure)
            Only a mean may have a negative weight.
        """

    @abstractmethod
    def describe(self) -> str:
        """The objective in words, such as "the most expected wealth".

        Returns
        -------
        str
            A phrase that reports put in a sentence.
        """

    def scale(self, setting: Setting) -> float:
        """What turns the sum of `terms` in `setting` into the figure that is reported.

        Parameters
        ----------
        setting : Setting
            The tree and the fund.

        Returns
        -------
        float
            Negative if the objective is maximised.
        """
        return (-1 if self.maximised else 1) * (setting.initial_wealth if self.in_money else 1)


def convex_terms(objective: Objective, setting: Setting) -> Terms:
    """The objective's terms, provided that a linear programme can minimise them."""
    terms = objective.terms(setting)
    if any(weight < 0 and measure.statistic != "mean" for weight, measure in terms):
        raise InputError(f"{objective.type}: only a mean can have a negative weight in `terms`.")
    return terms


def written_cost(objective: Objective, accounts: ProgrammeAccounts, suffix: str) -> Affine:
    """Add the objective's terms to a programme, in blocks that end in `suffix`, and sum them."""
    terms = enumerate(convex_terms(objective, accounts.setting), start=1)
    parts = (e.express(accounts, f"objective_{n}_{suffix}").amount * w for n, (w, e) in terms if w)
    return sum(parts, Affine.fixed(0))
