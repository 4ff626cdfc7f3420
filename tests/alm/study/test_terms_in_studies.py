"""A study gives the reader its curve, and a key that cleared odd lines still does."""

import pytest

import alm
from tests.wording import noted

HOLDINGS = """id,type,rating,coupon,maturity,par,price
PLAIN,Bond,BB,6,2030-06-30,1000,99
LOAN,Loan,BB,7,2030-06-30,1000,99
LINKER,Index-linked,GOV,1,2030-06-30,1000,95
SHORT,Bond,BB,6,2031-06-30,-100,99
"""
STUDY = """kind = "credit-var"
as_of = 2026-06-30
[portfolio]
file = "holdings.csv"
unsupported = "exclude"
[market]
curve = "4%"
spreads = {}
[credit.recovery.seniority]
"senior unsecured" = "40%"
[simulation]
horizon = "1y"
scenarios = 200
"""
FLAT = '{ AAA = "1%", AA = "1%", A = "1%", BBB = "2%", BB = "3%", B = "4%", CCC = "9%" }'


@pytest.mark.parametrize("spreads", [FLAT, '"fitted"'])
def test_loans_are_modelled_and_what_a_job_may_refuse_is_still_left_out(tmp_path, spreads):
    (tmp_path / "holdings.csv").write_text(HOLDINGS)
    (tmp_path / "study.toml").write_text(STUDY.format(spreads))
    result = alm.run(tmp_path / "study.toml")
    assert result.initial_value == pytest.approx(1980)
    assert noted(result, "the coupon less the government curve's short rate of 3.89%")
    assert noted(result, 'took the recovery of "senior unsecured"')
    assert noted(result, 'keep = ["linked"]')
    assert noted(result, 'keep = ["short"]')
