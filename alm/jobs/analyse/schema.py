"""The keys of a study of the kind "analyse"."""

from alm.study.file_schema import PortfolioTable
from alm.study.keys import Keys
from alm.study.schema import HoldingsStudy, MarketTable
from scenario_trees.market.fat_tailed import FAT_TAILED


class AnalyseMarketTable(MarketTable):
    model: str | None = FAT_TAILED


class AnalyseTable(Keys):
    tenors: list[str | float] | None = None
    bands: list[float] | None = None


class AnalyseStudy(HoldingsStudy):
    portfolio: PortfolioTable
    market: AnalyseMarketTable
    index: PortfolioTable | None = None
    analyse: AnalyseTable = AnalyseTable()
