"""Fixed-coupon and zero-coupon bonds: their terms, cash flows and accrued interest."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from datetime import date

import numpy as np

from scenario_trees.errors import InputError, check_choice, check_number, check_rate, check_type
from scenario_trees.instruments.fixed import FixedBonds, IssuerBonds, PooledBonds
from scenario_trees.instruments.instrument import Instrument, Security
from scenario_trees.market.dates import DAY_COUNTS, accrual_years, add_months, as_date, is_month_end
from scenario_trees.market.ratings import GOVERNMENT

FREQUENCIES = (1, 2, 4, 12)


@dataclass(frozen=True)
class Bond(Security):
    """A bullet bond, or with `pooled` a class of many issuers' bonds on the same terms.

    `coupon` is a yearly fraction of par; zero makes a zero-coupon bond. `price` is the clean
    market price per 100 of par; without it the bond is worth what its rating's curve says.
    Coupon dates run back from maturity, with no adjustment for holidays. `issued` shortens the
    first coupon.
    """

    id: str
    rating: str
    coupon: float
    maturity: date
    _: KW_ONLY
    issuer: str = ""
    price: float | None = None
    frequency: int = 2
    day_count: str = "30/360"
    issued: date | None = None
    sector: str = ""
    seniority: str = ""
    pooled: bool = False

    def __post_init__(self) -> None:
        name = f'Bond "{self.id}"'
        for text in ("id", "rating", "issuer"):
            check_type(f"{name}: {text}", getattr(self, text), str, "text")
        check_type(f"{name}: pooled", self.pooled, (bool, np.bool_), "true or false")
        object.__setattr__(self, "issuer", self.issuer or self.id)
        object.__setattr__(self, "maturity", as_date(f"{name}: maturity", self.maturity))
        if self.issued is not None:
            object.__setattr__(self, "issued", as_date(f"{name}: issued", self.issued))
            if self.issued >= self.maturity:
                raise InputError(f"{name} is issued on {self.issued}, not before it matures.")
        check_rate(f"{name}: coupon", self.coupon, 0, 0.5)
        check_choice(f"{name}: frequency", self.frequency, FREQUENCIES)
        object.__setattr__(self, "frequency", int(self.frequency))
        check_choice(f"{name}: day_count", self.day_count, DAY_COUNTS)
        if self.price is not None:
            check_number(f"{name}: price", self.price, 1e-3, 1000, "Prices are per 100 of par.")

    @property
    def instrument(self) -> type[Instrument]:
        """The class that values it, which depends on its credit risk."""
        risky = PooledBonds if self.pooled else IssuerBonds
        return FixedBonds if self.rating == GOVERNMENT else risky

    def cash_flows(self, as_of: date) -> list[tuple[date, float]]:
        """Payments after `as_of`, per unit of par, earliest first."""
        flows = {self.maturity: 1.0}
        for start, end in self._periods(as_of):
            regular = self.issued is None or self.issued <= start
            if regular and self.day_count not in ("ACT/360", "ACT/365"):
                interest = self.coupon / self.frequency
            else:
                interest = self._interest(start, end, until=end)
            flows[end] = flows.get(end, 0.0) + interest
        return sorted(flow for flow in flows.items() if flow[0] > as_of and flow[1] > 0)

    def accrued(self, as_of: date) -> float:
        """Interest earned and not yet paid, per unit of par."""
        periods = list(self._periods(as_of))
        return self._interest(*periods[-1], until=as_of) if periods else 0.0

    def _interest(self, start: date, end: date, until: date) -> float:
        since = max(start, self.issued or start)
        basis = (end - start).days * self.frequency
        return self.coupon * max(accrual_years(since, until, self.day_count, basis), 0.0)

    def _periods(self, as_of: date) -> Iterator[tuple[date, date]]:
        """Coupon periods that end after `as_of`, latest first."""
        end, months, month_end = self.maturity, 0, is_month_end(self.maturity)
        while end > as_of:
            months += 12 // self.frequency
            start = add_months(self.maturity, -months, month_end)
            yield start, end
            end = start
