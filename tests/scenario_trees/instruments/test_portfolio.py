"""Grouping holdings into classes by rating and maturity."""

from dataclasses import replace
from datetime import date

import pytest

from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.instruments.terms import Floating

BONDS = (
    Bond("a", "BBB+", 0.04, "2028-06-01", price=98.5),
    Bond("b", "Baa3", 0.07, "2029-06-01", price=104.25, frequency=1),
    Bond("c", "AA-", 0.03, "2040-02-28", price=81),
    Bond("d", "GOV", 0.02, "2026-03-31", price=97.75, day_count="ACT/ACT"),
    Bond("e", "A", 0.05, "2026-09-01", price=100.5),
)
HELD = {"a": 300.0, "b": 100.0, "c": 250.0, "d": 50.0}


def test_classes_keep_the_value_the_cash_and_the_index(today, market, grow):
    def value(portfolio):
        tree = grow(portfolio.bonds, market, ["1m"], [1])
        return tree.stages[0].price[0] @ tree.by_asset("holding", portfolio.holdings)

    fund = Portfolio(BONDS, HELD, 12.0, {"a": 0.2, "b": 0.3, "e": 0.5})
    classes = fund.in_classes(today)
    assert value(classes) == pytest.approx(value(fund), rel=1e-14)
    assert classes.cash == 12
    assert classes.index == {"GOV 0-3y": 0, "AA 7y+": 0, "A 0-3y": 0.5, "BBB 3-5y": 0.5}


def test_a_class_has_the_terms_of_its_bonds_averaged_by_par(today):
    classes = Portfolio(BONDS, HELD).in_classes(today)
    assert [bond.id for bond in classes.bonds] == ["GOV 0-3y", "AA 7y+", "A 0-3y", "BBB 3-5y"]
    assert [bond.pooled for bond in classes.bonds] == [False, True, True, True]
    assert classes.holdings["BBB 3-5y"] == 400
    assert classes.bonds[-1].coupon == pytest.approx(0.0475)
    assert classes.bonds[-1].maturity == date(2028, 8, 31)  # A quarter of 365 days after "a"


def test_a_class_that_is_not_held_is_averaged_by_index_weight(today):
    (pool,) = Portfolio(BONDS[:2], index={"a": 0.9, "b": 0.1}).in_classes(today).bonds
    assert pool.coupon == pytest.approx(0.043)


def test_an_unpriced_bond_that_is_not_held_does_not_cost_a_class_its_price(today):
    bonds = (BONDS[0], replace(BONDS[1], price=None))
    assert Portfolio(bonds, {"a": 1.0}).in_classes(today).bonds[0].price == pytest.approx(98.5)


def test_prices_that_a_class_cannot_use_are_reported(today):
    bonds = (BONDS[0], replace(BONDS[1], price=None))
    classes = Portfolio(bonds, {"a": 1.0, "b": 1.0}).in_classes(today)
    assert classes.bonds[0].price is None
    assert "prices are not used: BBB 3-5y" in classes.notes[-1]


@pytest.mark.parametrize(
    ("given", "buckets", "message"),
    [
        ({"bonds": BONDS * 2}, [3], '"a" is used again'),
        ({"bonds": ("a",)}, [3], "must be a Bond"),
        ({"bonds": (Bond("old", "A", 0, "2024-01-01"),)}, [3], '"old" matured'),
        ({"holdings": {"z": 1}}, [3], '"z" is not known'),
        ({"holdings": {"a": float("nan")}}, [3], "finite number"),
        ({"index": {"a": -1}}, [3], "0 or more"),
        ({"cash": "lots"}, [3], "cash must be"),
        ({}, [5, 3], "rising numbers"),
        ({}, [float("nan")], "finite number"),
    ],
)
def test_bad_portfolios_are_refused(today, given, buckets, message):
    with pytest.raises(InputError, match=message):
        Portfolio(**{"bonds": BONDS} | given).in_classes(today, buckets)


def test_bonds_with_terms_are_grouped_by_the_date_to_which_they_trade(today):
    def year(count):
        return today.replace(year=today.year + count)

    bonds = (
        Bond("called", "B", 0.09, year(10), price=108.0, calls=year(2)),
        Bond("cheap", "B", 0.03, year(10), price=70.0, calls=year(2)),
        Bond("bank", "A", 0.05, year(6), price=99.0, floating=Floating(0.01, year(4))),
        Bond("sinker", "AA", 0.05, year(10), price=99.0, sinking={year(2): 0.5}),
        Bond("consol", "GOV", 0.03, "perpetual", price=60.0, issued=year(-50)),
        Bond("linker", "GOV", 0.01, year(20), price=90.0, linked=True),
        Bond("loan", "B", 0.08, year(6), price=98.0, floating=Floating(0.04), calls={today: 101}),
    )
    classes = Portfolio(bonds, {bond.id: 1.0 for bond in bonds}).in_classes(today)
    pools = {pool.id: pool for pool in classes.bonds}
    assert pools.keys() == {
        *("B 0-3y", "B 7y+", "A 3-5y", "AA 5-7y", "GOV 7y+", "GOV 7y+ linked", "B 5-7y floating")
    }
    loans = pools["B 5-7y floating"]
    assert (loans.floating.margin, loans.calls) == (0.04, ((today, 101),))
    assert pools["GOV 7y+ linked"].linked
    values = [sum(b.price / 100 + b.accrued(today) for b in e) for e in (bonds, classes.bonds)]
    assert values[1] == pytest.approx(values[0])
    assert "4 bonds counted as maturing on the worst call" in classes.notes[-1]
