"""The case study has every kind of bond, and its page is true to it."""

from datetime import date

import pytest

import alm

SPREADS = {"GOV": 0, "AA": 48, "A": 75, "BBB": 115, "BB": 230, "B": 390}


def test_the_spreads_that_made_its_prices_come_back_and_its_page_has_its_figures(tmp_path):
    study = alm.copy_example("analyse", tmp_path)
    result = alm.run(study)
    bonds = result.bonds.set_index("id").drop("SWAP-46")
    uncalled = bonds[bonds["call_chance"].isna()]
    wanted = uncalled["grade"].map(SPREADS).tolist()
    assert (uncalled["spread"] * 1e4).tolist() == pytest.approx(wanted, abs=0.3)
    assert len(bonds) - len(uncalled) == 4
    assert bonds["kind"].nunique() == 8
    assert bonds.loc["WEST-32", "worst_date"] == date(2030, 6, 1)
    page = study.with_name("README.md").read_text(encoding="utf-8")
    columns = result.fund, result.fund["bonds"], result.variants["calls ignored"].fund
    for key, form in {"yield": ".2%", "modified_duration": ".2f"}.items():
        assert " | ".join(format(each[key], form) for each in columns) in page
    assert columns[2]["spread"] - columns[0]["spread"] == pytest.approx(10e-4, abs=5e-4)
