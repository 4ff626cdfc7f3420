from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import alm
from models.planning.formulation import Formulation
from models.programme.builder import Builder
from models.programme.fund import Position
from models.risk import cvar
from models.solving.routes import Route, Solver
from models.validation import out_of_sample as fresh_paths
from models.validation import scoring as validation

TODAY = date(2021, 1, 1)
ZERO = alm.Bond("zero", "GOV", 0.0, date(2031, 1, 1))
SPREADS = {"AAA": 0.005, "AA": 0.007, "A": 0.01, "BBB": 0.02, "BB": 0.03, "B": 0.05, "CCC": 0.1}
FEW = alm.FreshTest(paths=64)


def government_tree(dates, branches, seed=1):
    """Ho-Lee rates, with a premium that makes the ten-year zero worth holding."""
    rate = alm.Process(0.01, 0.0, price_of_risk=-0.5)
    market = alm.Market(TODAY, alm.Curve.zero(0.03, "continuous"), processes={"rate": rate})
    return alm.build_tree([ZERO], market, dates=dates, branches=branches, seed=seed)


def lognormal_figures(confidence):
    """The zero's growth over one year is lognormal: its mean, and the CVaR of 1 - growth."""
    left = (ZERO.maturity - TODAY).days / 365 - 1
    deviation = 0.01 * left
    centre = 0.03 - 0.01**2 * left * (left + 1) / 2 + 0.5 * 0.01 * left
    mean = np.exp(centre + deviation**2 / 2)
    return mean, 1 - mean * norm.cdf(norm.ppf(1 - confidence) - deviation) / (1 - confidence)


def test_out_of_sample_figures_match_the_closed_form_where_a_small_tree_does_not():
    limit = alm.WealthCVaR(target_return=0, confidence=0.99, max=0.5)
    plan = alm.optimise(government_tree(["1y"], [10]), alm.MaxWealth(), [limit], cash=1)
    mean, shortfall = lognormal_figures(0.99)
    fresh = plan.validation.set_index("name")
    assert plan.first_stage["zero"] == pytest.approx(1)
    assert fresh.loc["expected wealth", "fresh"] == pytest.approx(mean, abs=1e-5)
    assert fresh.iloc[-1]["fresh"] == pytest.approx(shortfall, abs=2e-4)
    assert fresh.iloc[-1]["promised"] < shortfall - 0.02


def test_intervals_cover_the_truth_in_most_seeds_when_nodes_are_thinned_and_replanned():
    """With no binding limit the zero is kept at six months, so the closed form still applies."""
    limit, truth = alm.WealthCVaR(target_return=0, max=0.5), lognormal_figures(0.95)
    covered = []
    for seed in range(20):
        tree = government_tree(["6m", "1y"], [8, 8], seed)
        fresh = alm.optimise(tree, alm.MaxWealth(), [limit], cash=1, validate=FEW).validation
        rows = fresh.iloc[[0, -1]]
        covered.append((rows["low"].to_numpy() <= truth) & (truth <= rows["high"].to_numpy()))
    # A true 95% interval covers in 16 or more of 20 seeds with probability 0.997.
    assert (np.sum(covered, axis=0) >= 16).all()


def test_the_papers_sampling_is_caught_as_failing(tracking):
    plan = tracking({"tree.branches": ["10x20", "6x10"]})
    fresh = plan.summary["validation"]
    (limit,) = fresh["limits"]
    assert limit["promised"] == pytest.approx(0.01)
    assert limit["interval"][0] > 0.02
    assert (limit["verdict"], fresh["holds"]) == ("fails", False)
    assert fresh["expected_wealth_interval"][1] < 0.995 * plan.expected_wealth
    assert plan.notes[0].startswith("Warning: index-cvar at 6m fails out of sample")
    assert any(note.startswith("Warning: expected wealth is") for note in plan.notes)


def test_the_default_tree_keeps_its_promises(tracking):
    plan = tracking({"validation.paths": 512})
    fresh = plan.summary["validation"]
    assert fresh["limits"][0]["interval"][1] <= 0.011
    assert abs(fresh["expected_wealth"] - plan.expected_wealth) <= 5e-4 * plan.initial_wealth
    assert not any(note.startswith("Warning") for note in plan.notes)


def test_the_policy_remakes_the_plans_own_decisions_at_its_own_nodes(tracking):
    """Given the tree's nodes and subtrees, the priced objective has the plan as its optimum."""

    result = tracking({"tree.branches": [30, 40], "validation.enabled": False})._result
    ledger, stage = result.ledger, result.setting.tree.stages[1]
    builder = Builder(
        result.setting, 1, Position(ledger.units[0][stage.parent], ledger.cash_before[1])
    )
    problem = Formulation(builder, result.policy, []).problem({})
    remade = problem.cost.at(Route(Solver()).solve(problem).x)[0]
    own = sum(term.weight * term.measure.value(ledger) for term in result.policy)
    assert remade == pytest.approx(own, abs=1e-8)


def test_no_out_of_sample_scenario_is_one_that_a_decision_saw(monkeypatch):
    seen, grow = [], fresh_paths.OutOfSamplePaths._decide

    def spy(self, stages, *rest):
        seen.append(stages[-1].rates[:, 0])
        return grow(self, stages, *rest)

    monkeypatch.setattr(fresh_paths.OutOfSamplePaths, "_decide", spy)
    tree = government_tree(["3m", "6m", "1y"], [8, 8, 8])
    plan = alm.optimise(tree, alm.MaxWealth(), cash=1, validate=FEW)
    assert len(seen) == 2 * validation.BATCHES
    planned = np.concatenate([stage.rates[:, 0] for stage in tree.stages[1:]])
    assert not np.isin(np.concatenate(seen), planned).any()
    search = validation.validate(plan._result, FEW, validation.SEARCH)
    assert search.expected_wealth.value != plan._validation.expected_wealth.value


def test_the_same_seed_gives_the_same_validation():
    plans = [
        alm.optimise(government_tree(["6m", "1y"], [6, 6]), alm.MaxWealth(), cash=1, validate=FEW)
        for _ in range(2)
    ]
    assert plans[0].validation.equals(plans[1].validation)


@pytest.mark.parametrize("recourse", [False, True])
def test_a_default_that_the_tree_never_showed_is_reported_as_unpaid(recourse):
    """Two plain draws show no default, so the plan trusts one B bond to pay the liability."""
    bond = alm.Bond("risky", "B", 0.0, date(2021, 12, 31))
    credit = alm.Credit(default_timing="start")
    market = alm.Market(TODAY, 0.02, SPREADS)
    tree = alm.build_tree(
        [bond], market, credit, dates=["1y", "2y"], branches=[2, 2], sampling="plain"
    )
    assert (tree.stages[1].income > 0.99).all()
    due = [alm.Liability("1y", 100)]
    plan = alm.optimise(tree, alm.MaxWealth(), cash=100, liabilities=due, recourse=recourse)
    unpaid = plan.summary["validation"]["unpaid"][0]
    assert unpaid["at"] == "12m"
    assert unpaid["probability"] == pytest.approx(credit.matrix.probabilities[5, -1], rel=0.1)
    assert any("short of cash at 12m" in note for note in plan.notes)


def test_a_liability_given_as_a_function_is_worked_out_anew_out_of_sample():
    tree = government_tree(["6m", "1y"], [16, 16])
    linked = alm.Liability("6m", lambda stage: 10 + 100 * stage.rates[:, 0])
    plan = alm.optimise(tree, alm.MaxWealth(), cash=100, liabilities=[linked], validate=FEW)
    assert plan.validation["fresh"][0] == pytest.approx(plan.expected_wealth, rel=2e-3)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"liabilities": [alm.Liability("6m", [1, 2, 3])]}, "node by node"),
        ({"fixed_charge": 0.01}, "whole-number decisions"),
    ],
)
def test_a_plan_that_cannot_be_validated_says_why(options, reason):
    tree = government_tree(["6m", "1y"], [3, 3])
    plan = alm.optimise(tree, alm.MaxWealth(), cash=100, **options)
    assert plan.validation is None
    assert any(reason in note for note in plan.notes)
    with pytest.raises(alm.InputError, match=reason):
        alm.optimise(tree, alm.MaxWealth(), cash=100, enforce=True, **options)


@settings(max_examples=25)
@given(seed=st.integers(0, 10_000), count=st.integers(1, 60))
def test_thinning_keeps_all_the_probability_and_is_unbiased(seed, count):
    random = np.random.default_rng(seed)
    losses, chances = random.standard_normal(200), random.dirichlet(np.ones(200))
    samples = [fresh_paths._thin(losses, chances, count, random) for _ in range(200)]
    assert all(weights.sum() == pytest.approx(1) for _, weights in samples)
    assert all((np.diff(nodes) >= 0).all() for nodes, _ in samples)
    means = [weights @ losses[nodes] for nodes, weights in samples]
    assert abs(np.mean(means) - chances @ losses) < 5 * np.std(means) / np.sqrt(200)


def test_thinning_keeps_the_tail():
    random = np.random.default_rng(0)
    losses, chances = random.standard_normal(4096), np.full(4096, 1 / 4096)
    nodes, weights = fresh_paths._thin(losses, chances, 64, random)
    assert cvar(losses[nodes], weights, 0.95) == pytest.approx(
        cvar(losses, chances, 0.95), rel=0.03
    )
