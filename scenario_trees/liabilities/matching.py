"""The asset that pays what a scheme pays, priced on the government curve."""

from dataclasses import dataclass

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.model import MarketState
from scenario_trees.instruments.instrument import Advance, CreditEvents, Instrument, Own, Security
from scenario_trees.liabilities.cash_flows import CashFlows


class MatchingFunds(Instrument):
    """A unit is the share of the benefits that is worth 1 on the valuation date."""

    def value(self, state: MarketState) -> Floats:
        benefits, whole = self.terms[0].benefits, self.terms[0].whole
        return benefits.value(state, benefits.opening)[:, None] / whole

    def opening(self) -> Own:
        return {"index": self.terms[0].benefits.opening}

    def advance(
        self, before: MarketState, after: MarketState, credit_events: CreditEvents, own: Own
    ) -> Advance:
        benefits, whole = self.terms[0].benefits, self.terms[0].whole
        index, paid = benefits.year(before, after, own["index"])
        price = benefits.value(after, index)[:, None] / whole
        return Advance(price, paid[:, None] / whole, {"index": index})


@dataclass(frozen=True, eq=False)
class MatchingFund(Security):
    """`whole` is the value of all the `benefits`."""

    id: str
    benefits: CashFlows
    whole: float
    rating = None
    instrument = MatchingFunds
