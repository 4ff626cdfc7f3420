"""Every publisher's file is read correctly, or refused with its true cause.

What is expected comes from the file itself, through the `csv` module and plain arithmetic.
"""

import csv
import re
from datetime import date
from functools import partial

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import alm
from alm.reading.liabilities.benefits import read_benefits
from scenario_trees.errors import InputError
from scenario_trees.market.ratings import LADDER
from tests.samples import MOODYS

TODAY = date(2020, 10, 9)
RANKS = {s: n for scale in (LADDER, MOODYS) for n, s in enumerate(scale)}


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [[cell.strip() for cell in row] for row in csv.reader(file)]


def records_of(path):
    header, *rows = rows_of(path)
    return [dict(zip(header, row, strict=True)) for row in rows]


def amount(text):
    return float(text.replace(",", ""))


def refused(cause, read, *arguments, **options):
    with pytest.raises(InputError, match=cause):
        read(*arguments, **options)


def invesco(path, bonds, total, **options):
    """Returns the lines that are not among the bonds. Invesco's market values are clean."""
    fund = alm.read_holdings(path, TODAY, **options)
    ids = {bond.id for bond in fund.bonds}
    lines = {line["Security Identifier"]: line for line in records_of(path)}
    assert len(ids) == bonds
    worth = fund.cash
    for bond in fund.bonds:
        line, par = lines[bond.id], fund.holdings[bond.id]
        assert par == amount(line["Shares/Par Value"])
        assert bond.coupon == pytest.approx(float(line["CouponRate"]) / 100, rel=1e-12)
        assert bond.maturity.strftime("%m/%d/%Y") == line["MaturityDate"]
        assert bond.issued.strftime("%m/%d/%Y") == line["Effective Date"]
        ranks = [RANKS.get(symbol.rstrip("ue"), -1) for symbol in line["rating"].split("/")]
        treasury = line["Name"].startswith("United States Treasury")
        assert bond.rating == ("GOV" if treasury else LADDER[max(ranks)])
        worth += (value := par * bond.price / 100)
        assert value == pytest.approx(float(line["MarketValue"]), rel=1e-12)
    assert total is None or worth == pytest.approx(total, abs=0.005)
    calls = sum(lines[name]["Next_Call_Date"] != "N/A" for name in ids)
    said = (re.search(r": (\d+) bonds? .*(: callable|be make-whole)", note) for note in fund.notes)
    assert sum(int(match[1]) for match in said if match) == calls
    return fund, [line for line in records_of(path) if line["Security Identifier"] not in ids]


def active_fund(path):
    refused(r"(?s)7 lines of derivatives \(31.5%.*of mortgages", alm.read_holdings, path, TODAY)
    fund, rest = invesco(path, 350, None, unsupported="exclude")
    cash = [float(line["MarketValue"]) for line in rest if line["Name"].startswith("Cash/")]
    assert fund.cash == pytest.approx(sum(cash))
    listed = (re.search(r": (\d+) lines? .*Left out", note) for note in fund.notes)
    assert sum(int(match[1]) for match in listed if match) == len(rest) - len(cash)


def ishares(path):
    fund = alm.read_holdings(path, "2026-01-15", unrated="BBB")
    lines = [line for line in records_of(path) if line["Asset Class"]]
    bonds = [line for line in lines if line["Asset Class"] == "Fixed Income"]
    assert len(bonds) == 3002
    for bond, line in zip(fund.bonds, bonds, strict=True):
        assert (bond.id, bond.sector) == (line["ISIN"], line["Sector"])
        assert (bond.price, fund.holdings[bond.id]) == (
            float(line["Price"]),
            amount(line["Par Value"]),
        )
        assert bond.maturity.strftime("%b %d, %Y") == line["Maturity"]
        assert round(100 * bond.coupon, 9) == float(line["Coupon (%)"])
    cash = (line["Market Value"] for line in lines if line["Asset Class"] != "Fixed Income")
    assert fund.cash == pytest.approx(sum(map(amount, cash)))


def shares(path):
    refused("shares, not bonds", alm.read_holdings, path, TODAY)


def par_yields(path, as_of, label, tenors):
    """Bonds that pay the yields in the row of `label` are worth par. `tenors` are in years."""
    curve = alm.read_curve(path, as_of)
    row = next(row for row in rows_of(path) if row[0] == label)
    for years, rate in zip(tenors, row[-len(tenors) :], strict=True):
        if rate:
            discounts = curve.discount(np.arange(1, 2 * years + 1) / 2)
            assert float(rate) / 200 * discounts.sum() + discounts[-1] == pytest.approx(
                1, abs=1e-10
            )


def eiopa(path):
    curve = alm.read_curve(path, "2021-12-31", sheet="RFR_spot_no_VA", column="Euro")
    rows = CalamineWorkbook.from_path(path).get_sheet_by_name("RFR_spot_no_VA").to_python(False)
    years, rates = np.array([row[1:3] for row in rows[10:160]]).T
    assert (years[-1], rates[0] < 0) == (150, True)
    assert curve.discount(years) == pytest.approx((1 + rates) ** -years, rel=1e-12)
    refused("Set sheet to one of: RFR_spot_no_VA", alm.read_curve, path, "2021-12-31")


def one_tenor(path, years, **options):
    """No curve by itself, but a series of a history: monthly averages, in per cent."""
    refused(f"the history of one series, {path.stem}", alm.read_curve, path, TODAY)
    history = alm.read_history(alm.HistoryFile(path, **options))
    rates = history.table("curve")[years].dropna()
    expected = {day[:7]: float(rate) / 100 for day, rate in rows_of(path)[1:] if rate != "NA"}
    assert {str(day)[:7]: rate for day, rate in rates.items()} == pytest.approx(expected, rel=1e-12)
    assert any("monthly averages" in note for note in history.notes)


def hqm(path, years):
    kind = "par" if path.stem.endswith("P") else "zero"
    options = {"field": "yield", "name": f"{years}y", "type": kind, "compounding": "semiannual"}
    one_tenor(path, years, dated="average", **options)


def daily_series(path, field, name):
    """A month has the figure of its last day with one. Levels become returns."""
    ends = {day[:7]: float(size) for day, size in rows_of(path)[1:] if size not in (".", "")}
    sizes = np.array(list(ends.values())[:-1])  # The last month is not complete.
    expected = sizes[1:] / sizes[:-1] - 1 if field == "return" else sizes / 100
    found = alm.read_history(path).table(field)[name].dropna()
    assert found.to_numpy() == pytest.approx(expected, rel=1e-12)
    assert str(found.index[-1])[:7] == list(ends)[-2]


def ratings_workbook(path):
    refused("every date is the 1st.*Set dated", alm.read_history, path)
    history = alm.read_history(alm.HistoryFile(path, dated="month-end", start="1997-01-01"))
    assert set(history.classes) == {"AAA", "AA", "A", "BBB", "BB", "B", "CCC"}
    assert history.dates[0] == date(1997, 1, 31)
    book = CalamineWorkbook.from_path(path)
    for rating in history.classes:
        header, _, *rows = book.get_sheet_by_name(rating).to_python()
        own = dict(zip(header, zip(*rows, strict=True), strict=True))
        levels = np.array(own["Wealth"])
        assert history.returns[rating].to_numpy()[1:] == pytest.approx(levels[1:] / levels[:-1] - 1)
        for field in ("Yield", "Spread"):
            assert 100 * history.table(field.lower())[rating].to_numpy() == pytest.approx(
                own[field]
            )


def agency_matrix(path):
    """What is neither paid off nor withdrawn is scaled to 100%."""
    matrix, lines = alm.read_transitions(path), records_of(path)
    symbols = [line["starting_rating"] for line in lines]
    counts = np.array([[float(line[to]) for to in (*symbols, "Default")] for line in lines])
    assert matrix.ratings == tuple(LADDER[RANKS[symbol]] for symbol in symbols)
    assert matrix.probabilities == pytest.approx(counts / counts.sum(axis=1, keepdims=True))


def matrix_without_default(path):
    refused('no default column.*remainder = "default"', alm.read_transitions, path)
    moves = np.array([row[1:] for row in rows_of(path)[1:]], dtype=float) / 100
    matrix = alm.read_transitions(path, remainder="default")
    assert matrix.probabilities == pytest.approx(np.column_stack([moves, 1 - moves.sum(axis=1)]))


def forward_rates(path):
    """The tenor is the "Term", and not the calendar "Year" before it."""
    read = partial(alm.read_curve, path, "2020-03-31")
    refused("which column holds the rates", read)
    refused("Set unit", read, column="Gilt")
    figures = np.array([row for row in rows_of(path)[1:] if any(row)], dtype=float)
    for place, column in ((2, "CPI"), (3, "Gilt")):
        discounts = read(column=column, unit="fraction").discount(np.arange(1, 83))
        assert discounts == pytest.approx(1 / np.cumprod(1 + figures[:, place]), rel=1e-12)


def benefits(path):
    read = partial(read_benefits, path, "2020-03-31")
    refused("which column holds the benefits", read)
    refused('Set unit = "billions"', read, column="accrued at")
    rows = rows_of(path)[1:]
    assert [row[0] for row in rows] == [f"31 March {2020 + year}" for year in range(1, 83)]
    for place, column in ((1, "accrued at"), (2, "projected")):
        expected = {year: 1e9 * float(row[place]) for year, row in enumerate(rows, 1)}
        assert dict(read(column=column, unit="billions").amounts) == pytest.approx(expected)


LONG = (1, 2, 3, 5, 7, 10, 20, 30)
FILES = {
    "holdings/IIGD.csv": partial(invesco, bonds=117, total=81_430_299.42),
    "holdings/PFIG.csv": partial(invesco, bonds=658, total=58_360_919.96),
    "holdings/PHB.csv": partial(invesco, bonds=207, total=771_918_315.34),
    "holdings/GTO.csv": active_fund,
    "holdings/ishares_LQD_holdings.csv": ishares,
    "holdings/ishares_IVV_equity.csv": shares,
    "curves/yield-curve-rates-1990-2024.csv": partial(
        par_yields, as_of="1992-03-02", label="3/2/92", tenors=LONG
    ),
    "curves/daily-treasury-rates_2000.csv": partial(
        par_yields, as_of="2000-07-04", label="07/03/2000", tenors=LONG
    ),
    "curves/FRB_H15.csv": partial(par_yields, as_of="2020-10-12", label="2020-10-09", tenors=LONG),
    "curves/EIOPA_RFR_20211231_Term_Structures.xlsx": eiopa,
    **{f"curves/treasury_monthly/GS{n}.csv": partial(one_tenor, years=n) for n in LONG},
    **{f"curves/treasury_monthly/GS{n}M.csv": partial(one_tenor, years=n / 12) for n in (1, 3, 6)},
    **{
        f"curves/hqm/HQMCB{n}YR.csv": partial(hqm, years=n)
        for n in (*LONG, 4, 15, 25, 40, 50, 75, 100)
    },
    **{f"curves/hqm/HQMCB{n}YRP.csv": partial(hqm, years=n) for n in (2, 5, 10, 30)},
    "curves/hqm/HQMCB6MT.csv": partial(hqm, years=0.5),
    "indices/bofa_by_rating_monthly_1996_2024.xlsx": ratings_workbook,
    "indices/BAMLCC0A0CMTRIV.csv": partial(daily_series, field="return", name="index"),
    "indices/BAMLC0A1CAAA.csv": partial(daily_series, field="spread", name="AAA"),
    "indices/BAMLC0A4CBBB.csv": partial(daily_series, field="spread", name="BBB"),
    "transitions/moodys_corporate_1y.csv": agency_matrix,
    "transitions/sp_corporate_1y.csv": agency_matrix,
    "transitions/sp_user_saved_1year.csv": matrix_without_default,
    "pension/USS_2020_CPI_GILTS_1_yr_forward_rates_nominal.csv": forward_rates,
    "pension/USS_2020_valuation_CASHFLOWS_nominal_GBP_billion.csv": benefits,
}


def test_every_file_has_a_row_in_the_table(shared_data):
    files = (path for path in shared_data.rglob("[!.]*") if path.is_file())
    assert {path.relative_to(shared_data).as_posix() for path in files} == {*FILES, "README.md"}


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_read_correctly_or_refused_with_its_cause(shared_data, name):
    FILES[name](shared_data / name)


def test_the_textbook_tree(shared_data):
    tree = alm.read_tree(shared_data.parent / "studies/textbook-tree.csv")
    assert [(stage.time, len(stage)) for stage in tree.stages] == [(0, 1), (5, 2), (10, 4), (15, 8)]
    assert tree.probabilities[3] @ tree.stages[3].price == pytest.approx([1.155**3, 1.13**3])
