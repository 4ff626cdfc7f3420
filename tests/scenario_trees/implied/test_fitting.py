"""Spread curves fitted to prices give back the curves that made those prices."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
from scenario_trees.implied.levels import USUAL_RATIOS
from scenario_trees.implied.quotes import BondSpreads
from scenario_trees.implied.term_structure import TermStructure
from scenario_trees.market.dates import add_months, years_between
from scenario_trees.market.ratings import LADDER
from tests.quoted import AS_OF, FLAT, market, quoted

TENORS = np.array([2.0, 6.0, 10.0, 25.0])


def fitted(bonds, spreads=None, credit=None):
    return alm.fit_spreads(alm.Portfolio(tuple(bonds)), market(spreads or {}), credit)


def zeros(found, rating, years=TENORS):
    return -found.curves[rating].log_discount(years) / years


def notes(found):
    return " ".join(note for curve in found.curves.values() for note in curve.notes)


def fund(levels, issuers=30, shape=lambda years: 1 + 0 * years, noise=0.0):
    random, bonds = np.random.default_rng(1), []
    for rating, level in levels.items():
        for number in range(issuers):
            name, own = f"{rating} {number}", level * np.exp(noise * (random.normal() - noise / 2))
            for months in random.choice(np.arange(12, 360), 2, replace=False).tolist():
                terms = rating, months, lambda years, own=own: own * shape(years)
                bonds.append(quoted(f"{name} {months}", *terms, issuer=name))
    return bonds


def notched():
    odds = np.eye(len(LADDER), len(LADDER) + 1) * 0.99
    odds[:, -1] = 0.01
    return alm.Credit(transitions=alm.TransitionMatrix(LADDER, odds))


@pytest.mark.parametrize("spread", [-0.01, 0.0, 0.013, 0.6])
def test_a_bonds_spread_is_the_one_that_it_was_priced_at(spread):
    bonds = [quoted(str(months), "A", months, spread) for months in (1, 30, 480)]
    quotes = BondSpreads(bonds, np.arange(3), market())
    assert quotes.spread == pytest.approx(spread, abs=1e-10)


def test_flat_spreads_come_back_flat():
    found = fitted(fund(FLAT, issuers=5))
    for rating, spread in FLAT.items():
        assert zeros(found, rating) == pytest.approx(spread, rel=0.02)
    assert "Warning" not in notes(found)


@pytest.mark.parametrize("power", [0.3, -0.15])
def test_a_rising_or_falling_curve_of_another_family_is_followed(power):
    def shape(years):
        return (np.maximum(years, 1) / 6) ** power

    found = fitted(fund({"A": 0.008, "BBB": 0.013}, shape=shape))
    assert zeros(found, "A") == pytest.approx(0.008 * shape(TENORS), rel=0.07)
    assert zeros(found, "BBB") == pytest.approx(0.013 * shape(TENORS), rel=0.07)


def test_the_curve_goes_through_the_mean_spread_and_not_the_median():
    spreads = 0.012 * np.exp(0.4 * np.linspace(-1.7, 1.7, 41))
    bonds = [quoted(str(each), "BBB", 72, each, coupon=0.0) for each in spreads]
    assert zeros(fitted(bonds), "BBB", 6) == pytest.approx(spreads.mean(), rel=0.002)


def test_a_tenth_of_wild_prices_hardly_moves_the_curves():
    bonds = fund({"A": 0.008, "BBB": 0.013}, noise=0.15)
    wild = [quoted(f"x{n}", "BBB", 7 + 9 * n, (0.15, -0.03, 0.4)[n % 3]) for n in range(6)]
    assert zeros(fitted(bonds + wild), "BBB") == pytest.approx(
        zeros(fitted(bonds), "BBB"), rel=0.03
    )


def test_an_issuer_with_many_bonds_counts_once():
    bonds = [quoted(f"b{n}", "A", 72, 0.007 + 0.0002 * n, 0.0) for n in range(11)]
    many = [quoted(f"m{n}", "A", 72, 0.0088, 0.0, issuer="many") for n in range(50)]
    assert zeros(fitted(bonds + many), "A", 6) == pytest.approx(
        (11 * 0.008 + 0.0088) / 12, rel=0.02
    )


def test_bonds_of_one_maturity_leave_the_usual_slope():
    found = fitted([quoted(f"b{n}", "BBB", 72, 0.01, coupon=0.0) for n in range(9)])
    usual = 0.01 * np.exp(0.94 * (np.exp(-6 / 5) - np.exp(-TENORS / 5)))
    assert zeros(found, "BBB") == pytest.approx(usual, rel=0.005)


def test_ratings_without_bonds_take_the_usual_ratios_with_a_warning():
    found = fitted([*fund({"A": 0.007, "BB": 0.03}, 5), quoted("lone", "CCC", 60, 0.5)])
    level = {rating: float(zeros(found, rating, 6)) for rating in FLAT}
    assert level["AA"] == pytest.approx(level["A"] / 1.39)
    assert level["CCC"] == pytest.approx(level["BB"] * 1.51 * 2.02)
    share = np.log(1.63) / np.log(1.63 * 2.09)
    assert level["BBB"] == pytest.approx(level["A"] ** (1 - share) * level["BB"] ** share)
    assert re.search(
        r"Warning: .* AAA \d+bp, AA \d+bp, BBB \d+bp, B \d+bp, CCC \d+bp", notes(found)
    )
    assert "only 1 issuer" in found.curves["CCC"].description
    assert "fitted to 10 bonds of 5 issuers" in found.curves["A"].description


def test_one_bond_is_enough_to_set_every_level():
    found = fitted([quoted("only", "BB", 72, 0.03, coupon=0.0)])
    assert zeros(found, "BB", 6) == pytest.approx(0.03, rel=0.002)
    assert zeros(found, "B", 6) == pytest.approx(0.03 * 1.51, rel=0.002)


def test_a_priced_class_stands_for_many_issuers():
    classes = [quoted(rating, rating, 72, FLAT[rating], 0.0, pooled=True) for rating in FLAT]
    assert "Warning" not in notes(found := fitted(classes))
    assert zeros(found, "B", 6) == pytest.approx(FLAT["B"], rel=0.05)


def test_given_spreads_are_kept_and_anchor_their_neighbours():
    found = fitted(fund({"A": 0.007}, 5), {"B": 0.06})
    assert found.spreads["B"] == 0.06
    assert zeros(found, "CCC", 6) == pytest.approx(0.06 * 2.02)
    assert "out of order" in notes(fitted(fund({"A": 0.007}, 5), {"AA": 0.009}))


def test_ratings_that_trade_out_of_order_are_put_in_order_with_a_note():
    found = fitted(fund({"AA": 0.008, "A": 0.007}, 10))
    assert 0.007 < zeros(found, "AA", 6) < zeros(found, "A", 6) < 0.008
    assert "put in order" in notes(found)


def test_a_rating_that_yields_less_than_the_government_keeps_its_negative_spread():
    found = fitted(fund({"AAA": -0.001, "A": 0.007, "BBB": 0.012}, 5))
    assert zeros(found, "AAA") == pytest.approx(-0.001)
    assert zeros(found, "AA", 6) == pytest.approx(0.007 / 1.39, rel=0.02)
    assert "yield less than the government curve" in notes(found)


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ({"AA": -0.0003, "A": -0.001, "BBB": 0.005}, {"AAA": -0.0003, "A": -0.0003}),
        ({"A": 0.007, "BBB": 0.012, "BB": -0.02}, {"A": 0.007, "BB": 0.012}),
    ],
)
def test_a_negative_spread_makes_no_downgrade_a_gain(levels, expected):
    found = fitted(fund(levels, 5) + fund({"B": 0.04}, 6))
    assert np.diff([zeros(found, rating) for rating in FLAT], axis=0).min() >= 0
    assert {name: zeros(found, name, 6) for name in expected} == pytest.approx(expected, rel=0.03)
    assert "yield less than the government curve" in notes(found)


def test_a_notched_matrix_gets_a_curve_for_each_notch():
    found = fitted(fund({"BBB+": 0.009, "BBB-": 0.016}, 8), credit=notched())
    assert tuple(found.spreads) == LADDER
    assert zeros(found, "BBB-") == pytest.approx(0.016, rel=0.03)
    assert 0.009 < zeros(found, "BBB", 6) < 0.016


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(LADDER), st.integers(7, 600), st.floats(-8, -1), st.integers(0, 4)
        ),
        min_size=1,
        max_size=25,
    ),
    st.booleans(),
)
def test_forward_spreads_are_positive_and_in_order_whatever_the_prices(lines, by_notch):
    bonds = [
        quoted(str(number), rating, months, np.exp(log), issuer=f"{rating} {issuer}")
        for number, (rating, months, log, issuer) in enumerate(lines)
    ]
    found = fitted(bonds, credit=notched() if by_notch else None)
    years = np.arange(0.25, 70, 0.5)
    forwards = np.array([curve.forward_rate(years) for curve in found.spreads.values()])
    assert forwards.min() > 0
    assert np.diff(forwards, axis=0).min() > -1e-12


def test_the_order_of_the_bonds_changes_nothing():
    bonds = fund({"A": 0.008, "BBB": 0.013}, 6, noise=0.3)
    assert zeros(fitted(bonds[::-1]), "A") == pytest.approx(zeros(fitted(bonds), "A"), rel=1e-9)


def test_government_bonds_need_no_spreads():
    assert fitted([quoted("gilt", "GOV", 60, 0.0)]).spreads == {}


@pytest.mark.parametrize(
    ("bond", "cause"),
    [
        (replace(quoted("a", "A", 60, 0.01), price=None), "no rated bond has a price"),
        (quoted("a", "A", 3, 0.01), "six months to run"),
        (quoted("a", "A", 60, 0.01, implied_spread=0.01), "An implied rating does not count"),
        (quoted("a", "A", 60, -0.01), "median spread is -100bp"),
    ],
)
def test_prices_that_cannot_give_spreads_are_refused(bond, cause):
    with pytest.raises(alm.InputError, match=cause):
        fitted([bond])


def test_a_scale_of_ones_own_cannot_be_filled_in():
    matrix = alm.TransitionMatrix(("Good", "Bad"), np.array([[0.9, 0.09, 0.01], [0.1, 0.8, 0.1]]))
    with pytest.raises(alm.InputError, match="Give those of Good, Bad"):
        fitted([quoted("a", "Good", 60, 0.01)], credit=alm.Credit(transitions=matrix))


def test_the_usual_ratios_are_those_of_the_indices(shared_data):
    path = shared_data / "indices" / "bofa_by_rating_monthly_1996_2024.xlsx"
    sheets = pd.read_excel(path, sheet_name=list(FLAT), engine="calamine")
    means = [np.exp(np.log(sheet["Spread"][1:] / 100).mean()) for sheet in sheets.values()]
    levels = np.array([*map(TermStructure().level, means, [10] * 4 + [5] * 3)])
    assert levels[1:] / levels[:-1] == pytest.approx([*USUAL_RATIOS.values()], abs=0.005)


def test_the_usual_slope_is_that_of_the_maturity_bands(field):
    bands = [
        dict(re.findall(r"^(\d{4}-\d\d-\d\d) +(\d\.\d+)", path.read_text(errors="ignore"), re.M))
        for path in sorted((field / "indices").glob("BAMLC*Y.txt"))
    ]
    logs = np.log(pd.DataFrame(bands).dropna(axis=1).astype(float))
    years = np.array([2, 4, 6, 8.5, 12.5, 25])
    rise, tail = np.exp(-6 / 5) - np.exp(-years / 5), 1 - np.exp(-np.maximum(years - 10, 0) / 15)
    level, slope, long_end = np.linalg.lstsq(np.column_stack([years**0, rise, tail]), logs)[0]
    usual = TermStructure()
    assert np.polyfit(level, slope, 1) == pytest.approx([-usual.flattening, usual.slope], abs=0.01)
    assert abs(long_end.mean() - usual.long_end) < long_end.std() / 3


def test_a_callable_bonds_spread_is_that_to_a_call_that_is_certain():
    """At 12% it will be called in two years, so it is worth what a two-year bond is."""
    two_years = alm.Bond("short", "A", 0.12, add_months(AS_OF, 24))
    rate = market().curves["rate"]
    flows = [(years_between(AS_OF, day), size) for day, size in two_years.cash_flows(AS_OF)]
    price = 100 * sum(size * rate.discount(t) * np.exp(-0.015 * t) for t, size in flows)
    terms = {"price": float(price), "calls": two_years.maturity}
    called = alm.Bond("long", "A", 0.12, add_months(AS_OF, 120), **terms)
    quotes = BondSpreads([called, quoted("plain", "A", 30, 0.01)], np.arange(2), market())
    assert quotes.spread == pytest.approx([0.015, 0.01], abs=2e-5)
    assert quotes.duration[0] < 2


def test_a_floater_at_par_has_its_margin_for_a_spread():
    flat = alm.Market(AS_OF, 0.0)
    terms = {"price": 100.0, "frequency": 4, "day_count": "ACT/365", "floating": alm.Floating(0.02)}
    loan = alm.Bond("loan", "BB", 0.02, add_months(AS_OF, 60), **terms)
    assert BondSpreads([loan], np.arange(1), flat).spread == pytest.approx(4 * np.log(1.005), 1e-3)


@pytest.mark.parametrize(
    ("calls", "middle", "within"), [(False, np.median, 0.15), (True, np.mean, 0.25)]
)
def test_a_real_funds_bonds_lie_evenly_about_its_curves(shared_data, calls, middle, within):
    """After their calls, short bonds' spreads are near zero, and their ratios are skewed."""
    fund = alm.read_holdings(shared_data / "holdings" / "PFIG.csv", "2020-10-09", calls=calls)
    curve = alm.read_curve(shared_data / "curves" / "yield-curve-rates-1990-2024.csv", "2020-10-09")
    found = alm.fit_spreads(fund, alm.Market("2020-10-09", curve))
    for rating in ("A", "BBB"):
        bonds = [bond for bond in fund.bonds if bond.rating.strip("+-") == rating]
        quotes = BondSpreads(bonds, np.arange(len(bonds)), found)
        ratios = quotes.spread / quotes.on(found.curves[rating])
        for low, high in ((1, 3), (3, 6), (6, 12)):
            band = (low < quotes.duration) & (quotes.duration <= high)
            assert middle(ratios[band]) == pytest.approx(1, abs=within)


def test_prices_that_are_mostly_par_are_warned_of():
    bonds = [replace(bond, price=100.0) for bond in fund({"A": 0.007}, 3)]
    assert "6 of the prices that spreads were fitted to are exactly 100" in notes(fitted(bonds))


@given(st.floats(-1, 2), st.floats(0, 0.7), st.floats(-9, 0), st.floats(0.1, 50))
def test_a_spread_gives_back_the_level_of_its_curve(slope, flattening, log, years):
    shape, level = TermStructure(slope, flattening, 0.3), np.exp(log)
    assert shape.level(float(shape.spreads(level, years)), years) == pytest.approx(level)
