import pytest

import alm


@pytest.fixture(scope="session")
def tracking(tmp_path_factory):
    """Runs the index-tracking study with some keys changed."""
    study = alm.copy_example("index-tracking", tmp_path_factory.mktemp("tracking"))
    return lambda overrides: alm.run(study, overrides={"validation.paths": 128} | overrides)
