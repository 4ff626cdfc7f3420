"""Snapshots as users keep them. All figures are invented, but for the Treasuries'."""

import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np
import pandas as pd
import pytest

import alm
from alm.study.snapshots_schema import SnapshotsTable
from tests.wording import documented, noted

DAYS = ["2026-01-30", "2026-02-27", "2026-03-31"]
CUSIPS = ["037833AK6", "594918BB9", "46625HRV4", "06051GMA4", "126650CZ1", "87264ABF1"]
NAMES = ["Alder", "Birch", "Cedar", "Damson", "Elder", "Fennel"]


def on(number, **changes):
    """The six bonds of one date."""
    columns = {"id": CUSIPS, "issuer": NAMES, "rating": "A", "country": ["US", "UK"] * 3}
    columns |= {"coupon": [f"{4 + each / 4}%" for each in range(6)]}
    columns |= {"maturity": [f"{2029 + each}-{2 + each:02}-15" for each in range(6)]}
    columns |= {"par": 100.0 * np.arange(1, 7), "price": 98 + np.arange(6) + 0.3 * number}
    return pd.DataFrame(columns | changes)


def long(*frames):
    frames = frames or [on(number) for number in range(3)]
    dated = (each.assign(date=day) for each, day in zip(frames, DAYS, strict=False))
    return pd.concat(dated, ignore_index=True)


def essence(snapshots):
    return [(each.date, each.bonds, each.weights.round(12).tolist()) for each in snapshots]


def first_as(frame, **cells):
    frame = frame.astype(object)
    for column, cell in cells.items():
        frame.loc[0, column] = cell
    return frame


@pytest.fixture(scope="module")
def plain():
    return alm.read_snapshots(long())


def test_the_treasury_index_has_the_returns_that_were_computed_without_alm(field):
    columns = {"id": "tcusip", "position_date": "caldt", "coupon": "tcouprt"}
    columns |= {"maturity": "tmatdt", "price": "tdnomprc", "par": "tdtotout"}
    options = {"where": {"itype": [1, 2]}, "unrated": "GOV", "day_count": "ACT/ACT"}
    read = alm.read_snapshots(field / "treasuries", columns=columns, min_maturity="1y", **options)
    expected = [6.756, 8.316, -2.375, -12.172, 1.174, 4.159]
    assert 100 * read.index_returns() == pytest.approx(expected, abs=5e-4)
    assert noted(read, "3 bonds with no amount")
    assert noted(read, '"912810TS" from 2043-03-15 to 2043-05-15')
    (stray,) = (note for note in read.notes if "neighbours" in note)
    assert re.findall(r'"(9128\w+)" at', stray) == ["912828XB"]  # 60bp below all around it
    assert len(read.notes) <= 15


@pytest.mark.parametrize(
    ("names", "title", "place"),
    [
        ([f"index_{day}.csv" for day in DAYS], False, "name of its file"),
        (["30Jan2026.csv", "Feb_27_2026.csv", "31-03-2026.csv"], False, "name of its file"),
        ([f"{day.replace('-', '')}/index.csv" for day in DAYS], False, "name of its folder"),
        (["c.csv", "b.csv", "a.csv"], True, "its title lines"),
    ],
)
def test_dated_files_are_the_long_table(names, title, place, plain, tmp_path):
    for number, name in enumerate(names):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        above = f'Holdings as of,"{date.fromisoformat(DAYS[number]):%b %d, %Y}"\n\n' * title
        (tmp_path / name).write_text(above + on(number).to_csv(index=False, lineterminator="\n"))
    read = alm.read_snapshots(tmp_path / "**" / "*.csv")
    assert essence(read) == essence(plain)
    assert noted(read, place)


def test_frames_by_date_and_sheets_by_date_are_the_long_table(plain, tmp_path):
    frames = {day: on(number) for number, day in enumerate(DAYS)}
    with pd.ExcelWriter(tmp_path / "index.xlsx") as book:
        for day, frame in frames.items():
            frame.to_excel(book, sheet_name=day, index=False)
    assert essence(alm.read_snapshots(frames)) == essence(plain)
    assert essence(alm.read_snapshots(tmp_path / "index.xlsx")) == essence(plain)
    assert essence(alm.read_snapshots(long(), start=DAYS[1])) == essence(plain[1:])


def test_an_executor_gives_the_same_snapshots_and_progress_is_told(plain):
    told = []
    with ThreadPoolExecutor(2) as pool:
        read = alm.read_snapshots(long(), executor=pool, progress=lambda *each: told.append(each))
    assert pickle.loads(pickle.dumps(read)).fingerprint == plain.fingerprint
    assert [each[1:] for each in told] == [(0, 3), (1, 3), (2, 3)]
    assert dict(read[0].labels["country"]) == dict(zip(CUSIPS, ["US", "UK"] * 3, strict=True))


def test_a_study_hashes_each_file_of_a_folder_and_says_what_else_it_holds(tmp_path):
    (folder := tmp_path / "index").mkdir()
    for number, month in enumerate(["2026-01", "2026-02"]):
        on(number).to_csv(folder / f"{month}.csv", index=False)
    (folder / "notes.pdf").touch()
    (folder / "events.csv").write_text(f"id,date,event\n{CUSIPS[0]},2027-01-01,called\n")
    found = set()
    table = SnapshotsTable(files="index", events="index/events.csv")
    read = table.read(lambda name: found.add(name) or tmp_path / name, tmp_path)
    assert found == {"index/2026-01.csv", "index/2026-02.csv", "index/events.csv"}
    assert read.dates == (date(2026, 1, 31), date(2026, 2, 28))
    assert noted(read, "were not read: notes.pdf")
    assert noted(read, "1 event after the last date")


def test_every_key_is_documented():
    assert set(SnapshotsTable.model_fields) <= documented(
        "snapshots.md", "holdings.md", "inputs.md"
    )


@pytest.mark.parametrize(
    "ids",
    [
        [f"US{each}0" for each in CUSIPS],
        [each[:8].lower() for each in CUSIPS],
        [f"NEW{number}" for number in range(6)],
    ],
)
def test_a_bond_keeps_its_first_id_when_ids_change(ids, plain):
    read = alm.read_snapshots({DAYS[0]: on(0), DAYS[1]: on(1, id=ids), DAYS[2]: on(2)})
    assert essence(read) == essence(plain)
    assert noted(read, f'"{ids[0]}" as "{CUSIPS[0]}"')


def test_line_numbers_as_ids_do_not_join_different_bonds():
    numbers = [f"{number}" for number in range(1, 7)]
    frames = on(0, id=numbers), on(1)[::-1].assign(id=numbers)
    read = alm.read_snapshots(long(*frames))
    assert read.index_returns() == pytest.approx(
        alm.read_snapshots(long(on(0), on(1))).index_returns()
    )


def test_an_exchange_carries_a_bond_on_under_its_first_id():
    later = first_as(on(1), id="NEW", issuer="Acquirer")
    event = {"id": [CUSIPS[0]], "date": "2026-02-10", "event": "exchanged", "new_id": "NEW"}
    read = alm.read_snapshots(long(on(0), later), events=pd.DataFrame(event))
    assert (read[1].bonds[0].id, read[1].bonds[0].issuer) == (CUSIPS[0], "Acquirer")
    assert read.events().empty


def test_par_weights_values_and_other_units_give_one_index(plain):
    def each_date(make):
        frames = (make(on(at), each.index * each.prices) for at, each in enumerate(plain))
        return alm.read_snapshots(long(*frames))

    for make in (
        lambda frame, values: frame.drop(columns="par").assign(Weight=values / values.sum()),
        lambda frame, values: frame.drop(columns="par").assign(market_value=values),
        lambda frame, values: frame.drop(columns="price").assign(market_value=values),
        lambda frame, _: frame.rename(columns={"par": "Amount Outstanding"}),
    ):
        assert each_date(make).index_returns() == pytest.approx(plain.index_returns(), abs=1e-12)
    read = alm.read_snapshots(long(on(0), on(1, par=1e5 * np.arange(1, 7)), on(2)))
    assert read.index_returns() == pytest.approx(plain.index_returns())
    assert noted(read, "1,000 times those of the date before")


def test_values_that_settle_later_count_a_coupon_once():
    due = [f"{2029 + each}-03-02" for each in range(6)]
    true = alm.read_snapshots(long(*(on(number, maturity=due) for number in range(3))))
    frames = []
    for number, each in enumerate(true):
        day = np.busday_offset(each.date, 1).item()
        values = each.index * [bond.price / 100 + bond.accrued(day) for bond in each.bonds]
        frames.append(on(number, maturity=due, market_value=values).drop(columns="price"))
    assert noted(alm.read_snapshots(long(*frames), market_value="full"), "set settlement = 1")
    read = alm.read_snapshots(long(*frames), market_value="full", settlement=1)
    assert read.index_returns() == pytest.approx(true.index_returns(), abs=1e-12)


def test_bonds_outside_the_index_keep_their_prices_and_cash_is_left_out():
    frame = on(0, rating=["A", "BB+", "NR", "BBB-", "A", "A"], member=[*"YYYYNY"])
    frame.loc[6] = {"id": "CASH", "issuer": "Cash", "par": 50.0}
    rules = {"min_maturity": "4y", "min_rating": "Baa3", "members": {"member": "Y"}}
    read = alm.read_snapshots({DAYS[0]: frame}, unrated="exclude", **rules)
    assert read[0].index.tolist() == [0, 0, 0, 400, 0, 600]
    assert noted(read, "cash of 50.00 was left out")


@pytest.mark.parametrize(
    ("cells", "price"),
    [
        ({"rating": "D", "price": 31.0}, 31),
        ({"rating": "SD/Ca", "price": None}, 40),
        ({"Default": "Y", "price": 31.0}, 31),
        ({"rating": "B", "price": 1.5}, 1.5),
        ({"maturity": "2026-02-15", "price": 31.0}, 31),
    ],
)
def test_a_default_is_a_loss_to_the_index_however_it_is_shown(cells, price):
    frames = first_as(on(0), price=60.0), first_as(on(1), **cells)
    read = alm.read_snapshots(dict(zip(DAYS, frames, strict=False)))
    (event,) = read.events().to_dict("records")
    assert (event["id"], event["event"], event["price"]) == (CUSIPS[0], "defaulted", price)
    assert event["return"] == pytest.approx(price / (60 + 4 * 165 / 360) - 1)


def test_an_events_table_overrules_files_that_are_slow_to_show_a_default_or_a_call():
    ids = [f"US{CUSIPS[0]}0", CUSIPS[1], "nobody's"]
    events = {"ISIN": ids, "Date": "2026-02-20", "Event": ["Default", "Tender", "Call"]}
    read = alm.read_snapshots(long(), events=pd.DataFrame(events | {"Price": [None, 104, None]}))
    assert [len(each.bonds) for each in read] == [6, 4, 4]
    assert read[2].defaulted == {CUSIPS[0]: pytest.approx(98.6)}
    assert read.events()[["event", "price"]].values.tolist() == [
        ["defaulted", 98.3],
        ["called", 104],
    ]
    assert noted(read, "1 event for an id that no snapshot has listed")


@pytest.mark.parametrize(
    ("later", "words"),
    [
        (on(1)[1:], "1 bond (4.6% of the index) vanished early"),
        (first_as(on(1), price=None), "1 bond with no price"),
        (first_as(on(1), price=0.0), "1 bond with no price"),
        (first_as(on(1), price=50.0), "from 98 to 50"),
        (first_as(on(1), coupon="4.5%"), "from 4.000% to 4.500%"),
        (first_as(on(1), par=1e5), "as by a wrong unit"),
        (on(0), "Is it stale?"),
    ],
)
def test_a_doubtful_change_gives_a_warning(later, words):
    notes = alm.read_snapshots(long(on(0), later)).notes
    assert any(words in note and note.startswith("Warning") for note in notes), notes


def test_a_loss_that_the_index_misses_for_want_of_a_price_is_told():
    table = long(on(0), first_as(on(1), price=None), first_as(on(2), rating="D", price=30.0))
    assert noted(alm.read_snapshots(table), f'price: "{CUSIPS[0]}" from 98.00 to default')


@pytest.mark.parametrize("wrong", [None, 9.83])
def test_an_event_corrects_a_price_or_fills_a_blank(wrong, plain):
    event = pd.DataFrame({"id": CUSIPS[:1], "date": DAYS[1], "event": "priced", "price": 98.3})
    read = alm.read_snapshots(long(on(0), first_as(on(1), price=wrong), on(2)), events=event)
    assert essence(read) == essence(plain)


def test_a_line_that_loses_its_terms_still_gives_its_price():
    table = long(on(0), first_as(on(1), maturity=None, price=22.0))
    events = alm.read_snapshots(table, unsupported="exclude").events()
    assert events[["event", "price"]].values.tolist() == [["priced", 22]]


def test_values_are_not_read_as_clean_on_one_date_and_as_full_on_the_next():
    files = {
        day: on(0, **{header: 99.0 * np.arange(1, 7)}).drop(columns="price")
        for day, header in zip(DAYS, ["Clean value", "Dirty value"], strict=False)
    }
    with pytest.raises(alm.InputError, match=r"seem to be full, and those of .* clean"):
        alm.read_snapshots(files)


def test_sixty_dates_have_a_few_notes_and_a_missing_month_is_among_them():
    days = pd.date_range("2021-01-31", periods=61, freq="ME").delete(30)
    read = alm.read_snapshots({day: on(number / 9)[:2] for number, day in enumerate(days)})
    assert len(read.notes) <= 4
    assert "missing from 2023-06-30 to 2023-08-31" in read.notes[0]


OTHERS = on(1, id=[*"abcdef"], coupon="7%")


@pytest.mark.parametrize(
    ("files", "options", "words"),
    [
        ([long(on(0)), long(on(1))], {}, "DataFrame 1 and DataFrame 2 are both dated 2026-01-30"),
        (on(0), {}, "does not show its date"),
        (first_as(long(), date=None), {}, 'row 2, column "date": the table has several dates'),
        (long(on(0), first_as(on(1), price="x")), {}, 'on 2026-02-27, row 8, column "price"'),
        (long(on(0), first_as(on(1), price=9.83)), {}, "from 98 to 9.83"),
        (long(on(0), on(1, price=30.0)), {}, "prices are 0.299 times"),
        (long(on(0), on(1, price=0.99)), {}, "not per 100 of par"),
        (dict(zip(DAYS, [on(0), OTHERS], strict=False)), {}, "Is it of another index"),
        (long(on(0), on(1, coupon="0.04%")), {}, "the coupon of most bonds has changed"),
        (long().drop(columns="price"), {}, "no bond has a price"),
        (long().drop(columns="par"), {}, "nothing gives the index's amounts"),
        (long(on(0, index_ratio=1.2)), {}, "6 lines index-linked"),
        (long(first_as(on(0), par=-5.0)), {}, "1 line held short"),
        (long(), {"min_maturity": "30y"}, "no bond is in the index"),
        (long(), {"members": {"Contry": "US"}}, 'members names "Contry".*Did you mean "country"'),
        (long(), {"unrated": "cash"}, "An index holds no cash"),
        (long(), {"min_maturty": "1y"}, 'Did you mean "min_maturity"'),
        (long(), {"issuers": {"Aldar": "Birch"}}, 'Did you mean "Alder"'),
        (long(), {"rating_map": {"idA": "A"}}, "does nothing on any date"),
        (long(), {"events": long().assign(event="lost")}, '"lost" is not one of'),
        ("nowhere/*.csv", {}, "No file matches"),
    ],
)
def test_a_fault_is_refused_with_its_place(files, options, words):
    with pytest.raises(alm.InputError, match=words):
        alm.read_snapshots(files, **options)


def test_an_option_need_not_suit_every_date():
    table = long(on(0), first_as(on(1), issuer="Alder Finance BV", rating="idA"))
    options = {"issuers": {"Alder Finance BV": "Alder"}, "rating_map": {"idA": "BBB"}}
    bond = alm.read_snapshots(table, **options)[1].bonds[0]
    assert (bond.issuer, bond.rating) == ("Alder", "BBB")


def test_an_effective_date_that_dates_the_rows_is_no_date_of_issue(plain):
    table = long().rename(columns={"date": "Effective Date"})
    assert essence(alm.read_snapshots(table)) == essence(plain)


def test_later_dates_change_nothing_of_earlier_ones():
    """They bring a shorter spelling of an issuer, a new id, wider spreads, a default and a unit."""

    def market(day):
        spreads = {"AAA": 0.002, "AA": 0.004, "A": 0.007, "BBB": 0.012, "BB": 0.03, "B": 0.05}
        return alm.Market(day, 0.04, spreads | {"CCC": 0.1})

    early = [on(n, rating=None, issuer=[f"{e} Corp" for e in NAMES]) for n in range(2)]
    last = on(-30, rating=["D", *[None] * 5], id=[f"US{e}0" for e in CUSIPS], par=1e9)
    options = {"unrated": "implied", "market": market}
    whole, past = (alm.read_snapshots(long(*e), **options) for e in ([*early, last], early))
    assert whole.until(DAYS[1]).fingerprint == past.fingerprint != whole.fingerprint
    assert whole.until(DAYS[1]).notes == past.notes
    assert whole[2].bonds[0].rating != whole[1].bonds[1].rating
