"""The keys of a study of the kind "scorecard"."""

from typing import Annotated, Any, Literal

from alm.study.history_schema import HistoryTable
from alm.study.keys import ONE_OR_MORE, Day, Keys, Rate, table_of
from alm.study.schema import FatTailedTable, Study


class ScorecardTable(Keys):
    start: Day | None = None
    end: Day | None = None
    horizon: str | float | None = None
    window: int | None = None
    confidence: Annotated[list[Rate], ONE_OR_MORE] | None = None
    families: Annotated[list[str], ONE_OR_MORE] | None = None
    portfolios: dict[str, dict[str, Rate]] | None = None
    scenarios: int | None = None


class ScoredModelTable(Keys):
    type: Literal["gaussian", "fat-tailed"]
    name: str | None = None
    fat_tailed: FatTailedTable | None = None


class ScorecardStudy(Study):
    # The run refuses these, so no one is first asked to complete them.
    portfolio: Any = None
    market: Any = None
    credit: Any = None
    history: HistoryTable
    scorecard: ScorecardTable = ScorecardTable()
    model: Annotated[list[Annotated[ScoredModelTable, table_of("type")]], ONE_OR_MORE] | None = None
