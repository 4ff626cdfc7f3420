"""FRED's text files and other series codes, and tables with a row for each year."""

import numpy as np
import pandas as pd
import pytest

import alm
from alm.study.correlation import ReturnsTable

BANDS = ("1A0C13Y", "2A0C35Y", "3A0C57Y", "4A0C710Y", "7A0C1015Y", "8A0C15PY")


@pytest.fixture
def fred(tmp_path):
    """An invented series in FRED's text layout."""

    def read(code, units, title="Invented", values=(0.15, 0.18), **options):
        (path := tmp_path / "series.txt").write_text(
            f"Title:      {title}\nSeries ID:  {code}\nUnits:      {units}\nNotes:      Two\n"
            f"            lines, with commas.\n\nDATE        VALUE\n2020-01-31  {values[0]}\n"
            f"2020-02-28  {values[1]}\n2020-02-29      .\n"
        )
        return alm.read_history(alm.HistoryFile(path, **options))

    return read


@pytest.mark.parametrize(
    ("code", "units", "options", "field", "name", "last"),
    [
        ("BAMLC0A4CBBB", "Percent", {}, "spread", "BBB", 0.0018),
        ("BAMLC0A4CBBBEY", "Percent", {}, "yield", "BBB", 0.0018),
        ("BAMLCC0A0CMTRIV", "Index", {}, "return", "index", 0.2),
        ("DGS10", "Percent", {}, "curve", 10.0, 0.0018),
        ("BAMLC1A0C13Y", "Percent", {"name": "A 1-3y"}, "spread", "A 1-3y", 0.0018),
        ("BAMLC1A0C13YEY", "Percent", {"rating": "A"}, "yield", "BAMLC1A0C13YEY", 0.0018),
        (
            "BAMLC0A4CBBB",
            "Percent",
            {"field": "spread", "columns": {"B": "VALUE"}},
            "spread",
            "B",
            0.0018,
        ),
        (
            "BAMLCC0A0CMTRIV",
            "Percent Change",
            {"field": "return", "name": "index"},
            "return",
            "index",
            0.0018,
        ),
        (
            "X1",
            "Percent",
            {"title": "Baa Corporate Bond Yield", "name": "Baa"},
            "yield",
            "Baa",
            0.0018,
        ),
        (
            "X2",
            "Percent",
            {"title": "Baa Yield Relative to Yield on 10-Year", "name": "Baa"},
            "spread",
            "Baa",
            0.0018,
        ),
        (
            "X3",
            "Basis Points",
            {"field": "spread", "name": "A", "values": (40, 45)},
            "spread",
            "A",
            0.0045,
        ),
    ],
)
def test_the_code_title_and_units_say_what_a_series_is(
    fred, code, units, options, field, name, last
):
    assert fred(code, units, **options).values(field, name)[-1] == pytest.approx(last)


@pytest.mark.parametrize(
    ("code", "units", "options", "cause"),
    [
        ("BAMLCC0A0CMTRIV", "Percent Change", {}, 'units are "Percent Change".*field = "return"'),
        ("BAMLC0A4CBBB", "Change, Percent", {}, "Download the series itself"),
        (
            "BAMLCC0A0CMTRIV",
            "Percent Change from Year Ago",
            {"field": "return", "name": "index"},
            "Download the",
        ),
        ("BAMLC0A4CBBB", "Percent Change", {"field": "return", "name": "A"}, "Download the"),
        ("BAMLC0A4CBBB", "Percent", {"field": "return", "name": "A"}, 'set field = "spread"'),
        ("BAMLC1A0C13Y", "Percent", {"field": "yield", "name": "A"}, 'set field = "spread"'),
        ("BAMLC0A4CBBB", "Percent", {"unit": "bp"}, 'units are "Percent". Leave out unit'),
        ("X4", "Index 1982-1984=100", {"title": "Consumer Price Index"}, "it is a price index"),
        ("X5", "Percent", {"title": "Unemployment Rate"}, "Say what they hold with field"),
    ],
)
def test_what_the_file_denies_is_refused(fred, code, units, options, cause):
    with pytest.raises(alm.InputError, match=cause):
        fred(code, units, **options)


def test_a_blend_of_ratings_beside_known_series_is_left_out():
    table = pd.DataFrame({"DATE": ["2020-01-31"], "BAMLC0A4CBBB": 1.5, "BAMLH0A0HYM2": 4.0})
    assert alm.read_history(table).names("spread") == ["BBB"]


def test_a_name_is_for_one_blend_of_ratings():
    table = pd.DataFrame({"DATE": ["2020-01-31"], "BAMLC0A0CM": 1.5, "BAMLH0A0HYM2": 4.0})
    with pytest.raises(alm.InputError, match=r"name is for one\. Set field, and pick with columns"):
        alm.read_history(alm.HistoryFile(table, name="index"))
    picked = alm.HistoryFile(table, field="spread", columns={"index": "BAMLC0A0CM"})
    assert alm.read_history(picked).values("spread", "index").tolist() == [0.015]


def month_ends(lines, separator=None):
    rows = (line.split(separator) for line in lines if line[:2] in ("19", "20"))
    return {day[:7]: float(value) for day, value in rows if value not in (".", "")}


def by_month(series):
    return {str(day)[:7]: value for day, value in series.dropna().items()}


@pytest.mark.parametrize("band", BANDS)
def test_spreads_by_maturity_need_only_a_rating(field, band):
    path = field / f"indices/BAMLC{band}.txt"
    with pytest.raises(alm.InputError, match=r"has no rating.* set rating"):
        alm.read_history(path)
    history = alm.read_history(alm.HistoryFile(path, rating="A"))
    expected = month_ends(path.read_text("utf-8", "replace").splitlines())
    del expected["2017-01"]  # The month is not complete.
    assert by_month(100 * history.table("spread")[path.stem]) == pytest.approx(expected)
    assert not any(note.startswith("Warning:") for note in history.notes)


def test_the_high_yield_total_return_needs_only_a_name(field):
    path = field / "indices/BAMLHYH0A0HYM2TRIV.csv"
    with pytest.raises(alm.InputError, match='If it is the benchmark, set name = "index"'):
        alm.read_history(path)
    returns = by_month(alm.read_history(alm.HistoryFile(path, name="index")).index_returns)
    levels = month_ends(path.read_text().splitlines(), ",")
    del levels["2024-08"]
    assert returns == pytest.approx(pd.Series(levels).pct_change().dropna().to_dict())


def test_consumer_prices_are_no_history_of_bonds_and_no_returns(field):
    path = field / "indices/CPIAUCSL.csv"
    with pytest.raises(alm.InputError, match="consumer prices and other price indices have no"):
        alm.read_history(path)
    with pytest.raises(alm.InputError, match="look like prices or other levels"):
        alm.read_returns(path)


def test_yearly_default_rates_are_no_history_and_no_returns(field):
    path = field / "indices/sp_annual_default_rates_1981_2024.csv"
    for options in ({}, {"field": "spread"}):
        with pytest.raises(alm.InputError, match="a row for each year"):
            alm.read_history(alm.HistoryFile(path, **options))
    with pytest.raises(alm.InputError, match="as with spreads or default rates"):
        alm.read_returns(path)


def test_yearly_dates_are_refused_before_their_day_is_questioned():
    table = pd.DataFrame({"date": ["2020-01-01", "2021-01-01", "2022-01-01"], "spread": "1%"})
    with pytest.raises(alm.InputError, match="a row for each year"):
        alm.read_history(alm.HistoryFile(table, name="A"))


def test_a_workbook_of_yearly_returns_gives_correlations_by_its_advice(field):
    path, sheet = field / "indices/histretSP.xls", "Returns by year"
    for own in (sheet, "T. Bill rates", "Moody's Rates"):
        with pytest.raises(alm.InputError, match=r"a row for each year.*read_returns"):
            alm.read_history(alm.HistoryFile(path, sheet=own))
    with pytest.raises(alm.InputError, match=f"Set sheet to one of: .*{sheet}"):
        alm.read_returns(path)
    with pytest.raises(alm.InputError, match=r"name those: series = \["):
        alm.read_returns(path, sheet=sheet)
    series = ["S&P 500 (includes dividends)", "US T. Bond (10-year)", "Baa Corporate Bond", "Gold*"]
    keys = {"type": "returns", "file": path.name, "sheet": sheet, "series": series}
    history = ReturnsTable.model_validate(keys).build(path.with_name)
    rows = pd.read_excel(path, sheet, header=None, engine="calamine").iloc[20:117]
    assert rows[0].tolist() == list(range(1928, 2025))
    assert history.names == tuple(series)
    assert history.returns == pytest.approx(rows[[1, 4, 5, 7]].to_numpy(float))


YEARS = "year,Acme,Bolt,Acme level\n" + "".join(
    f"{2000 + at},{at % 3 - 1},{1 - at % 4},{100 + at}\n" for at in range(8)
)


@pytest.fixture
def returns(tmp_path):
    def read(text, **options):
        (path := tmp_path / "returns.csv").write_text(text)
        return alm.read_returns(path, **options)

    return read


def test_series_leaves_out_columns_that_are_not_returns(returns):
    with pytest.raises(alm.InputError, match=r"Acme level look like prices.*series = "):
        returns(YEARS)
    assert returns(YEARS, series=["bolt", "Acme"]).returns[1].tolist() == [0, 0]
    with pytest.raises(alm.InputError, match=r'named "Blot" \(series\). Did you mean "Bolt"'):
        returns(YEARS, series=["Blot"])
    with pytest.raises(alm.InputError, match="series must be a list"):
        returns(YEARS, series="Acme")


def test_an_average_over_years_is_never_read_as_a_period(returns):
    summary = "2000-2007,0.1,-0.5,\nMean,0.1,-0.5,\n"
    history = returns(f"{YEARS}\n{summary}", series=["Acme", "Bolt"])
    assert np.shape(history.returns) == (8, 2)
    assert "the summaries under the table, from row 11, were passed over" in " ".join(history.notes)
    with pytest.raises(alm.InputError, match='"2000-2007" is not a period'):
        returns(YEARS + summary, series=["Acme", "Bolt"])
    fiscal = "year,Acme\n2001/2002,1\n2002/2003,-1\n2003/2004,2\n"
    assert len(returns(fiscal).returns) == 3


@pytest.mark.parametrize(("header", "name"), [("BAMLC0A4CBBB", None), ("spread (%)", "BBB")])
def test_a_series_may_stand_to_the_left_of_its_dates(header, name):
    days = ["2020-01-30", "2020-01-31", "2020-02-03", "2020-02-04", "2020-02-05", "2020-02-28"]
    table = pd.DataFrame({header: ["1.2", "1.3", ".", "1.4", "1.45", "1.5"], "DATE": days})
    history = alm.read_history(alm.HistoryFile(table, name=name))
    assert history.values("spread", "BBB") == pytest.approx([0.013, 0.015])


def test_a_source_can_state_the_duration_that_its_spread_is_for(fred):
    band = fred("BAMLC1A0C13Y", "Percent", name="A 1-3y", duration=1.9)
    assert band.values("duration", "A 1-3y").tolist() == [1.9, 1.9]
    with pytest.raises(alm.InputError, match="has no class or rating"):
        fred("DGS10", "Percent", duration=8)
    with pytest.raises(alm.InputError, match="duration must be from"):
        fred("BAMLC0A4CBBB", "Percent", duration=0)
