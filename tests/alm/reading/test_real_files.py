"""Publishers' files are read correctly, or refused with their true cause."""

from datetime import date

import numpy as np
import pytest

from alm.reading.curves import read_curve
from alm.reading.holdings import read_holdings
from alm.reading.transitions import read_transitions
from alm.reading.trees import read_tree
from scenario_trees.errors import InputError

TODAY = date(2020, 10, 9)
EIOPA = "curves/EIOPA_RFR_20211231_Term_Structures.xlsx"


@pytest.mark.parametrize(
    ("name", "bonds", "total"),
    [("IIGD", 117, 81_430_299.42), ("PFIG", 658, 58_360_919.96), ("PHB", 207, 771_918_315.34)],
)
def test_an_invesco_fund_is_worth_its_files_total(shared_data, name, bonds, total):
    fund = read_holdings(shared_data / f"holdings/{name}.csv", TODAY)
    values = [fund.holdings[b.id] * (b.price / 100 + b.accrued(TODAY)) for b in fund.bonds]
    assert len(values) == bonds
    assert sum(values) + fund.cash == pytest.approx(total, abs=0.005)
    assert (fund.cash < 0) == (name == "PHB")
    assert any("was taken as cash" in note for note in fund.notes)


def test_an_active_fund_reads_once_the_user_has_chosen(shared_data):
    path = shared_data / "holdings/GTO.csv"
    fund = read_holdings(path, TODAY, unsupported="exclude", unrated="exclude")
    assert {b.issuer[:22] for b in fund.bonds if b.rating == "GOV"} == {"United States Treasury"}
    assert min(fund.holdings.values()) > 0


def test_an_ishares_fund_reads_once_it_has_ratings(shared_data):
    path = shared_data / "holdings/ishares_LQD_holdings.csv"
    fund = read_holdings(path, date(2026, 1, 15), unrated="BBB")
    assert len(fund.bonds) == 3002
    assert {len(bond.id) for bond in fund.bonds} == {12}


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("yield-curve-rates-1990-2024", date(1995, 3, 1)),
        ("daily-treasury-rates_2000", "2000-07-04"),
    ],
)
def test_the_treasury_and_the_federal_reserve_give_one_curve(shared_data, name, day):
    ours = read_curve(shared_data / f"curves/{name}.csv", day)
    theirs = read_curve(shared_data / "curves/FRB_H15.csv", day)
    assert ours.log_discounts == pytest.approx(theirs.log_discounts, abs=1e-14)


def test_the_ten_year_treasury_is_priced_at_par(shared_data):
    curve = read_curve(shared_data / "curves/yield-curve-rates-1990-2024.csv", TODAY)
    discounts = curve.discount(np.arange(1, 21) / 2)
    assert 2 * (1 - discounts[-1]) / discounts.sum() == pytest.approx(0.0079, abs=1e-12)


def test_the_euro_curve_is_negative(shared_data):
    curve = read_curve(shared_data / EIOPA, "2021-12-31", sheet="RFR_spot_no_VA", column="Euro")
    assert curve.discount(1) == pytest.approx(1 / (1 - 0.00585))


@pytest.mark.parametrize(
    ("name", "ratings", "rating", "default"),
    [("moodys", 21, "CC", 42 / 89), ("sp", 20, "CC", 0.75)],
)
def test_agency_matrices_lose_their_withdrawn_ratings(shared_data, name, ratings, rating, default):
    matrix = read_transitions(shared_data / f"transitions/{name}_corporate_1y.csv")
    assert len(matrix.ratings) == ratings
    assert matrix.probabilities[matrix.ratings.index(rating), -1] == pytest.approx(default)


def test_the_textbook_tree(shared_data):
    tree = read_tree(shared_data.parent / "studies/textbook-tree.csv")
    assert [(stage.time, len(stage)) for stage in tree.stages] == [(0, 1), (5, 2), (10, 4), (15, 8)]
    assert tree.probabilities[3] @ tree.stages[3].price == pytest.approx([1.155**3, 1.13**3])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("holdings/GTO.csv", r"(?s)of derivatives.*of mortgages"),
        ("holdings/ishares_LQD_holdings.csv", "no column holds ratings"),
        ("holdings/ishares_IVV_equity.csv", "shares, not bonds"),
        ("curves/daily-treasury-rates_2000.csv", "runs from 2000-01-03 to 2000-12-29"),
        ("curves/hqm/HQMCB10YR.csv", "two or more tenors"),
        ("curves/treasury_monthly/GS10.csv", "two or more tenors"),
        (EIOPA, "Set sheet"),
        ("transitions/sp_user_saved_1year.csv", "no default column"),
    ],
)
def test_the_rest_are_refused_with_their_cause(shared_data, name, cause):
    read = {
        "holdings": lambda path: read_holdings(path, TODAY),
        "curves": lambda path: read_curve(path, TODAY),
        "transitions": read_transitions,
    }[name.split("/")[0]]
    with pytest.raises(InputError, match=cause):
        read(shared_data / name)
