"""The keys of each [[swap]], in any kind of study that takes them."""

from datetime import date
from typing import Literal

from alm.study.keys import Keys, Rate, RateOrWord, When
from scenario_trees.errors import InputError
from scenario_trees.instruments.swaps import InflationSwap, Swap
from scenario_trees.market.dates import date_after

_PAR = "par"
_ONLY_FOR = {
    "interest-rate": ("frequency", "day_count", "accrued_floating"),
    "inflation": ("indexation",),
}


class SwapTable(Keys):
    name: str
    type: Literal["interest-rate", "inflation"] = "interest-rate"
    notional: float
    rate: RateOrWord
    maturity: When
    start: When = None
    frequency: int | None = None
    day_count: str | None = None
    accrued_floating: Rate | None = None
    indexation: float | None = None
    price: float | None = None
    sector: str | None = None

    def build(self, as_of: date) -> Swap | InflationSwap:
        """Lengths of time run from the valuation date."""
        terms = self.given("name", "type", "notional", "rate", "maturity")
        for kind, keys in _ONLY_FOR.items():
            for key in (key for key in keys if key in terms and kind != self.type):
                raise InputError(f'`{key}` is only for a swap with type = "{kind}".')
        if isinstance(self.rate, str) and self.rate != _PAR:
            raise InputError(f'rate must be a rate such as "4%", or "{_PAR}", not "{self.rate}".')
        if self.start is not None:
            terms["start"] = date_after(as_of, self.start)
        make = InflationSwap if self.type == "inflation" else Swap
        rate = None if self.rate == _PAR else self.rate
        return make(self.name, rate, date_after(as_of, self.maturity), **terms)
