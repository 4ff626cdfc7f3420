"""Plans with swaps and short positions: against the oracle, and on cases worked by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import alm
from models.validation.out_of_sample import OutOfSamplePaths
from scenario_trees.instruments.instrument import Asset
from tests.models.cases import Case, every_route, random_case
from tests.models.trees import root, stage
from tests.samples import SPREADS

MARKET = alm.Market("2026-06-30", 0.04, SPREADS, model="fat-tailed", inflation=0.025)
TERMS = {"frequency": 1, "day_count": "ACT/365"}
GILT, SWAP = alm.Bond("gilt", "GOV", 0.04, "2036-06-30", **TERMS), alm.Swap("s", 0.04, "2036-06-30")
FEW = alm.OutOfSampleTest(paths=32)


def with_swaps(tree, rng):
    """Two more assets, with prices of either sign. "t" starts at zero, and ends at random."""
    stages = []
    for each in tree.stages:
        price, income = rng.normal(0, 0.04, (2, len(each), 2))
        alive = np.ones((len(each), 2), dtype=bool)
        if stages:
            was = stages[-1].alive[each.parent, -2:]
            alive, income = was & (rng.random(was.shape) < [1, 0.7]), income * was / 2
        else:
            price[:, 1] = income[:] = 0
        more = {"price": price * alive, "income": income, "rating": np.full(alive.shape, -1)}
        arrays = {k: np.hstack([v, more[k]]) for k, v in each.arrays() if k in more}
        stages.append(replace(each, **arrays, alive=np.hstack([each.price > 0, alive])))
    swaps = (Asset(name, name, "GOV", by_notional=True) for name in "st")
    return replace(tree, assets=(*tree.assets, *swaps), stages=tuple(stages), recipe=None)


def signed_case(seed):
    case, rng = random_case(seed), np.random.default_rng([seed, 1])
    held = {"a": 30.0, "b": -25.0, "c": rng.choice([30.0, -10.0]), "s": rng.uniform(-80, 80)}
    limits = (
        alm.Notional(of="t", min=-rng.uniform(0, 150), max=rng.uniform(0, 150)),
        alm.Notional(min=rng.uniform(-60, 10), max=rng.uniform(10, 60), at=0),
        alm.MaxHoldings(max=3, at=0),
    )
    limits = [
        each for each, odds in zip(limits, (0.6, 0.4, 0.15), strict=True) if rng.random() < odds
    ]
    case = replace(case, tree=with_swaps(case.tree, rng)).under(*case.limits, *limits)
    return case.but(cash=90.0, holdings=held)


@pytest.mark.parametrize("seed", range(4, 16))
def test_a_random_plan_is_the_oracles(seed):
    case = signed_case(seed)
    if (plan := case.attempt()) is None:
        assert case.oracle(exact=True).optimum() is None
    else:
        case.audit(plan)


def by_hand(*swap_prices, income=0.0):
    """A bond that costs 1 and ends at 1.1 or 0.9, and a swap that costs nothing."""
    alive = np.ones((2, 2), dtype=bool)
    prices, paid = np.column_stack([[1.1, 0.9], swap_prices]), [[0, 0], [0, income]]
    stages = root([1.0, 0.0], alive=alive[:1]), stage(1.0, [0, 0], 0.5, prices, paid, alive=alive)
    return alm.Tree((Asset("bond"), Asset("s", by_notional=True)), stages)


@every_route
def test_the_hedge_and_its_cost_are_those_worked_by_hand(route):
    # Paying fixed on 2 hedges a bond, and 1 of notional costs 0.1% of it, met by selling bonds.
    limits = alm.Notional(min=-300, max=300), alm.Weight(of="cash", max=0)
    fund = {"holdings": {"bond": 100.0}, "transaction_costs": {"s": 0.001, "bond": 0.0}}
    goal = alm.MinCVaR(target=100, confidence=0.5)
    plan = Case(by_hand(0.05, -0.05), goal, limits, fund).solve(route)
    assert plan.notional == pytest.approx({"s": -200 / 1.002})
    assert plan.wealth["wealth"].to_numpy() == pytest.approx([100 / 1.002] * 2)
    trade = plan.trades.set_index("asset").loc["s", ["trade", "units", "cost"]]
    assert trade.tolist() == pytest.approx([0, -200 / 1.002, 0.2 / 1.002])


def test_a_swap_is_traded_only_under_a_limit_whose_price_is_its_expected_gain():
    case = Case(by_hand(0.06, -0.04), fund={"cash": 100.0, "holdings": {"s": 30.0}})
    assert case.solve().notional == pytest.approx({"s": 30})
    assert any("kept as they are: s" in note for note in case.solve().notes)
    plan = case.under(alm.Notional(min=-50, max=80)).solve()
    assert (plan.notional["s"], plan.objective) == pytest.approx((80, 100.8))
    assert plan.limits["shadow_price"].tolist() == pytest.approx([0.01, 0])
    assert "nothing in this plan limits the risk" in plan.notes[0]
    assert "plays no part" in case.but(holdings={}).solve().notes[0]


def test_a_swap_that_takes_the_bonds_dealing_cost_is_noted():
    case = Case(by_hand(0.06, -0.04), limits=(alm.Notional(min=0, max=50),))
    for costs, noted in ((0.008, True), ({"s": 0.008, "other": 0.008}, False), (0.0, False)):
        notes = case.but(transaction_costs=costs).solve().notes
        assert any("80bp of notional" in note for note in notes) == noted
    assert not any("far too much" in e for e in case.but(transaction_costs=1e-4).solve().notes)


def test_borrowing_through_a_swap_of_negative_value_is_warned_of():
    tree = by_hand(-0.1, -0.1)
    tree = tree.with_stages([root([0.9, -0.1], alive=tree.stages[0].alive), tree.stages[1]])
    plan = Case(tree, limits=(alm.Notional(min=0, max=50),)).solve()
    assert plan.first_stage == pytest.approx({"bond": 105, "s": -5, "cash": 0})
    assert any("raises 5.0% of initial wealth" in note for note in plan.notes)


def test_the_pyomo_model_holds_a_swap_by_notional_and_has_the_same_optimum():
    case = Case(by_hand(0.04, -0.06), limits=(alm.Notional(min=-50, max=80),))
    model = case.solve().model
    pyo.SolverFactory("highs").solve(model)
    assert (model.holding[0, "s"].value, pyo.value(model.objective)) == pytest.approx((-0.5, 100.5))
    programme = case.programme()
    programme.model.holding[0, "s"].setlb(-0.2)
    assert programme.solve(validate=False).notional == pytest.approx({"s": -20})


def test_cash_is_kept_for_a_swaps_payments_unless_they_may_be_borrowed():
    tree = by_hand(0.0, 0.0, income=-0.1)
    tree = tree.with_stages([root([0.9, 0.0], alive=tree.stages[0].alive), tree.stages[1]])
    case = Case(tree, fund={"cash": 100.0, "holdings": {"s": 60.0}})
    assert case.solve().first_stage["cash"] == pytest.approx(6)
    borrowing = case.but(allow_shortfall=True).solve()
    assert borrowing.nodes["cash"].tolist() == pytest.approx([0, 0, -6])
    plans = case.solve(), borrowing, case.under(alm.Weight(of="cash", min=0.1)).solve()
    noted = [any("use up all the cash" in note for note in each.notes) for each in plans]
    assert noted == [True, False, False]
    with pytest.raises(alm.InfeasibleError, match=r"(?s)6% would be enough.*Payments on swaps"):
        case.under(alm.Weight(of="cash", max=0.01)).solve()
    with pytest.raises(alm.InfeasibleError, match="cannot pay what it owes"):
        case.but(holdings={"s": 2000.0}).solve()


@pytest.mark.parametrize(("price", "after"), [(0.95, 0), (1.05, -42)])
def test_a_short_is_bought_back_or_kept_but_neither_extended_nor_reversed(price, after):
    tree = alm.Tree((Asset("bond"),), (root([price]), stage(1.0, [0, 0], 0.5, [[1.1], [0.9]])))
    plan = Case(tree, fund={"cash": 150.0, "holdings": {"bond": -40.0}}).solve()
    assert plan.first_stage["bond"] == pytest.approx(after)
    assert plan.initial_wealth == pytest.approx(150 - 40 * price)


def test_a_short_pays_the_coupon_and_gains_on_default():
    leaves = stage(1.0, [0, 0], 0.5, [[1.0], [0.0]], [[0.06], [0.4]])
    tree = alm.Tree((Asset("bond"),), (root([1.0]), leaves))
    plan = Case(tree, fund={"cash": 200.0, "holdings": {"bond": -100.0}}).solve()
    assert plan.wealth["wealth"].tolist() == pytest.approx([94, 160])


def test_a_bond_that_is_swapped_to_floating_earns_cash_in_and_out_of_sample():
    tree = alm.build_tree([GILT, SWAP], MARKET, dates=["6m", "18m"], branches=[12, 12])
    fund = {"cash": 10.0, "holdings": {"gilt": 100.0, "s": -100.0}}
    plan = alm.optimise(tree, alm.MaxWealth(), [alm.Turnover(max=0)], validate=FEW, **fund)
    growth = tree.stages[1].cash_growth[tree.stages[2].parent] * tree.stages[2].cash_growth
    assert plan.wealth["wealth"].to_numpy() == pytest.approx(110 * growth)
    tested = plan.validation.set_index("name").loc["expected wealth", "out_of_sample"]
    assert tested == pytest.approx(110 * 1.04**1.5, rel=5e-4)


def test_a_swap_hedges_a_liability_that_cash_cannot():
    # The liability is the price of a long bond, which a deposit and a zero-coupon swap replicate.
    zero = alm.Bond("zero", "GOV", 0, "2046-06-30")
    assets = zero, alm.Swap("s", None, zero.maturity, frequency=0)
    tree = alm.build_tree(assets, MARKET, dates=["1y"], branches=[40])
    value = 200 * float(tree.stages[0].price[0, 0])
    due = [alm.Liability("1y", lambda stage: 200 * stage.price[:, 0])]
    limits = alm.Notional(min=value, max=value), alm.Weight(of="zero", max=0)
    terms = {"cash": value, "liabilities": due, "allow_shortfall": True, "validate": FEW}
    plan = alm.optimise(tree, alm.MinCVaR(target=1.0), limits, **terms)
    assert np.abs(plan.wealth["wealth"]).max() < 1e-9
    assert plan.validation.set_index("name").loc["objective", "out_of_sample"] == pytest.approx(1)


def test_out_of_sample_decisions_keep_the_rules_for_shorts_and_swaps():
    assets = GILT, alm.Bond("junk", "CCC", 0.05, "2031-06-30", price=125.0), SWAP
    assets += (alm.InflationSwap("prices", None, "2027-03-31"),)
    market = replace(MARKET, model="gaussian")
    tree = alm.build_tree(assets, market, dates=["6m", "1y", "18m"], branches=[12, 8, 8])
    limits = alm.Notional(of="s", min=-50, max=20), alm.Weight(of="gilt", min=0.3)
    fund = {"cash": 130.0, "holdings": {"junk": -20.0, "prices": 40.0}}
    goal = alm.MeanCVaR(target_return=0, risk_weight=0.1)
    plan = alm.optimise(tree, goal, limits, validate=False, **fund)
    ledger, _ = OutOfSamplePaths(plan._result, 6, 256).batch((1,))
    for number, units in enumerate(each * plan.initial_wealth for each in ledger.units):
        assert -50 - 1e-6 <= units[:, 2].min() <= units[:, 2].max() <= 20 + 1e-6
        assert units[:, 3] == pytest.approx(40 * (number < 2))
        assert units[:, 1].max() <= 0 <= ledger.trades[number][:, 1].min()
    assert ledger.units[2][:, 1].min() < 0
    assert ledger.trades[1][:, 2].any()
    value = plan.stochastic_value(seeds=2)
    assert min(value.value_of_recourse, value.value_of_perfect_information) > 0


@pytest.mark.parametrize("name", ["tree.npz", "tree.csv"])
def test_a_stored_tree_keeps_its_swaps(name, tmp_path):
    assets = GILT, SWAP, alm.Swap("brief", None, "2027-03-31")
    tree = alm.build_tree(assets, MARKET, dates=["6m", "1y", "2y"], branches=[4, 3, 2])
    alm.save_tree(tree, tmp_path / name)
    read = alm.read_tree(tmp_path / name)
    assert read.by_notional.tolist() == [False, True, True]
    for ours, theirs in zip(tree.stages, read.stages, strict=True):
        assert (ours.alive == theirs.alive).all()
        assert (ours.price == theirs.price).all()


@pytest.mark.parametrize(
    ("alive", "price", "cause"),
    [
        ([1, 2, 1], [0, 0, 0], "must be 1 or 0"),
        ([1, 0, 0], [0, -1, 0], "has ended here, so its price must be 0"),
        ([1, 0, 1], [0, 0, 1], "ended earlier"),
    ],
)
def test_a_tree_files_mask_must_agree_with_its_prices(alive, price, cause):
    nodes = {"node": [*"abc"], "parent": ["", "a", "b"], "time": [0, 1, 2], "cash_growth": 1}
    with pytest.raises(alm.InputError, match=cause):
        alm.read_tree(pd.DataFrame(nodes | {"probability": 1, "price:s": price, "alive:s": alive}))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: alm.Notional(min=0, max=np.inf), "`max` must be a finite number"),
        (lambda: alm.Notional(min=1, max=0), "is above its `max`"),
        (lambda: alm.Notional(min=0, max=1e9), "bounds nothing"),
        (lambda: alm.Notional(of="bond", min=0, max=1), '"bond" is not known'),
        (lambda: alm.Notional(min=0, max=1, at=1), "nothing is traded at 12m"),
        (lambda: alm.Weight(of="s", max=0.1), "names only swaps"),
        (lambda: alm.IndexCVaR({"s": 1.0}, max=0.1), "is held by notional"),
    ],
)
def test_what_is_unbounded_or_means_nothing_is_refused(make, cause):
    with pytest.raises(alm.InputError, match=cause):
        Case(by_hand(0.05, -0.05), limits=(make(),)).solve()
