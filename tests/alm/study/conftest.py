import pytest

import alm


@pytest.fixture
def study(tmp_path):
    """The index-tracking study on a tiny tree, with `more` at its end and `old` made `new`."""
    path = alm.copy_example("index-tracking", tmp_path)
    text = path.read_text().replace(
        'dates = ["3m", "6m"]', 'branches = [12, 12]\ndates = ["3m", "6m"]'
    )

    def write(more="", old="", new=""):
        assert old in text
        path.write_text(f"{text.replace(old, new, 1)}\n[validation]\nenabled = false\n{more}")
        return path

    return write
