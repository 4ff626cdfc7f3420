import re

import numpy as np
import pandas as pd
import pytest

from alm.reading.market.correlations import read_correlations
from alm.reading.market.issuer_factors import read_index_factors, read_industry_factors
from alm.reading.market.returns import read_returns
from scenario_trees.credit.correlation_matrix import CorrelationMatrix
from scenario_trees.errors import InputError

MATRIX = "issuer,A,B,C\nA,1,0.2,0.3\nB,0.2,1,0.4\nC,0.3,0.4,1\n"
VALUES = np.array([[1, 0.2, 0.3], [0.2, 1, 0.4], [0.3, 0.4, 1]])
RETURNS = "year,A,B\n2001,1.5,-2\n2002,-3,1\n2003,4,2.5\n2004,2,-1\n"
WEIGHTS = "issuer,r_squared,Autos,USA\nA,0.25,70,30\nB,0.42,,100\n"
INDICES = CorrelationMatrix({"Autos": {"USA": 0.6}}, volatilities={"Autos": 0.3, "USA": 0.15})


@pytest.mark.parametrize(
    "text",
    [
        MATRIX,
        ",c,a.,b\nA,0.3,1,0.2\nB,0.4,0.2,1\nC,1,0.3,0.4\n",
        "Correlations\n\n,A,B,C\nA,1\nB,0.2,1\nC,0.3,0.4,1\n",
        ",A,B,C\nA,100,20,30\nB,,100,40\nC,,,100\n",
        ";A;B;C\nA;100%;20,0%;30%\nB;20%;100%;40%\nC;30%;40%;100%\n",
        MATRIX.replace("A", "Total SA").replace("B", "Total").replace("C", "3M"),
        MATRIX.replace("A", "10001").replace("B", "10002").replace("C", "10003"),
        MATRIX.replace(",A", ",Nestl\u00e9").replace("A,", "Nestle\u0301,"),
    ],
)
def test_the_layouts_of_a_matrix_read_alike(write, text):
    np.testing.assert_allclose(read_correlations(write(text)).values, VALUES)


def test_a_frame_reads_like_a_file():
    found = read_correlations(pd.DataFrame(VALUES, [*"ABC"], [*"ABC"]))
    np.testing.assert_allclose(found.values, VALUES)


def test_per_cent_and_mirrored_cells_are_noted(write):
    assert read_correlations(write(",A,B\nA,100,\nB,20,100\n")).notes == (
        "input.csv: its diagonal is 100, so it was read as per cent (unit).",
        "input.csv: empty cells (1) took the value across the diagonal.",
    )


def test_volatilities_come_from_a_column_an_option_or_covariances(write):
    for text, options in (
        (",X,Y,Volatility\nX,1,0.5,20%\nY,0.5,1,30%\n", {}),
        (",X,Y\nX,1,0.5\nY,0.5,1\n", {"volatilities": {"y": 0.3, "x": 0.2}}),
        (",X,Y\nX,0.04,0.03\nY,0.03,0.09\n", {"covariance": True}),
    ):
        found = read_correlations(write(text), **options)
        assert found.volatilities == pytest.approx({"X": 0.2, "Y": 0.3})
        assert found.values[0, 1] == pytest.approx(0.5)


def test_correlations_read_as_covariances_bring_a_warning(write):
    assert read_correlations(write(MATRIX), covariance=True).notes[0].startswith("Warning:")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("B,0.2", "B,0.25", 'input.csv, row 3, column "A": it is not symmetric: 0.25 here'),
        ("B,0.2", "B,x", 'row 3, column "A": "x" is not a number'),
        ("0.4", "40", 'row 3, column "C": this is a correlation of 40'),
        ("0.4", "40%", "has no % sign, and others do. Set unit"),
        ("0.4", "", 'row 4, column "B": a value is needed here, or across'),
        ("A,1,", "A,0.04,", 'row 2, column "A": the diagonal must be 1'),
        ("\nC,", "\nD,", 'row 4, column "issuer": "D" has no column'),
        ("\nC,", "\nb,", '"b" is also in row 3'),
        ("C,0.3,0.4,1\n", "", 'column "C": no row has this name'),
    ],
)
def test_a_fault_in_a_matrix_is_located(write, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_correlations(write(MATRIX.replace(old, new)))


@pytest.mark.parametrize(
    "text",
    [
        RETURNS,
        RETURNS.replace("year", ""),
        "A,B\n1.5%,-2%\n-3%,1%\n4%,2.5%\n2%,-1%\n",
        "When,A,B\n2001-12,1.5,-2\n2002-12,-3,1\n2003-12,4,2.5\n2004-12,2,-1\n2005-12,N/A,-9.99\n",
        "A,B,Date\n1.5,-2,20011231\n-3,1,20021231\n4,2.5,20031231\n2,-1,20041231\n",
    ],
)
def test_the_layouts_of_a_history_read_alike(write, text):
    found = read_returns(write(text))
    assert found.names == ("A", "B")
    expected = np.corrcoef([1.5, -3, 4, 2], [-2, 1, 2.5, -1])
    np.testing.assert_allclose(found.loadings(["A", "B"]).correlations(), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RETURNS + "2004,1,1\n", 'row 6, column "year": "2004" is also in row 5'),
        (RETURNS + "Mean,1.1,0.1\n", '"Mean" is not a period'),
        (RETURNS + ",1.1,0.1\n", "the period is needed"),
        (RETURNS + "2005,-99.99,1\n", 'row 6, column "A": this looks like a code'),
        (RETURNS + "2005,#DIV/0!,1\n", 'row 6, column "A": "#DIV/0!" is not a number'),
        (RETURNS + "2005,1%,1\n", "has no % sign"),
        (RETURNS.replace("B", "a"), "two columns have this name"),
        (
            "date,A,B\n" + "".join(f"{2000 + n},{50 + n},{90 - n}\n" for n in range(8)),
            "input.csv: the columns A, B look like prices",
        ),
    ],
)
def test_a_fault_in_a_history_is_located(write, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_returns(write(text))


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (WEIGHTS, None),
        ("Obligor Name,R\u00b2,USA,Autos,Total\nA,25%,0.3,0.7,1\nB,42%,1,0,1\n", None),
        ("issuer,country,R2 (%),Autos,USA\nA,US,25,70,30\nB,US,42,0,100\n", "percent"),
    ],
)
def test_the_layouts_of_index_weights_read_alike(write, text, unit):
    found = read_index_factors(write(text), INDICES, unit=unit).loadings(["A", "B"])
    expected = np.sqrt(0.25 * 0.42) * 17.1 / np.sqrt(21**2 + 4.5**2 + 1.2 * 21 * 4.5)
    assert found.correlations()[0, 1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.25", "25", 'column "r_squared": the unit of figures such as 25 is not clear'),
        ("r_squared", "r_squared %", "is not clear"),
        ("0.25", "-0.25", 'row 2, column "r_squared": an R-squared must be from 0 to 1'),
        ("0.25", "", 'row 2, column "r_squared": a value is needed'),
        ("70", "70%", "has no % sign"),
        ("Autos", "Auto", 'column "Auto": Correlation matrix has no such index. Did you mean'),
        (",100", ",0", "row 3: it has an R-squared, so it needs a weight"),
        ("r_squared", "fit", 'no row is a header with "issuer" and "r_squared"'),
    ],
)
def test_a_fault_in_index_weights_is_located(write, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_index_factors(write(WEIGHTS.replace(old, new)), INDICES)


def test_one_file_gives_sizes_or_loadings(write):
    path = write('issuer,market cap,loading\nA,"$1,000",0.6\nTotal SA,"$90,000",80%\n')
    assert read_industry_factors(path, (0.4, 0.6), 0.2).sizes == {"A": 1000, "Total SA": 90_000}
    direct = read_industry_factors(path, industry_loadings=0.5)
    assert direct.firm_loadings == {"A": 0.6, "Total SA": 0.8}


def test_a_size_must_be_positive(write):
    with pytest.raises(InputError, match='row 3, column "size": a size must be above zero'):
        read_industry_factors(write("issuer,size\nA,5\nB,0\n"), (0.4, 0.6), 0.2)
