"""The bond-tracking case study: its synthetic files, and its studies."""

from pathlib import Path

import pandas as pd

import alm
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
