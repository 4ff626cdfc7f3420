"""Published figures. CreditMetrics' are from its Technical Document (1997), taken second-hand."""

import numpy as np
import pytest

import alm
from tests.samples import RATINGS

PRINTED = {
    "BBB 6%": (109.37, 109.19, 108.66, 107.55, 102.02, 98.10, 83.64),
    "A 5%": (106.59, 106.49, 106.30, 105.64, 103.15, 101.39, 88.71),
}
HAN = {  # Han (2008), Table 4-1, with 3M at its own coupon: the paper repeats Boeing's column.
    "Merrill Lynch": (117.13, 109.65, 106.91, 104.64, 101.28, 97.15, 91.53),
    "Walmart": (100.41, 93.51, 91.01, 88.83, 85.66, 81.93, 76.71),
    "Boeing": (111.59, 104.31, 101.64, 99.40, 96.11, 92.11, 86.63),
    "Cola": (111.36, 104.08, 101.42, 99.19, 95.89, 91.90, 86.42),
    "3M": (104.21, 97.18, 94.63, 92.43, 89.21, 85.39, 80.09),
    "Time Warner": (119.34, 111.78, 109.01, 106.73, 103.35, 99.17, 93.49),
}


def printed(*names, recovery=0.5113):
    bonds = tuple(alm.Bond(n, n.split()[0], 0.05, "2002-04-02", frequency=1) for n in names)
    return alm.credit_var(
        alm.Portfolio(bonds, dict.fromkeys(names, 100)),
        alm.Market("1997-04-02", 0.0),
        alm.Credit("sp-1996", 0.3, recovery, default_timing="end"),
        values={name: dict(zip(RATINGS, PRINTED[name], strict=True)) for name in names},
        method="exact",
    )


def test_creditmetrics_one_bond():
    risk = printed("BBB 6%")
    assert (risk.mean, risk.std) == pytest.approx((107.09, 2.99), abs=0.005)


def test_creditmetrics_one_bond_with_uncertain_recovery():
    risk = printed("BBB 6%", recovery="creditmetrics")
    assert risk.std == pytest.approx(3.18, abs=0.005)
    assert risk.notes[0].startswith("Warning: enumeration gives each default its mean value")


def test_creditmetrics_two_bonds():
    risk = printed("BBB 6%", "A 5%")
    both_stay = risk.distribution.query("abs(value - 107.55 - 106.30) < 1e-9")["probability"]
    assert both_stay.item() == pytest.approx(0.7969, abs=5e-5)
    assert risk.mean == pytest.approx(213.285, abs=5e-4)
    assert risk.mean - risk.credit_var[0.99] == pytest.approx(204.40, abs=1e-9)


def test_creditmetrics_curves_give_its_values(examples):
    risk = alm.run(examples / "credit-var" / "creditmetrics.toml")
    exposures = risk._scenarios.exposures
    values = exposures.by_issuer(exposures.tables.surviving)
    assert values == pytest.approx(np.array(list(PRINTED.values())), abs=0.025)
    assert risk.mean - risk.credit_var[0.99] == pytest.approx(204.40, abs=0.025)


@pytest.mark.parametrize(
    ("seniority", "mean", "std"),
    [
        ("Senior Secured", 53.80, 26.86),
        ("Sr. Unsecured", 51.13, 25.45),
        ("senior subordinated", 38.52, 23.81),
        ("SUBORDINATED", 32.74, 20.18),
        ("Jr Sub", 17.09, 10.90),
    ],
)
def test_creditmetrics_recoveries_are_what_a_certain_default_pays(seniority, mean, std):
    bond = alm.Bond("doomed", "C", 0.05, "2030-01-15", frequency=1, seniority=seniority)
    certain = alm.TransitionMatrix(("C",), np.array([[0.0, 1.0]]))
    credit = alm.Credit(certain, 0, "creditmetrics", default_timing="end")
    fund, market = alm.Portfolio((bond,), {"doomed": 100}), alm.Market("2025-01-15", 0.0, {"C": 0})
    risk = alm.credit_var(fund, market, credit, scenarios=400_000)
    assert (risk.mean, risk.std) == pytest.approx((mean, std), abs=0.15)


def test_han_two_independent_bonds(examples):
    risk = alm.run(examples / "credit-var" / "han-two-bonds.toml")
    assert risk.mean == pytest.approx(203.29, abs=1e-9)
    assert risk.std == pytest.approx(13.494, abs=5e-4)
    # The paper takes 149, whose cumulative probability of 0.97% does not reach 1%.
    assert risk.credit_var[0.99] == pytest.approx(45.29, abs=1e-9)
    assert risk.distribution.query("value < 149.5")["probability"].sum() == pytest.approx(0.0097)
    normal = risk.measures.query("measure == 'credit_var' and measured_from == 'mean'")["normal"]
    assert normal.iloc[0] == pytest.approx(22.26 * 1.6449 / 1.65, abs=0.01)


def test_han_values_by_rating_and_three_agencies(examples):
    risk = alm.run(examples / "credit-var" / "study.toml", overrides={"simulation.scenarios": 5000})
    exposures = risk._scenarios.exposures
    assert [row.name for row in exposures.rows] == list(HAN)
    assert exposures.by_issuer(exposures.tables.surviving) == pytest.approx(
        np.array(list(HAN.values())), abs=0.01
    )
    assert list(risk.variants) == ["Moody's", "Fitch"]


def test_auger_morin_cholesky_and_svd_agree_within_the_papers_margin(examples):
    first = alm.run(examples / "credit-var" / "auger-morin.toml")
    (second,) = first.variants.values()
    assert second.credit_var == pytest.approx(first.credit_var, rel=0.014)


def test_jobst_market_risk_matters_for_high_ratings_and_correlation_for_low(examples):
    def risk(rating, mode="DT+S+I", correlation=0.2):
        changes = {"portfolio.unrated": rating, "valuation.mode": mode, "variant": []}
        changes |= {"credit.correlation": correlation, "simulation.scenarios": 3000}
        run = alm.run(examples / "risk-structure" / "study.toml", overrides=changes)
        return run.expected_shortfall[0.99] / run.mean

    assert risk("AAA") > 2 * risk("AAA", "DT+S") > 6 * risk("AAA", "DT")
    assert 0.98 < risk("CCC") / risk("CCC", "DT") < 1.25
    assert risk("AAA", correlation=0.3) / risk("AAA", correlation=0.1) < 1.1
    assert risk("B", correlation=0.3) / risk("B", correlation=0.1) > 1.4
