"""A scheme's trees and paths under the fat-tailed model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import alm
from scenario_trees.dynamics.jumps import Jumps
from scenario_trees.sampling.jump_counts import PeriodJumps
from scenario_trees.sampling.mirrored import jumping_children
from tests.samples import SPREADS
from tests.scenario_trees.pension import schemes

CLASSES = schemes.GILTS, schemes.LINKERS, schemes.EQUITY, schemes.CREDIT


def source(classes=CLASSES, dates=("1y", "4y"), benefits=None, **terms):
    market = alm.Market(schemes.TODAY, schemes.CURVE, SPREADS, model=alm.FatTailed(**terms))
    scheme = alm.Scheme(benefits or schemes.linked(), assets=1000.0)
    inflation = alm.Inflation(schemes.BREAK_EVEN)
    return alm.PensionModel(scheme, classes, market, inflation, dates=dates, seed=1).source


def excess(tree, number):
    """(nodes, classes): growth over that of cash, since the date before."""
    now, before = tree.stages[number], tree.stages[number - 1]
    return now.price / before.price[now.parent] / now.cash_growth[:, None]


@pytest.fixture(scope="module")
def fan():
    return source().tuning_paths(8192)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(1e-4, 2), st.integers(1, 60), st.integers(2, 300))
def test_branches_have_exactly_the_mean_count_of_jumps(frequency, years, size):
    counts, chances = PeriodJumps(frequency, years).branches(size)
    assert len(counts) == size
    assert chances.min() > 0
    assert (chances.sum(), chances @ counts) == pytest.approx((1, frequency * years))


@pytest.mark.parametrize("children", [3, 4, 7, 40])
def test_no_other_move_is_tied_to_the_jumps_by_chance(children):
    normals, jumping, chances = jumping_children((1,), 1, children, 12, PeriodJumps(0.2, 3))
    counts = stats.poisson.ppf(stats.norm.cdf(jumping), 0.2).sum(axis=1)
    assert chances @ counts == pytest.approx(0.6)
    assert np.array([chances, chances * counts]) @ normals == pytest.approx(0, abs=1e-12)
    assert chances @ normals[:, 0] ** 2 == pytest.approx(1)


def test_paths_draw_each_years_jumps_from_the_models_own_law():
    period, random = PeriodJumps(0.5, 3), np.random.default_rng(1)
    years = period.by_year(period.counts(random.standard_normal(20_000)), random)
    normals = period.normals(years, random.random(years.shape))
    assert (Jumps(0.6, 0.5, 0.3, 2.0, 3.0).drawn(normals)[0] == years).all()
    assert stats.kstest(normals.ravel(), "norm").pvalue > 0.01
    assert np.corrcoef(normals.T) == pytest.approx(np.eye(3), abs=0.02)


def test_on_paths_each_class_earns_cash_and_its_premium(fan):
    for stage in fan.stages[1:]:
        found = stage.deflator @ stage.price[:, :3] / len(stage)
        assert found == pytest.approx([1, 1, 1.04**stage.time], rel=1.5e-3)
    paid = sum((stage.liability * stage.deflator).mean() for stage in fan.stages)
    left = (fan.stages[-1].value * fan.stages[-1].deflator).mean()
    assert paid + left == pytest.approx(fan.stages[0].value[0], rel=1e-3)


@pytest.mark.parametrize(("children", "within"), [(1, 0.04), (2, 0.015), (4, 0.01), (6, 0.005)])
def test_a_tree_has_the_paths_mean_returns(fan, children, within):
    tree = fan.source.tree([256, children])
    for number, tolerance in ((1, 1e-3), (2, within)):
        found = tree.probabilities[number] @ excess(tree, number)
        assert found == pytest.approx(excess(fan, number).mean(axis=0), rel=tolerance)


def test_no_node_of_a_tree_foresees_the_jumps(fan):
    tree = fan.source.tree([64, 8])
    means = (tree.stages[2].probability * excess(tree, 2)[:, 2]).reshape(64, 8).sum(axis=1)
    # Eight independent children would leave an error of 10%, and their jumps alone one of 5%.
    assert np.abs(means / 1.04**3 - 1).max() < 0.02


def test_the_trees_first_year_has_the_tail_of_the_paths(fan):
    tree = fan.source.tree([200, 1])

    def tail(each):
        growth, chances = excess(each, 1)[:, 2], each.probabilities[1]
        order = np.argsort(growth)
        return np.diff(np.cumsum(chances[order]).clip(max=0.05), prepend=0) @ growth[order] / 0.05

    assert 1 - tail(tree) == pytest.approx(1 - tail(fan), rel=0.06)


def test_a_rolling_class_does_not_rebound_without_limit_from_a_price_near_zero():
    junk = alm.AssetClass("junk", "corporate", rating="B", maturity=10, coupon=0.07)
    own = source([junk], ["1y", "2y"])
    stager, past = own.stager, own.stager.root()[1]
    for number, count in ((1, 7), (2, 0)):
        normals = np.zeros((1, stager.dimensions(number)))
        normals[:, stager.jump_places(number)] = PeriodJumps(0.2, 1).normals(np.array([count]))
        before = past.nodes.own[0]["price"]
        stage, past = stager.stage(number, past, normals)
    assert before < 0.1
    # It bought no more bonds than half their usual price would buy, and they are not back to par.
    assert 1 < stage.price / before < 3


def test_gilts_and_linkers_of_ten_years_both_earn_the_term_premium():
    classes = [alm.AssetClass(kind, kind, maturity=10) for kind in ("government", "index-linked")]
    with_premium = source(classes, term_premium=0.01)
    assert with_premium.sheet.liability_value == pytest.approx(source().sheet.liability_value)
    for stage in with_premium.tuning_paths(4096).stages[1:]:
        yearly = (stage.deflator @ stage.price / len(stage)) ** (1 / stage.time) - 1
        # Each is nine and a half years long on average, as it ages before it is rolled.
        assert yearly == pytest.approx(0.0095, abs=2e-4)


@pytest.mark.parametrize("bounds", [(0.0, 0.025), (0.0, 0.05)])
def test_caps_and_floors_are_worth_what_the_wider_inflation_pays(bounds):
    amounts = {**dict.fromkeys(range(1, 21), 50.0), 21: 1e-9}
    own = source([schemes.GILTS], ["20y"], schemes.linked(amounts, floor=bounds[0], cap=bounds[1]))
    stage = own.tuning_paths(4096).stages[1]
    paid = (stage.liability * stage.deflator).mean()
    assert own.sheet.liability_value == pytest.approx(paid, rel=2e-3)


@pytest.mark.parametrize("stated", [-0.6, 0.0, 0.4])
def test_the_credit_factor_stays_standard_however_it_moves_with_spreads(stated):
    market = alm.Market(schemes.TODAY, schemes.CURVE, SPREADS, model="fat-tailed")
    parts = alm.Scheme(schemes.linked(), assets=1000.0), [schemes.CREDIT], market
    pairs = {"credit": {"spreads": stated}}
    model = alm.PensionModel(*parts, alm.Inflation(0.02), dates=["5y"], correlations=pairs)
    generator, random = model.source.generator, np.random.default_rng(1)
    steps = [generator.draws_of(year, False) for year in range(1, 6)]
    normals = [step.split(random.standard_normal((20_000, step.dimensions))) for step in steps]
    # Any more variance would raise the chance of default above the transition matrix's.
    variances = [each[:, 0].var() for each in generator.credit_factors(normals)]
    assert variances == pytest.approx([1] * 5, abs=0.035)
