"""Every kind of bond in scenarios: fair prices, what defaults pay, and the fast path."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import alm
from scenario_trees.generation.streaming.exposures import Exposures
from scenario_trees.generation.streaming.stream import Stream
from scenario_trees.generation.streaming.valuation import Valuation
from scenario_trees.market.dates import date_after

AS_OF, CURVE = date(2026, 6, 30), {"1y": 0.037, "10y": 0.042, "30y": 0.045}
SPREADS = {
    "AAA": 0.004,
    "AA": 0.006,
    "A": 0.009,
    "BBB": 0.015,
    "BB": 0.028,
    "B": 0.045,
    "CCC": 0.09,
}
LOAN = {"frequency": 4, "day_count": "ACT/360"}


def kinds(rating="GOV", spread=0.0, **shared):
    def bond(name, maturity, coupon=0.04, **terms):
        return alm.Bond(name, rating, coupon + spread, maturity, **terms, **shared)

    reset = {"floating": alm.Floating(spread + 0.002, "2028-02-10"), "calls": "2028-02-10"}
    return [
        bond("bullet", "2034-03-15"),
        bond("long first", "2031-03-15", issued="2026-05-01", first_coupon="2027-03-15"),
        bond("par call", "2028-03-15", calls="2027-12-15"),
        bond("floater", "2032-02-10", floating=alm.Floating(spread + 0.001), **LOAN),
        bond("sinker", "2033-03-15", sinking={"2027-01-15": 0.3, "2028-03-15": 0.3}),
        bond("linker", "2036-03-15", 0.015, linked=True),
        bond("short linker", "2028-03-15", 0.015, linked=True),
        bond("consol", "perpetual", issued="2020-01-15"),
        bond("one call", "2036-03-15", calls="2028-03-15", call_style="discrete"),
        bond("callable now", "2031-03-15", calls={"2025-03-15": 101, "2027-03-15": 100}),
        bond("loan", "2032-02-10", floating=alm.Floating(spread), calls={AS_OF: 101}, **LOAN),
        bond("fixed to floating", "2029-02-10", **reset),
        bond("hybrid", "perpetual", **reset),
    ]


def stream(bonds, dates, model="fat-tailed", credit=None, **valuation):
    market = alm.Market(AS_OF, CURVE, SPREADS, model=model, inflation=0.025)
    fund = alm.Portfolio(tuple(bonds), {bond.id: 1.0 for bond in bonds})
    days = [date_after(AS_OF, each) for each in dates]
    return Stream(Exposures(fund, market, credit or alm.Credit(), Valuation(**valuation), days))


def discounted(tree):
    """Each asset's mean discounted payments and last price, over its opening price."""
    weight, total = np.ones(1), 0.0
    for stage in tree.stages[1:]:
        weight = weight[stage.parent] * stage.probability / stage.cash_growth
        total += weight @ stage.income
    return (total + weight @ stage.price) / tree.stages[0].price[0]


@pytest.mark.parametrize("model", ["gaussian", "fat-tailed"])
def test_discounted_values_return_each_government_bonds_price(model):
    market = alm.Market(AS_OF, CURVE, model=model, inflation=0.025)
    tree = alm.build_tree(kinds(), market, dates=["10m", "2y"], branches=[128, 32], seed=1)
    assert discounted(tree) == pytest.approx(1, abs=4e-4)
    moves = dict(zip(tree.asset_names, tree.stages[1].price.std(axis=0), strict=True))
    assert moves["floater"] < 0.001 < 0.02 < moves["one call"] < moves["bullet"] < moves["consol"]


def later_returns(bonds, dates, branches):
    """(nodes, children, bonds): returns over cash in a second step, and the children's chances."""
    market = alm.Market(AS_OF, CURVE, model="fat-tailed", inflation=0.025)
    _, nodes, leaves = alm.build_tree(bonds, market, dates=dates, branches=branches, seed=1).stages
    worth = (leaves.price + leaves.income) / leaves.cash_growth[:, None]
    returns = worth / nodes.price[leaves.parent] - 1
    return returns.reshape(*branches, -1), leaves.probability.reshape(branches)


def test_a_bond_that_is_sure_to_be_called_earns_what_cash_does():
    bond = alm.Bond("high", "GOV", 0.06, "2036-03-15", calls="2027-07-10")
    returns, _ = later_returns([bond], ["1y", "4y"], [32, 16])
    sure = returns[np.ptp(returns[..., 0], axis=1) < 3e-4]
    assert len(sure) > 5
    assert sure == pytest.approx(0, abs=2e-4)


def test_later_nodes_offer_little_free_return_on_a_callable_and_none_on_a_maturing_linker():
    bonds = [
        alm.Bond("callable", "GOV", 0.045, "2036-06-30", calls="2027-07-30"),
        alm.Bond("linker", "GOV", 0.015, "2028-03-15", linked=True),
    ]
    returns, chances = later_returns(bonds, ["1y", "2y"], [24, 256])
    callable_, linker = np.einsum("nc,ncb->bn", chances, returns)
    assert np.sqrt(np.mean(callable_**2)) < 14e-4
    assert linker == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("sampling", ["matched", "plain"])
@pytest.mark.parametrize("pooled", [False, True])
def test_a_spread_that_just_pays_for_default_gives_each_bond_its_price(pooled, sampling):
    """With nothing recovered, the spread that pays is the rate of default."""
    hazard = 0.06
    matrix = alm.TransitionMatrix(["B"], [[np.exp(-hazard), -np.expm1(-hazard)]])
    processes = {"B": alm.Process(0, 0)}
    market = alm.Market(AS_OF, CURVE, {"B": hazard}, processes=processes, inflation=0.025)
    shape = {"dates": ["10m", "2y"], "branches": [96, 64], "sampling": sampling}
    credit = alm.Credit(matrix, recovery=0.0, correlation=0.0)
    tree = alm.build_tree(kinds("B", hazard, pooled=pooled), market, credit, **shape, seed=3)
    found = discounted(tree)
    if sampling == "matched":
        assert found == pytest.approx(1, abs=6e-4)
    else:
        assert found.mean() == pytest.approx(1, abs=0.015)


def test_under_fat_tails_no_kind_expects_much_more_than_a_bullet_of_its_rating():
    market = alm.Market(AS_OF, CURVE, SPREADS, model="fat-tailed", inflation=0.025)
    stays = alm.Credit(alm.TransitionMatrix(["B"], [[1, 0]]))
    tree = alm.build_tree(kinds("B", 0.045), market, stays, dates=["3m"], branches=[2048])
    years = tree.stages[1].time
    assert np.log(discounted(tree)) / years == pytest.approx(0.045, abs=0.0025)


def test_drawn_defaults_have_the_mean_that_a_matched_tree_gives_them():
    bonds = kinds("CCC", 0.09, issuer="one", price=97.0)
    source = stream(bonds, ["1y"], mode="DT+S+I")
    generator, block = source.exposures.generator, source.block((1,), 0, 2**13)
    (end,) = generator.blocks([source.draws(block)])
    drawn = end.price + end.income
    tree = alm.build_tree(bonds, generator.market, dates=["1y"], branches=[512])
    leaves = tree.stages[1]
    # Each bond is set against the bullet, which shares its luck.
    exact = leaves.probability @ (leaves.price + leaves.income)
    gaps = drawn - drawn[:, :1]
    error = gaps.std(axis=0) / np.sqrt(len(drawn))
    assert (np.abs(gaps.mean(axis=0) - exact + exact[0]) <= 3.5 * error + 3e-4).all()


@pytest.mark.parametrize("model", ["gaussian", "fat-tailed"])
@pytest.mark.parametrize("dates", [["2y"], ["5m", "14m", "2y"]], ids=str)
def test_the_kernel_values_every_kind_as_the_plain_step_does(model, dates):
    bonds = kinds("B", 0.06, price=101.0)
    source = stream(bonds, dates, model, alm.Credit(recovery=alm.Recovery(0.5, 0.2)))
    assert source.exposures.tables is not None
    block = source.block((2,), 0, 512)
    assert source.values(block, by_row=True) == pytest.approx(source.plain_values(block), abs=1e-6)


def test_a_sinker_recovers_only_on_what_it_still_owes():
    bond = alm.Bond("sinker", "B", 0.0, "2030-06-30", sinking={"2026-09-30": 0.6})
    credit = alm.Credit(alm.TransitionMatrix(["B"], [[0, 1]]), default_timing="end", recovery=0.25)
    tree = alm.build_tree(
        [bond],
        alm.Market(
            AS_OF, 0.0, {"B": 0.0}, processes=dict.fromkeys(["rate", "B"], alm.Process(0, 0))
        ),
        credit,
        dates=["1y"],
        branches=[4],
    )
    assert tree.stages[1].income == pytest.approx(0.6 + 0.25 * 0.4)


def test_an_upgrade_is_called_away_and_a_downgrade_is_not():
    terms = {"price": 101.0, "calls": {"2027-03-15": 102.0}}
    bond = alm.Bond("callable", "B", 0.085, "2033-03-15", **terms)
    tables = stream([bond, replace(bond, id="bullet", calls=())], ["1y"]).exposures.tables
    (best, *_, worst), (bullet_best, *_, bullet_worst) = tables.surviving
    called = (1.02 + 0.0425 + 0.0425 * 1.02) * 1.01  # with two coupons, and cash interest
    assert best < called + 0.005 < bullet_best - 0.15
    assert worst == pytest.approx(bullet_worst, abs=0.005)


@pytest.mark.parametrize("model", ["gaussian", "fat-tailed"])
def test_inflation_leaves_defaults_independent_of_spreads(model):
    generator = stream(kinds("B")[:1], ["1y"], model, mode="DT+S+I").exposures.generator
    shocks = {shock.factor: row for shock, row in generator.model.shocks(0.0, 1.0).items()}
    assert shocks["credit"] @ shocks["credit"] == pytest.approx(1)
    assert shocks["credit"] @ shocks["B"] == pytest.approx(0, abs=1e-12)


def test_a_linker_asks_for_inflation():
    with pytest.raises(alm.InputError, match=r"need break-even inflation: linker.*\[inflation\]"):
        alm.build_tree(kinds(), alm.Market(AS_OF, CURVE), dates=["1y"], branches=[4])


def test_given_horizon_curves_take_calls_off_with_a_warning_and_keep_instalments():
    bonds = [kinds("A")[4], kinds("A")[9]]
    fund = alm.Portfolio(tuple(bonds), {bond.id: 1.0 for bond in bonds})
    market, curves = alm.Market(AS_OF, 0.0), dict.fromkeys(SPREADS, 0.0)
    held = Exposures(
        fund, market, alm.Credit(), Valuation(horizon_curves=curves), [date(2027, 6, 30)]
    )
    wanted = [sum(amount for _, amount in bond.cash_flows(AS_OF)) for bond in bonds]
    assert held.unmigrated == pytest.approx(wanted)
    assert any("calls are ignored" in note and "callable now" in note for note in held.notes)


@pytest.mark.parametrize("reset", ["2026-02-10", "2028-02-10"])
def test_given_horizon_curves_leave_a_fixed_to_floating_note_its_opening_value(reset):
    bond = alm.Bond("note", "A", 0.05, "2029-09-25", floating=alm.Floating(0.01, reset), price=99.0)
    fund, curves = alm.Portfolio((bond,), {"note": 1.0}), dict.fromkeys(SPREADS, 0.04)
    risk = alm.credit_var(fund, alm.Market(AS_OF, 0.04), horizon_curves=curves, method="exact")
    assert risk.summary["initial_value"] == pytest.approx(0.99 + bond.accrued(AS_OF))


def test_a_floater_whose_coupons_outweigh_its_principal_is_refused():
    bond = alm.Bond("below", "GOV", 0.0, "perpetual", floating=alm.Floating(-0.01), price=20.0)
    with pytest.raises(alm.InputError, match='"below" has no spread or yield'):
        alm.build_tree([bond], alm.Market(AS_OF, -0.007), dates=["1y"], branches=[4])


def test_at_later_nodes_a_hedged_callable_earns_the_nodes_own_spread():
    """Its hedge is the bullet, and a zero of its rating that matures at the step's end."""
    bullet = alm.Bond("bullet", "BB", 0.07, "2034-03-15", pooled=True)
    zero = replace(bullet, id="zero", coupon=0.0, maturity="2028-06-30")
    bonds = [zero, bullet, replace(bullet, id="callable", calls="2028-06-30")]
    stays = alm.Credit(alm.TransitionMatrix(["BB"], [[1, 0]]))
    shape = {"dates": ["1y", "2y"], "branches": [12, 256], "seed": 1}
    _, nodes, leaves = alm.build_tree(
        bonds, alm.Market(AS_OF, CURVE, SPREADS), stays, **shape
    ).stages
    returns = (leaves.price + leaves.income) / nodes.price[leaves.parent]
    excess = (returns[:, 1:] - returns[:, :1]).reshape(12, 256, 2)
    for node, chances in zip(excess, leaves.probability.reshape(12, 256), strict=True):
        assert np.polyfit(*node.T, 1, w=chances**0.5)[1] == pytest.approx(0, abs=30e-4)


def test_a_tree_warns_where_few_branches_cannot_cover_a_perpetuals_range():
    bond, market = kinds("BBB", 0.015)[7], alm.Market(AS_OF, CURVE, SPREADS)
    for model, warned in (("gaussian", True), ("fat-tailed", False)):
        shape = {"dates": ["1y", "4y"], "branches": [32, 4]}
        tree = alm.build_tree([bond], replace(market, model=model), **shape)
        assert any("more than doubled" in note for note in tree.notes) == warned


def test_a_placeholder_for_a_perpetuals_call_date_is_refused():
    with pytest.raises(alm.InputError, match="9990-01-01 is too far off"):
        alm.Bond("hybrid", "BBB", 0.05, "perpetual", calls="9990-01-01")
