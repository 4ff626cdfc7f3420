import numpy as np
import pandas as pd
import pytest

from alm.reading.market.transitions import read_transitions
from scenario_trees.errors import InputError

PLAIN = "from,A,BBB,D\nA,90,9,1\nBBB,10,85,5\n"
EXPECTED = np.array([[0.9, 0.09, 0.01], [0.1, 0.85, 0.05]])


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        ",A,BBB,Default\nA,0.9,0.09,0.01\nBBB,0.1,0.85,0.05\nDefault,0,0,1\n",
        "D;Baa;A;From;Remarks\n5%;85%;10%;Baa;\n1%;9%;90,0%;A;checked\n",
        "rating,count,A,BBB,BB,D,Paid Off,WR,Total\nA,12,45,4.5,0,0.5,20,30,100\n"
        "BBB,7,10,85,-,5,0,0,100\n",
    ],
)
def test_layouts_give_the_same_matrix(write, text):
    matrix = read_transitions(write(text))
    assert matrix.ratings == ("A", "BBB")
    assert matrix.probabilities == pytest.approx(EXPECTED)


def test_a_dataframe_on_a_scale_of_its_own():
    matrix = read_transitions(pd.DataFrame(EXPECTED, ["IG", "HY"], ["IG", "HY", "D"]))
    assert matrix.ratings == ("IG", "HY")
    assert matrix.probabilities == pytest.approx(EXPECTED)


def test_the_remainder_is_default_only_if_the_user_says_so(write):
    path = write("from,A,BBB\nA,90,9\nBBB,10,85\n")
    with pytest.raises(InputError, match=r'no default column.*remainder = "default"'):
        read_transitions(path)
    assert read_transitions(path, remainder="default").probabilities == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace("90", "80").replace("85", "95"), r"(?s)row 2.*90\.00%.*row 3.*110\.00%"),
        (PLAIN.replace(",9,", ",-9,"), 'row 2, column "BBB": a probability cannot be negative'),
        ("from,A,BBB,D\nA,90,9,1\n", 'column "BBB": no row starts from this rating'),
        (PLAIN.replace("90", "x").replace("85", "55"), r'(?s)"x" is not a number.*row 3.*70\.00%'),
        (PLAIN.replace(",D", ",Ausfall"), 'columns = { default = "Ausfall" }'),
        (PLAIN + "A,90,9,1\n", "A is also in row 2"),
        (PLAIN + "D,10,0,90\n", "default is final"),
        ("to,A,BBB\nA,90,10\nBBB,9,85\nD,1,5\n", "default is a row but not a column"),
        ("Five-year transition rates\n" + PLAIN, "a one-year matrix is needed"),
    ],
)
def test_a_wrong_matrix_is_refused_with_its_cause(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_transitions(write(text))
