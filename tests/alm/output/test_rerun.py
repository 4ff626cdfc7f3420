"""A summary holds enough to make its result again."""

import json
import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import alm
from alm.calls import described, restored
from tests.alm.released_calls import changed
from tests.samples import RATINGS


def written(result):
    return json.loads(json.dumps(result.summary, allow_nan=False))


def figures(result):
    return {key: each for key, each in written(result).items() if key != "timings"}


@pytest.fixture(scope="module")
def model():
    bonds = tuple(
        alm.Bond(name, rating, 0.05, date(2029, 1, 15), sector="table", price=99.5)
        for name, rating in (("left_out", "BBB"), ("class", "B"), ("c", "CCC"))
    )
    spreads = {each: 0.004 * 1.7**n for n, each in enumerate(RATINGS)}
    market = alm.Market("2025-01-15", alm.Curve.par({"6m": 0.03, 10: 0.04}), spreads)
    return alm.Portfolio(bonds, {each.id: 100.0 for each in bonds}), market


def test_a_study_is_rerun_with_its_overrides_and_only_on_its_own_inputs(tmp_path):
    study = alm.copy_example("index-tracking", tmp_path / "study")
    changes = {"tree.branches": [8, 8], "validation.enabled": False, "limit.1.max": "2%"}
    plan = alm.run(study, tmp_path / "out", overrides=changes)
    assert figures(alm.rerun(tmp_path / "out" / "summary.json", study)) == figures(plan)
    assert "call" not in plan.summary
    with (study.parent / "classes.csv").open("a") as file:
        file.write("\n")
    with pytest.raises(alm.InputError, match=r"classes\.csv has changed"):
        alm.rerun(plan.summary, study)


def test_a_plan_made_in_python_is_rerun_from_its_summary_alone(validated):
    assert figures(alm.rerun(written(validated))) == figures(validated)


def test_a_backtest_is_rerun_and_asks_again_only_for_a_users_own_policy(tmp_path):
    file = alm.copy_example("tracking-backtest", tmp_path).with_name("synthetic-history.csv")
    history = alm.read_history(alm.HistoryFile(file, type="zero"), synthetic=True)
    terms = {"start": "2035-10-31", "branches": [12, 4]}
    terms["assumed_spreads"] = {"BB": 0.04, "B": 0.06, "CCC": 0.12}
    policies = {"plan": alm.Optimised(alm.MaxWealth(), [alm.IndexCVaR(max=0.01)])}
    result = alm.backtest(history, policies, **terms)
    assert figures(alm.rerun(written(result))) == figures(result)
    own = {"idle": lambda past, weights: None}
    result = alm.backtest(history, own, **terms)
    with pytest.raises(alm.InputError, match="Give `policies` again"):
        alm.rerun(written(result))
    assert figures(alm.rerun(written(result), policies=own)) == figures(result)


def test_credit_var_and_a_rebalancing_on_it_are_rerun_from_their_summaries(model):
    matrix = alm.CorrelationMatrix(0.3 + 0.7 * np.eye(3), [each.id for each in model[0].bonds])
    credit = alm.Credit(alm.Credit().matrix, matrix, alm.Recovery(0.4, 0.2))
    risk = alm.credit_var(*model, credit, scenarios=500, seed=3, horizon=date(2026, 3, 1))
    assert figures(alm.rerun(written(risk))) == figures(risk)
    assert alm.rerun(written(risk.beside({"b": risk}))["variants"]["b"]).mean == risk.mean
    bounds = {"c": (0, 0.5), "other": (0, 3)}
    best = alm.rebalance({"one": risk}, alm.MinShortfall(), bounds=bounds, fresh_scenarios=0)
    assert figures(alm.rerun(written(best))) == figures(best)


def test_the_record_is_of_the_arguments_as_they_were_at_the_call(model):
    fund = replace(model[0], holdings=dict(model[0].holdings))
    risk = alm.credit_var(fund, model[1], scenarios=100)
    fund.holdings["c"] = 5.0
    assert alm.rerun(written(risk)).mean == risk.mean


def test_what_a_summary_cannot_hold_is_asked_for_and_known_again(limited, validated):
    with pytest.raises(alm.InputError, match="does not hold a tree that was not grown here"):
        alm.rerun(written(limited))
    with pytest.raises(alm.InputError, match="`tree` is not the one"):
        alm.rerun(written(limited), tree=validated.tree)
    assert figures(alm.rerun(written(limited), tree=limited.tree)) == figures(limited)


def test_a_tree_that_was_changed_after_it_grew_is_not_taken_for_its_recipe(validated):
    *earlier, last = validated.tree.stages
    shocked = validated.tree.with_stages([*earlier, replace(last, price=last.price * 0.9)])
    plan = alm.optimise(shocked, alm.MaxWealth(), cash=1, validate=False)
    with pytest.raises(alm.InputError, match="Give `tree` itself"):
        alm.rerun(written(plan))
    assert alm.rerun(written(plan), tree=shocked).objective == plan.objective


def test_a_tree_that_was_changed_in_place_is_not_taken_for_its_recipe(model):
    tree = alm.build_tree(*model, dates=["1y"], branches=[8])
    tree.stages[1].price[:] *= 0.9
    plan = alm.optimise(tree, alm.MaxWealth(), cash=1, validate=False)
    with pytest.raises(alm.InputError, match="Give `tree` itself"):
        alm.rerun(written(plan))


def of_another_release(plan, changed=False):
    """The plan's summary, as a release that draws other numbers would have written it."""
    summary = written(plan) | {"expected_wealth": 1234.5}
    summary["versions"]["numpy"] = "1.0"
    summary["call"]["arguments"]["tree"] |= {"sha256": "ab"[changed], "sha256_as_grown": "a"}
    return summary


def test_other_draws_are_run_and_noted_with_both_figures(validated, tmp_path):
    again = alm.rerun(of_another_release(validated))
    figures, draws = (note for note in again.notes if note not in validated.notes)
    assert f"expected_wealth was 1,234.5 and is {validated.expected_wealth:,.8g}." in figures
    assert f"numpy 1.0 is now {np.__version__}" in figures
    assert draws.startswith("This installation draws other numbers")
    assert draws in json.loads((again.save(tmp_path) / "summary.json").read_text())["notes"]


def test_under_other_draws_a_changed_tree_is_still_told_from_one_as_grown(validated):
    shocked = changed(validated.tree)
    with pytest.raises(alm.InputError, match="Give `tree` itself"):
        alm.rerun(of_another_release(validated, changed=True))
    with pytest.raises(alm.InputError, match="Give the original"):
        alm.rerun(of_another_release(validated), tree=shocked)
    with pytest.raises(alm.InputError, match="Give the original"):
        alm.rerun(of_another_release(validated), tree=validated.tree.regrown(seed=9))
    again = alm.rerun(of_another_release(validated, changed=True), tree=shocked)
    assert any("your changes to it cannot be checked" in note for note in again.notes)


def test_a_tree_on_a_class_of_the_users_own_is_asked_for_and_another_is_warned_of(model):
    class Own(alm.IndustryFactors):
        pass

    def tree(within):
        return alm.build_tree(*model, alm.Credit(correlation=Own(within, 0.1)), **shape)

    shape = {"dates": ["1y"], "branches": [30]}
    plan = alm.optimise(tree(0.2), alm.MaxWealth(), cash=1, validate=False)
    with pytest.raises(alm.InputError, match=r"does not hold Own\. Give `tree` again"):
        alm.rerun(written(plan))
    assert alm.rerun(written(plan), tree=tree(0.2)).notes == plan.notes
    notes = alm.rerun(written(plan), tree=tree(0.9)).notes
    assert any(note.startswith("Warning: either your own classes") for note in notes)


def test_a_rebalancing_asks_for_the_run_that_lacks_an_argument(model):
    class Own(alm.IndustryFactors):
        pass

    risk = alm.credit_var(*model, alm.Credit(correlation=Own(0.2, 0.1)), scenarios=200)
    best = alm.rebalance(risk, alm.MinShortfall(), fresh_scenarios=0)
    with pytest.raises(alm.InputError, match=r"does not hold Own\. Give `scenarios` again"):
        alm.rerun(written(best))
    assert alm.rerun(written(best), scenarios=risk).objective == best.objective


def test_a_study_whose_figures_have_moved_is_run_and_says_so(tmp_path):
    study = alm.copy_example("credit-var", tmp_path).with_name("han-two-bonds.toml")
    risk = alm.run(study)
    summary = written(risk)
    level = next(iter(summary["credit_var"]))
    summary["credit_var"][level] = 0.125
    (note,) = set(alm.rerun(summary, study).notes) - set(risk.notes)
    assert f"credit_var.{level} was 0.125 and is" in note
    assert "The versions are the same" in note


def test_a_plan_with_constraints_from_pyomo_is_not_rerun_without_them(validated):
    programme = alm.Programme(validated.tree, alm.MaxWealth(), cash=1)
    programme.model.buy[0, "BBB"].setub(0.1)
    with pytest.raises(alm.InputError, match="constraints added in Pyomo"):
        alm.rerun(written(programme.solve(validate=False)))


def classes(noted):
    return set(re.findall(r'"class": "([\w.]+)", "fields"', json.dumps(noted)))


def test_stored_calls_name_no_module(validated):
    table = alm.read_losses(pd.DataFrame({"a": [0.0, 1.0]}), {"a": 10})
    stored = classes(written(validated)["call"]) | classes(described(table))
    assert {"alm.Bond", "alm.Market", "alm.MaxWealth"} <= stored
    assert {name for name in stored if not name.startswith("alm.")} == {"Losses", "Shape", "Asset"}


def test_a_summary_can_make_no_object_but_our_own_records(limited):
    assert restored(described({1: (np.inf, date(2020, 1, 2))})) == {1: (np.inf, date(2020, 1, 2))}
    for name in ("pathlib.Path", "models.errors.dataclass", "models.nowhere.Thing", "alm.Plan"):
        with pytest.raises(alm.InputError, match="is not one of alm's classes"):
            restored({"class": name, "fields": {}})
    with pytest.raises(alm.InputError, match="reads summaries of format 1, not 2"):
        alm.rerun(written(limited) | {"format_version": 2})
