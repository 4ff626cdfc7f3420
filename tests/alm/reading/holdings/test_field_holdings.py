"""Publishers' holdings files. The totals are their own, added up without alm."""

from datetime import date, timedelta

import pandas as pd
import pytest

import alm
from tests.wording import noted

TODAY = date(2020, 10, 9)
CRSP = {"id": "tcusip", "position_date": "caldt", "coupon": "tcouprt", "maturity": "tmatdt"}
CRSP |= {"price": "tdnomprc", "par": "tdtotout"}


def worth(fund, as_of=None):
    """With accrued interest if there is a date."""
    prices = {b.id: b.price / 100 + (b.accrued(as_of) if as_of else 0) for b in fund.bonds}
    return fund.cash + sum(par * prices[name] for name, par in fund.holdings.items())


@pytest.mark.parametrize("name", ["IIGD", "PFIG", "PHB", "GTO"])
def test_invesco_s_market_values_are_seen_to_be_clean(shared_data, name):
    fund = alm.read_holdings(shared_data / "holdings" / f"{name}.csv", TODAY, unsupported="exclude")
    assert noted(fund, "market values were taken to be clean")
    assert not noted(fund, "currencies")
    assert not noted(fund, "frequency = 1")


@pytest.mark.parametrize("hidden", [("price",), ("price", "yield")])
def test_ishares_market_values_are_seen_to_be_full_without_its_prices(shared_data, hidden):
    path = shared_data / "holdings" / "ishares_LQD_holdings.csv"
    options = {"columns": dict.fromkeys(hidden, ""), "where": {"row": {"max": 600}}}
    fund = alm.read_holdings(path, "2025-12-18", unrated="A", **options)
    prices = pd.read_csv(path, index_col="ISIN")["Price"]
    assert pd.Series({b.id: abs(b.price - prices[b.id]) for b in fund.bonds}).median() < 0.01
    assert not noted(fund, "Warning")


def test_demand_notes_pay_a_tenth_of_a_per_cent(field, advice):
    path = field / "holdings" / "PVI.csv"
    fund = alm.read_holdings(path, TODAY, **advice('coupon_unit = "percent"', path, TODAY))
    coupons = [bond.coupon for bond in fund.bonds]
    assert (min(coupons), max(coupons)) == (0.0006, 0.0015)
    assert worth(fund, TODAY) == pytest.approx(49_857_655.43, abs=0.01)


def test_a_high_yield_fund_with_a_blank_id_and_worthless_lines_keeps_its_value(field, advice):
    path = field / "holdings" / "PGHY.csv"
    options = advice('unsupported = "cash"', path, TODAY) | {"unrated": "B"}
    fund = alm.read_holdings(path, TODAY, **options)
    assert worth(fund) == pytest.approx(193_494_857.70, abs=0.01)
    assert fund.holdings["TRU TAN LLC 0% 2021-08-15"] == 48_000
    assert noted(fund, "3 lines priced below 2")
    assert not noted(fund, "several currencies")


def test_a_loan_fund_is_known_as_loans(field, advice):
    path = field / "holdings" / "BKLN.csv"
    options = advice('unsupported = "cash"', path, TODAY)
    as_cash = alm.read_holdings(path, TODAY, **options)
    assert (as_cash.bonds, as_cash.cash) == ((), 4_018_324_949)
    options |= advice("as_bullets = true", path, TODAY)
    assert worth(alm.read_holdings(path, TODAY, **options)) == pytest.approx(4_018_324_949)


def test_a_fund_with_par_in_foreign_currencies_is_read_with_a_warning(field):
    fund = alm.read_holdings(field / "holdings" / "PICB.csv", TODAY)
    assert worth(fund, TODAY) == pytest.approx(118_238_396.12, abs=0.01)
    assert noted(fund, "Warning: PICB.csv: par may be in several currencies")
    assert fund.holdings["BMO 2.85% 2024-03-06"] == 500_000
    assert fund.holdings["BMO 2.37% 2025-02-03"] == 450_000


def test_a_treasury_fund_with_dated_cash_needs_no_option(field):
    day = date(2016, 8, 4)
    fund = alm.read_holdings(field / "holdings" / "IBTM_holdings_Aug_04_2016.csv", day)
    assert [bond.rating for bond in fund.bonds] == ["GOV"] * 17
    assert fund.cash == 2_630_196_807 - 2_628_859_120
    # Its prices and coupons are rounded to two places.
    assert worth(fund, day) == pytest.approx(2_630_196_807, rel=2e-5)


def test_every_treasury_on_seven_dates_has_crsp_s_price_and_accrued_interest(field):
    paths = sorted((field / "treasuries").glob("*.xlsx"))
    assert len(paths) == 7
    for path in paths:
        quotes = pd.read_excel(path, engine="calamine").rename(columns=str.lower)
        day = pd.Timestamp(quotes["caldt"][0]).date()
        options = {"columns": CRSP | {"issued": "tdatdt"}, "unrated": "GOV", "day_count": "ACT/ACT"}
        live = {"where": {"tmatdt": {"min": day + timedelta(1)}}, "par_basis": "current"}
        whole = alm.read_holdings(path, day, **options, **live)
        kinds = quotes.set_index("tcusip")["itype"][[bond.id for bond in whole.bonds]]
        assert [bond.linked for bond in whole.bonds] == list(kinds > 10)
        assert [bond.coupon == 0 for bond in whole.bonds] == list(kinds == 4)
        options |= {"where": {"itype": [1, 2]}, "unsupported": "exclude"}
        fund = alm.read_holdings(path, day, **options)
        notes = quotes[quotes["itype"].isin([1, 2]) & (quotes["tmatdt"] > str(day))]
        assert [bond.price for bond in fund.bonds] == list(notes["tdnomprc"])
        # In 2023 CRSP gives two bonds a maturity in March, though they pay in May and November.
        regular = (notes["tmatdt"].dt.month - notes["tfcpdt"].dt.month) % 6 == 0
        errors = notes["tdaccint"] - [100 * bond.accrued(day) for bond in fund.bonds]
        assert errors[regular].abs().max() < 1e-5
        assert (~regular).sum() <= 2
        if not regular.all():
            options["columns"] |= {"first_coupon": "tfcpdt"}
            accrued = [100 * b.accrued(day) for b in alm.read_holdings(path, day, **options).bonds]
            assert (notes["tdaccint"] - accrued).abs().max() < 1e-5
        assert sum(fund.holdings.values()) == pytest.approx(notes["tdtotout"].sum())
