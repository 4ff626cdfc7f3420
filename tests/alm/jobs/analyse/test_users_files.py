"""Files that managers bring, with no options. All but Invesco's are synthetic."""

import pandas as pd
import pytest

import alm
from tests.wording import noted

TODAY = "2026-06-30"
BOND = {"coupon": 4, "maturity": "2036-09-07", "par": 100, "price": 98}
YEARLY, HALF_YEARLY, ON_30_360 = 4 * 296 / 365, 2 * 115 / 184, 4 * 113 / 360


def analyse(*lines, **keys):
    overrides = {f"portfolio.{key}": value for key, value in keys.items()}
    return alm.analyse(pd.DataFrame(lines), 0.04, as_of=TODAY, overrides=overrides)


@pytest.mark.parametrize(
    ("line", "keys", "accrued"),
    [
        ({"name": "4% Treasury Gilt 2036"}, {}, HALF_YEARLY),
        ({"name": "4% Treasury Gilt 2036"}, {"day_count": "30/360"}, ON_30_360),
        ({"name": "Bundesrepublik Deutschland"}, {}, YEARLY),
        ({"name": "Acme SA", "currency": "EUR"}, {}, YEARLY),
        ({"name": "Acme SA", "currency": "EUR"}, {"frequency": 2}, HALF_YEARLY),
        ({"name": "Acme SA", "currency": "EUR", "market_value": 99.25}, {}, HALF_YEARLY),
        ({"name": "Italy (Republic of)", "currency": "EUR"}, {}, HALF_YEARLY),
        ({"name": "Acme Inc"}, {}, ON_30_360),
    ],
)
def test_interest_accrues_as_in_the_bonds_market_unless_the_user_says(line, keys, accrued):
    assert analyse(BOND | line, **keys).bonds["accrued"][0] == pytest.approx(accrued)


def test_other_jobs_keep_the_us_conventions():
    gilt = pd.DataFrame([BOND | {"name": "4% Treasury Gilt 2036"}])
    assert alm.read_holdings(gilt, TODAY).bonds[0].day_count == "30/360"


def test_a_bond_with_a_yield_and_no_price_is_priced_at_it():
    bond = {"id": "A", "coupon": 5, "maturity": "2028-06-30", "par": 100, "yield": 6}
    result = analyse(bond, bond | {"id": "BILL", "coupon": 0, "maturity": "2026-09-11"})
    price = sum(2.5 / 1.03**k for k in range(1, 5)) + 100 / 1.03**4
    assert result.bonds["clean_price"].tolist() == pytest.approx([price, 100 / 1.012])
    assert noted(result, "2 bonds (100.0% of the portfolio): no price, so priced at the yield")


def test_a_fund_that_is_all_cash_has_no_duration():
    fund = analyse({"name": "Cash", "coupon": None, "maturity": None, "par": 1000}).fund
    assert (fund["market_value"], fund["effective_duration"]) == (1000, 0)


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        ({"type": "fixed-to-floating", "call_date": "2035-09-07"}, "Fixed-to-floating"),
        ({"type": "fixed_to_float", "call_date": "2035-09-07"}, "Fixed-to-floating"),
        ({"type": "floating_rate"}, "Floating"),
        ({"name": "ACME FLT"}, "Floating"),
        ({"type": "inflation_linked"}, "Index-linked"),
        ({"type": "linked"}, "Index-linked"),
        ({"name": "TREASURY NOTE", "YTM": 6.5, "Real YTM": 4.2}, "Index-linked"),
        ({"type": "perpetual", "maturity": None, "call_date": "2030-09-07"}, "Perpetual"),
        ({"name": "B 12/24/26", "coupon": None, "maturity": "2026-12-24"}, "Bill"),
    ],
)
def test_the_obvious_words_for_a_kind_of_bond_are_understood(line, kind):
    assert analyse(BOND | {"id": "A"} | line).bonds["kind"][0] == kind


def test_margins_in_tenths_are_per_cent():
    result = analyse(*(BOND | {"id": str(e), "coupon": 4 + e, "margin": e} for e in (0.8, 1, 3.5)))
    assert noted(result, "margins such as 3.5 were read as per cent")


def test_bloombergs_isin_is_an_id():
    assert analyse(BOND | {"ID_ISIN": "US0000000001"}).bonds["id"][0] == "US0000000001"


def test_demand_notes_have_a_weeks_duration_and_yield_their_coupons(field):
    keys = {"portfolio.coupon_unit": "percent"}
    result = alm.analyse(field / "holdings" / "PVI.csv", 0.001, overrides=keys)
    assert result.fund["market_value"] == pytest.approx(49_857_655.43, abs=0.01)
    assert result.fund["bonds"]["effective_duration"] == pytest.approx(7 / 365)
    bonds = result.bonds
    assert bonds["yield_to_worst"].tolist() == pytest.approx(bonds["coupon"].tolist(), abs=1e-5)


def test_a_fund_whose_par_is_in_several_currencies_gets_no_false_yield(field):
    with pytest.raises(alm.InputError, match="par may be in several currencies"):
        alm.analyse(field / "holdings" / "PICB.csv", 0.01)


def test_a_banks_note_with_a_call_a_year_early_floats_from_it():
    note = BOND | {"call_date": "2035-09-07", "rating": "A"}
    result = analyse(note | {"name": "Citigroup Inc"}, note | {"name": "Acme Inc"})
    assert result.bonds["kind"].tolist() == ["Fixed-to-floating", "Callable"]


def test_a_treasury_is_known_by_a_cusip_without_its_check_digit():
    bond = analyse(BOND | {"id": "912810ZZ"}).bonds.iloc[0]
    assert (bond["rating"], bond["accrued"]) == ("GOV", pytest.approx(HALF_YEARLY))


def test_a_lone_bond_far_below_the_curve_is_named():
    result = analyse(BOND | {"id": "A", "par": 1e4}, BOND | {"id": "EURO", "price": 115})
    assert noted(result, "Over 50bp below the government's curve: 1 bond (1.2% of the fund): EURO")
