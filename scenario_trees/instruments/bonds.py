"""A bond's terms, cash flows and accrued interest."""

from dataclasses import KW_ONLY, dataclass
from datetime import date

import numpy as np

from scenario_trees.errors import InputError, check_choice, check_number, check_rate, check_type
from scenario_trees.instruments.fixed import FixedBonds
from scenario_trees.instruments.instrument import Instrument, Security
from scenario_trees.instruments.issuers import IssuerBonds
from scenario_trees.instruments.pools import PooledBonds
from scenario_trees.instruments.schedule import accrued_interest, projected_flows
from scenario_trees.instruments.terms import (
    CALL_STYLES,
    FREQUENCIES,
    PERPETUAL,
    Dated,
    Floating,
    call_schedule,
    sinking_schedule,
)
from scenario_trees.market.dates import as_date, day_count_named
from scenario_trees.market.ratings import GOVERNMENT

_LATEST = 2300


@dataclass(frozen=True)
class Bond(Security):
    """A bond, note, bill or loan, or a pool of many on the same terms.

    By default it is a fixed-coupon bullet. `calls`, `floating`, `sinking` and `linked` may be
    combined. Par is the principal outstanding on the valuation date, after past instalments and
    with past indexation. Coupon dates run back from maturity, with no adjustment for holidays.

    Parameters
    ----------
    id : str
        Its name, which no other holding may share.
    rating : str
        Any agency's symbol, or a name on the transition matrix's scale. "GOV" means no credit
        risk.
    coupon : float
        A yearly fraction of par, up to 0.5. Zero makes a bill or a strip. For a floater it is
        the rate fixed for the present period.
    maturity : datetime.date or str
        When the principal is repaid. Text is an ISO date, or "perpetual". A perpetual's coupon
        dates run from the first that it has of `first_coupon`, the start of `floating`, its first
        call, `issued` and the valuation date.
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
    first_coupon : datetime.date or str, optional
        The end of a long or short first period, which needs `issued`.
    calls : date, str or mapping, optional
        The date from which the issuer may repay at par, or clean prices per 100 by date.
    call_style : {"continuous", "discrete"}, default "continuous"
        Whether the issuer may call at any time from each date on, or on those dates alone. A bond
        that is callable now is repaid in 30 days at the soonest.
    floating : Floating, optional
        Makes it a floating-rate note, a loan or a fixed-to-floating note.
    sinking : mapping, optional
        By date, the shares of the original principal that are repaid at par before maturity.
    linked : bool, default False
        Whether coupons and principal follow consumer prices. `coupon` and `price` are then real.

    Raises
    ------
    InputError
        If a term is out of range or of the wrong type.

    Examples
    --------
    >>> bond = alm.Bond("north", "A", 0.06, "2030-03-15", price=101.5)
    >>> bond.accrued(bond.maturity.replace(year=2026, month=6))
    0.015
    >>> alm.Bond("south", "B", 0.07, "2032-06-01", calls={"2028-06-01": 103.5}).describe()
    '7.000% to 2032-06-01; callable at 103.5 from 2028-06-01'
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
    first_coupon: date | None = None
    calls: Dated = ()
    call_style: str = "continuous"
    floating: Floating | None = None
    sinking: Dated = ()
    linked: bool = False

    def __post_init__(self) -> None:
        name = f'Bond "{self.id}"'
        for text in ("id", "rating", "issuer", "listed_as"):
            check_type(f"{name}: {text}", getattr(self, text), str, "text")
        check_type(f"{name}: pooled", self.pooled, (bool, np.bool_), "true or false")
        object.__setattr__(self, "issuer", self.issuer or self.id)
        maturity = date.max if str(self.maturity).lower() == PERPETUAL else self.maturity
        object.__setattr__(self, "maturity", as_date(f"{name}: maturity", maturity))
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
        self._check_further_terms(name)

    @property
    def perpetual(self) -> bool:
        """Whether it never matures. Its `maturity` is then the last date that Python has."""
        return self.maturity == date.max

    @property
    def instrument(self) -> type[Instrument]:
        """The class that values it, which depends on its credit risk."""
        risky = PooledBonds if self.pooled else IssuerBonds
        return FixedBonds if self.rating == GOVERNMENT else risky

    def cash_flows(self, as_of: date) -> list[tuple[date, float]]:
        """The payments that are still to come, if it is not called.

        Floating coupons stay at the present one, and linked payments are in today's money. A
        perpetual's stop after 100 years, with its price standing for the rest.

        Parameters
        ----------
        as_of : datetime.date
            Payments on this date or before it are left out.

        Returns
        -------
        list of (datetime.date, float)
            Dates and amounts per unit of par, earliest first.
        """
        return projected_flows(self, as_of)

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
        return accrued_interest(self, as_of)

    def describe(self) -> str:
        words = [f"{self.coupon:.3%} " + (PERPETUAL if self.perpetual else f"to {self.maturity}")]
        words += ["index-linked"] * bool(self.linked)
        if terms := self.floating:
            since = f" from {terms.start}" if terms.start else ""
            words.append(f"floats at {terms.margin * 1e4:+.0f}bp{since}")
        if self.sinking:
            words.append(f"repaid in instalments from {self.sinking[0][0]}")
        if self.calls:
            when = "on" if self.call_style == "discrete" else "from"
            shown = [self.calls[0], *self.calls[1:][-1:]]
            prices = (f"at {price:.6g} {when} {day}" for day, price in shown)
            words.append(f"callable {(' and ' if len(self.calls) < 3 else ' to ').join(prices)}")
        return "; ".join(words)

    def _check_further_terms(self, name: str) -> None:
        check_choice(f"{name}: call_style", self.call_style, CALL_STYLES)
        check_type(f"{name}: linked", self.linked, (bool, np.bool_), "true or false")
        for term, schedule in (("calls", call_schedule), ("sinking", sinking_schedule)):
            if not isinstance(given := getattr(self, term), tuple) or given:
                dated = schedule(f"{name}: {term}", () if given is None else given, self.maturity)
                object.__setattr__(self, term, dated)
        if self.issued and self.sinking and (day := self.sinking[0][0]) <= self.issued:
            raise InputError(f"{name}: sinking on {day} is not after its issue, on {self.issued}.")
        fixed_until = self.maturity
        if self.floating is not None:
            check_type(f"{name}: floating", self.floating, Floating, "a Floating(margin)")
            if self.linked:
                raise InputError(f"{name} cannot both float and be index-linked.")
            if start := self.floating.start:
                fixed_until = start
                if not (self.issued or date.min) < start < self.maturity:
                    raise InputError(f"{name} floats from {start}, which is not within its life.")
        if self.first_coupon is not None:
            first = as_date(f"{name}: first_coupon", self.first_coupon)
            object.__setattr__(self, "first_coupon", first)
            if self.issued is None:
                raise InputError(f"{name}: first_coupon needs `issued`, from which it accrues.")
            if not self.issued < first <= fixed_until:
                raise InputError(
                    f"{name}: first_coupon, {first}, must be after {self.issued} and by "
                    f"{fixed_until}."
                )
        dates = self.issued, self.first_coupon, fixed_until, *dict(self.calls)
        if self.perpetual and (
            far := [e for e in dates if e and e.year > _LATEST and e < date.max]
        ):
            raise InputError(
                f"{name} is perpetual, and {far[0]} is too far off to be one of its dates."
            )
        if self.perpetual and (self.sinking or not (self.coupon or self.floating)):
            raise InputError(f"{name} is perpetual, so it needs a coupon and has no sinking fund.")
