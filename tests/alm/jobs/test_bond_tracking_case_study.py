"""The bond-tracking case study: its synthetic files, and its studies."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

import alm
from alm.jobs.registry import schema_of
from case_studies import synthetic_index

HOME = Path(synthetic_index.__file__).parent / "bond-tracking"


def test_the_synthetic_files_are_what_their_generator_makes(tmp_path):
    for name, made in synthetic_index.tables().items():
        made.to_csv(tmp_path / name, index=False)
        kept, again = (pd.read_csv(folder / name) for folder in (HOME, tmp_path))
        pd.testing.assert_frame_equal(kept, again, rtol=0, atol=1.1e-3)


def test_the_backtest_reads_its_files_with_progress_and_replicates_the_index_through_a_default():
    changes = {"snapshots.start": "2031-11-30", "snapshots.end": "2032-01-31"}
    told = []
    result = alm.run(
        HOME / "backtest.toml", overrides=changes, progress=lambda *each: told.append(each)
    )
    assert [each[1:] for each in told if "the snapshots" in each[0]] == [(0, 3), (1, 3), (2, 3)]
    assert {"synthetic-index.csv", "synthetic-events.csv"} < result.summary["input_hashes"].keys()
    assert result.summary["policies"]["full-replication"]["tracking_error_before_costs"] < 1e-9
    assert {"called", "defaulted"} <= set(result.events["event"])


def test_the_tracker_keeps_its_limits_on_the_index_of_the_first_snapshot():
    """The weights are worked out again from the snapshot, which the study does not use."""
    summary = alm.run(HOME / "study.toml").summary
    (first,) = alm.read_snapshots(HOME / "synthetic-index.csv", min_maturity="1y", end="2031-01-01")
    held = pd.Series(summary["first_stage"]).loc[lambda values: values > 0]
    active = (held.drop("cash", errors="ignore") / held.sum()).sub(
        pd.Series(first.weights, list(first.places)), fill_value=0
    )
    assert len(held.drop("cash", errors="ignore")) <= 40
    for heading in ("issuer", "sector", "country"):
        assert active.groupby(dict(first.labels[heading])).sum().abs().max() <= 0.02 + 1e-6


@pytest.mark.parametrize("name", ["ishares.toml", "treasuries.toml"])
def test_a_study_of_real_files_has_known_keys_and_names_the_files(name, field):
    study = tomllib.loads((HOME / name).read_text(encoding="utf-8"))
    schema_of(study["kind"], study).model_validate(study)
    source = study["index"]["file"] if "index" in study else study["snapshots"]["files"]
    assert all((field.parent / each).exists() for each in (source, study["market"]["curve"]))
