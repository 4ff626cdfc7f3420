"""Real funds against their publishers' own figures, which are read here without `alm`."""

import numpy as np
import pandas as pd
import pytest

import alm
from tests.wording import noted

CRSP = {"id": "tcusip", "position_date": "caldt", "coupon": "tcouprt", "maturity": "tmatdt"}
CRSP |= {"price": "tdnomprc", "par": "tdtotout", "issued": "tdatdt"}


@pytest.fixture(scope="module")
def ishares(shared_data, field):
    """The result, and its bonds beside the file's own columns."""
    file = shared_data / "holdings" / "ishares_LQD_holdings.csv"
    result = alm.analyse(file, field / "curves" / "daily-treasury-rates_2025.csv")
    lines = pd.read_csv(file, thousands=",", na_values="-").dropna(subset="Market Value")
    return result, result.bonds.merge(lines, left_on="id", right_on="ISIN"), lines


def test_the_ishares_fund_is_dated_by_its_accrued_interest(ishares):
    assert ishares[0].summary["as_of"] == "2025-12-18"


def test_its_modified_duration_is_the_publishers_with_and_without_cash(ishares):
    result, bonds, lines = ishares
    assert len(bonds) == 3002
    alone, whole = (
        np.average(e["Mod. Duration"], weights=e["Market Value"]) for e in (bonds, lines)
    )
    assert alone == pytest.approx(8.25, abs=0.005)
    assert result.fund["bonds"]["modified_duration"] == pytest.approx(8.25, abs=0.04)
    assert result.fund["modified_duration"] == pytest.approx(whole, abs=0.04)


@pytest.mark.parametrize(
    ("ours", "theirs"), [("yield_to_maturity", "YTM (%)"), ("yield_to_worst", "Yield to Worst (%)")]
)
def test_95_per_cent_of_its_non_banks_yield_within_2bp_of_the_publishers(ishares, ours, theirs):
    others = ishares[1].query("Sector != 'Banking'")
    assert ((others[ours] - others[theirs] / 100).abs() <= 2e-4).mean() >= 0.95


def test_its_key_rates_sum_to_its_effective_duration_bond_by_bond(ishares):
    result, bonds, _ = ishares
    sums = bonds.filter(like="key_rate_").sum(axis=1)
    assert sums.tolist() == pytest.approx(bonds["effective_duration"].tolist(), abs=1e-10)
    fund = result.summary["fund"]
    assert sum(fund["key_rate_durations"].values()) == pytest.approx(fund["effective_duration"])


def test_its_reconciliation_counts_the_bonds_whose_terms_came_from_the_publishers_figures(ishares):
    result, bonds, _ = ishares
    found, stated = result.summary["reconciliation"]["modified_duration"], bonds["kind"] == "Bullet"
    agree = (bonds["modified_duration"] - bonds["Mod. Duration"]).abs() <= 0.05
    assert found["used_to_infer"] == (~stated).sum() > 300
    assert found["share_within_of_others"] == pytest.approx(agree[stated].mean())
    assert found["outliers"] == (result.outliers["figure"] == "modified_duration").sum()
    assert "no independent check" in repr([*result.brief()])


def test_treasuries_have_crsps_durations_and_lie_on_the_treasurys_curve(shared_data, field):
    file = field / "treasuries" / "treasury_quotes_2021-12-31.xlsx"
    keys = {"columns": CRSP, "unrated": "GOV", "day_count": "ACT/ACT", "unsupported": "exclude"}
    curve = shared_data / "curves" / "yield-curve-rates-1990-2024.csv"
    result = alm.analyse(file, curve, overrides={f"portfolio.{k}": v for k, v in keys.items()})
    quotes = pd.read_excel(file, engine="calamine")
    bonds = result.bonds.merge(quotes, left_on="id", right_on="tcusip")
    notes, linkers = bonds.query("itype < 3 and average_life > 1"), bonds.query("itype > 10")
    # CRSP's yield is continuous, by the day, and its duration is Macaulay's, in days.
    rates = 2 * np.log1p(notes["yield_to_maturity"] / 2)
    assert (rates - 365.25 * notes["tdyld"]).abs().max() < 0.5e-4
    years = notes["modified_duration"] * (1 + notes["yield_to_maturity"] / 2)
    assert (years - notes["tdduratn"] / 365.25).abs().max() < 0.01
    assert notes["spread"].abs().median() < 3e-4
    nominal, real = (
        each.query("9 < average_life < 10").mean(numeric_only=True) for each in (notes, linkers)
    )
    gap = nominal["yield_to_maturity"] - real["real_yield"]
    assert real["break_even"] == pytest.approx(gap, abs=0.001)
    assert not noted(result, "from its curve")
