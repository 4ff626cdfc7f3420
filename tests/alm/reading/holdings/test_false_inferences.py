"""Synthetic bullets whose publisher's figures are on another basis are given no calls or resets."""

from datetime import date, timedelta

import pandas as pd
import pytest

import alm
from tests.wording import noted

TODAY = date(2026, 6, 30)


def line(number, rate=0.055):
    """On a coupon date, so that its price and duration are an annuity's."""
    coupon, years = 3 + number % 6, 3 + number
    flows = {k / 2: coupon / 2 + 100 * (k == 2 * years) for k in range(1, 2 * years + 1)}
    values = {time: flow / (1 + rate / 2) ** (2 * time) for time, flow in flows.items()}
    price = sum(values.values())
    duration = sum(time * value for time, value in values.items()) / price / (1 + rate / 2)
    terms = {"id": f"B{number}", "coupon": coupon, "maturity": date(2026 + years, 6, 30)}
    return terms | {"par": 100, "price": price, "Mod. Duration": duration, "YTW": 100 * rate}


BULLETS = pd.DataFrame([line(number) for number in range(24)])
DURATIONS = BULLETS.drop(columns="YTW")


def read(table, day=TODAY):
    return alm.read_holdings(table, day, unrated="NR", market=alm.Market(day, 0.04))


@pytest.mark.parametrize("days", [365, 180, 90])
def test_an_early_valuation_date_is_not_taken_for_calls(days):
    fund = read(BULLETS, TODAY - timedelta(days))
    assert not fund.inferred
    assert noted(fund, "no call or reset was inferred from the publisher's modified duration")


@pytest.mark.parametrize(
    "table",
    [
        DURATIONS.assign(**{"Mod. Duration": 0.93 * BULLETS["Mod. Duration"]}),
        DURATIONS.round({"Mod. Duration": 0}),
        BULLETS.assign(YTW=5.4),
        BULLETS.assign(**{"Mod. Duration": 0, "YTW": 0, "YTC": 0}),
    ],
    ids=["another definition", "whole years", "other prices", "zeros for blanks"],
)
def test_nor_are_figures_on_another_basis(table):
    assert not read(table).inferred


def test_nor_is_a_distressed_bonds_short_duration():
    lines = [line(n, 0.2) | {"Mod. Duration": line(n - 1, 0.2)["Mod. Duration"]} for n in (1, 2)]
    assert not read(pd.DataFrame(lines).drop(columns="YTW")).inferred


def test_a_true_call_among_bullets_is_still_found():
    called = line(5) | {"id": "CALLED", "maturity": date(2036, 6, 30)}
    fund = read(pd.concat([BULLETS, pd.DataFrame([called])]))
    assert fund.inferred == ("CALLED",)
    assert fund.bonds[-1].calls == ((date(2034, 6, 30), 100),)


def test_a_duration_of_weeks_shows_a_floater_unless_the_yields_show_a_call():
    note = {"coupon": 5, "maturity": "2031-08-20", "par": 100, "price": 100.2, "YTM": 4.95}
    lines = [note | {"id": "FRN", "YTW": 4.95}, note | {"id": "CALL", "YTW": 2.6}]
    floater, called = read(pd.DataFrame(lines).assign(**{"Mod. Duration": 0.08})).bonds
    assert floater.floating
    assert not floater.calls
    assert called.calls
    assert not called.floating
