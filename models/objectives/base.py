"""What every objective is: a weighted sum of measures, which is to be least."""

from abc import ABC, abstractmethod
from typing import ClassVar

from models.programme.fund import Setting
from models.programme.measures import Measure
from scenario_trees.errors import InputError

Terms = list[tuple[float, Measure]]


class Objective(ABC):
    type: ClassVar[str]
    in_money: ClassVar[bool] = True
    maximised: ClassVar[bool] = True

    @abstractmethod
    def terms(self, setting: Setting) -> Terms:
        """Weights and measures whose sum is to be least, in shares of initial wealth."""

    @abstractmethod
    def describe(self) -> str:
        """The objective in words, such as "the most expected wealth"."""

    def scale(self, setting: Setting) -> float:
        """What turns the sum of `terms` into the figure that is reported."""
        return (-1 if self.maximised else 1) * (setting.initial_wealth if self.in_money else 1)


def convex_terms(objective: Objective, setting: Setting) -> Terms:
    """The objective's terms, provided that a linear programme can minimise them."""
    terms = objective.terms(setting)
    if any(weight < 0 and measure.statistic != "mean" for weight, measure in terms):
        raise InputError(f"{objective.type}: only a mean can have a negative weight in `terms`.")
    return terms
