"""A scheme's plan against independent programmes, limiting cases and orderings."""

import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import linprog

import alm
from models.pension.funding import scheme_planner
from models.pension.search import PolicySearch
from models.policies.decision_rule import DecisionRule
from models.policies.rollout import Rollout
from models.solving.routes import Solver
from tests.scenario_trees.pension import schemes
from tests.scenario_trees.pension.schemes import AMOUNTS, BREAK_EVEN, CURVE, growth, linked, model

QUICK = alm.Effort(tuning_paths=512, fresh_paths=512, frontier=[])
LEAST = alm.MinContributions()
RULES = [
    alm.Contributions(max=90, rise=40, fall=30, current=20),
    alm.CashCover(years=0.5),
    alm.Weight(of="equity", max=0.4),
]
MIXED = {"mix": {"gilts": 0.3, "linkers": 0.3, "equity": 0.4}}


def planned(scheme, limits, objective=LEAST, effort=QUICK, **options):
    return alm.plan_pension(scheme, objective, limits, effort=effort, **options)


def matching_cost(owed, maturities, coupon, margin=0.0):
    """The textbook programme: each year, receipts and last year's surplus pay that year's due."""
    years = np.arange(1, len(owed) + 1)
    flows = coupon * (years[:, None] <= maturities) + (years[:, None] == maturities)
    carry = growth(CURVE, years) / growth(CURVE, years - 1) * np.exp(-margin)
    surplus = np.diag(carry) - np.eye(len(years), k=1)
    prices = [*(1 / growth(CURVE, years) @ flows), 1, *np.zeros(len(years) - 1)]
    return linprog(prices, -np.hstack([flows, surplus]), -np.asarray(owed)).fun


@pytest.fixture(scope="module")
def plan():
    effort = alm.Effort(tuning_paths=2048, fresh_paths=8192, frontier=[-0.03, 0.03])
    limits = [alm.FundingCVaR(max=[0.3, 0.25, 0.1]), alm.MinFunding(min=0.98), *RULES]
    return planned(model(scheme=MIXED), limits, effort=effort, transaction_costs=0.002)


@pytest.mark.parametrize("is_linked", [False, True])
def test_with_no_uncertainty_the_plan_costs_what_cash_flow_matching_does(is_linked):
    benefits = linked() if is_linked else alm.Benefits(AMOUNTS)
    still = model(benefits, [schemes.GILTS, schemes.LINKERS], 0.0, {"assets": 600.0})
    found = planned(still, [alm.FundingCVaR(max=0.0, at="6y")])
    owed = [*AMOUNTS.values()] * growth(BREAK_EVEN, [*AMOUNTS]) ** is_linked
    cost = matching_cost(owed, np.arange(1, 31), 0.0)
    assert found.status == "optimal"
    assert 600 + found.expected_contributions == pytest.approx(cost, rel=1e-7)
    assert found.summary["matching_cost"] == pytest.approx(cost, rel=1e-9)


def test_a_sparse_ladder_costs_what_the_textbook_programme_does():
    ladder = alm.Ladder(maturities=[2, 5, 10, 20, 30], coupon=0.04, reinvestment_margin=0.01)
    found = planned(model(alm.Benefits(AMOUNTS)), [alm.FundingCVaR(max=0.3)], ladder=ladder)
    cost = matching_cost([*AMOUNTS.values()], np.array(ladder.maturities), 0.04, 0.01)
    assert found.ladder["market_value"].sum() == pytest.approx(cost, rel=1e-8)
    assert cost > 1.005 * found.liability_value


@pytest.mark.parametrize(
    "benefits", [linked(linked=0.7), linked(floor=0, cap=0.03, timing="middle")]
)
def test_a_fully_matched_scheme_stays_fully_funded_in_every_scenario(benefits):
    scheme = {"assets": model(benefits).source.sheet.liability_value, "mix": {"annuity": 1.0}}
    matched = model(benefits, [schemes.MATCHING, schemes.EQUITY], scheme=scheme)
    found = planned(matched, [alm.FundingCVaR(max=0.0), alm.Contributions(fixed=0)])
    assert found.status == "optimal"
    for strategy in (found._funding.policy, found._funding.today):
        assert np.abs(strategy.out_of_sample.funding - 1).max() < 1e-6
    assert found.hedge_ratios[["rates", "inflation"]].to_numpy() == pytest.approx(1, abs=1e-6)
    if benefits.cap is None:
        assert np.abs(found._funding.matched.funding - 1).max() < 1e-9


def test_a_tighter_limit_never_lowers_the_cost(plan):
    tree = plan.tree
    costs = [
        scheme_planner(tree, LEAST, [alm.FundingCVaR(max=level, at="6y"), *RULES], 0.002)
        .solve(Solver())
        .value
        for level in (0.2, 0.1, 0.05, 0.0)
    ]
    assert np.diff(costs).min() > 0
    frontier = plan.frontier.pivot(index="shift", columns="strategy")["expected_contributions"]
    assert frontier.shape == (3, 2)
    assert (frontier.diff().dropna() < 0).all(axis=None)


def test_out_of_sample_the_limits_hold_and_the_policy_beats_every_fixed_mix(plan):
    limits = plan.limits
    assert set(limits["verdict"]) == {"holds"}
    assert (limits["fresh"][:3] <= 1.1 * limits["max"][:3]).all()
    policy, fixed, today, _ = plan.comparison["expected_contributions"]
    assert policy < fixed < today
    assert 0 < plan.advantage[1] < plan.advantage[0] < plan.advantage[2]


def test_the_printed_rules_give_the_reported_figures_when_followed_by_hand(plan):
    names, ratios, values = [*plan.tree.asset_names, "cash"], [], []
    rules, costs = plan.rules, np.array([0.002] * 3 + [0])
    stages = plan.tree.source.out_of_sample_paths(8192, 0, None).stages
    for path in range(40):
        held, paid, value = np.array([300.0, 300.0, 400.0, 0.0]), 20.0, 0.0
        for now, then in pairwise(stages):
            rule, at = rules[rules["year"] == now.time], path if now.time else 0
            columns = ["contribution", *(f"weight:{name}" for name in names)]
            ratio = held.sum() / now.value[at]
            wanted, *mix = (np.interp(ratio, rule["funding_ratio"], rule[c]) for c in columns)
            paid, invested = np.clip(wanted, paid - 30, paid + 40), held.sum()
            cash = max(now.next_year[at] / 2, now.outgo[at] - paid * now.inflow[at])
            for _ in range(12):
                share = max(mix[-1], cash / invested)
                new = invested * np.append(
                    np.multiply(mix[:-1], (1 - share) / (1 - mix[-1])), share
                )
                invested = held.sum() - costs @ np.abs(new - held)
            held = new * np.append(then.price[path] / now.price[at], then.cash_growth[path])
            held[-1] += paid * then.annuity[path] - then.liability[path]
            value += paid * then.annuity[path] * then.deflator[path]
        ratios.append(held.sum() / stages[-1].value[path])
        values.append(value)
    fresh = plan._funding.policy.out_of_sample
    assert fresh.funding[-1, :40] == pytest.approx(ratios, rel=1e-8)
    assert fresh.present_value[:40] == pytest.approx(values, rel=1e-7, abs=1e-7)


def test_the_search_follows_the_true_gradient(plan):
    limits = [alm.FundingCVaR(max=0.2), *RULES]
    setup = PolicySearch(scheme_planner(plan.tree, LEAST, limits, 0.002), 64).setup
    random, knots = np.random.default_rng(1), np.array([0.7, 0.9, 1.1])
    table = np.column_stack([random.dirichlet([3, 3, 3, 0.5], 9), random.uniform(0, 0.09, 9)])
    weights, step = random.normal(size=(2, 3, 64)), random.normal(size=table.shape) * 1e-8

    def rollout(entries):
        rules = [DecisionRule(knots, each[:, :-1], each[:, -1]) for each in np.split(entries, 3)]
        return Rollout(setup, rules, exact=False)

    def result(entries):
        found = rollout(entries)
        return sum(
            (weights[0, n] * found.wealth(n + 1) + weights[1, n] * found.contribution(n)).sum()
            for n in range(3)
        )

    gradient = rollout(table).gradient(np.arange(64), *weights)
    change = (result(table + step) - result(table - step)) / 2
    assert (gradient * step).sum() == pytest.approx(change, rel=1e-4)


def test_with_nothing_to_fear_the_best_funding_ratio_takes_all_the_equity_allowed():
    limits = [alm.Contributions(fixed=[70, 70, 80]), alm.Weight(of="equity", max=0.4)]
    found = planned(model(), limits, alm.MaxFunding())
    assert found.first_stage["equity"] == pytest.approx(400, rel=1e-3)
    assert found.contributions["mean"].tolist() == pytest.approx([70, 70, 80])
    expected = [70, 70, 70, 80, 80, 80] @ (1 / growth(CURVE, np.arange(1, 7)))
    assert found.expected_contributions == pytest.approx(expected, rel=2e-3)


def test_stresses_and_hedge_ratios_are_those_of_the_cash_flows(plan):
    years = np.array([*AMOUNTS])
    owed = [*AMOUNTS.values()] * growth(BREAK_EVEN, years) / growth(CURVE, years)
    gilt = (0.04 + (years[:15] == 15)) / growth(CURVE, years[:15])
    stresses = plan.stresses.set_index(["strategy", "stress"]).loc["today's mix"]
    fall = stresses.loc["Rates fall 1%"]
    assert fall["liability_value"] == pytest.approx(owed @ np.exp(0.01 * years))
    bonds = 300 * (gilt @ np.exp(0.01 * years[:15]) / gilt.sum() + np.exp(0.12))
    assert fall["asset_value"] == pytest.approx(400 + bonds)
    assert stresses.loc["Growth assets fall 20%", "asset_value"] == pytest.approx(920)
    hedges = plan.hedge_ratios.set_index("strategy").loc["today's mix"]
    duration = gilt @ years[:15] / gilt.sum()
    assert hedges["rates"] == pytest.approx(300 * (duration + 12) / (owed @ years), rel=1e-5)
    assert hedges["inflation"] == pytest.approx(300 * 12 / (owed @ years), rel=1e-5)
    flows, held = plan.cash_flows, plan.first_stage
    assert flows["bonds"] @ (1 / growth(CURVE, years)) == pytest.approx(
        held["gilts"] + held["linkers"]
    )


def test_the_plan_does_not_depend_on_the_unit_of_money():
    def cost(size):
        benefits = linked({year: amount * size for year, amount in AMOUNTS.items()})
        scheme = model(benefits, scheme={"assets": 1000 * size})
        return planned(scheme, [alm.FundingCVaR(max=0.15, at="6y")]).expected_contributions / size

    assert cost(1e8) == pytest.approx(cost(1), rel=2e-3)


def test_a_plan_is_made_again_from_its_summary():
    first = planned(model(), [alm.FundingCVaR(max=0.3), *RULES])
    assert alm.rerun(first.summary).comparison.equals(first.comparison)


def test_a_mix_that_cannot_keep_the_limits_is_not_offered_as_a_comparison(tmp_path):
    scheme = model(scheme={"mix": {"equity": 1.0}})
    limits = [alm.FundingCVaR(max=[0.2, 0.2, 0.2]), *RULES]
    found = planned(scheme, limits, transaction_costs=0.002)
    assert found.comparison["status"].tolist() == ["feasible", "feasible", "infeasible", "feasible"]
    page = found.report(tmp_path / "r.html").read_text("utf-8").replace("&#39;", "'")
    assert "No allowed contributions keep the current mix within the limits" in page
    assert "points short" not in page
    assert "cash-cover at least 0.50 years" in page


def test_high_costs_do_not_make_a_limit_seem_impossible():
    found = planned(model(), [alm.FundingCVaR(max=0.1, at="6y")], transaction_costs=0.1)
    assert set(found.comparison["status"]) == {"feasible"}
    assert found.limits["value"][0] == pytest.approx(0.1, abs=1e-4)


def test_a_horizon_near_the_last_benefit_does_not_make_contributions_seem_to_pay():
    amounts = {year: 200 * 0.55**year for year in range(1, 31)}
    scheme = model(linked(amounts), scheme={"assets": 200.0}, dates=["5y", "15y", "29y"])
    found = planned(scheme, [alm.FundingCVaR(max=0.1, at="5y")])
    assert found.expected_contributions < 2 * (found.liability_value - 200)


def test_a_mix_that_no_limit_decides_is_warned_of(plan):
    rich = planned(model(scheme={"assets": 3000.0}), [alm.FundingCVaR(max=0.1)])
    assert "other mixes may do as well" in repr(rich)
    assert "Warning" not in repr(plan)


def test_limits_that_conflict_are_named_with_what_would_work():
    limits = [alm.FundingCVaR(max=0.0, at="3y"), alm.Contributions(max=10)]
    with pytest.raises(alm.InfeasibleError, match=r"(?s)funding-cvar at 3y.*contributions"):
        planned(model(), limits)


def test_a_plan_that_only_a_thin_tree_allows_is_refused():
    thin = replace(model(), branches=[1, 1, 1])
    with pytest.raises(alm.InfeasibleError, match="the tree's few branches allowed it"):
        planned(thin, [alm.FundingCVaR(max=0.05, at="6y"), alm.Contributions(max=5)])


@pytest.mark.parametrize(
    ("objective", "limits", "cause"),
    [
        (LEAST, [], "Add a funding-cvar or min-funding limit"),
        (alm.MaxFunding(), [], "for given contributions"),
        (alm.MaxWealth(), [], "for given contributions"),
        (LEAST, [alm.Turnover(max=0.1)], "cannot keep turnover at 12m"),
        (LEAST, [alm.FundingCVaR(max=[0.1, 0.2])], "2 levels for 3 dates"),
        (LEAST, [alm.FundingCVaR(max=[0.1, 0.2], at=["6y", "1y"])], "in order"),
    ],
)
def test_rules_that_do_not_fit_a_scheme_are_refused(objective, limits, cause):
    with pytest.raises(alm.InputError, match=cause):
        planned(model(), limits, objective)


def test_a_model_and_its_plan_survive_the_standard_pickle():
    """As they must for a user's own `multiprocessing.Pool`, or a cache on disk."""
    scheme, limits = model(scheme=MIXED), [alm.FundingCVaR(max=0.1)]
    found = planned(scheme, limits)
    copied, kept = pickle.loads(pickle.dumps((scheme, found)))
    assert kept.comparison.equals(found.comparison)
    assert planned(copied, limits).first_stage == pytest.approx(found.first_stage)
