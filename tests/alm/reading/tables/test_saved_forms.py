"""A table gives the same result however it was saved, or a message that names the cause."""

import subprocess
import sys
from datetime import date

import pandas as pd
import pytest
import xlsxwriter

from alm.reading.holdings.reader import read_holdings
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond

TODAY = date(2024, 3, 15)
HEADER = ["id", "issuer", "rating", "coupon", "maturity", "par", "price"]
ROWS = [
    ["X1", "Société Fictive", "A-", 3.25, date(2030, 6, 15), 1_500_000, 101.5],
    ["X2", "Total", "BB", 4.125, date(2075, 3, 4), 2000, 98],
]
CLEAN = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *ROWS])
GERMAN = """ISIN;Issuer Name;Credit Rating;Coupon (%);Maturity Date;Nominal (EUR);Clean Price
X1;Société Fictive;A3;3,25;15.06.2030;1.500.000,00 €;101,5
X2;Total;Ba2;4,125;04.03.2075;2.000;98
"""
REPORT = """Holdings report
As of,15 March 2024

 ID , ISSUER ,Rating,Coupon,Maturity,Par,Price,
Corporate bonds
X1,Société Fictive,A-,3.25%,6/15/30,"$1,500,000",101.5,

X2,Total,BB,4.125%,3/4/75,"$2,000",98,
Total,,,,,"$1,502,000",,
Source: our custodian, unaudited
"""


def assert_is_the_portfolio(portfolio):
    assert portfolio.bonds == (
        Bond("X1", "A-", 0.0325, date(2030, 6, 15), issuer="Société Fictive", price=101.5),
        Bond("X2", "BB", 0.04125, date(2075, 3, 4), issuer="Total", price=98),
    )
    assert portfolio.holdings == {"X1": 1_500_000, "X2": 2000}


@pytest.mark.parametrize("text", [CLEAN, GERMAN, REPORT, CLEAN.replace(",", "\t")], ids=len)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_text_in_any_layout_and_encoding(write, text, encoding):
    path = write(text.replace("\n", "\r\n").encode(encoding))
    assert_is_the_portfolio(read_holdings(path, TODAY))


def test_a_stray_byte_does_not_garble_the_rest(write):
    portfolio = read_holdings(write(CLEAN.encode() + b"Footnote \xa7 one\n"), TODAY)
    assert_is_the_portfolio(portfolio)
    assert "not valid UTF-8" in portfolio.notes[0]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Miasto Łódź", "cp1250"), ("Газпром Капитал", "cp1251")]
)
def test_other_code_pages_are_told_by_their_letters(write, name, encoding):
    path = write(CLEAN.replace("Société Fictive", name).encode(encoding))
    assert read_holdings(path, TODAY).bonds[0].issuer == name


def test_a_dataframe_with_or_without_an_index():
    frame = pd.DataFrame(ROWS, columns=HEADER).astype({"maturity": "datetime64[s]"})
    assert_is_the_portfolio(read_holdings(frame, TODAY))
    assert_is_the_portfolio(read_holdings(frame.set_index("id"), TODAY))


def workbook(path, sheets, **options):
    with xlsxwriter.Workbook(path, options) as book:
        book.add_worksheet("Cover").write(0, 0, "Quarterly report")
        for name in sheets:
            sheet = book.add_worksheet(name)
            for number, row in enumerate([HEADER, *ROWS]):
                sheet.write_row(number + 2, 1, row)
    return path


@pytest.mark.parametrize("options", [{}, {"default_date_format": "dd/mm/yy"}])
def test_a_workbook_with_dates_or_serials(tmp_path, options):
    path = workbook(tmp_path / "fund.xlsx", ["Bonds"], **options)
    assert_is_the_portfolio(read_holdings(path, TODAY))


def test_two_likely_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path / "fund.xlsx", ["March", "April"])
    with pytest.raises(InputError, match="Set sheet to one of: March, April"):
        read_holdings(path, TODAY)
    with pytest.raises(InputError, match='Did you mean "April"'):
        read_holdings(path, TODAY, sheet="Apirl")
    assert_is_the_portfolio(read_holdings(path, TODAY, sheet="April"))


@pytest.mark.parametrize(("error", "shown"), [("#REF!", "#REF!"), ("", "=IF.*")])
def test_an_error_or_a_formula_without_a_value_is_not_an_empty_cell(tmp_path, error, shown):
    with xlsxwriter.Workbook(path := tmp_path / "fund.xlsx") as book:
        book.add_worksheet("Cover")
        sheet = book.add_worksheet("Bonds")
        for number, row in enumerate([HEADER, *ROWS]):
            sheet.write_row(number + 2, 25, row)
        sheet.write_formula("AF5", "=IF(1<2,1/0)", None, error)
    with pytest.raises(InputError, match=f'"Bonds", row 5, column "price": "{shown}" is not a'):
        read_holdings(path, TODAY)


def test_ratings_may_be_on_another_sheet_of_the_workbook(tmp_path):
    path = workbook(tmp_path / "fund.xlsx", ["Bonds", "Ratings"])
    options = {"sheet": "Bonds", "columns": {"rating": ""}, "ratings_file": path}
    with pytest.raises(InputError, match="Set ratings_sheet to one of: Bonds, Ratings"):
        read_holdings(path, TODAY, **options)
    assert_is_the_portfolio(read_holdings(path, TODAY, ratings_sheet="Ratings", **options))


def test_rows_passed_over_are_named_and_a_wrong_total_is_noted(write):
    notes = "\n".join(read_holdings(write(REPORT.replace("1,502", "1,902")), TODAY).notes)
    assert '5 ("Corporate bonds")' in notes
    assert "total of 1,902,000.00" in notes


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (CLEAN.splitlines()[0], "no rows under the header"),
        ("a,b\n1,2\n", 'no row is a header.*It has: "a", "b"'),
        ("<html><table>", "is HTML"),
        (b"PK\x03\x04 cut short", "cannot be opened as a workbook"),
        (bytes(range(256)), "neither text nor a workbook"),
        (CLEAN.replace("Total", "Total, Inc"), "row 3: it has 8 cells and the header has 7"),
        (CLEAN.replace("Soc", '"Soc'), "row 2: a quotation mark is opened"),
        (CLEAN.replace("Soc", '"Soc').replace("Total", 'Total"'), "row 2: a quotation mark"),
        (CLEAN.removesuffix("00,98\n"), "row 3: the file ends after 6 of this row's 7 cells"),
        (CLEAN.replace("X1,", ",,,%,,USD 000,\nX1,"), "row 2: this row gives units"),
        (CLEAN + "X 3,Bolt plc,BB,,,,\n", r"without a maturity.*row 4 \(Bolt plc\)"),
        (CLEAN.replace("2030-06-15", "15/06/2030"), "row 3.*swapped their days and months"),
        (CLEAN.replace("2000", "#N/A"), 'row 3, column "par": #N/A is no amount'),
        (CLEAN.replace("price", "par"), "two columns have this name"),
        (CLEAN.replace("1500000", "$5").replace("2000", "£5"), "mixes currencies"),
        ("id;rating;coupon;maturity;par\nX;A;4;2030-01-01;1.000", "Set decimal"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_broken_file_is_refused_with_its_cause(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_holdings(write(content), TODAY)


def test_a_missing_file_suggests_its_neighbour(write):
    folder = write(CLEAN, "holdings.csv").parent
    with pytest.raises(InputError, match=r'no such file\. Did you mean "holdings\.csv"'):
        read_holdings(folder / "holding.csv", TODAY)
    with pytest.raises(InputError, match="is a folder"):
        read_holdings(folder, TODAY)


def test_the_readers_import_nothing_slow():
    code = (
        "import sys\n"
        "import alm.reading.holdings.reader, alm.reading.trees.reader\n"
        "from alm.reading.market import curves, transitions\n"
        "print(*{'pandas', 'networkx', 'scipy.stats', 'pyomo'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == ""
