"""The reader of plain numbers agrees with the reader of all tables, and goes beyond its limits."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from alm.reading.losses import plain_lines, plain_losses, reader
from alm.reading.losses.reader import read_losses
from alm.reading.tables import limits
from scenario_trees.errors import InputError

VALUES = {"north": 1e30, "south": 1e30}


def refuse(error):
    def call(*_):
        raise error

    return call


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(plain_lines, "BLOCK_BYTES", 5_000)


@pytest.fixture
def frame():
    random = np.random.default_rng(1)
    figures = random.normal(size=(600, 3)) * 10.0 ** random.integers(-20, 20, (600, 3))
    frame = pd.DataFrame(figures, columns=["south", "benchmark", "north"])
    frame.insert(1, "probability", random.dirichlet(np.ones(600)))
    return frame


def by_both(source, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(reader, "read_any", refuse(AssertionError("read cell by cell")))
        quick = read_losses(source, VALUES)
    with monkeypatch.context() as patch:
        patch.setattr(reader, "read_plain", refuse(plain_losses.NotPlain()))
        slow = read_losses(source, VALUES)
    for name in ("table", "probabilities", "benchmark", "notes", "names"):
        assert np.array_equal(getattr(quick, name), getattr(slow, name)), name
    return quick


@pytest.mark.parametrize(
    "options",
    [
        {"index": False},
        {"sep": ";", "decimal": ","},
        {"decimal": ","},
        {"sep": "\t", "lineterminator": "\r\n", "encoding": "utf-8-sig"},
        {"quoting": 1, "index_label": "scenario"},
        {"lineterminator": ",\n"},
        {"lineterminator": "\n\n"},
    ],
)
def test_both_readers_give_the_same_bits_from_a_file(frame, tmp_path, monkeypatch, options):
    text = frame.to_csv(**options | {"lineterminator": "\n"})
    text = text.replace("\n", options.get("lineterminator", "\n")).removesuffix("\n")
    (path := tmp_path / "losses.csv").write_bytes(text.encode(options.get("encoding", "utf-8")))
    assert np.array_equal(by_both(path, monkeypatch).table, frame[["south", "north"]])


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.rename(index="s{}".format),
        lambda frame: frame.rename_axis("scenario").set_index("probability", append=True),
        lambda frame: frame.astype({"north": "float32", "south": "Float64"}),
        lambda frame: frame.assign(north=range(600)),
    ],
)
def test_both_readers_give_the_same_bits_from_a_dataframe(frame, monkeypatch, change):
    changed = change(frame)
    assert np.array_equal(
        by_both(changed, monkeypatch).table, changed[["south", "north"]].astype(float)
    )


def test_only_untidy_rows_are_read_cell_by_cell(write, monkeypatch):
    lines = [f"s{n},{n},2" for n in range(1_000)]
    lines[500], lines[700] = 's500,"1,250",(3)', "s700, $7,2"
    lines[800:800] = ["Subtotal,9,9", ",,", "", "id,north,south"]
    path = write("\n".join(["Losses", "id,north,south", *lines, "Total,9,9", "Source: a, b", ",,"]))
    expected = [[n, 2] for n in range(1_000)]
    expected[500], expected[700] = [1250, -3], [7, 2]
    assert by_both(path, monkeypatch).table.tolist() == expected
    monkeypatch.setattr(plain_losses, "MAX_CELLS", 3 * 8)
    assert len(read_losses(path, VALUES).table) == 1_000
    monkeypatch.setattr(plain_losses, "MAX_CELLS", 3 * 5)
    with pytest.raises(InputError, match="not plain numbers have more than the limit of 15 cells"):
        read_losses(path, VALUES)


def test_a_stray_byte_far_down_is_noted(write, monkeypatch):
    text = "id,north,south\n" + "".join(f"{n},1,2\n" for n in range(500)) + "été,€3,4\n"
    monkeypatch.setattr(reader, "read_any", refuse(AssertionError("read cell by cell")))
    losses = read_losses(write(text.encode("cp1252")), VALUES)
    assert losses.table[-1].tolist() == [3, 4]
    assert any("not valid UTF-8" in note for note in losses.notes)


def test_a_dataframes_untidy_cells_and_total_are_read_as_in_a_file(frame, monkeypatch):
    untidy = frame.rename(index="s{}".format).astype({"north": object})
    untidy.loc["s450", "north"], untidy.loc["Total"] = "(1,250.5)", [1, 1, 1, 1]
    untidy = untidy.astype({"south": float, "benchmark": float, "probability": float})
    frame.loc[450, "north"] = -1250.5
    assert np.array_equal(by_both(untidy, monkeypatch).table, frame[["south", "north"]])


@pytest.mark.parametrize(("early", "cause"), [("1", "Set decimal"), ("1,5", None)])
def test_a_late_point_is_not_taken_for_a_decimal_mark(write, early, cause):
    path = write("north;south\n" + f"{early};2\n" * 2_000 + "1.250;3\n")
    if cause:
        with pytest.raises(InputError, match=cause):
            read_losses(path, VALUES)
    else:
        assert read_losses(path, VALUES).table[-1, 0] == 1250


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("x,1,", 'row 2002, column "south": a value is needed'),
        ("x,nan,1", 'row 2002, column "north": a value is needed'),
        ("x,1,inf", 'row 2002, column "south": "inf" is not a number'),
        ("x,one,2\ny,1,two", r'(?s)row 2002, column "north": "one" is not.*row 2003.*"two"'),
        ("x,1,2\0\0", "row 2002: this is not a line of text"),
        ("x,1", 'row 2002, column "south": a value is needed'),
        ("x,1,2,3", "row 2002: it has 4 cells and the header has 3"),
        ('"x,1,2', "row 2002: a quotation mark is not closed"),
        ("7,1,2", 'row 2002, column "id": "7" is also in row 9'),
    ],
)
def test_a_file_too_large_for_the_other_reader_has_its_faults_placed(
    write, monkeypatch, line, cause
):
    monkeypatch.setattr(limits, "MAX_BYTES", 1_000)
    text = "id,north,south\n" + "".join(f"{n},1,2\n" for n in range(2_000))
    assert len(read_losses(write(text), VALUES).table) == 2_000
    with pytest.raises(InputError, match=cause):
        read_losses(write(f"{text}{line}\n"), VALUES)


def test_too_many_losses_are_refused(frame, monkeypatch):
    monkeypatch.setattr(plain_losses, "MAX_LOSSES", 1_000)
    with pytest.raises(InputError, match="than 500 rows of 2 positions; the limit is 1,000 losses"):
        read_losses(frame, VALUES)


def test_a_dataframe_is_copied_once():
    frame = pd.DataFrame(np.ones((100_000, 40))).add_prefix("p")
    tracemalloc.start()
    try:
        losses = read_losses(frame, dict.fromkeys(frame, 1))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.3 * losses.table.nbytes
    assert not np.shares_memory(losses.table, frame.to_numpy())
