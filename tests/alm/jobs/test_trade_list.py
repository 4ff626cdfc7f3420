from datetime import date

import pytest

import alm
from alm.jobs.trade_list import trade_brief, trade_list, trade_section, trade_totals, trade_words

AS_OF = date(2026, 6, 15)
BONDS = [
    alm.Bond("north", "A", 0.06, "2030-03-15", issuer="North plc"),
    alm.Bond("south", "BB", 0.08, "2031-06-15"),
    alm.Bond("east", "B", 0.04, "2029-12-15"),
    alm.Bond("west", "B", 0.04, "2029-12-15"),
]


def test_a_list_worked_by_hand_has_sales_first_and_cash_after_costs():
    before, after = [1e6, 2e5, 5e5, 3e5], [1.4e6, 0, 5e5, 0]
    trades = trade_list(BONDS, AS_OF, before, after, [1.025, 0.9, 1, 0.8], [0.001, 0.005, 0, 0])
    assert [*trades["id"]] == ["west", "south", "north"]
    assert [*trades["side"]] == ["sell", "sell", "buy"]
    # Three months of a 6% coupon have accrued on 400,000.
    bought = trades.iloc[-1]
    assert [*bought["par":"par_after"]] == pytest.approx(
        [4e5, 101, 6000, 410_000, 410, -410_410, 1e6, 1.4e6]
    )
    assert [*bought["issuer":"rating"]] == ["North plc", 0.06, "2030-03-15", "A"]
    totals = {"bought": 410_000, "sold": 420_000, "costs": 1310, "cash": 8690}
    assert trade_totals(trades) == pytest.approx(totals)
    assert trade_words(trades, 2e6).endswith("Dealing costs 1,310. The trades free 8,690 of cash.")


def test_a_swap_costs_a_share_of_its_notional():
    swap = alm.Swap("hedge", 0.04, "2036-06-15")
    trades = trade_list([swap], AS_OF, [0], [1e6], [-0.02], 0.001)
    assert [*trades.loc[0, ["cost", "cash"]]] == pytest.approx([1000, 19_000])


def test_no_trades_make_an_empty_list_that_can_be_shown():
    trades = trade_list(BONDS, AS_OF, [1e6] * 4, [1e6 + 1e-9] * 4, [1.0] * 4)
    assert trades.empty
    assert [each.text for each in trade_brief(trades, 4e6)] == ["Nothing is traded."]
    assert len(trade_section(trades, 4e6).blocks) == 1


def test_a_long_list_shows_both_sides_first_and_folds_the_rest():
    bonds = [alm.Bond(f"bond {n}", "A", 0.05, "2030-06-15") for n in range(30)]
    trades = trade_list(bonds, AS_OF, [1e6] * 30, [0] * 28 + [1.1e6] * 2, [1.0] * 30)
    _, _, largest, folded, _ = trade_section(trades, 3e7).blocks
    assert [row[0] for row in largest.rows] == ["Sell"] * 10 + ["Buy"] * 2
    assert len(folded.blocks[0].rows) == 30
