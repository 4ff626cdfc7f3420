"""A fund against its index: matching the two files, active figures, and what is written."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import alm

AS_OF = "2026-06-30"
# Synthetic. The ids have valid check digits.
INDEX = pd.DataFrame(
    [
        ("US000111AA{}", "NORTHWIND TRADERS INC MTN", "Retail", "4.63%", "2031-03-15", 98.0, 30),
        ("US000111AB{}", "NORTHWIND TRADERS INC MTN", "Retail", "5.25%", "2041-03-15", 97.0, 10),
        ("US000222AA{}", "HARBOUR INTL BANK CORP", "Banking", "5.00%", "2033-09-01", 100.5, 25),
        ("US000333AA{}", "PEAK ENERGY CO", "Energy", "6.10%", "2036-01-20", 103.0, 20),
        ("US000444AA{}", "VALLEY POWER LLC", "Electric", "4.20%", "2029-05-01", 98.5, 15),
    ],
    columns=["id", "name", "sector", "coupon", "maturity", "price", "par"],
)


def with_check_digit(text, as_digits=False):
    values = [int(sign, 36) for sign in text]
    values = [int(e) for value in values for e in str(value)] if as_digits else values
    doubled = [value * (2 - at % 2) for at, value in enumerate(reversed(values))]
    return text + str(-sum(e // 10 + e % 10 for e in doubled) % 10)


CUSIPS = [with_check_digit(each[2:10]) for each in INDEX["id"]]
INDEX["id"] = [with_check_digit(f"US{each}", as_digits=True) for each in CUSIPS]
SAMPLE = INDEX.iloc[[0, 2, 3]]


def analysed(fund, index=INDEX, **options):
    return alm.analyse(fund, 0.04, as_of=AS_OF, index=index, **options)


def noted(result, words):
    return any(words in note for note in result.notes)


@pytest.fixture(scope="module")
def sample():
    return analysed(SAMPLE)


def test_a_fund_that_is_its_index_at_any_size_has_no_tracking_error():
    cash = {"id": "CASH", "name": "USD CASH", "sector": "Cash", "price": 100, "par": 3}
    index = pd.concat([INDEX, pd.DataFrame([cash])], ignore_index=True)
    result = analysed(index.assign(par=index["par"] * 7.3)[::-1], index)
    assert result.fund["cash"] > 0
    assert result.tracking_error == 0
    assert result.active["active_share"] == pytest.approx(0, abs=1e-12)
    assert "0.0bp a year" in str([*result.sections(), *result.brief()])


@pytest.mark.parametrize(
    "changes",
    [
        {"id": [CUSIPS[at] for at in (0, 2, 3)], "name": ["a", "b", "c"]},
        {
            "id": ["B1", "B2", "B3"],
            "name": [
                "Northwind Traders",
                "Harbour International Bank Corporation",
                "Peak Energy Company",
            ],
        },
        {"id": ["B1", "B2", "B3"], "name": ["NWT", "HIB", "PKE"]},
        {"id": ["B1", "B2", "B3"], "name": None},
        {"coupon": ["4.625%", "5%", "6.1%"], "id": ["B1", "B2", "B3"]},
        {"sector": None},
        {"sector": ["Consumer", "Financials", "Oil"]},
        {"price": [98.1, 100.2, 103.3]},
    ],
)
def test_another_files_ids_names_sectors_and_prices_change_nothing(sample, changes):
    result = analysed(SAMPLE.assign(**changes).dropna(axis=1))
    assert result.active["common_bonds"] == 3
    assert result.tracking_error == pytest.approx(sample.tracking_error)
    assert noted(result, "price 3 bonds") == ("price" in changes)


def test_a_bond_outside_the_index_keeps_its_issuer_and_takes_its_sector():
    other = {"id": "X1", "coupon": "5.5%", "maturity": "2034-01-15", "price": 101.0, "par": 9}
    names = "Harbour International Bank Corp", "Lakeside Mills Inc"
    known, stranger = (
        analysed(pd.DataFrame([*SAMPLE.to_dict("records"), other | {"name": e}])) for e in names
    )
    row = known.active_by("bond").set_index("id").loc["X1"]
    assert (row["issuer"], row["sector"]) == ("HARBOUR INTL BANK CORP", "Banking")
    assert noted(known, "The index does not have 1 bond")
    assert not noted(known, "No issuer")
    assert noted(stranger, "No issuer in the index was found for 1 bond")


def test_a_number_that_two_files_use_for_different_bonds_matches_nothing():
    index = INDEX.assign(id=list("12345"))
    fund = pd.DataFrame([index.iloc[0].to_dict() | {"name": "Lakeside Mills", "coupon": "7%"}])
    result = analysed(fund, index)
    assert result.active["common_bonds"] == 0
    assert "1 (fund)" in set(result.active_by("bond")["id"])
    assert noted(result, "so they were kept apart")


def test_calls_that_only_one_file_shows_make_no_active_duration():
    bond = alm.Bond("one", "BB", 0.08, "2036-06-30", price=102.0)
    plain, called = (
        alm.Portfolio((e,), {"one": 1.0}) for e in (bond, replace(bond, calls="2028-06-30"))
    )
    for result in (analysed(plain, called), analysed(called, plain)):
        assert abs(result.fund["effective_duration"] - result.index["effective_duration"]) > 1
        assert result.tracking_error == result.active["effective_duration"] == 0
        assert noted(result, "one set of terms")


def test_a_junior_bond_in_the_fund_does_not_lower_its_issuer_in_the_index():
    senior = alm.Bond("senior", "A", 0.05, "2033-06-30", issuer="Bank", price=101.0)
    junior = alm.Bond("junior", "BB", 0.06, "2036-06-30", issuer="Bank", price=99.0)
    index = alm.Portfolio((senior,), {"senior": 1.0})
    found, wanted = (
        analysed(alm.Portfolio((replace(junior, rating=e),), {"junior": 1.0}), index)
        for e in ("BB", "A")
    )
    assert found.tracking_error == wanted.tracking_error
    assert found.active_by("grade")["grade"].tolist() == ["A", "BB"]
    assert noted(found, "the issuer keeps the index's rating")


def test_every_grouping_adds_up_to_the_whole_with_cash_shorts_and_swaps():
    index = alm.read_holdings(INDEX, AS_OF, unrated="NR")
    held = (*index.bonds[:3], alm.Swap("hedge", 0.05, "2036-06-30"))
    fund = alm.Portfolio(held, dict(zip([e.id for e in held], [50, -5, 40, 20], strict=True)), 10)
    result = analysed(fund, index)
    assert result.tracking_error_parts["contribution"].sum() == pytest.approx(result.tracking_error)
    assert sum(result.active["key_rate_durations"].values()) == pytest.approx(
        result.active["effective_duration"]
    )
    for group in ("rating", "grade", "sector", "band", "issuer", "kind", "bond"):
        sums = result.active_by(group).sum(numeric_only=True)
        assert sums[["fund_weight", "index_weight", "active_weight"]].tolist() == pytest.approx(
            [1, 1, 0]
        )
        assert sums["tracking_error"] == pytest.approx(result.tracking_error)
        for column, key in (("duration", "effective_duration"), ("yield", "yield"), ("dts", "dts")):
            assert sums[f"active_{column}"] == pytest.approx(result.fund[key] - result.index[key])


def test_a_fund_half_in_cash_has_half_the_risk_of_one_all_in_cash():
    index = alm.read_holdings(INDEX, AS_OF, unrated="NR")
    whole = analysed(alm.Portfolio((), cash=5.0), index)
    half = analysed(replace(index, cash=whole.index["market_value"]), index)
    assert half.tracking_error == pytest.approx(whole.tracking_error / 2)


def test_the_index_may_be_a_column_of_the_funds_own_file(sample):
    weights = sample.active_by("bond").set_index("id")["index_weight"]
    both = INDEX.assign(par=SAMPLE["par"], index_weight=INDEX["id"].map(weights)).fillna({"par": 0})
    for index in (None, both):
        assert analysed(both, index).tracking_error == pytest.approx(sample.tracking_error)


def test_an_index_without_amounts_gives_a_warning_and_no_figure():
    result = analysed(SAMPLE, INDEX.drop(columns="par"))
    assert result.tracking_error is None
    assert noted(result, "there is no tracking error")
    with pytest.raises(alm.InputError, match="need an `index`"):
        result.active_by("sector")


def test_government_bonds_that_match_three_factors_still_have_kinks_and_their_own_moves():
    zeros = tuple(alm.Bond(f"z{n}", "GOV", 0.0, f"{2026 + n}-06-30") for n in (3, 5, 7, 10, 20))
    index = alm.Portfolio(zeros, {"z3": 20, "z7": 50, "z20": 5})
    result = analysed(alm.Portfolio(zeros, {"z5": 55, "z10": 17}), index)
    alone, keys = result.summary["tracking_error_alone"], result.active["key_rate_durations"]
    assert alone["curve"] > 0.0015 * sum(each**2 for each in keys.values()) ** 0.5
    assert 0 < alone["issuer"] < alone["curve"] / 3
    assert alone["spread"] == alone["sector"] == alone["default"] == 0


def test_a_government_bond_far_from_the_curve_is_named_as_risk_left_out():
    core = alm.Bond("core", "GOV", 0.04, "2036-06-30", price=100.0)
    wide = alm.Bond("wide", "GOV", 0.055, "2037-06-30", price=100.0)
    result = analysed(*(alm.Portfolio((e,), {e.id: 1.0}) for e in (wide, core)))
    assert noted(result, "Rate the bonds of other governments")


def test_the_results_are_saved_and_rerun(tmp_path, sample):
    folder = sample.save(tmp_path / "out")
    summary = json.loads((folder / "summary.json").read_text())
    assert [*summary["tracking_error_parts"]] == ["curve", "spread", "sector", "issuer", "default"]
    assert summary["tracking_error_without_default"] < summary["tracking_error"]
    assert len(pd.read_csv(folder / "active_issuers.csv")) == 4
    assert "The ex-ante tracking error is" in (folder / "report.html").read_text(encoding="utf-8")
    assert alm.rerun(folder / "summary.json").tracking_error == pytest.approx(sample.tracking_error)
