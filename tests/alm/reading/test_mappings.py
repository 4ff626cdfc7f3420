"""In every reader, a mapping in `columns` is either used or refused. All figures are invented."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest

import alm
from alm.reading.history.columns import HEADERS
from alm.reading.tables.header_map import HeaderMap
from alm.reading.tables.table import InputTable

AS_OF = "2026-06-30"
MONTH_ENDS = [str(day.date()) for day in pd.date_range("2020-01-31", periods=3, freq="ME")]
BONDS = {"id": ["B1", "B2"], "coupon": ["4%", "5%"], "maturity": ["2030-06-15", "2031-06-15"]}
BONDS |= {"par": [100, 200]}
LOSSES = {"scenario": ["a", "b"], "probability": [0.75, 0.25], "benchmark": [1, 2], "X": [0, 9]}


class Case(NamedTuple):
    """`table` is headed by the reader's own fields, wherever a column has one."""

    reader: Callable[..., Any]
    table: dict[str, list[Any]]
    call: Callable[[pd.DataFrame, dict[str, str]], Any] | None = None
    arguments: tuple[Any, ...] = ()

    def read(self, table, columns):
        frame = pd.DataFrame(table)
        if self.call:
            return essence(self.call(frame, columns))
        return essence(self.reader(frame, *self.arguments, columns=columns))


def essence(value):
    """All that was read, without the words about how."""
    if is_dataclass(value):
        words = ("notes", "description", "facts", "labels")  # Labels go by the headers.
        return [essence(getattr(value, f.name)) for f in fields(value) if f.name not in words]
    if hasattr(value, "items"):
        return [(name, essence(each)) for name, each in value.items()]
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(essence, value))
    return repr(value)


CASES = {
    "curve by tenor": Case(
        alm.read_curve, {"tenor": ["1y", "5y"], "zero rate": ["4%", "5%"]}, None, (AS_OF,)
    ),
    "curve by date": Case(
        alm.read_curve,
        {"date": [AS_OF], "2y": ["4%"], "10y": ["5%"]},
        lambda frame, columns: alm.read_curve(frame, AS_OF, type="par", columns=columns),
    ),
    "history": Case(
        alm.HistoryFile,
        {"date": MONTH_ENDS, "name": ["BBB"] * 3, "spread": ["1%", "1.1%", "1.3%"]},
        lambda frame, columns: alm.read_history(alm.HistoryFile(frame, columns=columns)),
    ),
    "matrix": Case(
        alm.read_transitions,
        {"from": ["A", "B"], "A": [90, 5], "B": [7, 80], "default": [1, 10], "withdrawn": [2, 5]},
    ),
    "tree": Case(
        alm.read_tree,
        {"node": ["r", "u", "d"], "parent": ["", "r", "r"], "probability": [1, 0.75, 0.25]}
        | {"time": [0, 1, 1], "cash_growth": [1, 1.03, 1.02], "price:X": [100, 110, 90]}
        | {"liability": [0, 1, 2], "index": [1, 1.1, 0.9]},
    ),
    "losses": Case(alm.read_losses, LOSSES, None, ({"X": 100},)),
    "values of positions": Case(
        alm.read_losses,
        {"position": ["X"], "value": [100], "future_value": [105], "issuer": ["North"]},
        lambda frame, columns: alm.read_losses(pd.DataFrame(LOSSES), frame, columns=columns),
    ),
    "correlations": Case(
        alm.read_correlations,
        {"name": ["X", "Y"], "X": [1, 0.25], "Y": [0.25, 1], "volatility": [0.2, 0.3]},
    ),
    "returns": Case(alm.read_returns, {"date": MONTH_ENDS, "X": [1, -3, 2], "Y": [-1, 2, 1]}),
    "factor weights": Case(
        alm.read_index_factors,
        {"issuer": ["X", "Y"], "r_squared": [0.25, 0.4], "USA": [1, 1]},
        None,
        (alm.CorrelationMatrix([[1.0]], ["USA"]),),
    ),
    "sizes": Case(
        alm.read_industry_factors, {"issuer": ["X", "Y"], "size": [2, 9]}, None, ((0.4, 0.6), 0.3)
    ),
    "benefits by date": Case(
        alm.read_benefits, {"date": ["2027-06-30", "2028-06-30"], "paid": [5, 6]}, None, (AS_OF,)
    ),
    "benefits by year": Case(alm.read_benefits, {"year": [1, 2], "paid": [5, 6]}, None, (AS_OF,)),
    "paths": Case(
        alm.read_paths,
        {"path": [1, 1], "year": [0, 1], "cash": ["0%", "3%"], "inflation": ["0%", "2%"]}
        | {"yield": ["4%", "5%"], "spread": ["1%", "2%"], "equity": ["0%", "9%"]},
    ),
    "holdings": Case(alm.read_holdings, BONDS | {"rating": ["A", "BB"]}, None, (AS_OF,)),
    "ratings file": Case(
        alm.read_holdings,
        {"id": ["B1", "B2"], "rating": ["A", "BB"], "sector": ["Water", "Rail"]},
        lambda frame, columns: alm.read_holdings(
            pd.DataFrame(BONDS), AS_OF, ratings_file=frame, ratings_columns=columns
        ),
    ),
}


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]


@pytest.fixture
def mappable(case, monkeypatch):
    """Every field that the reader offers, as it tells its `HeaderMap`."""
    offered, make = {}, HeaderMap.__init__

    def recording(self, given, names, *more, **options):
        offered.update(dict.fromkeys(names))
        make(self, given, names, *more, **options)

    with monkeypatch.context() as patch:
        patch.setattr(HeaderMap, "__init__", recording)
        case.read(case.table, {})
    if case.reader is alm.HistoryFile:
        offered.update(HEADERS)
    return [*offered, *(name for name in ("10y", "price:X") if name in case.table)]


def test_every_reader_that_takes_columns_is_swept():
    names = [name for name in alm.__all__ if name.startswith("read_")]
    readers = {getattr(alm, name) for name in names}
    mapping = {each for each in readers if "columns" in inspect.signature(each).parameters}
    assert mapping <= {case.reader for case in CASES.values()}


def test_a_mapping_is_never_ignored(case, mappable, monkeypatch):
    """Whatever a column of nonsense is mapped to, the result changes or the table is refused.

    Holdings have fields in which only certain words matter, so for them it must have been read.
    """
    seen, read_column = set(), InputTable.read

    def recording(table, column, *more, **options):
        if column is not None and table.written[column] == "Odd":
            seen.add(field)
        return read_column(table, column, *more, **options)

    if case.reader is alm.read_holdings:
        monkeypatch.setattr(InputTable, "read", recording)
    plain, length = case.read(case.table, {}), len(next(iter(case.table.values())))
    ignored = []
    for field in mappable:
        with suppress(alm.InputError):
            fills = (["?"] * length, [f"?{n}" for n in range(length)])
            read = [case.read(case.table | {"Odd": fill}, {field: "Odd"}) for fill in fills]
            ignored += [field] * (read == [plain, plain] and field not in seen)
    assert not ignored


def test_a_mapping_to_a_column_that_is_not_there_is_refused(case, mappable):
    for field in mappable:
        with pytest.raises(alm.InputError, match=r"Absent|is only for"):
            case.read(case.table, {field: "Absent"})


def test_a_mapped_column_is_preferred_to_one_with_the_fields_own_name(case, mappable):
    plain = case.read(case.table, {})
    present = [field for field in mappable if field in case.table]
    assert present
    for field in present:
        moved = {"Ours" if name == field else name: cells for name, cells in case.table.items()}
        decoy = {field: [7] * len(case.table[field])}
        assert case.read(moved | decoy, {field: "Ours"}) == plain, field


def test_a_mapping_that_a_layout_has_no_use_for_is_refused_until_it_is_left_out():
    table = pd.DataFrame({"Paid on": ["2027-06-30"], "No": [1], "Amount": [5]})
    with pytest.raises(alm.InputError, match=r'"No" for year, but .* Leave year out of columns'):
        alm.read_benefits(table, AS_OF, columns={"date": "Paid on", "year": "No"})
    read = alm.read_benefits(table, AS_OF, column="Amount", columns={"date": "Paid on"})
    assert read.amounts == {1: 5}


def test_a_misspelt_field_of_paths_does_not_become_an_asset_class():
    table = pd.DataFrame(CASES["paths"].table).rename(columns={"spread": "OAS"})
    with pytest.raises(alm.InputError, match='Did you mean "spread"'):
        alm.read_paths(table, columns={"sprad": "OAS"})
    assert set(alm.read_paths(table, columns={"spread": "OAS"}).returns) == {"cash", "equity"}


def test_a_curves_mapped_columns_are_used_or_refused_in_either_layout():
    listed = pd.DataFrame({"tenor": ["1y", "5y"], "zero rate": ["4%", "5%"]})
    listed["Ends"] = ["2027-06-30", "2031-06-30"]
    with pytest.raises(alm.InputError, match="Leave date out of columns"):
        alm.read_curve(listed, AS_OF, columns={"date": "Ends"})
    assert alm.read_curve(listed, AS_OF).discount(1) == pytest.approx(1 / 1.04)
    across = pd.DataFrame({"Day": [AS_OF], "Year": [2026], "Short": ["4%"], "Long": ["5%"]})
    columns = {"date": "Day", "1y": "Short", "5y": "Long"}
    curve = alm.read_curve(across, AS_OF, type="zero", columns=columns)
    assert curve.discount(5) == pytest.approx(1.05**-5)
