"""A loss table is read with its values, or refused with the place and the cause."""

import numpy as np
import pandas as pd
import pytest

import alm
from alm.reading.losses.reader import read_losses
from scenario_trees.errors import InputError
from scenario_trees.instruments.instrument import Asset
from tests.wording import noted

VALUES = {"north": 100, "south": 100}
TEXT = "probability,north,south\n0.7,0,0\n0.15,60,0\n0.1,0,20\n0.05,20,-5\n"
TABLE = [[0, 0], [60, 0], [0, 20], [20, -5]]


@pytest.fixture
def read(write):
    def call(text, values=VALUES, **options):
        given = write(values, "values.csv") if isinstance(values, str) else values
        return read_losses(write(text, "losses.csv"), given, **options)

    return call


def with_chances(*chances, header="probability"):
    return f"{header},north,south\n" + "".join(f"{each},1,2\n" for each in chances)


def test_values_follow_the_columns_whatever_their_order(read):
    losses = read(TEXT, {"south": -50, "north": 100}, horizon="6m")
    assert losses.positions == (Asset("north", "north"), Asset("south", "south"))
    assert losses.table.tolist() == TABLE
    assert losses.probabilities.tolist() == [0.7, 0.15, 0.1, 0.05]
    assert losses.today.tolist() == losses.future.tolist() == [100, -50]
    assert (losses.years, losses.benchmark) == (0.5, None)


@pytest.mark.parametrize("label", ["scenario", "ID", "Scenario No.", "", "Unnamed: 0"])
def test_labels_and_the_benchmark_are_not_positions(read, label):
    losses = read(f"{label},north,Benchmark,south\n1,5,3,6\n2,7,4,8\n")
    assert losses.table.tolist() == [[5, 6], [7, 8]]
    assert losses.benchmark.tolist() == [3, 4]
    assert losses.probabilities.tolist() == [0.5, 0.5]


def test_a_label_is_no_position_even_with_a_value(read):
    with pytest.raises(InputError, match=r'"id" \(values\) cannot be a position'):
        read("id,north\n1,5\n2,7\n", {"id": 10, "north": 10})


@pytest.mark.parametrize("kind", [float, object])
def test_a_scenario_may_repeat_a_header_of_numbers(kind):
    frame = pd.DataFrame([[0, 1], [2, 3]], dtype=kind)
    losses = read_losses(frame, pd.Series([10, 20]))
    assert (losses.names, losses.table.tolist()) == (["0", "1"], [[0, 1], [2, 3]])


def test_names_match_exactly_first_and_then_regardless_of_case(read):
    losses = read("acme,ACME,BOLT PLC.\n1,2,3\n", {"ACME": 20, "acme": 10, "Bolt plc": 30})
    assert losses.names == ["acme", "ACME", "Bolt plc"]
    assert losses.today.tolist() == [10, 20, 30]


@pytest.mark.parametrize(
    ("chances", "expected", "note"),
    [
        (("75%", "25%"), [0.75, 0.25], None),
        ((99.5, 0.5), [0.995, 0.005], "read as per cent"),
        ((0.33,) * 3, [1 / 3] * 3, "summed to 0.99, and were rescaled"),
        ((33.3,) * 3, [1 / 3] * 3, "rescaled"),
        ((0.9877, 0.01234), [0.9877 / 1.00004, 0.01234 / 1.00004], "rescaled"),
        ((1, 0), [1, 0], None),
    ],
)
def test_the_sum_shows_the_unit_and_rounding_is_rescaled(read, chances, expected, note):
    losses = read(with_chances(*chances))
    assert losses.probabilities == pytest.approx(expected, rel=1e-14)
    assert noted(losses, note) if note else not noted(losses, "probabilities")


@pytest.mark.parametrize(
    ("chances", "cause"),
    [
        ((1.1, -0.1), 'row 3, column "probability": a probability must be from 0 to 1'),
        ((0.9, 0.05, 0.04), "sum to 0.99, not 1. Rounding does not explain"),
        ((0.71234, 0.28), "sum to 0.99234, not 1"),
        ((0.001,) * 999, "Each is 1/1,000, but the table has 999 scenarios"),
        (("50%", 50), "sum to 50.5, not 1"),
        ((0, 0), "sum to 0, not 1"),
        ((1, 1), "sum to 2, not 1"),
    ],
)
def test_other_probabilities_are_refused(read, chances, cause):
    with pytest.raises(InputError, match=cause):
        read(with_chances(*chances))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("north,south\n1,2\n3,\n", 'losses.csv, row 3, column "south": a value is needed'),
        ("north,south\n1,2\n\nNaN,4\n", 'row 4, column "north": a value is needed'),
        ("north,south\n1,-inf\n", 'row 2, column "south": "-inf" is not a number'),
        ("north,south\n1,1e999\n", 'row 2, column "south": .* is not a number'),
        ("north,south\n1,2\n,\n3,4\n", 'row 3, column "north": a value is needed'),
        ("north,south\n1,2\nerror,\n3,4\n", 'row 3, column "north": "error" is not a number'),
        ("north,south\n1,2%\n", "money lost is needed, not 2.00%"),
        ("north,south\n$1,€2\n", "mixes currencies"),
        ("north,south\n1,2,3\n4,5,6\n", "row 2: it has 3 cells and the header has 2"),
        ("north,south,north\n1,2,3\n", 'column "north": two columns have this name'),
        ("north,south,\n1,2,3\n", "column 3: it is not empty, so it needs a name"),
        ("prob,probability,north,south\n1,1,2,3\n", '"prob" already holds the probability'),
        ("north,suoth\n1,2\n", 'column "suoth": it has no value in values. Did you mean "south"'),
        ("nort,sout\n1,2\n", 'losses of "north" .values.. Did you mean "nort"'),
        ("probabilty,north,south\n1,2,3\n", 'Did you mean "probability"'),
        ("north\n1\n", 'no column holds the losses of "south"'),
        ("id,north,south\na,1,2\na,3,4\n", 'row 3, column "id": "a" is also in row 2'),
        ("id,north,south\na,1,2\n,3,4\n", "row 3.*name or number is needed"),
        ("id,north,south\na,1,2\nScenario 2,,\n", 'row 3, column "north": a value is needed'),
        ("id,north,south\na,1,2\nMean,1,2\n", '"Mean" may sum up other rows'),
        ("id,north,south\na,1,2\nTotal collapse,9,9\n", '"Total collapse" may sum up'),
        ("north;south\n1.250;2\n", "Set decimal"),
        ("north,south\n", "no rows under the header"),
        ("1,2\n3,4\n", "no row is a header"),
        ("", "is empty"),
    ],
)
def test_a_fault_is_named_with_its_place(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_empty_rows_at_the_end_of_a_file_are_noted(read):
    assert noted(read("north,south\n1,2\n,\n"), "empty rows at the end were passed over: 3.")


def test_a_blank_line_in_a_single_column_is_an_empty_cell(read):
    with pytest.raises(InputError, match='row 3, column "north": a value is needed'):
        read("north\n1\n\n2\n", {"north": 10})


@pytest.mark.parametrize("kind", [float, "Float64", object])
def test_a_dataframes_empty_last_row_is_refused(kind):
    frame = pd.DataFrame({"north": [1, None], "south": [2, None]}, dtype=kind)
    with pytest.raises(InputError, match='DataFrame, row 3, column "north": a value is needed'):
        read_losses(frame, VALUES)


def test_titles_totals_and_footnotes_are_passed_over(read):
    text = 'Losses\n\nid,north,south\na,"1,000",(2)\nb,3,4\nTotal,1003,2\nSource: risk desk\n'
    losses = read(text, {"north": 2000, "south": 10})
    assert losses.table.tolist() == [[1000, -2], [3, 4]]
    assert noted(losses, '6 ("Total')


def test_an_unlabelled_total_and_losses_above_the_value_are_warned_of(read):
    losses = read("north,south\n" + "1,20\n" * 12 + "12,240\n")
    assert noted(losses, "row 14 is the sum of the rows above it")
    assert noted(losses, "1 position can lose more than the whole future value: south.")


def test_a_table_of_values_describes_the_positions(read):
    values = (
        "Position,Value,Future value,Issuer,Rating,Sector\n"
        "south,80,84,,A-/Baa1,\nTotal SA,5,6,ACME.,IG3,\nnorth,100,105,Acme,Ba2,Energy\n"
    )
    losses = read("north,south,Total SA\n1,2,3\n", values)
    assert losses.positions == (
        Asset("north", "ACME.", "BB", "Energy"),
        Asset("south", "south", "BBB+"),
        Asset("Total SA", "ACME.", "IG3"),
    )
    assert (losses.today.tolist(), losses.future.tolist()) == ([100, 80, 5], [105, 84, 6])


@pytest.mark.parametrize(
    "form",
    [
        dict,
        pd.Series,
        lambda amounts: pd.DataFrame({"value": amounts}),
        lambda amounts: pd.DataFrame(amounts.items(), columns=["position", "value"]),
    ],
)
def test_values_and_future_values_take_the_same_forms(read, form):
    losses = read(TEXT, form(VALUES), future_values=form({"South": 103, "north": 104}))
    assert (losses.today.tolist(), losses.future.tolist()) == ([100, 100], [104, 103])


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        ({"north": 100, "south": -100}, {}, "add up to 0. Some may be negative"),
        ({"north": 100, "south": np.nan}, {}, 'values of "south" must be a finite number'),
        (pd.Series([1, 2], ["north", "north"]), {}, '"north" is given more than once'),
        ([100, 100], {}, "a number for each position"),
        ("position,value\nnorth,1\nsouth,\n", {}, 'values.csv, row 3, column "value"'),
        ("position,value\nnorth,1\nnorth,2\n", {}, 'values.csv, row 3.*"north" is also in row 2'),
        ("position,value\nnorth,1\nsouth,2\nwest,3\n", {}, r'"west" \(values.csv, row 4\)'),
        ("position,value,futur value\nnorth,1,1\nsouth,2,2\n", {}, 'call the column "future_'),
        ("positon,value\nnorth,1\n", {}, 'no column is named "position". Did you mean "positon"'),
        (VALUES, {"future_values": {"north": 1, "soth": 1}}, 'Did you mean "south"'),
        (VALUES, {"future_values": {"north": 1}}, "no future value is given for south"),
        (VALUES, {"future_values": {"north": 1, "south": -2}}, "future values add up to -1"),
        (VALUES, {"horizon": "soon"}, 'horizon: "soon" is not a length of time'),
        (VALUES, {"horizon": 0}, "horizon must be after the valuation date"),
    ],
)
def test_wrong_values_and_options_are_refused(read, values, options, cause):
    with pytest.raises(InputError, match=cause):
        read(TEXT, values, **options)


def test_one_workbook_may_hold_the_losses_and_the_values(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path, engine="xlsxwriter") as book:
        pd.DataFrame(TABLE, columns=list(VALUES)).to_excel(book, sheet_name="Losses")
        pd.DataFrame({"value": VALUES}).to_excel(book, sheet_name="Values")
    assert read_losses(path, path, sheet="Losses").table.tolist() == TABLE


def test_what_a_credit_var_writes_is_read_back_exactly(tmp_path):
    names = ("=1+1", "'t Hooft, N.V.", "Société Générale", "Total SA", "NA")
    bonds = [alm.Bond(f"B{n}", "B", 0.06, "2030-01-01", issuer=i) for n, i in enumerate(names)]
    fund = alm.Portfolio(tuple(bonds), {bond.id: 100 for bond in bonds})
    spreads = dict.fromkeys(("AAA", "AA", "A", "BBB", "BB", "B", "CCC"), 0.02)
    risk = alm.credit_var(fund, alm.Market("2024-01-01", 0.03, spreads), scenarios=600)
    frame, values = risk.losses(), dict.fromkeys(names, 110)
    for source in (frame, risk.write_losses(tmp_path / "losses.csv")):
        losses = read_losses(source, values)
        assert sorted(losses.names) == sorted(names)
        assert np.array_equal(losses.table, frame[losses.names].to_numpy())
        assert np.array_equal(losses.probabilities, frame["probability"].to_numpy())
