"""A total is passed over, and a bond of a firm called Total is not."""

from datetime import date
from itertools import permutations

import pytest

from alm.reading.holdings.reader import read_holdings
from scenario_trees.errors import InputError

TODAY = date(2024, 3, 15)


def read(write, rows, order, **options):
    text = "".join(",".join(row[at] for at in order) + "\n" for row in rows)
    return read_holdings(write(text), TODAY, unrated="BBB", **options)


@pytest.mark.parametrize("name", ["Total SA", "Total Capital Intl", "Total", "Elf Total"])
@pytest.mark.parametrize("maturity", ["2030-06-15", "20300615", "47649"])
@pytest.mark.parametrize("header", ["maturity", "Ende"])
def test_a_bond_of_total_is_read_in_any_column_order(write, name, maturity, header):
    rows = [
        ["issuer", "id", header, "rating", "coupon", "par"],
        [name, "123456789", maturity, "", "3.5", "20000"],
        ["Other", "X1", maturity, "A", "4.5", "30000"],
        ["Total", "", "", "", "", "50000"],
    ]
    for order in permutations(range(3)):
        fund = read(write, rows, [*order, 3, 4, 5], columns={"maturity": header})
        assert [bond.issuer for bond in fund.bonds] == [name, "Other"]
        assert fund.bonds[0].maturity == date(2030, 6, 15)
        assert sum(fund.holdings.values()) == 50_000


def test_a_total_with_averages_and_five_digits_is_still_a_total(write):
    rows = [
        ["id", "rating", "coupon", "maturity", "par", "price"],
        ["X1", "A", "4.5", "47649", "20000", "100"],
        ["X2", "A", "3.5", "47649", "27649", "100"],
        ["Total bonds", "", "4.1", "6.25", "47649", "100"],
    ]
    assert list(read(write, rows, range(6)).holdings) == ["X1", "X2"]


FUND = "id,rating,coupon,maturity,par,ccy\nX,A,4,2030-06-15,1000,USD\n"


@pytest.mark.parametrize(
    "rows",
    [
        "Total cash,,,,50,",
        "Cash total,,,,50,",
        "Cash,,,,20,\nDeposit,,,,30,\nTotal cash,,,,50,\nTotal,,,,1050,",
        "Cash,,,,50,\nTotal including cash,,,,1050,",
        "Subtotal,,,,1000,\nCash,,,,50,\nNet assets,,,,1050,USD",
        "Cash,,,,50,\n,,,,1050,",
    ],
)
def test_cash_is_counted_once(write, rows):
    fund = read_holdings(write(f"{FUND}{rows}\n"), TODAY, unsupported="cash")
    assert (fund.holdings, fund.cash) == ({"X": 1000}, 50)
    assert not [note for note in fund.notes if note.startswith("Warning")]


def test_a_total_that_does_not_add_up_is_refused_or_warned_of(write):
    with pytest.raises(InputError, match="row 4: this may sum up other rows"):
        read_holdings(write(f"{FUND}Cash,,,,50,\nTotal cash,,,,70,\n"), TODAY)
    fund = read_holdings(write(f"{FUND}Total Bond Market ETF,,,,70,\n"), TODAY)
    assert any(note.startswith("Warning") and "total of 70.00" in note for note in fund.notes)


def test_a_bond_of_total_that_lacks_its_maturity_is_no_sum(write):
    with pytest.raises(InputError, match=r"without a maturity.*row 3 \(Total SA\)"):
        read_holdings(write(f"{FUND}Total SA,A,4,,1000,USD\n"), TODAY)
