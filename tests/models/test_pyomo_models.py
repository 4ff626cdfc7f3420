"""Each job's Pyomo model, solved directly with HiGHS, has the optimum that the job reports."""

import highspy
import pyomo.environ as pyo
import pytest

import alm
from tests.models import jobs
from tests.models.jobs import solved

LIMITS = [alm.Weight(max=0.5), alm.MinReturn(min=0.06), alm.Turnover(max=0.8)]
SHARED = [
    alm.MaxWealth(),
    alm.MinCVaR(target=600),
    alm.MeanCVaR(risk_weight=0.3, target_return=0.02),
    alm.TargetUtility(target=630, shortfall_penalty=5),
]
ON_LOSSES = [
    alm.MinRegret(threshold=5),
    alm.MinRegret(threshold=5, max_weight=1),
    alm.MinRegret(threshold=-2, max_weight=0.3, benchmark={"p1": 0.5, "p4": 0.5}),
    alm.MinShortfall(confidence=0.9, from_mean=True, tau=0.4),
    alm.MinDeviation(),
]


@pytest.mark.parametrize("objective", SHARED, ids=repr)
def test_a_plans_model(objective):
    found = jobs.plan(objective, LIMITS).result
    assert solved(found.model) == pytest.approx(found.objective, rel=1e-7)


def test_a_tightened_plans_model_has_the_limit_that_was_imposed():
    bonds = [alm.Bond(each, each, 0.06, "2031-03-15") for each in ("A", "BBB", "BB")]
    tree = alm.build_tree(bonds, jobs.schemes.market(), dates=["6m", "1y"], branches=[6, 4], seed=2)
    limits, test = [alm.WealthCVaR(max=0.01, target=100)], alm.OutOfSampleTest(paths=32)
    found = alm.optimise(tree, alm.MaxWealth(), limits, cash=100, validate=test, enforce=True)
    assert found.limits["imposed"][0] < 0.01
    assert solved(found.model) == pytest.approx(found.objective, rel=1e-7)


def test_a_plan_with_added_constraints_points_to_the_model_that_has_them():
    programme = alm.Programme(jobs.plan(SHARED[0]).result.tree, SHARED[0], cash=100)
    programme.model.own = pyo.Constraint(expr=programme.model.cash[0] >= 0.1)
    found = programme.solve(validate=False)
    assert solved(programme.model) == pytest.approx(found.objective)
    with pytest.raises(alm.InputError, match=r"Programme\.model"):
        _ = found.model


@pytest.mark.parametrize("agencies", [1, 2])
@pytest.mark.parametrize("objective", SHARED + ON_LOSSES, ids=repr)
def test_a_rebalancings_model(objective, agencies):
    tables = {str(n): jobs.loss_table(jobs.LOSSES[n * 80 :][:120]) for n in range(agencies)}
    limits = [*LIMITS, alm.WealthCVaR(max=0.12, target_return=0.0)][: 2 + agencies]
    found = alm.rebalance(tables, objective, limits)
    assert solved(found.model) == pytest.approx(found.objective, rel=1e-7)
    assert list(found.model.weight) == jobs.NAMES


@pytest.mark.parametrize("method", ["exact", "annealing"])
def test_the_model_of_whole_lots_is_the_exact_mip(method):
    goal = alm.MeanVaR(tau=0.5, confidence=0.9, lots=12, method=method)
    found = alm.rebalance(jobs.loss_table(jobs.LOSSES[:40]), goal, LIMITS[:1], bounds=(0, 9))
    assert solved(found.model) == pytest.approx(found.objective, rel=1e-6)
    assert sum(round(each.value) for each in found.model.lots.values()) == 12


def test_annealing_on_many_scenarios_has_no_model():
    losses = jobs.np.random.default_rng(0).exponential(size=(3001, 6))
    found = alm.rebalance(jobs.loss_table(losses), alm.MeanVaR(effort=0.01))
    with pytest.raises(alm.InputError, match="has no programme"):
        _ = found.model


@pytest.mark.parametrize("objective", [alm.MinContributions(), alm.MaxFunding(), *SHARED[:2]])
def test_a_schemes_model_has_the_trees_optimum_and_not_the_policys(objective):
    found = jobs.pension(objective, [alm.FundingCVaR(max=0.15, at="3y")]).result
    assert solved(found.model) == pytest.approx(found.programme_objective, rel=1e-6)
    assert found.programme_objective == found.summary["programme"]["objective"]
    assert found.programme_objective != pytest.approx(found.objective, rel=1e-4)


def optimum_of(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    return highs.getInfo().objective_function_value


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_a_rebalancing_study_takes_a_plans_rules_and_writes_its_model(tmp_path, ending):
    changes = {
        "simulation.scenarios": 300,
        "rebalance": {"write": f"model.{ending}", "out_of_sample_scenarios": 4000},
        "objective": {"type": "min-cvar", "target_return": "0%"},
        "limit": [{"type": "turnover", "max": "20%"}, {"type": "min-return", "min": "1%"}],
        "hedges.count": 0,
    }
    found = alm.run(alm.copy_example("regret", tmp_path), overrides=changes)
    assert optimum_of(tmp_path / f"model.{ending}") == pytest.approx(found.objective, abs=1e-7)
    turnover, growth = found.limits.to_dict("records")
    assert turnover["value"] == pytest.approx(0.2)
    after = found.comparison.query("scenarios == 'fresh'").set_index("measure")["after"]
    wanted = after["expected_value"] / after["value_today"] - 1
    assert growth["low"] < wanted < growth["high"] < wanted + 0.005
    assert growth["verdict"] == "holds"


def test_a_limit_that_fails_out_of_sample_in_a_rebalancing_is_warned_of(tmp_path):
    changes = {
        "simulation": {"scenarios": 100, "importance_sampling": False},
        "rebalance": {"out_of_sample_scenarios": 20_000, "bounds": [0, 20]},
        "objective": {"type": "max-wealth"},
        "limit": [{"type": "wealth-cvar", "max": "1%", "target_return": "5%", "confidence": 0.99}],
        "hedges.count": 0,
    }
    found = alm.run(alm.copy_example("regret", tmp_path), overrides=changes)
    assert found.limits["verdict"].tolist() == ["fails"]
    assert any("wealth-cvar at 12m fails out of sample" in each for each in found.notes)


def test_a_pension_study_takes_a_plans_rules_and_writes_its_model(tmp_path):
    changes = {
        "tree": {"dates": ["1y", "3y"], "branches": [6, 3]},
        "effort": {"tuning_paths": 256, "out_of_sample_paths": 256, "write": "model.lp"},
        "objective": {"type": "min-cvar", "target_return": "2%"},
        "limit": [
            {"type": "contributions", "fixed": 1e7},
            {"type": "turnover", "max": "20%", "at": "today"},
            {"type": "min-return", "min": "3%"},
        ],
    }
    found = alm.run(alm.copy_example("pension", tmp_path), overrides=changes)
    assert optimum_of(tmp_path / "model.lp") == pytest.approx(found.programme_objective, abs=1e-7)
    assert found.summary["validation"]["scenarios"] == 256
    assert 0.19 < found.positions["trade"].abs().sum() / 530e6 <= 0.2
    found.save(tmp_path / "out")


def test_a_backtest_study_writes_a_policys_first_programme(tmp_path):
    changes = {
        "tree.branches": [8, 3],
        "backtest.start": "2035-10-31",
        "policy": [{"type": "min-cvar", "write": "model.lp"}],
    }
    found = alm.run(alm.copy_example("tracking-backtest", tmp_path), overrides=changes)
    wanted = found.decisions["promised_cvar"].iloc[0]
    assert optimum_of(tmp_path / "model.lp") == pytest.approx(wanted, abs=1e-7)


@pytest.mark.parametrize(
    ("study", "changes", "words"),
    [
        ("regret", {"rebalance.write": "model.txt"}, "rebalance.write: The file's ending"),
        ("regret", {"objective": {"type": "min-cvar", "target": 1.0, "tau": 1.0}}, "no benchmark"),
        ("regret", {"objective": {"type": "max-funding"}, "rebalance": {}}, "Use `plan_pension`"),
        ("pension", {"effort.write": "model.txt"}, "effort.write: The file's ending"),
        ("pension", {"limit": [{"type": "max-holdings", "max": 2}]}, r"limit\.1.*cannot keep"),
        ("index-tracking", {"objective": {"type": "min-mad"}}, "Use `rebalance`"),
        ("index-tracking", {"objective": {"type": "min-cvar"}}, "needs one benchmark"),
    ],
)
def test_check_refuses_what_a_job_cannot_do(tmp_path, study, changes, words):
    with pytest.raises(alm.InputError, match=words):
        alm.check(alm.copy_example(study, tmp_path), overrides=changes)
