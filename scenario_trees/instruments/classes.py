"""The classes of asset that a scheme may hold."""

import builtins
from dataclasses import KW_ONLY, dataclass

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice, check_count, check_rate, check_type
from scenario_trees.instruments.instrument import Asset, Instrument, Security
from scenario_trees.instruments.rolling import IndexFunds, RollingBonds, RollingLinkedBonds
from scenario_trees.market.extrapolation import LONGEST
from scenario_trees.market.ratings import GOVERNMENT

_TERMS = {
    "government": (("maturity",), ("coupon", "fee")),
    "index-linked": (("maturity",), ("coupon", "fee")),
    "corporate": (("maturity", "rating"), ("coupon", "fee")),
    "growth": ((), ("premium", "volatility", "fee")),
    "matching": ((), ()),
}
"""For each type, the terms that it needs and those that it may have."""


@dataclass(frozen=True)
class AssetClass(Security):
    """A fund that a pension scheme may hold, which reinvests its income.

    A class of bonds rolls back to its maturity and rating at every step, which in a pension study
    is a year. A "growth" class is lognormal, except that under the fat-tailed model it falls when
    spreads jump. A "matching" class pays a share of what the scheme pays, and is priced on the
    government curve. A unit is worth 1 on the valuation date.

    Parameters
    ----------
    name : str
        Its name in mixes, limits and results.
    type : str
        "government", "index-linked", "corporate", "growth" or "matching".
    maturity : int, optional
        Whole years. The first three types need it.
    coupon : float, optional
        A yearly fraction of par, paid once a year. By default there is none.
    rating : str, optional
        A corporate class needs it.
    premium, volatility : float, optional
        A growth class's expected return over cash and its volatility, as fractions a year. They
        are needed unless returns come from outside paths.
    fee : float, optional
        The fraction taken each year. By default there is none.
    sector : str, default ""
        For weight limits, which otherwise take its type, and for industry factors.

    Raises
    ------
    InputError
        If its type needs a term that is missing, or does not take one that is given.

    Examples
    --------
    >>> alm.AssetClass("equity", "growth", premium=0.04, volatility=0.16).describe()
    '4.00% a year over cash, volatility 16.0%'
    """

    name: str
    type: str
    _: KW_ONLY
    maturity: int | None = None
    coupon: float | None = None
    rating: str | None = None
    premium: float | None = None
    volatility: float | None = None
    fee: float | None = None
    sector: str = ""
    pooled = True

    def __post_init__(self) -> None:
        check_type("An asset class's name", self.name, str, "text")
        label = f'Asset class "{self.name}"'
        check_choice(f"{label}: type", self.type, _TERMS)
        needed, optional = _TERMS[self.type]
        for term in ("maturity", "coupon", "rating", "premium", "volatility", "fee"):
            if getattr(self, term) is None and term in needed:
                raise InputError(f'{label} is of type "{self.type}", so it needs `{term}`.')
            if getattr(self, term) is not None and term not in (*needed, *optional):
                raise InputError(f'{label} is of type "{self.type}", which takes no `{term}`.')
        if self.maturity is not None:
            check_count(f"{label}: maturity, in years,", self.maturity, 1, LONGEST)
        if self.rating is not None:
            check_type(f"{label}: rating", self.rating, str, "text")
        check_rate(f"{label}: coupon", self.coupon or 0, 0, 0.25)
        check_rate(f"{label}: premium", self.premium or 0, -0.25, 0.25)
        check_rate(f"{label}: volatility", self.volatility or 0, 0, 1)
        check_rate(f"{label}: fee", self.fee or 0, 0, 0.1)

    @property
    def id(self) -> str:  # type: ignore[override]
        """Its `name`."""
        return self.name

    @property
    def instrument(self) -> builtins.type[Instrument]:
        """The class that values it. A matching class has none, as its scheme values it."""
        if self.type == "matching":
            raise InputError(f'Asset class "{self.name}" matches benefits, so it needs a scheme.')
        kinds = {"growth": IndexFunds, "index-linked": RollingLinkedBonds}
        return kinds.get(self.type, RollingBonds)

    @property
    def asset(self) -> Asset:
        """Its sector is its type, unless it has its own. Only bonds have a true rating."""
        rating = self.rating or (GOVERNMENT if self.maturity or self.type == "matching" else "NR")
        return Asset(self.name, self.name, rating, self.sector or self.type)

    def flows(self) -> tuple[Floats, Floats]:
        """The payments of the bonds that a class of bonds buys.

        Returns
        -------
        years, amounts : numpy.ndarray
            Years from purchase, and amounts per unit of par before any indexation.
        """
        assert self.maturity is not None
        years = np.arange(1 if self.coupon else self.maturity, self.maturity + 1.0)
        return years, (self.coupon or 0.0) + (years == self.maturity)

    def describe(self) -> str:
        fee = f"; fee {self.fee:.2%} a year" if self.fee else ""
        if self.maturity:
            coupon = f"a {self.coupon:.2%} coupon" if self.coupon else "no coupon"
            kind = f"{self.rating or ''} {self.type}".strip()
            return f"{kind} bonds of {self.maturity} years with {coupon}, rolled yearly{fee}"
        if self.premium is not None and self.volatility is not None:
            return f"{self.premium:.2%} a year over cash, volatility {self.volatility:.1%}{fee}"
        if self.type == "matching":
            return "pays a share of the benefits; priced on the government curve"
        return f"a growth asset{fee}"
