"""The keys of the tables that name a file to read."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from alm.study.keys import Columns, Day, FileTable, Rate
from scenario_trees.market.dates import is_tenor

FITTED = "fitted"
"""In place of a spread's curve, or of them all."""


def _is_rate(value: Any) -> bool:
    return not isinstance(value, str) or value.strip().lower().endswith(("%", "bp", "bps"))


def curve_keys(value: Any) -> Any:
    """A rate, a file's name or rates by tenor, as the full table."""
    if isinstance(value, dict):
        return {"rates": value} if value and all(map(is_tenor, value)) else value
    return {"rate": value} if _is_rate(value) else {"file": value}


class HoldingsKeys(FileTable):
    """How a holdings file is read, whether it is of one date or among snapshots."""

    ratings_file: str | None = None
    ratings_columns: Columns = None
    ratings_sheet: str | None = None
    rating_map: dict[str, str] | None = None
    issuers: dict[str, str] | None = None
    match_issuers: bool | str | None = None
    date_order: str | None = None
    coupon_unit: str | None = None
    unrated: str | None = None
    unsupported: str | None = None
    split_rating: str | None = None
    market_value: str | None = None
    currency: str | None = None
    frequency: int | None = None
    day_count: str | None = None
    where: dict[str, Any] | None = None
    maturity_unit: str | None = None
    perpetual_dates: list[Day] | None = None
    as_bullets: bool | None = None
    scale: dict[str, float] | None = None
    calls: bool | str | None = None
    margin_unit: str | None = None
    par_basis: str | None = None
    conventions: str | None = None
    missing_price: str | None = None


class PortfolioTable(HoldingsKeys):
    file: str
    pooled: bool | None = None
    missing_coupon: str | None = None
    keep: list[str] | None = None
    group: bool = False
    buckets: list[float] | None = None


class CurveTable(FileTable):
    file: str | None = None
    rate: Rate | None = None
    rates: dict[str, Rate] | None = None
    type: Literal["zero", "par", "forward", "instantaneous"] | None = None
    compounding: str | None = None
    holds: str | None = None
    unit: str | None = None
    column: str | None = None
    date_order: str | None = None

    @property
    def fitted(self) -> bool:
        """Whether it is only the word for a spread that is fitted to the portfolio's prices."""
        return self.given() == {"file": FITTED}


CurveKey = Annotated[CurveTable, BeforeValidator(curve_keys)]


def _spreads(value: Any) -> Any:
    if isinstance(value, str) and value != FITTED:
        raise ValueError(f'this must be a table by rating, or "{FITTED}", not {value!r}.')
    return {"other": value} if value == FITTED else value


SpreadsKey = Annotated[dict[str, CurveKey], BeforeValidator(_spreads)]
