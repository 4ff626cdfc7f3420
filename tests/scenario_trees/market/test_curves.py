"""Curves against QuantLib's log-linear discount curves.

Its 30/360 day count from the 15th makes a month exactly a twelfth of a year, as our tenors are.
"""

import numpy as np
import pytest
import QuantLib as ql

from scenario_trees.errors import InputError
from scenario_trees.market.curves import Curve

START = ql.Date(15, 1, 2025)
BASIS = ql.Thirty360(ql.Thirty360.BondBasis)
RATES = {1: 0.044, 3: 0.043, 6: 0.042, 12: 0.041, 24: 0.0425, 60: 0.044, 120: 0.046, 360: 0.048}
NEGATIVE = {months: rate - 0.046 for months, rate in RATES.items()}
TIMES = np.linspace(0, 40, 241)
CONVENTIONS = {
    "continuous": (ql.Continuous, ql.Annual),
    "simple": (ql.Simple, ql.Annual),
    "annual": (ql.Compounded, ql.Annual),
    "semiannual": (ql.Compounded, ql.Semiannual),
    "quarterly": (ql.Compounded, ql.Quarterly),
    "monthly": (ql.Compounded, ql.Monthly),
}


def by_tenor(rates):
    return {f"{months}m": rate for months, rate in rates.items()}


def after(months):
    return START + ql.Period(months, ql.Months)


def discounts(curve):
    return [curve.discount(float(time), True) for time in TIMES]


@pytest.mark.parametrize("rates", [RATES, NEGATIVE])
@pytest.mark.parametrize("compounding", CONVENTIONS)
def test_zero_curves_agree_with_quantlib(compounding, rates):
    factors = [
        ql.InterestRate(rate, BASIS, *CONVENTIONS[compounding]).discountFactor(months / 12)
        for months, rate in rates.items()
    ]
    theirs = ql.DiscountCurve([START, *map(after, rates)], [1, *factors], BASIS)
    ours = Curve.zero(by_tenor(rates), compounding)
    assert ours.discount(TIMES) == pytest.approx(discounts(theirs), abs=1e-13)
    for time in (0.1, 1.5, 7, 35):
        forward = theirs.forwardRate(time, time + 0.1, ql.Continuous, ql.Annual, True).rate()
        assert ours.forward_rate(time) == pytest.approx(forward, abs=1e-12)


@pytest.mark.parametrize("compounding", CONVENTIONS)
def test_forward_curves_agree_with_quantlib(compounding):
    continuous = [
        ql.InterestRate(rate, BASIS, *CONVENTIONS[compounding])
        .equivalentRate(ql.Continuous, ql.Annual, length / 12)
        .rate()
        for length, rate in zip(np.diff([0, *RATES]), RATES.values(), strict=True)
    ]
    theirs = ql.ForwardCurve([START, *map(after, RATES)], [continuous[0], *continuous], BASIS)
    ours = Curve.forward(by_tenor(RATES), compounding)
    assert ours.discount(TIMES) == pytest.approx(discounts(theirs), abs=1e-13)


@pytest.mark.parametrize("rates", [RATES, NEGATIVE])
@pytest.mark.parametrize(
    ("compounding", "period"), [("annual", 12), ("semiannual", 6), ("quarterly", 3)]
)
def test_the_bootstrap_agrees_with_quantlib(compounding, period, rates):
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = START
        helpers = []
        for months, rate in rates.items():
            schedule = ql.Schedule(
                START, after(months), ql.Period(period, ql.Months), ql.NullCalendar(),
                ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False,
            )  # fmt: skip
            par = ql.QuoteHandle(ql.SimpleQuote(100))
            helpers.append(ql.FixedRateBondHelper(par, 0, 100, schedule, [rate], BASIS))
        wanted = discounts(ql.PiecewiseLogLinearDiscount(START, helpers, BASIS))
    # QuantLib's root finder stops at 1e-12 for each pillar.
    assert Curve.par(by_tenor(rates), compounding).discount(TIMES) == pytest.approx(
        wanted, abs=1e-11
    )


@pytest.mark.parametrize("make", [Curve.zero, Curve.forward, Curve.par])
def test_flat_zero_forward_and_par_rates_are_one_curve(make):
    assert make(0.05, "semiannual").discount(TIMES) == pytest.approx(
        1.025 ** (-2 * TIMES), abs=1e-13
    )


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (float("nan"), "finite number"),
        (True, "finite number"),
        ([0.04, 0.05], "finite number"),
        ({"1y": 4.5}, "5% is 0.05"),
        ({}, "one or more tenors"),
        ({"12m": 0.04, "1y": 0.05}, "given once"),
        ({0: 0.04}, "above zero"),
        ({"soon": 0.04}, "not a length of time"),
        ({"10y": 0.01, "30y": 0.5}, "No discount factor fits"),
    ],
)
def test_bad_rates_are_refused(rates, message):
    with pytest.raises(InputError, match=message):
        Curve.par(rates)
