"""An analysis's tables add up, say what they must, and hold for odd funds."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import alm
from tests.wording import noted

MARKET = alm.Market("2026-06-30", {"1y": 0.035, "30y": 0.045}, model="fat-tailed", inflation=0.025)
PLAIN = alm.Bond("plain", "A-", 0.05, "2029-06-30", price=101, issuer="North", sector="Banks")
LOAN = alm.Bond("loan", "B", 0.08, "2031-08-15", price=98, frequency=4, floating=alm.Floating(0.04))
LINKER = alm.Bond("linker", "GOV", 0.01, "2036-01-15", price=94, linked=True)
HELD = {
    PLAIN: 300.0,
    LOAN: 100.0,
    LINKER: 200.0,
    alm.Bond("called", "Baa1", 0.07, "2034-03-01", price=106, calls="2028-03-01"): 150.0,
    alm.Bond("endless", "NR", 0.06, "perpetual", price=90, issued="2020-01-15"): 50.0,
    alm.Bond("short", "A+", 0.04, "2046-05-15", price=88, issuer="North", sector="Banks"): -60.0,
    alm.Swap("swap", 0.04, "2041-06-30"): 120.0,
}


def analysed(held, cash=0.0, market=MARKET, **options):
    fund = alm.Portfolio(tuple(held), {each.id: par for each, par in held.items()}, cash)
    return alm.analyse(fund, market, **options)


@pytest.fixture(scope="module")
def mixed():
    return analysed(HELD, cash=40.0)


@pytest.mark.parametrize("group", ["rating", "grade", "sector", "band", "issuer", "kind"])
def test_the_groups_add_up_to_the_fund(mixed, group):
    sums, fund = mixed.by(group).sum(numeric_only=True), mixed.fund
    assert (sums["weight"], sums["holdings"]) == (pytest.approx(1), len(HELD))
    assert sums["market_value"] == pytest.approx(fund["market_value"])
    assert sums["duration_contribution"] == pytest.approx(fund["effective_duration"])
    assert sums["spread_duration_contribution"] == pytest.approx(fund["spread_duration"])
    assert sums["dts_contribution"] == pytest.approx(fund["dts"])


def test_groups_come_in_their_natural_order_and_a_band_takes_its_first_day(mixed):
    assert mixed.by("grade")["grade"].tolist() == ["GOV", "A", "BBB", "B", "NR", "Swaps", "Cash"]
    assert mixed.by("rating")["rating"].tolist()[:4] == ["GOV", "A+", "A-", "Baa1"]
    bands = ["3-5y", "5-7y", "7-10y", "10-20y", "Perpetual", "Swaps", "Cash"]
    assert mixed.by("band")["band"].tolist() == bands


def test_an_issuer_nets_its_long_and_its_short_and_swaps_have_no_mean(mixed):
    issuers, bonds = mixed.by("issuer").set_index("issuer"), mixed.bonds.set_index("id")
    own = bonds.loc[["plain", "short"]]
    wanted = np.average(own["effective_duration"], weights=own["market_value"])
    assert issuers.loc["North", "effective_duration"] == pytest.approx(wanted)
    assert np.isnan(issuers.loc["Swaps", "effective_duration"])
    assert bonds["dv01"].sum() == pytest.approx(mixed.key_rates["dv01"].sum())


def test_the_bonds_alone_leave_out_cash_and_swaps(mixed):
    alone = analysed({k: par for k, par in HELD.items() if isinstance(k, alm.Bond)}).fund
    for key in ("market_value", "yield", "modified_duration", "effective_duration"):
        assert mixed.fund["bonds"][key] == pytest.approx(alone[key])
        assert mixed.fund[key] != pytest.approx(alone[key])


def test_cash_flows_are_by_calendar_year_with_interest_apart_from_principal():
    sinker = replace(PLAIN, id="sinker", maturity=date(2028, 12, 31), sinking={"2027-12-31": 0.25})
    flows = analysed({PLAIN: 200.0, sinker: 400.0}).cash_flows
    assert flows["year"].tolist() == [2026, 2027, 2028, 2029]
    assert flows["interest"].tolist() == pytest.approx([5 + 10, 10 + 20, 10 + 15, 5])
    assert flows["principal"].tolist() == pytest.approx([0, 100, 300, 200])


def test_a_file_of_index_weights_has_the_figures_of_those_weights():
    index = alm.Portfolio((PLAIN, LOAN), index={"plain": 3, "loan": 1})
    result = alm.analyse(index, MARKET)
    assert result.bonds["weight"].tolist() == pytest.approx([0.75, 0.25])


def test_an_index_has_the_figures_that_it_would_as_a_fund():
    index = alm.Portfolio((PLAIN, LOAN), {"plain": 5.0, "loan": 7.0})
    result = analysed({PLAIN: 1.0}, index=index)
    for key in ("market_value", "yield", "modified_duration", "key_rate_durations"):
        assert result.summary["index"][key] == alm.analyse(index, MARKET).summary["fund"][key]


@pytest.mark.parametrize(
    ("held", "cash", "words"),
    [
        ({}, 10.0, ""),
        ({PLAIN: 0.0}, 0.0, "gives no amounts held"),
        ({PLAIN: -5.0}, 0.0, "has no weights"),
        ({alm.Swap("swap", None, "2041-06-30"): 1e6}, 0.0, "has no weights"),
        (HELD, -40.0, "Held short"),
    ],
    ids=["all cash", "no par", "all short", "a swap alone", "every kind"],
)
def test_an_odd_fund_is_reported_and_says_what_it_lacks(held, cash, words, tmp_path):
    result = analysed(held, cash)
    assert noted(result, words) or not words
    folder = result.save(tmp_path)
    assert len(pd.read_csv(folder / "bonds.csv")) == len(held)
    shown = repr([*result.brief(), *result.sections()])
    assert "nan" not in shown.replace("inan", "")


def test_a_limited_yield_is_named_with_the_mean_that_it_would_give():
    bust = alm.Bond("bust", "NR", 0.09, "2027-06-30", price=20)
    result = analysed({PLAIN: 1000.0, bust: 100.0})
    bonds = result.bonds
    whole = np.average(bonds["yield_to_worst"], weights=bonds["market_value"])
    assert noted(result, f"Without the limit the fund would yield {whole:.2%}")
    assert noted(result, f"Without those bonds the fund yields {bonds['yield_to_worst'][0]:.2%}")


def test_a_company_linker_without_a_curve_of_inflation_gets_a_warning():
    result = analysed({replace(LINKER, rating="A"): 1.0}, market=replace(MARKET, inflation=None))
    assert result.fund["spread"] == 0
    assert noted(result, "Give inflation.curve")


def test_each_outlier_has_the_cause_that_was_put_in():
    names = ["right", "annual", "early", "macaulay", "zero"]
    bonds = {replace(PLAIN, id=name, maturity=date(2040, 3, 15)): 1.0 for name in names}
    own = analysed(bonds).bonds.iloc[0]
    rate, years = own["yield_to_maturity"], own["modified_duration"]
    published = {
        "yield_to_maturity": {"right": rate + 1.9e-4, "annual": (1 + rate / 2) ** 2 - 1, "zero": 0},
        "modified_duration": {"early": years - 0.6, "macaulay": years * (1 + rate / 2)},
    }
    result = analysed(bonds, published=published)
    causes = result.outliers.set_index("id")["cause"]
    assert sorted(causes.index) == sorted(names[1:])
    for name, words in zip(
        names[1:], ["once a year", "earlier date", "Macaulay", "zero"], strict=True
    ):
        assert words in causes[name]
    found = result.summary["reconciliation"]["yield_to_maturity"]
    assert (found["bonds"], found["share_within"]) == (3, pytest.approx(1 / 3))
    assert found["published"] == pytest.approx(np.mean([*published["yield_to_maturity"].values()]))


def test_real_yields_and_yields_at_present_rates_are_compared_as_such():
    held = {LINKER: 1.0, LOAN: 1.0}
    own = analysed(held).bonds
    theirs = {"linker": own["real_yield"][0], "loan": own["yield_at_present_rates"][1]}
    (found,) = analysed(held, published={"yield_to_maturity": theirs}).reconciliation.itertuples()
    assert found.share_within == 1
    assert found.basis == "real yields for linkers and floating coupons at present rates"


def test_linkers_and_floaters_have_their_own_means(mixed):
    bonds = mixed.bonds.set_index("id")
    for kind, bond in (("linked", "linker"), ("floating", "loan")):
        assert mixed.fund[kind] == pytest.approx(bonds.loc[bond, [*mixed.fund[kind]]].to_dict())
    assert "linked" not in analysed({PLAIN: 1.0}).fund


@pytest.mark.parametrize("choice", ["exclude", "cash"])
def test_lines_that_were_set_aside_get_a_warning(choice):
    lines = {"name": ["North", "Treasury Bond Future"], "coupon": ["5%", ""], "par": [900, 100]}
    table = pd.DataFrame(lines).assign(maturity="2030-06-30", price=100, type=["Bond", "Future"])
    result = alm.analyse(table, MARKET, overrides={"portfolio.unsupported": choice})
    assert noted(result, "Warning: lines that make up 10% of the fund's file")


def test_a_fund_of_bills_says_what_a_days_settlement_is_worth():
    held = {alm.Bond("bill", "GOV", 0, "2026-08-04", price=99.67): 1.0}
    now, later = (
        analysed(held, market=replace(MARKET, as_of=e)) for e in ("2026-06-30", "2026-07-01")
    )
    assert later.fund["yield"] - now.fund["yield"] == pytest.approx(10e-4, abs=0.5e-4)
    assert noted(now, "out by about 9.8bp")
