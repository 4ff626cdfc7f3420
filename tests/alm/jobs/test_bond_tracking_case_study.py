"""The bond-tracking case study: its synthetic files, and its studies."""

from pathlib import Path

import pandas as pd

from case_studies import synthetic_index

HOME = Path(synthetic_index.__file__).parent / "bond-tracking"


def test_the_synthetic_files_are_what_their_generator_makes(tmp_path):
    for name, made in synthetic_index.tables().items():
        made.to_csv(tmp_path / name, index=False)
        kept, again = (pd.read_csv(folder / name) for folder in (HOME, tmp_path))
        pd.testing.assert_frame_equal(kept, again, rtol=0, atol=1.1e-3)
