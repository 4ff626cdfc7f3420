"""The kinds of value that a study file's tables are made of."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict

from alm.reading.tables.numbers import parse_rate
from scenario_trees.market.dates import as_date


def _when(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | date | int | float):
        raise ValueError(f'{value} is not a date or a length of time such as "18m".')
    return value


def _dates(value: Any) -> Any:
    return [_when(each) for each in value] if isinstance(value, list) else _when(value)


def _rates(value: Any) -> Any:
    """A rate, or a list or table of them."""
    if isinstance(value, dict):
        return {name: _rates(each) for name, each in value.items()}
    return [parse_rate(each) for each in value] if isinstance(value, list) else parse_rate(value)


def _rate_or_word(value: Any) -> Any:
    return value if isinstance(value, str) and value[:1].isalpha() else parse_rate(value)


def _shares(value: Any) -> Any:
    """Weights by name. A word or a flag is left as it is."""
    return {k: parse_rate(v) for k, v in value.items()} if isinstance(value, dict) else value


def table_of(key: str) -> BeforeValidator:
    return BeforeValidator(lambda value: value if isinstance(value, dict) else {key: value})


ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list) else [value])

Rate = Annotated[float, BeforeValidator(parse_rate)]
Rates = Annotated[Any, BeforeValidator(_rates)]
RateOrWord = Annotated[Any, BeforeValidator(_rate_or_word)]
Shares = Annotated[Any, BeforeValidator(_shares)]
Day = Annotated[date, BeforeValidator(lambda value: as_date("The value", value))]
Columns = dict[str, str] | None
Costs = Annotated[dict[str, Rate], table_of("other")] | None
Par = Annotated[dict[str, float], table_of("other")] | None
When = Annotated[Any, BeforeValidator(_when)]
Dates = Annotated[Any, BeforeValidator(_dates)]
Find = Callable[[str], Path]
"""Turns a name in the study into a path."""


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)

    def given(self, *but: str) -> dict[str, Any]:
        """The keys that the study sets, in the order of the table's fields."""
        return {key: each for key, each in self if key in self.model_fields_set and key not in but}


class FileTable(Keys):
    sheet: str | None = None
    decimal: str | None = None
    columns: Columns = None


class FiguresTable(FileTable):
    """A file that must be named, and whose figures may be in any of several units."""

    file: str
    unit: str | None = None


class SolverTable(Keys):
    """The keys of every job that solves a programme."""

    solver: str | None = None
    time_limit: float | None = None
    write: str | None = None
