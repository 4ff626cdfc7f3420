"""What a rebalancing's weights keep in total."""

from dataclasses import dataclass

import numpy as np

from models.programme.affine import Affine, linear
from models.programme.problem import Rows
from models.rebalancing.accounts import WeightAccounts
from models.rebalancing.period import AgencySetting
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice

TODAY_VALUE = "today-value"
_WORDS = {"future-value": "no-migration value", TODAY_VALUE: "initial value", "par": "par"}


@dataclass(frozen=True, eq=False)
class Budget:
    """`kept` @ weights, with any costs that come out of it, is `total` or up to `slack` less."""

    kept: Floats
    total: float
    words: str
    slack: float = 0.0

    @classmethod
    def of(cls, period: AgencySetting, keep: str) -> "Budget":
        """Whole lots cannot add up exactly, so they may leave as much as the largest one over."""
        check_choice("keep", keep, _WORDS)
        table, terms = period.first, period.terms
        kept = table.future if keep == "future-value" else table.today
        if keep == "par":
            if not table.lines:
                raise InputError('keep = "par" needs bonds, and a loss table has only values.')
            kept = table.par * ~table.swaps
        if terms.cash and keep != TODAY_VALUE:
            raise InputError(
                f'`cash` is money on the valuation date, and keep = "{keep}" would not spend or '
                f'raise that amount. Set keep = "{TODAY_VALUE}".'
            )
        if not (total := float((kept * period.current).sum())) > 0:
            raise InputError("The positions must be worth more than nothing in all.")
        lots = np.abs(kept / table.par) * terms.dealing.lot if terms.dealing else np.zeros(1)
        return cls(kept, total + terms.cash, _WORDS[keep], float(lots.max()))

    @property
    def keeps_value(self) -> bool:
        return self.words == _WORDS[TODAY_VALUE]

    def write(self, accounts: WeightAccounts) -> None:
        period, over = accounts.setting, linear(self.kept / self.total) - 1
        if period.terms.self_financing:
            over = over + accounts.costs() * (period.initial_wealth / self.total)
        within = Affine.stack([over, -over - self.slack / self.total])
        accounts.problem.rows["kept"] = Rows(within) if self.slack else Rows(over, equal=True)

    def drift(self, period: AgencySetting, weights: Floats) -> float:
        """How far the weights are from keeping it, as a share."""
        paid = period.dealing_costs(weights) * period.terms.self_financing
        over = (self.kept @ weights + paid) / self.total - 1
        return float(max(over, -over - self.slack / self.total))

    def beyond(self, lower: Floats, upper: Floats) -> str:
        """Why no weights within these bounds keep it."""
        ends = np.sort([self.kept * lower, self.kept * upper], axis=0).sum(axis=1)
        return (
            f"No weights within the bounds keep the {self.words} at {self.total:,.2f}: they allow "
            f"from {ends[0]:,.2f} to {ends[1]:,.2f}."
        )
