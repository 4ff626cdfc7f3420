"""The keys that studies share. Ranges are checked by the objects that the keys are passed to.

A key that is left out is not passed, so each default stands once, in the Python API.
"""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator

from alm.study.correlation import CorrelationKey
from alm.study.file_schema import CurveKey, PortfolioTable, SpreadsKey
from alm.study.history_schema import CalibrationTable
from alm.study.keys import Day, Keys, Rate, RateOrWord, table_of
from alm.study.swap_table import SwapTable
from alm.study.transitions import TransitionsTable
from scenario_trees.errors import InputError
from scenario_trees.market.fat_tailed import FAT_TAILED, FatTailed


class ProcessTable(Keys):
    volatility: Rate | None = None
    reversion: float | None = None
    price_of_risk: float | None = None
    real_world_reversion: float | None = None


class FatTailedTable(Keys):
    rate_volatilities: list[Rate] | None = None
    rate_reversions: list[float] | None = None
    spread_volatilities: dict[str, Rate] | None = None
    correlations: dict[str, dict[str, Rate]] | None = None
    spread_reversion: float | None = None
    spread_slope_volatility: Rate | None = None
    jump_size: float | None = None
    jump_frequency: float | None = None
    growth_jump: float | None = None
    term_premium: Rate | None = None
    sector_volatility: Rate | None = None
    issuer_volatility: Rate | None = None
    bond_volatility: Rate | None = None
    own_spread_share: Rate | None = None
    cycle_persistence: float | None = None
    spread_default_correlation: Rate | None = None


class ModelTable(Keys):
    """What moves the market."""

    model: str | None = None
    fat_tailed: FatTailedTable | None = None

    def chosen(self) -> str | FatTailed:
        """The `model` of a `Market`."""
        if self.fat_tailed is None:
            return "gaussian" if self.model is None else self.model
        if self.model != FAT_TAILED:
            raise InputError(f'`fat_tailed` needs model = "{FAT_TAILED}" beside it.')
        return FatTailed(**self.fat_tailed.given())


class MarketTable(ModelTable):
    curve: CurveKey
    spreads: SpreadsKey = {}
    processes: dict[str, ProcessTable] = {}
    spread_correlation: Rate | None = None
    rate_spread_correlation: Rate | None = None
    correlations: dict[str, dict[str, Rate]] | None = None
    calibration: CalibrationTable | None = None


class InflationTable(Keys):
    curve: CurveKey
    volatility: Rate | None = None
    reversion: float | None = None
    extrapolation: RateOrWord = None


class RecoveryTable(Keys):
    mean: Rate
    std: Rate | None = None
    of: str | None = None
    capped: bool | None = None


RecoveryKey = Annotated[RecoveryTable, table_of("mean")]


class RecoveriesTable(RecoveryTable):
    """One rule's keys stand for seniorities that are not listed."""

    published: str | None = None
    mean: Rate | None = None  # type: ignore[assignment]
    seniority: dict[str, RecoveryKey] = {}


def _recoveries(value: Any) -> Any:
    if isinstance(value, dict):
        return value
    return {"published" if isinstance(value, str) and value[:1].isalpha() else "mean": value}


class CreditTable(Keys):
    transitions: Annotated[TransitionsTable, table_of("file")] | None = None
    correlation: CorrelationKey | None = None
    copula: str | None = None
    degrees_of_freedom: float | None = None
    recovery: Annotated[RecoveriesTable, BeforeValidator(_recoveries)] | None = None
    recovery_correlation: Rate | None = None
    default_timing: str | None = None
    spread_offset: str | None = None


class Study(Keys):
    """What every kind of study has."""

    not_in_variants: ClassVar[tuple[str, ...]] = ("variant", "title")
    holds_classes: ClassVar[bool] = False
    in_whole_years: ClassVar[bool] = False

    kind: str
    format_version: Literal[1] = 1
    title: str | None = None
    name: str = "base"
    as_of: Day | None = None
    seed: int = 0
    portfolio: PortfolioTable | None = None
    market: MarketTable | None = None
    credit: CreditTable | None = None
    variant: list[dict[str, Any]] = []


class HoldingsStudy(Study):
    """One of named holdings, some of which may follow consumer prices."""

    inflation: InflationTable | None = None
    swap: list[SwapTable] = []
