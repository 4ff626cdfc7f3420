"""The valuation date is found where a file shows it, and asked for where it does not."""

from datetime import date, timedelta

import numpy as np
import pytest

import alm
from tests.wording import noted

LINES = (
    "id,coupon,maturity,par,price{}\nN31,5%,2031-03-15,400,102.5{}\nS46,4%,2046-11-15,300,91{}\n"
)


def written(tmp_path, text, name="fund.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        (LINES.format(",As of", ",30/06/2026", ",30/06/2026"), "a-2020-01-01.csv", "its column"),
        ('Fund holdings as of,"Jun 30, 2026"\n\n' + LINES.format("", "", ""), "a.csv", "its title"),
        (LINES.format("", "", ""), "fund_20260630.csv", "only the file's name"),
        (LINES.format("", "", ""), "fund_30-Jun-2026.csv", "only the file's name"),
    ],
    ids=["column", "title", "name in figures", "name in words"],
)
def test_a_stated_date_is_taken_and_a_note_says_from_where(tmp_path, text, name, words):
    result = alm.analyse(written(tmp_path, text, name), 0.04)
    assert result.summary["as_of"] == "2026-06-30"
    assert noted(result, words)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("", "", ""), "does not show its valuation date. Give it with --as-of"),
        ((",As of", ",2026-05-29", ",2026-06-30"), "has 2026-05-29, 2026-06-30"),
        ((",As of", ",06/07/2026", ",06/07/2026"), "day or the month first"),
    ],
    ids=["none", "two", "ambiguous"],
)
def test_a_date_that_is_not_clear_is_asked_for(tmp_path, cells, message):
    with pytest.raises(alm.InputError, match=message):
        alm.analyse(written(tmp_path, LINES.format(*cells)), 0.04)


def test_where_picks_one_date_of_several(tmp_path):
    file = written(tmp_path, LINES.format(",As of", ",2026-05-29", ",2026-06-30"))
    result = alm.analyse(file, 0.04, overrides={"portfolio.where.position_date": "2026-05-29"})
    assert (result.summary["as_of"], result.bonds["id"].tolist()) == ("2026-05-29", ["N31"])


def with_interest(as_of, **terms):
    """A synthetic fund as a publisher would round it, whose values include interest to `as_of`."""
    random = np.random.default_rng(1)
    due = [as_of + timedelta(days=int(each)) for each in random.integers(1100, 5000, 40)]
    coupons, prices = random.integers(16, 64, 40) / 800, random.uniform(85, 110, 40).round(2)
    bonds = [
        alm.Bond(f"b{n}", "NR", coupons[n], due[n], price=prices[n], **terms) for n in range(40)
    ]
    fund = alm.Portfolio(tuple(bonds), {each.id: 1e6 for each in bonds})
    table = alm.analyse(fund, 0.04, as_of=as_of).bonds
    return table[["id", "maturity", "par", "market_value"]].assign(
        coupon=100 * coupons, price=prices, ytm=(100 * table["yield_to_maturity"]).round(2)
    )


@pytest.mark.parametrize("terms", [{}, {"frequency": 1, "day_count": "ACT/ACT"}])
@pytest.mark.parametrize("day", [date(2026, 2, 27), date(2023, 10, 12)])
def test_accrued_interest_gives_the_day_and_the_yields_give_the_year(day, terms):
    keys = {f"portfolio.{key}": each for key, each in terms.items()}
    result = alm.analyse(with_interest(day, **terms), 0.04, overrides=keys)
    assert result.summary["as_of"] == day.isoformat()
    assert noted(result, "the file's yields the year")


def test_without_yields_the_days_that_accrued_interest_suits_are_offered():
    table = with_interest(date(2026, 2, 27)).drop(columns="ytm")
    with pytest.raises(alm.InputError, match=r"would suit 20\d\d-0[28]-27 or "):
        alm.analyse(table, 0.04)


def test_clean_values_show_no_date():
    table = with_interest(date(2026, 2, 27))
    with pytest.raises(alm.InputError, match=r"valuation date\. Give it"):
        alm.analyse(table.assign(market_value=table["par"] * table["price"] / 100), 0.04)
