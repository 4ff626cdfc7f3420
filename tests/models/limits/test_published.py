"""Published optima, and one worked by hand."""

import numpy as np
import pytest
from scipy import stats

import alm
from tests.models.cases import Case, every_route
from tests.models.trees import one_period, root, stage, tree_of


@every_route
def test_birge_and_louveauxs_financial_plan(route):
    """Introduction to Stochastic Programming, section 1.2, with its figures recomputed."""
    stages = [root([1.0, 1.0])]
    for time in (5.0, 10.0, 15.0):
        parent = np.repeat(np.arange(len(stages[-1])), 2)
        returns = np.tile([[1.25, 1.14], [1.06, 1.12]], (len(stages[-1]), 1))
        stages.append(stage(time, parent, 0.5, stages[-1].price[parent] * returns))
    goal = alm.TargetUtility(target=80, surplus_reward=1, shortfall_penalty=4)
    plan = Case(tree_of(["stocks", "bonds"], *stages), goal, fund={"cash": 55}).solve(route)
    assert plan.objective == pytest.approx(-1.5140846, abs=1e-7)
    expected = {"stocks": 41.4793, "bonds": 13.5207, "cash": 0}
    assert plan.first_stage == pytest.approx(expected, abs=5e-5)


@every_route
def test_four_outcomes_worked_by_hand(route):
    """The bond returns 20%, 10%, -10% or -40%: 9.5% on average. Its worst tenth is 5% at -40% and
    5% at -10%, a CVaR of 25%. So a limit of 10% allows 40 of it, and a point more allows 4 more.
    """
    tree = one_period(["bond"], [[1.2], [1.1], [0.9], [0.6]], [0.5, 0.3, 0.15, 0.05])
    plan = Case(tree, limits=(alm.WealthCVaR(target=100, confidence=0.9, max=0.1),)).solve(route)
    assert plan.first_stage == pytest.approx({"bond": 40, "cash": 60})
    assert plan.objective == pytest.approx(103.8)
    assert plan.limits.loc[0, ["value", "shadow_price"]].tolist() == pytest.approx([0.1, 38])


@pytest.mark.parametrize(
    ("confidence", "published"), [(0.9, 0.096975), (0.95, 0.115908), (0.99, 0.152977)]
)
def test_rockafellar_and_uryasevs_portfolio_to_sampling_error(confidence, published):
    """Optimization of conditional value-at-risk (2000), on 16,384 Sobol points."""
    means = [0.0101110, 0.0043532, 0.0137058]
    covariance = [
        [0.00324625, 0.00022983, 0.00420395],
        [0.00022983, 0.00049937, 0.00019247],
        [0.00420395, 0.00019247, 0.00764097],
    ]
    returns = stats.qmc.MultivariateNormalQMC(means, covariance, rng=1).random(2**14)
    limits = alm.MinReturn(min=0.011), alm.Weight(of="cash", max=0)
    goal = alm.MinCVaR(target=1, confidence=confidence)
    plan = Case(one_period("abc", 1 + returns), goal, limits, {"cash": 1}).solve()
    assert plan.objective == pytest.approx(published, rel=0.004)
    weights = [0.452013, 0.115573, 0.432414, 0]
    assert list(plan.first_stage.values()) == pytest.approx(weights, abs=0.05)
