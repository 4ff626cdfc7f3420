"""The keys of a study of the kind "pension"."""

from alm.study.keys import (
    Costs,
    Day,
    FiguresTable,
    Keys,
    Rate,
    RateOrWord,
    Rates,
    SolverTable,
    When,
)
from alm.study.rule_tables import AnyLimit, AnyObjective
from alm.study.schema import InflationTable, MarketTable, Study
from alm.study.swap_table import SwapTable


class BenefitsTable(FiguresTable):
    column: str | None = None
    date_order: str | None = None
    name: str | None = None
    linked: Rate
    money: str | None = None
    floor: Rate | None = None
    cap: Rate | None = None
    timing: str | None = None


class SchemeTable(Keys):
    assets: float
    mix: dict[str, Rate] | None = None
    discount: RateOrWord = None
    margin: Rate | None = None
    compounding: str | None = None
    transaction_costs: Costs = None


class PensionMarketTable(MarketTable):
    extrapolation: RateOrWord = None


class AssetTable(Keys):
    name: str
    type: str
    maturity: When = None
    coupon: Rate | None = None
    rating: str | None = None
    premium: Rate | None = None
    volatility: Rate | None = None
    fee: Rate | None = None
    sector: str | None = None


class StagesTable(Keys):
    dates: list[When]
    branches: list[int] | None = None


class EffortTable(SolverTable):
    tuning_paths: int | None = None
    out_of_sample_paths: int | None = None
    fresh_paths: int | None = None
    tolerance: Rate | None = None
    frontier: list[Rate] | None = None


class LadderTable(Keys):
    maturities: list[int] | None = None
    coupon: Rate | None = None
    cost: Rate | None = None
    reinvestment_margin: Rate | None = None


class StressTable(Keys):
    name: str
    rates: Rate | None = None
    inflation: Rate | None = None
    spreads: Rate | None = None
    growth: Rates = None


class PensionStudy(Study):
    holds_classes = in_whole_years = True

    as_of: Day
    scheme: SchemeTable
    benefits: list[BenefitsTable]
    market: PensionMarketTable
    inflation: InflationTable
    asset: list[AssetTable]
    swap: list[SwapTable] = []
    correlations: dict[str, dict[str, Rate]] = {}
    scenarios: FiguresTable | None = None
    tree: StagesTable
    objective: AnyObjective
    limit: list[AnyLimit] = []
    effort: EffortTable = EffortTable()
    ladder: LadderTable = LadderTable()
    stress: list[StressTable] | None = None
