"""What release 0.1.0 stored still opens, wherever the code that it names has gone."""

import json
import shutil
from pathlib import Path

import pytest

import alm
from alm.calls import restored
from tests.alm import released_calls as calls

STORED = Path(__file__).with_name("stored")
GIVEN = {
    "plan-changed-tree": lambda: {"tree": calls.changed(calls.grown_tree())},
    "plan-tree-file": lambda: {"tree": calls.tree_from_a_table()},
    "rebalance-long-table": lambda: {"scenarios": calls.losses(1000, 21)},
}
UNSAMPLED = ("plan-tree-file", "rebalance-table", "rebalance-lots", "rebalance-long-table")
"""Their scenarios are given, so no release may move their optimum."""


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", calls.CALLS)
def test_a_stored_call_reruns_to_what_the_same_call_gives_now(name):
    old, given = stored(name), GIVEN.get(name, dict)()
    again = alm.rerun(STORED / f"{name}.json", **given).summary
    direct = calls.CALLS[name]().summary
    assert old.keys() <= again.keys()
    assert ("left_out" in json.dumps(direct["call"])) == ("left_out" in json.dumps(old["call"]))
    for key in old.keys() - {"notes", "timings", "call"}:
        assert again[key] == direct[key], key
    if name in UNSAMPLED:
        assert again["objective"] == pytest.approx(old["objective"], rel=1e-7, abs=1e-9)
        assert len(again["notes"]) == len(direct["notes"])


def test_a_stored_tree_that_does_not_regrow_is_run_with_a_warning_that_gives_both_causes():
    warnings = [each for each in alm.rerun(stored("plan-changed-tree")).notes if "Warning" in each]
    assert any("other numbers, or the tree was changed" in each for each in warnings)
    assert any("objective was 120.92632 and is" in each for each in warnings)


def test_a_stored_digest_still_refuses_another_table():
    with pytest.raises(alm.InputError, match="`scenarios` is not the one"):
        alm.rerun(stored("rebalance-long-table"), scenarios=calls.losses(1001, 21))


def test_the_lines_of_a_stored_loss_table_open():
    line = {"bond": "north", "position": 0, "par": 100.0, "price": 0.99}
    assert restored({"class": "models.rebalancing.losses.Line", "fields": line}).par == 100


def test_a_checkpoint_of_another_release_is_set_aside_with_a_note(tmp_path):
    path = shutil.copy(STORED / "backtest.checkpoint", tmp_path)
    result = calls.backtest(checkpoint=path)
    assert any("every date was solved" in note for note in result.notes)
    assert result.policies.equals(calls.backtest().policies)
