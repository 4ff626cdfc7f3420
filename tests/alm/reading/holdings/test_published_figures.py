"""The publisher's own yields and durations are kept by bond."""

import pytest

from alm.calls import described, restored

FILE = """id,coupon,maturity,par,price,YTM (%),Mod. Duration,Duration,OAS
A1,4,2030-06-30,1000,100,4.00,3.66,3.7,85
B1,0.25,2027-06-30,500,100,0.25,-,1.0,40
"""


def test_figures_are_kept_by_id_with_rates_as_fractions(read):
    assert read(FILE, unrated="NR").published == {
        "yield_to_maturity": {"A1": 0.04, "B1": 0.0025},
        "modified_duration": {"A1": 3.66},
        "effective_duration": {"A1": 3.7, "B1": 1.0},
        "spread": {"A1": 0.0085, "B1": 0.004},
    }


def test_bonds_can_be_left_unrated(read):
    assert [bond.rating for bond in read(FILE, unrated="NR").bonds] == ["NR", "NR"]


def test_a_spread_that_may_be_in_either_unit_is_not_kept(read):
    fund = read(FILE.replace(",85", ",8").replace(",40", ",4"), unrated="A")
    assert "spread" not in fund.published


@pytest.mark.parametrize("unrated", ["A", "NR"])
def test_a_stored_call_leaves_them_out(read, unrated):
    fund = read(FILE, unrated=unrated)
    assert "published" not in described(fund)["fields"]
    assert restored(described(fund)) == fund
