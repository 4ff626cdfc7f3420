"""Simulation against enumeration, quadrature and closed forms, and the honesty of its intervals."""

from dataclasses import replace
from datetime import date
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import alm
from models.credit_risk.distribution import Distribution
from models.credit_risk.scenarios import Simulated
from scenario_trees.generation.streaming import stream

FIXED = alm.Credit("sp-1996", 0.3, 0.4, default_timing="end")
BETA = replace(FIXED, recovery=alm.Recovery(0.4, 0.25))
FIGURES = ["value", "low", "high"]


def within(found, exact, widths=2.0):
    """Whether each exact figure is within some widths of its interval's halves."""
    value, low, high = found.measures[FIGURES].to_numpy().T
    gap, slack = np.asarray(exact) - value, 1e-9 * found.initial_value
    return (gap <= widths * (high - value) + slack) & (-gap <= widths * (value - low) + slack)


def test_enumeration_equals_the_multivariate_normal_law(book, market):
    risk = alm.credit_var(book("BB", "CCC"), market, FIXED, method="exact")
    rows = FIXED.matrix.probabilities[[4, 6], ::-1]
    edges = stats.norm.ppf(np.pad(rows.cumsum(axis=1).clip(0, 1), ((0, 0), (1, 0)))).clip(-9, 9)
    law = stats.multivariate_normal(cov=[[1, 0.3], [0.3, 1]])
    below = np.array([law.cdf(corner) for corner in product(*edges)]).reshape(9, 9)
    joint = np.diff(np.diff(below, axis=0), axis=1)[::-1, ::-1][:, rows[1, ::-1] > 0]
    assert risk.distribution["probability"].to_numpy() == pytest.approx(joint.ravel(), abs=1e-7)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"correlation": 0},
        {"copula": "t", "degrees_of_freedom": 4},
        {"correlation": alm.IndustryFactors(within=0.5, across=0.2)},
    ],
    ids=["gaussian", "independent", "t", "industries"],
)
def test_simulation_agrees_with_enumeration(book, market, changes, weighted):
    fund, credit = book("A", "BBB", "BB", "B", "GOV", cash=50), replace(FIXED, **changes)
    exact = alm.credit_var(fund, market, credit, method="exact")
    found = alm.credit_var(fund, market, credit, scenarios=400_000, importance_sampling=weighted)
    assert within(found, exact.measures["value"]).all()
    parts = [run.contributions("rating")["expected_shortfall_0.99"] for run in (found, exact)]
    assert np.abs(parts[0] - parts[1]).max() < 0.04 * exact.expected_shortfall[0.99]


def test_enumeration_counts_uncertain_recovery_and_timing_in_the_deviation(book, market):
    fund, credit = book("B", "CCC"), replace(BETA, default_timing="uniform")
    exact = alm.credit_var(fund, market, credit, method="exact")
    found = alm.credit_var(fund, market, credit, scenarios=10**6)
    assert within(found, exact.measures["value"])[:4].all()


@pytest.fixture(scope="module")
def pool():
    """200 equal issuers that lose 60 each with a chance of 2%, and their exact measures."""
    bonds = tuple(alm.Bond(str(n), "B", 0, date(2030, 1, 15)) for n in range(200))
    credit = alm.Credit(alm.TransitionMatrix(("B",), np.array([[0.98, 0.02]])), 0.2, 0.4)
    model = (
        alm.Portfolio(bonds, dict.fromkeys(map(str, range(200)), 100)),
        alm.Market("2025-01-15", 0.0, {"B": 0}),
    )
    z, weights = np.polynomial.hermite_e.hermegauss(300)
    given = stats.norm.cdf((stats.norm.ppf(0.02) - np.sqrt(0.2) * z) / np.sqrt(0.8))
    chances = stats.binom.pmf(np.arange(201)[:, None], 200, given.clip(1e-200)) @ weights
    chances, losses = chances / chances.sum(), 60.0 * np.arange(201)
    mean = chances @ losses
    exact = {"mean": 20_000 - mean, "std": np.sqrt(chances @ (losses - mean) ** 2)}
    for level in (0.95, 0.99, 0.999):
        var = losses[np.searchsorted(chances.cumsum(), level)]
        exact["var", level] = var - mean
        exact["shortfall", level] = var + chances @ (losses - var).clip(0) / (1 - level) - mean
    return (*model, credit), exact


def intervals(found):
    tails = {
        (name, tail.confidence): getattr(tail, name)
        for tail in map(found.tail, (0.95, 0.99, 0.999))
        for name in ("var", "shortfall")
    }
    return {"mean": found.mean, "std": found.std, **tails}


@pytest.mark.parametrize("weighted", [False, True])
def test_an_equal_pool_agrees_with_quadrature(pool, weighted):
    model, exact = pool
    risk = alm.credit_var(*model, scenarios=10**6, importance_sampling=weighted)
    for name, found in intervals(risk._distribution).items():
        assert 2 * found.low - found.value <= exact[name] <= 2 * found.high - found.value, name


@pytest.mark.parametrize("tail", [None, 0.999], ids=["plain", "importance"])
def test_intervals_cover_the_exact_answer_on_about_95_seeds_in_100(pool, tail):
    """The bounds are three binomial standard errors. A VaR here moves in steps of 60, so its
    interval can cover more often."""
    (fund, market, credit), exact = pool
    # Without coupons or interest a default's time changes no value, and drawing it is slow.
    credit = replace(credit, default_timing="end")
    exposures, covered = (
        alm.credit_var(fund, market, credit, scenarios=100)._scenarios.exposures,
        [],
    )
    for seed in range(200):
        run = Simulated(exposures, 50_000, seed, tail, 1)
        found = intervals(Distribution(run.values, run.probabilities, sampled=True))
        covered.append([found[name].low <= exact[name] <= found[name].high for name in exact])
    for name, share in zip(exact, np.mean(covered, axis=0), strict=True):
        assert 0.9 <= share <= (1 if name[0] == "var" else 0.995), name


@pytest.mark.parametrize("shift", [0.0, 1.0], ids=["plain", "importance"])
def test_intervals_are_no_wider_than_they_need_be_where_losses_are_smooth(shift):
    """Losses are exp(Z / 2), whose measures have closed forms."""
    random, mean, covered = np.random.default_rng(1), np.exp(1 / 8), []
    exact = {"mean": -mean, "std": mean * np.sqrt(np.expm1(1 / 4))}
    for level in (0.95, 0.99):
        score = stats.norm.ppf(level)
        exact["var", level] = np.exp(score / 2) - mean
        exact["shortfall", level] = mean * stats.norm.sf(score - 0.5) / (1 - level) - mean
    for _ in range(600):
        z = random.normal(shift, size=10_000)
        weights = np.exp(-shift * z)
        found = intervals(Distribution(-np.exp(z / 2), weights / weights.sum(), sampled=True))
        covered.append([found[name].low <= exact[name] <= found[name].high for name in exact])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.03)


def test_importance_sampling_narrows_the_far_tail(pool):
    plain, weighted = (
        alm.credit_var(*pool[0], importance_sampling=each)._tails[-1].shortfall
        for each in (False, True)
    )
    assert ((plain.high - plain.low) / (weighted.high - weighted.low)) ** 2 > 20


def test_a_pooled_class_has_vasiceks_quantile(pool):
    (_, market, credit), _ = pool
    bond = alm.Bond("class", "B", 0, date(2030, 1, 15), pooled=True)
    risk = alm.credit_var(alm.Portfolio((bond,), {"class": 100}), market, credit)
    share = stats.norm.cdf((stats.norm.ppf(0.02) + 0.2**0.5 * stats.norm.ppf(0.999)) / 0.8**0.5)
    assert risk.credit_var[0.999] == pytest.approx(60 * (share - 0.02), rel=0.01)


def test_a_government_zero_has_hull_whites_deviation(market):
    fund = alm.Portfolio((alm.Bond("zero", "GOV", 0, date(2028, 1, 15)),), {"zero": 100})
    risk, (a, sigma) = alm.credit_var(fund, market, mode="DT+S+I"), (0.022, 0.009)
    deviation = sigma * np.sqrt((1 - np.exp(-2 * a)) / (2 * a)) * (1 - np.exp(-2 * a)) / a
    assert risk.std / risk.mean == pytest.approx(np.sqrt(np.expm1(deviation**2)), rel=0.01)
    assert alm.credit_var(fund, market, mode="DT+S", scenarios=100).std == 0


def test_forward_curves_earn_the_short_rate_and_still_ones_roll_down(market):
    fund = alm.Portfolio((alm.Bond("zero", "GOV", 0, date(2027, 1, 15)),), {"zero": 100})
    forward, still = (
        alm.credit_var(fund, market, curves=each, scenarios=100) for each in ("forward", "still")
    )
    assert forward.mean == pytest.approx(forward.initial_value * 1.03, rel=1e-12)
    assert still.mean == pytest.approx(100 / 1.03, rel=1e-12)


def test_recovery_that_falls_in_bad_years_costs_more(book, market):
    fund = book(*["B"] * 30)
    alone, tied = (
        alm.credit_var(fund, market, replace(BETA, recovery_correlation=each)) for each in (0, 0.6)
    )
    assert tied.expected_loss > 1.1 * alone.expected_loss
    assert tied.expected_shortfall[0.99] > 1.2 * alone.expected_shortfall[0.99]


@pytest.mark.parametrize("mode", ["DT", "DT+S+I"])
def test_threads_and_block_size_change_nothing(book, market, monkeypatch, mode):
    def run(threads):
        fund = book("A", "BB", "CCC")
        return alm.credit_var(fund, market, BETA, mode=mode, scenarios=9001, threads=threads)

    one, three = run(1), run(3)
    monkeypatch.setattr(stream, "_LONGEST", 384)
    assert one.distribution.equals(three.distribution)
    assert run(2).distribution.to_numpy() == pytest.approx(one.distribution.to_numpy(), rel=1e-12)


def test_agencies_meet_the_same_draws(book, market):
    fund = book(*["BB"] * 20)
    values = [
        alm.credit_var(fund, market, alm.Credit(name), scenarios=5000).distribution["value"]
        for name in ("sp-1981-2016", "moodys-1983-2005")
    ]
    assert np.corrcoef(values)[0, 1] > 0.9


@settings(max_examples=20)
@given(
    st.lists(st.sampled_from(["GOV", "AA", "BBB", "B", "CCC"]), min_size=1, max_size=4),
    st.sampled_from(
        [{"method": "exact"}, {"steps": 2}, {"mode": "DT+S"}, {"mode": "default-only"}]
    ),
    st.sampled_from([FIXED, BETA]),
)
def test_contributions_add_up(book, market, ratings, options, credit):
    risk = alm.credit_var(book("BB", *ratings, cash=9), market, credit, scenarios=3000, **options)
    whole = {"exposure": risk.initial_value, "expected_loss": risk.expected_loss, "std": risk.std}
    for level, var in risk.credit_var.items():
        assert risk.expected_shortfall[level] >= var
        whole[f"credit_var_{level}"] = var
        whole[f"expected_shortfall_{level}"] = risk.expected_shortfall[level]
    for by in ("issuer", "rating", "sector"):
        assert risk.contributions(by)[list(whole)].sum().to_dict() == pytest.approx(whole, abs=1e-8)


def test_marginal_risk_is_what_leaving_an_issuer_out_saves(book, market):
    fund = book("BBB", "B", "BB")
    whole = alm.credit_var(fund, market, BETA, method="exact")
    for row in whole.contributions().itertuples():
        rest, own = (
            alm.credit_var(replace(fund, holdings=held), market, BETA, method="exact")
            for held in ({**fund.holdings, row.issuer: 0}, {row.issuer: fund.holdings[row.issuer]})
        )
        assert (row.marginal_std, row.standalone_std) == pytest.approx(
            (whole.std - rest.std, own.std)
        )
