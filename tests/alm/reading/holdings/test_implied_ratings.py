"""With unrated = "implied", an issuer is rated as an analyst would rate it from its spreads."""

from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
from benchmarks.implied_ratings import GRADES, SPREADS, grades, implied, read_lines
from tests.quoted import AS_OF, FLAT, as_lines, market, quoted
from tests.wording import noted


def read(bonds, spreads=FLAT, rate=0.04, extra=None, **options):
    lines = pd.DataFrame(as_lines(bonds)).assign(**extra or {})
    options |= {"unrated": "implied", "market": market(spreads, rate)}
    return alm.read_holdings(lines, AS_OF, **options)


def ratings(fund):
    return {bond.issuer: bond.rating for bond in fund.bonds}


def of_acme(*bonds, **options):
    """From (months, spread) or (months, spread, terms)."""
    own = [
        quoted(f"b{n}", "", months, spread, issuer="Acme", **dict(*terms))
        for n, (months, spread, *terms) in enumerate(bonds)
    ]
    (rating,) = {bond.rating for bond in read(own, **options).bonds}
    return rating


@pytest.mark.parametrize("rate", [0.04, -0.005])
def test_bonds_priced_on_a_ratings_curve_get_that_rating_at_any_maturity(rate):
    bonds = [
        quoted(f"{rating} {months}", "", months, spread, rate=rate)
        for rating, spread in FLAT.items()
        for months in (4, 24, 120, 360)
    ]
    fund = read(bonds, rate=rate)
    assert [bond.rating for bond in fund.bonds] == [bond.id.split()[0] for bond in bonds]
    assert [e.implied_spread for e in fund.bonds] == pytest.approx(np.repeat([*FLAT.values()], 4))


def test_nearness_is_in_the_logarithm_of_the_spread():
    """Between 350bp and 800bp the geometric mean is 529bp, and the arithmetic 575bp."""
    assert [of_acme((60, each, {"coupon": 0.0})) for each in (0.052, 0.054)] == ["B", "CCC"]


def test_a_two_year_bond_is_compared_with_two_year_spreads():
    """On flat curves 62bp is A's or AA's. But it is what a BBB issuer pays for two years."""
    assert of_acme((24, 0.0062)) == "BBB"
    assert of_acme((360, 0.0078)) == "A"


def test_curves_with_a_slope_are_used_as_they_are():
    falling = {rating: {"2y": 2 * spread, "10y": spread} for rating, spread in FLAT.items()}
    assert of_acme((24, 0.0135), spreads=falling) == "A"


def test_a_file_whose_issuers_curves_fall_is_not_given_the_usual_rise():
    """As in a crisis. The one short bond of Acme would otherwise be BB."""
    others = [
        quoted(f"{n} {months}", "", months, (0.006 + 0.0007 * n) * scale, issuer=f"Name {n}")
        for n in range(10)
        for months, scale in ((24, 1.3), (60, 1.1), (120, 1.0))
    ]
    assert ratings(read([*others, quoted("Acme", "", 24, 0.0145)]))["Acme"] == "BBB"


@pytest.mark.parametrize("odd", [(2, 0.05), (1, -0.02), (100, 0.09), (200, -0.004)])
def test_one_short_or_stale_price_does_not_change_an_issuers_rating(odd):
    assert of_acme((84, 0.01), (120, 0.0112), odd) == "BBB"


def test_junior_bonds_do_not_outvote_a_senior_one():
    junior = [(100 + 9 * n, 0.024, {"seniority": "Subordinated"}) for n in range(5)]
    assert of_acme((60, 0.006), *junior) == "A"
    assert of_acme(*junior) == "BB"


def test_a_bond_priced_to_an_early_call_gives_way_to_the_others():
    bonds = (60, 0.02), (96, 0.04, {"coupon": 0.095}), (108, 0.04, {"coupon": 0.095})
    assert of_acme(*bonds, extra={"call_date": ["", "2027-01-15", "2027-06-15"]}) == "BB"
    assert of_acme(*bonds, extra={"call_date": ["", "2034-03-28", "2035-03-28"]}) == "B"


def test_an_issuer_with_only_very_short_bonds_leans_to_the_typical_unless_it_is_distressed():
    others = [quoted(f"b{n}", "", 120, 0.0095 + 0.0005 * n) for n in range(7)]
    short = [
        quoted("dear", "", 1, -0.004),
        quoted("cheap", "", 1, 0.02),
        quoted("bust", "", 2, 2.0),
    ]
    fund = read(others + short)
    assert [ratings(fund)[each.id] for each in short] == ["BBB", "BBB", "CCC"]
    assert noted(fund, "too short")


@pytest.mark.parametrize(("spread", "warned"), [(0.15, False), (0.4, True)])
def test_a_spread_far_beyond_the_worst_ratings_is_warned_of(spread, warned):
    fund = read([quoted("Acme", "", 60, spread)])
    assert ratings(fund) == {"Acme": "CCC"}
    assert bool(noted(fund, "may be in default")) == warned


def test_an_agencys_rating_of_the_issuer_comes_before_its_spread():
    terms = [("A-", 0.007), ("BBB+", 0.009), ("", 0.05)]
    fund = read([quoted(f"b{n}", r, 60 + n, s, issuer="Acme") for n, (r, s) in enumerate(terms)])
    assert [(e.rating, e.implied_spread) for e in fund.bonds][2] == ("BBB+", None)
    assert noted(fund, "took the lowest of the same issuer's other bonds")


def test_names_that_are_one_issuer_get_one_rating():
    names = {"Acme Corp": 0.0068, "ACME CORP MTN": 0.007, "Acme Corp 144A": 0.012}
    bonds = [quoted(f"b{n}", "", 120 + n, s, issuer=e) for n, (e, s) in enumerate(names.items())]
    assert {bond.rating for bond in read(bonds).bonds} == {"A"}


def test_the_rated_issuers_mix_can_lower_an_implied_rating_but_never_raise_it():
    rated = [quoted(f"b{n}", "BBB", 120, 0.009 + 0.0001 * n, 0.0) for n in range(40)]
    tight, wide = quoted("tight", "", 120, 0.0082, 0.0), quoted("wide", "", 120, 0.018, 0.0)
    assert ratings(read([tight, wide])) == {"tight": "A", "wide": "BB"}
    assert [*ratings(read([tight, wide, *rated])).values()][:2] == ["BBB", "BB"]


def test_an_unpriced_bond_takes_its_issuers_rating_or_is_refused():
    priced = quoted("b1", "", 120, 0.011, issuer="Acme")
    assert [e.rating for e in read([priced, replace(priced, id="b2", price=None)]).bonds] == [
        "BBB",
        "BBB",
    ]
    with pytest.raises(alm.InputError, match=r"no rating can be implied for 1 bond.*\(Bolt\)"):
        read([priced, replace(priced, id="b2", price=None, issuer="Bolt")])


def test_a_treasury_stays_free_of_credit_risk_and_another_negative_spread_is_warned_of():
    fund = read([quoted("US Treasury Note", "", 60, -0.001), quoted("Acme", "", 60, -0.001)])
    assert ratings(fund) == {"US Treasury Note": "GOV", "Acme": "AAA"}
    assert noted(fund, "no more than the government curve")


def test_prices_of_exactly_par_are_warned_of():
    assert noted(read([replace(quoted("Acme", "", 60, 0.0), price=100.0)]), "exactly 100")


def test_spreads_that_make_many_issuers_aaa_are_warned_of_and_make_none():
    fund = read([quoted(f"b{n}", "", 120, 0.002 + 0.0001 * n) for n in range(25)])
    assert set(ratings(fund).values()) == {"AA"}
    assert noted(fund, "probably too wide")


def test_an_issuer_can_be_aaa_where_the_agencies_rate_many_so():
    rated = [quoted(f"b{n}", "AAA", 120, 0.002 + 0.0001 * n) for n in range(25)]
    fund = read([*rated, quoted("Acme", "", 120, 0.003)])
    assert ratings(fund)["Acme"] == "AAA"
    assert not noted(fund, "probably too wide")


def test_a_fitted_curve_that_is_flat_is_not_given_a_slope():
    """With the usual slope, 75bp at two years would be BBB's."""
    rated = [
        quoted(f"{name}{n}", name, months, FLAT[name] * scale)
        for name in ("A", "BBB")
        for n, (months, scale) in enumerate(product((24, 72, 240), (0.9, 0.9, 1.1, 1.1)))
    ]
    curves = alm.fit_spreads(alm.Portfolio(tuple(rated)), market({})).spreads
    fund = read([*rated, quoted("Acme", "", 24, 0.0075)], curves)
    assert ratings(fund)["Acme"] == "A"
    assert not noted(fund, "given a slope")


def test_fitting_is_not_advised_where_the_curves_are_fitted():
    rated = [quoted(f"b{n}", "BBB", 120, 0.003 if n < 5 else 0.012) for n in range(12)]
    curves = alm.fit_spreads(alm.Portfolio(tuple(rated)), market({})).spreads
    fund = read([*rated, quoted("Acme", "", 120, 0.011)], curves)
    assert noted(fund, "grades too good")
    assert not noted(fund, '"fitted"')


def test_rated_issuers_show_when_the_spreads_are_too_wide():
    rated = [quoted(f"b{n}", "BB", 120, 0.009 + 0.0002 * n) for n in range(12)]
    assert noted(read([*rated, quoted("Acme", "", 120, 0.011)]), "1.0 grades too good")


def test_notched_spreads_give_notches_in_any_agencys_symbols():
    notches = {"A3": 0.008, "Baa1": 0.0095, "Baa2": 0.011, "Baa3": 0.015, "Ba1": 0.019}
    assert of_acme((120, 0.0146, {"coupon": 0.0}), spreads=notches) == "BBB-"


def test_a_rating_no_narrower_than_a_worse_one_is_never_implied():
    fund = read([quoted("Acme", "", 120, 0.001)], FLAT | {"AAA": 0.006})
    assert ratings(fund) == {"Acme": "AA"}
    assert noted(fund, "no issuer can be implied to be AAA")


def test_ratings_spreads_may_be_zero_or_negative():
    spreads = FLAT | {"AAA": -0.002, "AA": 0.0}
    assert [of_acme((120, e), spreads=spreads) for e in (-0.003, -0.0002, 0.005)] == [*GRADES[:3]]


@settings(max_examples=25)
@given(st.integers(1, 480), st.lists(st.floats(-0.02, 0.3), min_size=2, max_size=8))
def test_a_wider_spread_never_gets_a_better_rating(months, spreads):
    bonds = [quoted(f"b{n}", "", months, each) for n, each in enumerate(sorted(spreads))]
    places = [GRADES.index(bond.rating) for bond in read(bonds).bonds]
    assert places == sorted(places)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "needs `market`"),
        ({"market": market({})}, "at least two ratings"),
        ({"market": market(dict.fromkeys(FLAT, 0.0))}, "wider for the worse"),
        ({"market": alm.Market("2026-07-01", 0.04, FLAT)}, "The market is dated 2026-07-01"),
        ({"market": market(), "missing_coupon": "par"}, "no coupon and no rating"),
    ],
)
def test_what_cannot_imply_a_rating_is_refused(options, cause):
    lines = pd.DataFrame(as_lines([quoted("Acme", "", 60, 0.01)])).drop(columns="coupon")
    with pytest.raises(alm.InputError, match=cause):
        alm.read_holdings(lines, AS_OF, unrated="implied", **options)


def test_a_real_investment_grade_index_comes_out_mostly_a_and_bbb(shared_data, field):
    curve = alm.read_curve(field / "curves" / "daily-treasury-rates_2025.csv", "2025-12-18")
    spreads = dict(zip(GRADES, np.array([35, 47, 67, 103, 175, 300, 880]) / 1e4, strict=True))
    fund = alm.read_holdings(
        shared_data / "holdings" / "ishares_LQD_holdings.csv",
        "2025-12-18",
        unrated="implied",
        market=alm.Market("2025-12-18", curve, spreads),
    )
    par = Counter()
    for bond in fund.bonds:
        par[bond.rating] += fund.holdings[bond.id] / sum(fund.holdings.values())
    assert par["AAA"] < 0.02 < par["AA"] < 0.12
    assert min(par["A"], par["BBB"]) > 0.35
    assert par["BB"] + par["B"] + par["CCC"] < 0.07
    assert ratings(fund)["JOHNSON & JOHNSON"] == "AAA"
    assert len({(bond.issuer, bond.rating) for bond in fund.bonds}) == len(ratings(fund))


@pytest.mark.parametrize(
    ("name", "calls", "least"), [("IIGD", False, 0.9), ("IIGD", True, 0.85), ("PHB", True, 0.9)]
)
def test_about_nine_real_issuers_in_ten_are_within_a_grade_of_the_agencies(
    shared_data, name, calls, least
):
    """IIGD's bonds are narrower than the indices that rate them, and more so after calls."""
    curve = alm.read_curve(shared_data / "curves" / "yield-curve-rates-1990-2024.csv", "2020-10-09")
    flat = alm.Market("2020-10-09", curve, dict(zip(GRADES, np.array(SPREADS) / 1e4, strict=True)))
    lines = read_lines(shared_data / "holdings" / f"{name}.csv")
    lines = lines if calls else lines.drop(columns="Next_Call_Date")
    agencies = grades(fund := alm.read_holdings(lines, flat.as_of))["grade"]
    assert ((implied(lines, fund, agencies.index, flat) - agencies).abs() <= 1).mean() > least
