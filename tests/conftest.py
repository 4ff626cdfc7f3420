"""Fixtures for the whole suite."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data() -> Path:
    """The folder of publishers' files, which cannot be part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("ALM_TEST_DATA") or default).resolve()
    if not folder.is_dir():
        pytest.skip(f"Real data files are not at {folder}; set ALM_TEST_DATA to their folder.")
    return folder
