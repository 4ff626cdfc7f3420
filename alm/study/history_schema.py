"""The keys that name a history's files, for a backtest or a plan's calibration."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator

from alm.study.keys import ONE_OR_MORE, Day, Find, Keys, table_of

if TYPE_CHECKING:
    from scenario_trees.calibration.history import History


def _by_field(value: Any) -> Any:
    every = ("return", "yield", "spread", "coupon", "weight")
    return dict.fromkeys(every, value) if isinstance(value, str) else value


class SourceTable(Keys):
    file: str
    field: str | None = None
    name: str | None = None
    rating: str | None = None
    duration: float | None = None
    columns: dict[str, str] | None = None
    unit: Annotated[dict[str, str], BeforeValidator(_by_field)] | None = None
    dated: str | None = None
    start: Day | None = None
    end: Day | None = None
    type: str | None = None
    compounding: str | None = None
    holds: str | None = None
    column: str | None = None
    sheet: Annotated[list[str], ONE_OR_MORE] | None = None
    date_order: str | None = None
    decimal: str | None = None


class HistoryTable(Keys):
    source: Annotated[list[Annotated[SourceTable, table_of("file")]], ONE_OR_MORE]
    frequency: str | None = None
    classes: list[str] | None = None
    government_buckets: list[float] | None = None
    synthetic: bool | None = None

    def read(self, find: Find) -> "History":
        from alm.reading.history.options import HistoryFile
        from alm.reading.history.reader import read_history

        files = [HistoryFile(find(each.file), **each.given("file")) for each in self.source]
        return read_history(*files, **self.given("source", "window"))


class CalibrationTable(HistoryTable):
    """A plan's `market.calibration`."""

    window: int | None = None
