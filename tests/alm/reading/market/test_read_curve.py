from datetime import date

import pytest

from alm.reading.market.curves import read_curve
from scenario_trees.errors import InputError

TODAY = date(2024, 3, 15)
HISTORY = """Date,3 Mo,6 Mo,1 Yr,10 Yr
03/18/2024,9,9,9,9
03/15/2024,,4,4,4
03/01/2024,2,2,2,2
"""


def test_the_treasury_layout_is_bootstrapped_for_the_day(write):
    curve = read_curve(write(HISTORY, "yields.csv"), TODAY)
    assert curve.discount([0.5, 10]) == pytest.approx([1 / 1.02, 1.02**-20])
    assert curve.description.startswith("yields.csv, US Treasury layout, 2024-03-15")
    assert "no rate for 3m" in "".join(curve.notes)


def test_an_earlier_day_stands_in_for_a_week_and_a_later_one_never(write):
    path = write(HISTORY)
    curve = read_curve(path, date(2024, 3, 8))
    assert curve.discount(1) == pytest.approx(1.01**-2)
    assert "those of 2024-03-01 were used" in "".join(curve.notes)
    for day in (date(2024, 3, 9), date(2024, 2, 29)):
        with pytest.raises(InputError, match="runs from 2024-03-01 to 2024-03-18"):
            read_curve(path, day)


def test_a_day_with_several_rates_is_judged_by_its_first_row(write):
    rows = "".join(f"2024-03-15,4%,{rate}%\n" for rate in (5, *range(200, 220)))
    with pytest.raises(InputError, match="give different rates") as refusal:
        read_curve(write(f"date,1y,2y\n{rows}"), TODAY, type="zero")
    assert "not credible" not in str(refusal.value)


def test_a_holiday_in_the_federal_reserve_layout_is_skipped(write):
    text = "Time Period,RIFLGFCM06_N.B,RIFLGFCY02_N.B\n2024-03-14,4,4\n2024-03-15,ND,ND\n"
    assert read_curve(write(text), TODAY).discount(2) == pytest.approx(1.02**-4)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("tenor,rate\n2y,5%\n1y,4%\n", {"type": "zero"}),
        ("Years;Spot rate;Remarks\n1;4,0;checked\n2;5,0;\n", {}),
        ("Term (months),zero_bp\n12,400\n24,500\n", {}),
        ("tenor,rate\n1,0.04\n2,0.05\n", {"type": "zero", "unit": "fraction"}),
        ("tenor,EUR,GBP\n1,1,4\n2,1,5\n", {"type": "zero", "column": "gbp"}),
        ("Laufzeit (months),zero\n12,4\n24,5\n", {"columns": {"tenor": "Laufzeit (months)"}}),
        ("Year,Term,zero\n2025,1,4\n2026,2,5\n", {}),
        ("Maturity Date,zero\n15/03/25,4\n46096,5\n", {}),
        ("date,1y,2y\n2024-03-15,4,5\n", {"type": "zero"}),
        ("date,tenor,zero\n2024-03-14,1,9\n2024-03-15,1,4\n2024-03-15,2,5\n", {}),
    ],
)
def test_plain_layouts_give_the_same_curve(write, text, options):
    curve = read_curve(write(text), TODAY, **options)
    assert curve.discount([1, 2]) == pytest.approx([1 / 1.04, 1.05**-2])


def test_forward_rates_compound_as_stated(write):
    curve = read_curve(write("term,forward\n1,4\n2,6\n"), TODAY, compounding="continuous")
    assert curve.log_discount(2) == pytest.approx(-0.1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tenor,rate\n1,0.04\n", r"(?s)Set unit.*Set type"),
        ("tenor,zero\n1,400\n", "Set unit"),
        ("tenor,spread\n1,12\n2,22\n", 'Set unit = "percent" or "bp"'),
        ("Year,zero\n2025,4\n", "2025 is a calendar year"),
        ("maturity,zero\n2024-03-15,4\n", "2024-03-15 is not after 2024-03-15"),
        ("DATE,DGS10\n2024-03-15,4\n", "the history of one series, DGS10"),
        ("tenor,EUR,GBP\n1,1,4\n", "Set column"),
        ("tenor,discount factor\n1,0.96\n", "not discount factors"),
        ("tenor,zero\n1y,4\n12m,5\n", "row 3.*also in row 2"),
        ("tenor,zero\n1y,4\n2y,\n", "row 3.*a value is needed"),
        (HISTORY + "03/15/2024,,5,4,4\n", "give different rates for 2024-03-15"),
        ("Date,1y,2y\n03/04/2024,4,5\n", "Set date_order"),
    ],
)
def test_what_is_unclear_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_curve(write(text), TODAY)


def test_a_column_cannot_be_picked_from_a_history(write):
    with pytest.raises(InputError, match="Leave out column"):
        read_curve(write(HISTORY), TODAY, column="10 Yr")


@pytest.mark.parametrize(
    "text", ["Rates as at {}\ntenor,zero\n1,4\n", "tenor,zero as of {}\n1,4\n"]
)
def test_a_list_that_is_dated_another_day_is_warned_of(write, text):
    for day, count in (("31 March 2020", 1), ("15 March 2024", 0)):
        notes = read_curve(write(text.format(day)), TODAY).notes
        assert sum(note.startswith("Warning") and day in note for note in notes) == count
