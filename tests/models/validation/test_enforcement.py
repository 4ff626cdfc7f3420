import pytest

import alm

SMALL = {"tree.branches": [40, 14]}


def test_without_enforcement_the_small_tree_fails(tracking):
    assert tracking(SMALL).summary["validation"]["limits"][0]["verdict"] == "fails"


def test_tightening_makes_the_limit_hold_on_a_last_independent_set(tracking):
    plan = tracking(SMALL | {"validation.enforce": True})
    (limit,), (fresh,) = plan.summary["limits"], plan.summary["validation"]["limits"]
    assert limit["max"] == 0.01
    assert limit["value"] == pytest.approx(limit["imposed"])
    assert limit["imposed"] < 0.009
    assert 0.008 < fresh["value"] <= 0.011
    assert fresh["verdict"] != "fails"
    assert any("was tightened in the tree from 1% to" in note for note in plan.notes)


def test_a_fat_tailed_plan_is_tightened_unasked_only_where_its_limit_is_missed(tracking):
    tiny = {"market.model": "fat-tailed", "tree.branches": [12, 5]}
    left, tightened = tracking(tiny | {"validation.enforce": False}), tracking(tiny)
    assert left.summary["limits"][0]["imposed"] == 0.01
    assert left.summary["validation"]["limits"][0]["value"] > 0.011
    assert tightened.summary["validation"]["limits"][0]["value"] < 0.0105
    assert any("was tightened in the tree from 1% to" in note for note in tightened.notes)
    assert "enforce" not in tracking(tiny | {"limit.1.max": 0.2}).timings


def test_refining_grows_the_tree_and_leaves_the_limit(tracking):
    plan = tracking(SMALL | {"validation.enforce": "refine"})
    assert plan.tree.scenarios in (4 * 560, 16 * 560, 64 * 560)
    assert plan.summary["limits"][0]["imposed"] == 0.01
    assert plan.summary["validation"]["limits"][0]["value"] <= 0.011
    assert any("the tree was refined to" in note for note in plan.notes)


def test_a_limit_that_already_holds_is_left_alone(tracking):
    loose = SMALL | {"limit.1.max": "50%"}
    assert tracking(loose | {"validation.enforce": True}).objective == tracking(loose).objective


def test_an_unknown_method_is_refused(tracking):
    with pytest.raises(alm.InputError, match='Did you mean "tighten"'):
        tracking(SMALL | {"validation.enforce": "tigten"})


def test_the_real_fund_of_single_issuers_holds_with_enforcement(shared_data):
    study = shared_data.parent / "studies" / "fund-plan.toml"
    plan = alm.run(study, overrides={"validation.enforce": True, "validation.paths": 256})
    assert plan.summary["validation"]["limits"][0]["value"] <= 1.1 * 0.03
