"""Fixed-coupon and zero-coupon bonds: their terms, cash flows and accrued interest."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from datetime import date

import numpy as np

from scenario_trees.errors import InputError, check_choice, check_number, check_rate, check_type
from scenario_trees.instruments.fixed import FixedBonds, IssuerBonds, PooledBonds
from scenario_trees.instruments.instrument import Instrument, Security
from scenario_trees.market.dates import (
    accrual_years,
    add_months,
    as_date,
    day_count_named,
    is_month_end,
)
from scenario_trees.market.ratings import GOVERNMENT

FREQUENCIES = (1, 2, 4, 12)


@dataclass(frozen=True)
class Bond(Security):
    """A fixed-coupon or zero-coupon bullet bond, or a pool of many on the same terms.

    Coupon dates run back from maturity, with no adjustment for holidays.

    Parameters
    ----------
    id : str
        Its name, which no other holding may share.
    rating : str
        Any agency's symbol, or a name on the transition matrix's scale. "GOV" means no credit
        risk.
    coupon : float
        A yearly fraction of par, up to 0.5. Zero makes a zero-coupon bond.
    maturity : datetime.date or str
        When the principal is repaid. Text is an ISO date.
    issuer : str, default its id
        Bonds of one issuer migrate together.
    price : float, optional
        The clean market price per 100 of par, which a z-spread then matches. Without it the
        bond is valued on its rating's curve.
    frequency : {1, 2, 4, 12}, default 2
        Coupons a year.
    day_count : str, default "30/360"
        That is the bond basis. Or "30/360 US", "30E/360", "ACT/ACT", "ACT/360" or "ACT/365".
    issued : datetime.date or str, optional
        The date from which interest accrues, which shortens the first coupon.
    sector : str, default ""
        For industry factors, weight limits and reports.
    seniority : str, default ""
        Chooses its recovery, where that is given by seniority.
    pooled : bool, default False
        Whether it stands for very many issuers, and so loses only its expected share to
        default, given the credit factors.
    listed_as : str, default ""
        The name that its file gave it, if that is not `issuer`. Limits and correlations may call
        the issuer by either.
    implied_spread : float, optional
        If its rating was implied and is no agency's, the issuer's spread over the government curve
        that implied it. Reports list such issuers, and `fit_spreads` passes over them.

    Raises
    ------
    InputError
        If a term is out of range or of the wrong type.

    Examples
    --------
    >>> bond = alm.Bond("north", "A", 0.06, "2030-03-15", price=101.5)
    >>> bond.accrued(bond.maturity.replace(year=2026, month=6))
    0.015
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
    listed_as: str = ""
    implied_spread: float | None = None

    def __post_init__(self) -> None:
        name = f'Bond "{self.id}"'
        for text in ("id", "rating", "issuer", "listed_as"):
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
        day_count = day_count_named(f"{name}: day_count", self.day_count)
        object.__setattr__(self, "day_count", day_count)
        if self.price is not None:
            check_number(f"{name}: price", self.price, 1e-3, 1000, "Prices are per 100 of par.")
        if self.implied_spread is not None:
            check_number(f"{name}: implied_spread", self.implied_spread)

    @property
    def instrument(self) -> type[Instrument]:
        """The class that values it, which depends on its credit risk."""
        risky = PooledBonds if self.pooled else IssuerBonds
        return FixedBonds if self.rating == GOVERNMENT else risky

    def cash_flows(self, as_of: date) -> list[tuple[date, float]]:
        """The payments that are still to come.

        Parameters
        ----------
        as_of : datetime.date
            Payments on this date or before it are left out.

        Returns
        -------
        list of (datetime.date, float)
            Dates and amounts per unit of par, earliest first.
        """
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
        """The interest that has been earned and not yet paid.

        Parameters
        ----------
        as_of : datetime.date
            The date to which it accrues.

        Returns
        -------
        float
            Per unit of par.
        """
        if self.maturity <= as_of:
            return 0.0
        months = 12 * (self.maturity.year - as_of.year) + self.maturity.month - as_of.month
        later = max(months * self.frequency // 12 - 1, 0)
        *_, period = self._periods(as_of, later)
        return self._interest(*period, until=as_of)

    def _interest(self, start: date, end: date, until: date) -> float:
        since = max(start, self.issued or start)
        basis = (end - start).days * self.frequency
        return self.coupon * max(accrual_years(since, until, self.day_count, basis), 0.0)

    def _periods(self, as_of: date, skipped: int = 0) -> Iterator[tuple[date, date]]:
        """Coupon periods that end after `as_of`, latest first, but for the last `skipped`."""
        months, month_end = skipped * 12 // self.frequency, is_month_end(self.maturity)
        end = add_months(self.maturity, -months, month_end)
        while end > as_of:
            months += 12 // self.frequency
            start = add_months(self.maturity, -months, month_end)
            yield start, end
            end = start
