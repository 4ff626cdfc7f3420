"""A default's cash, in cases worked by hand.

Cash earns 4% and the one rating's spread is 2%, both continuously compounded, and nothing moves.
The bond pays 3 on day 90 (15 April) and day 273 (15 October), and the period ends on day 365.
"""

from dataclasses import replace
from math import exp

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from scenario_trees.credit.credit import Credit
from scenario_trees.credit.recovery import Recovery
from scenario_trees.credit.transitions import TransitionMatrix
from scenario_trees.instruments.bonds import Bond

BOND = Bond("X", "B", 0.06, "2026-10-15")
APRIL, OCTOBER = 0.03 * exp(0.04 * 275 / 365), 0.03 * exp(0.04 * 92 / 365)
PRICE = 0.03 * exp(-0.06 * 90 / 365) + 1.03 * exp(-0.06 * 273 / 365)
"""At the end of the year, had it survived."""
HALF_YEAR = exp(0.02)
DOOMED = TransitionMatrix(("B",), [[0.0, 1.0]])
RISKY = TransitionMatrix(("B",), [[0.7, 0.3]])

every_route = pytest.mark.parametrize(
    ("pooled", "sampling"),
    [(False, "plain"), (False, "matched"), (True, "plain"), (True, "matched")],
)


@pytest.fixture
def first_year(grow, still_market):
    def stage(bond, sampling, recovery=0.4, timing="middle", branches=2):
        credit = Credit(DOOMED, 0.2, recovery, default_timing=timing)
        return grow([bond], still_market({"B": 0.02}), ["1y"], [branches], sampling, credit).stages[
            1
        ]

    return stage


@every_route
@pytest.mark.parametrize(
    ("timing", "recovery", "cash"),
    [
        ("start", 0.4, 0.4 * exp(0.04)),
        ("middle", 0.4, APRIL + 0.4 * HALF_YEAR),
        ("end", 0.4, APRIL + OCTOBER + 0.4),
        ("middle", 0, APRIL),
        ("start", Recovery(0.4, of="value"), 0.4 * (APRIL + OCTOBER + PRICE)),
        ("middle", Recovery(0.4, of="value"), APRIL + 0.4 * (OCTOBER + PRICE)),
    ],
)
def test_a_defaulter_pays_earlier_coupons_and_recovery_with_interest(
    first_year, pooled, sampling, timing, recovery, cash
):
    stage = first_year(replace(BOND, pooled=pooled), sampling, recovery, timing)
    assert stage.income == pytest.approx(cash, abs=1e-14)
    assert not stage.price.any()


@every_route
def test_a_bond_that_matures_before_the_default_is_paid_in_full(first_year, pooled, sampling):
    bond = replace(BOND, maturity="2025-04-15", pooled=pooled)
    stage = first_year(bond, sampling, Recovery(0.4, capped=False))
    assert stage.income == pytest.approx(1.03 * exp(0.04 * 275 / 365), abs=1e-14)


@every_route
def test_a_payment_due_at_the_moment_of_default_is_lost(first_year, pooled, sampling):
    bond = Bond("Z", "B", 0, "2026-01-15", pooled=pooled)
    assert first_year(bond, sampling, timing="end").income == pytest.approx(0.4, abs=1e-14)


@every_route
def test_default_is_a_gain_only_without_the_cap(first_year, pooled, sampling):
    bond = Bond("Z", "B", 0, "2056-01-08", pooled=pooled)  # 30 x 365 days after the period
    assert first_year(bond, sampling).income == pytest.approx(exp(-0.06 * 30), abs=1e-14)
    uncapped = first_year(bond, sampling, Recovery(0.4, capped=False))
    assert uncapped.income == pytest.approx(0.4 * HALF_YEAR, abs=1e-14)


@pytest.mark.parametrize("matures", [False, True])
def test_uniform_timing_averages_over_the_day_of_default(first_year, matures):
    bond = replace(BOND, maturity="2025-10-15") if matures else BOND
    exposed = 273 / 365 if matures else 1
    wanted = APRIL * 275 / 365 + (OCTOBER + matures * exp(0.04 * 92 / 365)) * 92 / 365
    wanted += 0.4 * quad(lambda time: exp(0.04 * (1 - time)), 0, exposed)[0]
    drawn = first_year(bond, "plain", timing="uniform", branches=100_000).income
    assert drawn.mean() == pytest.approx(wanted, abs=4 * drawn.std() / np.sqrt(len(drawn)))
    # Recovery earns interest from the mean default time, which misses 0.4 x 4%^2 / 24.
    assert first_year(bond, "matched", timing="uniform").income == pytest.approx(wanted, abs=3e-5)


def test_beta_recovery_is_drawn_from_its_distribution(first_year):
    recovery = Recovery(0.4, 0.2)  # Beta(2, 3)
    drawn = first_year(BOND, "plain", recovery, branches=5000).income[:, 0]
    assert stats.kstest((drawn - APRIL) / HALF_YEAR, stats.beta(2, 3).cdf).pvalue > 0.001
    expected = first_year(BOND, "matched", recovery).income
    assert expected == pytest.approx(APRIL + 0.4 * HALF_YEAR, abs=1e-12)


@every_route
def test_recovery_is_paid_once_and_later_coupons_stop(grow, still_market, pooled, sampling):
    bond = replace(BOND, maturity="2030-10-15", pooled=pooled)
    market = still_market({"B": 0.02})
    tree = grow([bond], market, ["1y", "2y", "3y"], [2, 2, 2], sampling, Credit(DOOMED))
    assert (tree.stages[1].income > 0.4).all()
    for stage in tree.stages[2:]:
        assert not stage.income.any()
        assert not stage.price.any()


def test_a_survivor_pays_its_coupons_and_a_pool_is_the_blend(grow, still_market):
    bonds = [BOND, replace(BOND, id="pool", pooled=True)]
    credit = Credit(RISKY, 0, default_timing="middle")
    stage = grow(bonds, still_market({"B": 0.02}), ["1y"], [50], "plain", credit).stages[1]
    alive = stage.rating[:, 0] == 0
    assert 0 < alive.sum() < 50
    assert stage.income[alive, 0] == pytest.approx(APRIL + OCTOBER, abs=1e-14)
    assert stage.price[alive, 0] == pytest.approx(PRICE, abs=1e-14)
    assert stage.price[:, 1] == pytest.approx(0.7 * PRICE, abs=1e-14)
    blend = APRIL + 0.7 * OCTOBER + 0.3 * 0.4 * HALF_YEAR
    assert stage.income[:, 1] == pytest.approx(blend, abs=1e-14)


@pytest.mark.parametrize("sampling", ["plain", "matched", "standardised"])
def test_one_issuers_bonds_move_together_and_default_absorbs(grow, market, sampling):
    bonds = [
        Bond("senior", "B", 0.06, "2030-01-01", issuer="Acme"),
        Bond("other", "CCC", 0.06, "2030-01-01"),
        Bond("junior", "CCC", 0.09, "2033-01-01", issuer="Acme"),
    ]
    tree = grow(bonds, market, ["1y", "2y"], [30, 30], sampling)
    first, second = tree.stages[1:]
    assert (second.rating[:, 0] == second.rating[:, 2]).all()
    assert (second.rating[:, 0] != second.rating[:, 1]).any()
    gone = first.rating[second.parent] == 7
    assert gone.any()
    assert (second.rating[gone] == 7).all()
    assert not second.income[gone].any()
    assert ((second.price == 0) == (second.rating == 7)).all()
    assert tree.assets[0].rating == "CCC"
    assert any("issuer's lowest: Acme" in note for note in tree.notes)


def test_one_issuers_bonds_share_a_default_time_and_a_recovery(grow, still_market):
    bonds = [replace(BOND, id=name, issuer="Acme") for name in "ab"] + [BOND]
    credit = Credit(DOOMED, recovery=Recovery(0.4, 0.2))
    income = grow(bonds, still_market({"B": 0.02}), ["1y"], [20], "plain", credit).stages[1].income
    assert (income[:, 0] == income[:, 1]).all()
    assert (income[:, 0] != income[:, 2]).all()


@every_route
@pytest.mark.parametrize(("rule", "offset"), [("keep", 0.01), ("drop", 0)])
def test_an_offset_is_kept_or_dropped_for_good_on_migration(
    grow, still_market, pooled, sampling, rule, offset
):
    # Eight years left, at 4% + 1% + an offset of 1%. It falls to B, then returns to A.
    bond = Bond("Z", "A", 0, "2033-01-13", price=100 * exp(-0.06 * 8), pooled=pooled)
    market, swap = still_market({"A": 0.01, "B": 0.03}), [[0, 1, 0], [1, 0, 0]]

    def prices(matrix):
        credit = Credit(TransitionMatrix(("A", "B"), matrix), spread_offset=rule)
        tree = grow([bond], market, ["1y", "2y"], [1, 1], sampling, credit)
        return [stage.price[0, 0] for stage in tree.stages[1:]]

    wanted = [exp(-(0.07 + offset) * 7), exp(-(0.05 + offset) * 6)]
    assert prices(swap) == pytest.approx(wanted, abs=1e-13)
    assert prices(np.eye(2, 3)) == pytest.approx([exp(-0.06 * 7), exp(-0.06 * 6)], abs=1e-13)
