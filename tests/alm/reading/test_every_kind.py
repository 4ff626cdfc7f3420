"""Each kind of table means the same however it is saved, and under the user's own headers."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import alm
from alm.reading.liabilities.benefits import read_benefits
from scenario_trees.errors import InputError

TODAY = date(2024, 3, 15)
UNRATED = pd.DataFrame({"id": ["X1", "X2"], "coupon": "4%", "maturity": "2030-01-01"})
LOSSES = pd.DataFrame({"north": [1.0], "Société": [2.0]})
INDICES = alm.CorrelationMatrix(
    np.eye(2), ["Autos", "Énergie"], volatilities={"Autos": 1, "Énergie": 1}
)


class Kind(NamedTuple):
    text: str
    read: Callable
    """From a source and options to plain values."""
    expected: object
    foreign: dict
    """Headers in another language, by field."""
    option: str = "columns"


def holdings(source, **options):
    fund = alm.read_holdings(source, TODAY, **options)
    terms = [(b.issuer, b.rating, b.coupon, str(b.maturity), b.price) for b in fund.bonds]
    return terms, fund.holdings, fund.cash


def ratings(source, **options):
    fund = alm.read_holdings(UNRATED, TODAY, ratings_file=source, **options)
    return [(bond.rating, bond.sector) for bond in fund.bonds]


def curve(source, **options):
    discounts = alm.read_curve(source, TODAY, type="zero", **options).discount([0.5, 10])
    return (discounts ** -np.array([2, 0.1]) - 1).round(12).tolist()


def transitions(source, **options):
    matrix = alm.read_transitions(source, **options)
    return matrix.ratings, matrix.probabilities.round(12).tolist()


def correlations(source, **options):
    matrix = alm.read_correlations(source, **options)
    return matrix.names, matrix.values.tolist(), dict(matrix.volatilities)


def returns(source, **options):
    history = alm.read_returns(source, **options)
    return dict(zip(history.names, history.returns.T.tolist(), strict=True))


def index_factors(source, **options):
    model = alm.read_index_factors(source, INDICES, **options)
    return model.weights, model.r_squared


def sizes(source, **options):
    return alm.read_industry_factors(source, (0.3, 0.4), 0.1, **options).sizes


def losses(source, **options):
    read = alm.read_losses(source, {"north": 1e4, "Société": 1e4}, **options)
    return dict(zip(read.names, read.table.T.tolist(), strict=True)), read.probabilities.tolist()


def values(source, **options):
    read = alm.read_losses(LOSSES, source, **options)
    return read.today.tolist(), read.future.tolist()


def tree(source, **options):
    leaves = alm.read_tree(source, **options).stages[1]
    return [each.tolist() for each in (leaves.probability, leaves.price, leaves.liability)]


def history(source, **options):
    read = alm.read_history(alm.HistoryFile(source, name="BBB", **options))
    return [str(day) for day in read.dates], read.table("spread")["BBB"].tolist()


def benefits(source, **options):
    return dict(read_benefits(source, TODAY, **options).amounts)


KINDS = {
    "holdings": Kind(
        "id,issuer,rating,coupon,maturity,par,price\n"
        "X1,Société,A-/A2,3.25,2030-06-15,1500000,101.5\n"
        "X2,Bolt,Baa3,4.75,2075-03-04,2000,98\n"
        "CASH,Cash,,,,-2500.5,\n",
        holdings,
        (
            [
                ("Société", "A-", 0.0325, "2030-06-15", 101.5),
                ("Bolt", "BBB-", 0.0475, "2075-03-04", 98),
            ],
            {"X1": 1_500_000, "X2": 2000},
            -2500.5,
        ),
        {"id": "Kennung", "coupon": "Zins", "maturity": "Fällig", "par": "Bestand"},
    ),
    "ratings": Kind(
        "id,rating,sector\nX2,Ba1,Énergie\nX1,AA-u,Banks\n",
        ratings,
        [("AA-", "Banks"), ("BB+", "Énergie")],
        {"id": "Kennung", "rating": "Bonität", "sector": "Branche"},
        "ratings_columns",
    ),
    "curve": Kind("tenor,rate\n0.5,-0.25\n10,1.75\n", curve, [-0.0025, 0.0175], {"tenor": "Frist"}),
    "curves by day": Kind(
        "date,6m,10y\n2024-03-15,4.25,4.5\n2024-03-01,3.25,3.5\n",
        curve,
        [0.0425, 0.045],
        {"date": "Stichtag", "6m": "GB6", "10y": "GT10"},
    ),
    "transitions": Kind(
        "from,A,BBB,default,withdrawn\nA,45,4.5,0.5,50\nBBB,10,85,5,0\n",
        transitions,
        (("A", "BBB"), [[0.9, 0.09, 0.01], [0.1, 0.85, 0.05]]),
        {"default": "Ausfall", "withdrawn": "Entzogen"},
    ),
    "correlations": Kind(
        "name,Acme,Société,volatility\nAcme,1,-0.25,0.2\nSociété,-0.25,1,0.3\n",
        correlations,
        (("Acme", "Société"), [[1, -0.25], [-0.25, 1]], {"Acme": 0.2, "Société": 0.3}),
        {"volatility": "Schwankung"},
    ),
    "returns": Kind(
        "date,Acme,Société\n2024-01-31,1.5,-2\n2024-02-29,-0.5,3\n2024-03-31,2,0.25\n",
        returns,
        {"Acme": [1.5, -0.5, 2], "Société": [-2, 3, 0.25]},
        {"date": "Monat"},
    ),
    "index factors": Kind(
        "issuer,r_squared,Autos,Énergie\nAcme,0.25,0.75,0.25\nBolt,0.4,,1\n",
        index_factors,
        (
            {"Acme": {"Autos": 0.75, "Énergie": 0.25}, "Bolt": {"Énergie": 1}},
            {"Acme": 0.25, "Bolt": 0.4},
        ),
        {"issuer": "Emittent", "r_squared": "Bestimmtheit"},
    ),
    "sizes": Kind(
        "issuer,size\nAcme,1250000\nSociété,3000.5\n",
        sizes,
        {"Acme": 1_250_000, "Société": 3000.5},
        {"issuer": "Emittent", "size": "Umsatz"},
    ),
    "losses": Kind(
        "scenario,probability,north,Société\ncalm,0.75,0,-1.5\nstorm,0.25,6000.25,2000\n",
        losses,
        ({"north": [0, 6000.25], "Société": [-1.5, 2000]}, [0.75, 0.25]),
        {"scenario": "Lauf", "probability": "Gewicht"},
    ),
    "values": Kind(
        "position,value,future_value\nSociété,-1000,-1030.5\nnorth,10000.5,10500\n",
        values,
        ([10000.5, -1000], [10500, -1030.5]),
        {"position": "Posten", "value": "Wert", "future_value": "Endwert"},
    ),
    "history": Kind(
        "date,spread\n2024-01-31,1.25\n2024-02-29,1.5\n",
        history,
        (["2024-01-31", "2024-02-29"], [0.0125, 0.015]),
        {"date": "Stichtag", "spread": "Aufschlag"},
    ),
    "benefits": Kind(
        "date,amount\n2025-03-15,1250000\n2075-03-15,3000.5\n",
        benefits,
        {1: 1_250_000, 51: 3000.5},
        {"date": "Stichtag"},
    ),
    "tree": Kind(
        "node,parent,probability,time,cash_growth,price:bond,liability\n"
        "été,,1,0,1,1000,0\nup,été,0.98,1,1.03,1010.25,-1200\ndown,été,0.02,1,1.03,0,1200\n",
        tree,
        [[0.98, 0.02], [[1010.25], [0]], [-1200, 1200]],
        {"node": "Knoten", "parent": "Vorgänger", "time": "Zeit", "price:bond": "Kurs"},
    ),
}
every_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


def stored(cell):
    """The cell as a spreadsheet holds it."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
        return date.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell or None


def rows_of(kind):
    return [[stored(cell) for cell in line.split(",")] for line in kind.text.splitlines()]


def text(rows, delimiter=",", number="{:.15g}".format, day="%Y-%m-%d", **dialect):
    def written(cell):
        if isinstance(cell, date):
            return cell.strftime(day)
        return number(cell) if isinstance(cell, float) else cell

    csv.writer(file := io.StringIO(), delimiter=delimiter, **dialect).writerows(
        map(written, row) for row in rows
    )
    return file.getvalue()


def german(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def accounting(number):
    return f"({-number:,.2f})" if number < 0 else f"{number:,.2f}"


def workbook(rows, **options):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True, **options}) as book:
        book.add_worksheet("Read me").write_column(0, 0, ["Prepared for the trustees", "Draft"])
        sheet = book.add_worksheet("Data")
        for number, row in enumerate(rows):
            sheet.write_row(number + 2, 1, row)
    return file.getvalue()


def report(rows):
    empty = [None] * len(rows[0])
    title, footer = ["Quarterly report", *empty[1:]], ["Source: our custodian", *empty[1:]]
    return text([title, empty, *rows[:2], empty, *rows[2:], empty, footer], day="%d %b %Y")


FORMS = {
    "as it is": text,
    "byte-order mark": lambda rows: text(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda rows: text(rows, "\t", day="%m/%d/%y").encode("utf-16"),
    "German Windows": lambda rows: text(rows, ";", german, "%d.%m.%Y").encode("cp1252"),
    "old Mac": lambda rows: unicodedata.normalize("NFD", text(rows, lineterminator="\r")),
    "accounts": lambda rows: text(rows, number=accounting, quoting=csv.QUOTE_ALL),
    "exponents": lambda rows: text(rows, "|", "{:.8E}".format, "%Y%m%d").rstrip(),
    "spaces": lambda rows: text(rows).replace(",", " , "),
    "reversed": lambda rows: text([row[::-1] for row in rows]),
    "report": report,
    "workbook": lambda rows: workbook(rows, default_date_format="dd/mm/yy"),
    "workbook with serials": workbook,
}


@every_kind
@pytest.mark.parametrize("form", FORMS)
def test_a_table_means_the_same_however_it_is_saved(write, kind, form):
    assert kind.read(write(FORMS[form](rows_of(kind)))) == kind.expected


@every_kind
def test_a_dataframe_means_what_its_file_does(kind):
    header, *rows = rows_of(kind)
    assert kind.read(pd.DataFrame(rows, columns=header)) == kind.expected


def translated(kind):
    header, *rows = rows_of(kind)
    return text(
        [
            [
                kind.foreign.get(name, name).upper() if name in kind.foreign else name
                for name in header
            ],
            *rows,
        ]
    )


@every_kind
def test_headers_of_the_users_own_are_mapped(write, kind):
    assert kind.read(write(translated(kind)), **{kind.option: kind.foreign}) == kind.expected


@pytest.mark.parametrize("name", [name for name in KINDS if name != "history"])
def test_a_mapping_to_no_header_or_of_no_field_is_refused(write, name):
    kind = KINDS[name]
    field, path = next(iter(kind.foreign)), write(kind.text)
    with pytest.raises(InputError, match=f'{kind.option} gives "Nichts" for {field}, but no col'):
        kind.read(path, **{kind.option: {field: "Nichts"}})
    with pytest.raises(InputError, match=f'{kind.option}: "{field}x" is not known. Did you'):
        kind.read(path, **{kind.option: {f"{field}x": field}})


@pytest.mark.parametrize("name", [name for name in KINDS if name != "curves by day"])
def test_the_faults_of_a_file_come_together(write, name):
    rows = rows_of(KINDS[name])
    column = 1 if name == "ratings" else 2 if name == "correlations" else -1
    rows[1][column], rows[2][column] = "one?", "two?"
    rows += [["2024-04-30", 1.0, 1.0]] * (name == "returns")
    with pytest.raises(InputError, match=r'(?s)input.csv, row 2, .*"one\?".*row 3, .*"two\?"'):
        KINDS[name].read(write(text(rows)))


def test_a_mapped_header_displaces_one_with_our_name(write):
    path = write("position,value,Clean\nnorth,1,10\nSociété,2,20\n")
    assert values(path, columns={"value": "Clean"})[0] == [10, 20]
    with pytest.raises(InputError, match='"Clean" for future_value, but also for value'):
        values(path, columns={"value": "Clean", "future_value": "Clean"})


def test_a_fault_in_a_mapped_column_has_the_files_own_header(write):
    with pytest.raises(InputError, match='row 2, column "Umsatz": "big" is not a number'):
        sizes(write("issuer,Umsatz\nAcme,big\n"), columns={"size": "Umsatz"})


def test_a_name_without_its_figures_is_not_taken_for_a_heading(write):
    with pytest.raises(InputError, match='row 2, column "size": a value is needed'):
        sizes(write("issuer,size\nNorth plc,\nAcme,5\n"))


def test_a_date_without_its_figures_is_not_taken_for_a_heading(write):
    with pytest.raises(InputError, match='row 3, column "amount": a value is needed'):
        benefits(write("date,amount\nMarch 15 2025,5\nMarch 15 2026,\n"))
