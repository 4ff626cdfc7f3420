"""Each source of return is tested where it alone moves, against prices worked by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.optimize import newton

import alm
from models.backtest.bonds.attribution import SOURCES
from scenario_trees.instruments.valued import value_bonds
from scenario_trees.snapshots.events import BondEvent
from tests.dated import (
    COUNT,
    DATES,
    FIRST_SPREADS,
    full_price,
    history,
    market,
    snapshot,
    terms,
)

START, END = DATES[:2]
HELD = {"b3": 0.5, "b7": 0.3, "b16": 0.2}
BANKS = np.arange(COUNT) % 3 == 0
FIRST = snapshot(START)
ACTIVE = np.array([HELD.get(each.id, 0) for each in FIRST.bonds]) - FIRST.weights


def sources(later, rate=0.04, first=FIRST, policy=lambda past, weights: HELD, **options):
    markets = {START: market(START, 0.04), END: market(END, rate)}
    result = alm.backtest_bonds(alm.Snapshots([first, later]), {"own": policy}, markets, **options)
    return result.attribution.loc["own"]


def returns(rate=0.04, spreads=FIRST_SPREADS):
    def own(bond, before, after):
        paid = sum(amount for day, amount in bond.cash_flows(START) if day <= END)
        return (paid + full_price(bond, END, rate, after)) / full_price(
            bond, START, 0.04, before
        ) - 1

    return np.array([*map(own, map(terms, range(COUNT)), FIRST_SPREADS, spreads)])


def only(**parts):
    """Beside the carry that time alone brings."""
    parts = dict.fromkeys(SOURCES, 0.0) | {"carry": ACTIVE @ returns()} | parts
    return pytest.approx([*parts.values(), sum(parts.values())], abs=1e-11)


def test_when_nothing_moves_all_is_carry():
    assert sources(snapshot(END)).tolist() == only()
    assert returns() == pytest.approx(np.expm1((0.04 + FIRST_SPREADS) * 90 / 365), abs=4e-4)


def test_a_shift_in_the_curve_is_all_curve():
    wanted = ACTIVE @ (returns(0.05) - returns())
    assert abs(wanted) > 1e-3
    assert sources(snapshot(END, 0.05), 0.05).tolist() == only(curve=wanted)


@pytest.mark.parametrize(
    "spreads",
    [
        FIRST_SPREADS + 0.005 * BANKS,
        FIRST_SPREADS + 0.004 * (np.arange(COUNT) % 2),
        1.3 * FIRST_SPREADS,
    ],
    ids=["a sector", "a rating", "all in proportion"],
)
def test_a_widening_of_a_whole_group_is_all_spread(spreads):
    wanted = ACTIVE @ (returns(spreads=spreads) - returns())
    assert abs(wanted) > 1e-4
    assert sources(snapshot(END, spreads=spreads)).tolist() == only(spread=wanted)


def test_one_issuers_widening_is_all_selection_even_as_its_sector_widens():
    shared = FIRST_SPREADS + 0.005 * BANKS
    own = shared + 0.03 * (np.arange(COUNT) == 3)
    steps = np.diff([returns(), returns(spreads=shared), returns(spreads=own)], axis=0) @ ACTIVE
    assert sources(snapshot(END, spreads=own)).tolist() == only(spread=steps[0], selection=steps[1])


@pytest.mark.parametrize(("number", "sign"), [(3, -1), (4, 1)], ids=["held", "avoided"])
def test_a_default_costs_what_the_bond_would_have_been_worth_less_its_recovery(number, sign):
    later = snapshot(END, missing=[f"b{number}"], defaulted={f"b{number}": 35.0})
    wanted = ACTIVE[number] * (0.35 / FIRST.prices[number] - 1 - returns()[number])
    assert sign * wanted > 0.01
    assert sources(later).tolist() == only(default=wanted)


def test_a_fund_that_is_the_index_differs_by_its_costs_alone():
    costly = {"transaction_costs": 0.002, "count_opening_cost": True}
    found = sources(snapshot(END, 0.05), 0.05, policy=alm.FullReplication(), **costly)
    lost = (1 / 1.002 - 1) * (1 + FIRST.weights @ returns(0.05))
    assert found.tolist() == only(carry=0, costs=lost)


def test_cash_has_the_carry_of_the_government_curve():
    found = sources(snapshot(END), policy=lambda past, weights: {})
    assert found.tolist() == only(carry=np.expm1(0.04 * 90 / 365) - FIRST.weights @ returns())


def test_a_bond_that_is_tendered_earns_carry_until_then_and_its_premium_is_selection():
    day = date(2026, 3, 1)
    later = snapshot(END, missing=["b7"], events=(BondEvent("b7", day, "called", 110.0),))
    paid = 1.1 + terms(7).accrued(day) + sum(e for on, e in terms(7).cash_flows(START) if on <= day)
    carry = returns()[7] * 30 / 90
    wanted = {"selection": ACTIVE[7] * (paid / FIRST.prices[7] - 1 - carry)}
    wanted["carry"] = ACTIVE @ returns() + ACTIVE[7] * (carry - returns()[7])
    assert sources(later).tolist() == only(**wanted)


@pytest.mark.parametrize(
    "special",
    [
        {"calls": "2027-06-30", "coupon": 0.06},
        {"floating": alm.Floating(0.01)},
        {"sinking": {"2026-03-01": 0.2}},
    ],
    ids=["callable", "floating", "sinking"],
)
def test_a_bond_with_further_terms_that_keeps_its_spread_has_only_carry_and_curve(special):
    """Its price at the end is found by solving for its spread at the start."""

    def spread(price, day, rate):
        return value_bonds([replace(bond, price=price)], market(day, rate)).spreads[0]

    bond = replace(terms(7), **special, price=100.0)
    first = spread(100.0, START, 0.04)
    price = newton(lambda each: spread(each, END, 0.035) - first, 101.0, tol=1e-4)

    def with_bond(others, price):
        return replace(
            others, bonds=[*others.bonds[:7], replace(bond, price=price), *others.bonds[8:]]
        )

    found = sources(with_bond(snapshot(END, 0.035), price), 0.035, with_bond(FIRST, 100.0))
    assert found[["spread", "selection"]].tolist() == pytest.approx([0, 0], abs=1e-7)


def test_the_parts_add_up_in_each_period_over_the_bonds_and_over_the_whole_time():
    changes = {1: {"missing": ["b7"]}, 2: {"missing": ["b3"], "defaulted": {"b3": 30.0}}}
    snapshots, markets = history(1, changes | {3: {"missing": ["b3"]}})
    policies = {"sample": alm.StratifiedSampling(6), "all": alm.FullReplication()}
    options = {"transaction_costs": 0.001, "lot": 1e5, "interest_on_income": True}
    result = alm.backtest_bonds(snapshots, policies, markets, **options)
    made, parts = result.decisions, [*SOURCES]
    active = made["return"] - made["index_return"]
    by_period = result.attribution_by_period[parts].sum(axis=1)
    assert by_period.tolist() == pytest.approx(active.tolist(), abs=1e-14)
    ends = result.wealth.iloc[-1] / 100
    for name, own in result.attribution.iterrows():
        assert (
            own[parts].sum() == own["total"] == pytest.approx(ends[name] - ends["index"], abs=1e-14)
        )
        bonds = result.attribution_by_bond.query("policy == @name")
        assert bonds[parts].sum().tolist() == pytest.approx(own[parts].tolist(), abs=1e-14)
    assert result.attribution.loc["sample"].abs().min() > 1e-6
    assert result.attribution_by_bond["id"][0] == "b3"
