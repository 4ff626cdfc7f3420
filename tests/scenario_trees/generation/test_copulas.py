"""Each correlation model, the t copula and tied recovery have one law in all kinds of scenario."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import alm
from scenario_trees.credit.pools import pooled_loadings
from scenario_trees.credit.recovery import expected_when_tied
from tests.scenario_trees.pension import schemes

BETA = alm.Recovery(0.45, 0.25, capped=False)
NAMES, SECTORS = ["a", "b", "c"], ["x", "x", "y"]
PAIRS = alm.CorrelationMatrix({"a": {"b": 0.4, "c": 0.1}, "b": {"c": 0.1}})
INDICES = alm.CorrelationMatrix({"x": {"y": 0.25}})
MODELS = {
    "matrix": PAIRS,
    "industries": alm.IndustryFactors(0.4, 0.1),
    "indices": alm.IndexFactors({"a": {"x": 1}, "b": {"x": 1}, "c": {"y": 1}}, 0.4, INDICES),
}
"""In each, a and b correlate at 0.4, and each of them with c at 0.1."""
CHANCE = alm.Credit().matrix.probabilities[6, -1]
TWO_STATES = alm.TransitionMatrix.from_table(["B"], [[0.95, 0.05]])


def zeros(rating="CCC", **terms):
    pairs = zip(NAMES, SECTORS, strict=True)
    return [alm.Bond(name, rating, 0.0, "2030-01-01", sector=own, **terms) for name, own in pairs]


def both_default(correlation, degrees, chance=CHANCE):
    shape = [[1, correlation], [correlation, 1]]
    if degrees:
        law = stats.multivariate_t(shape=shape, df=degrees, seed=1)
        return law.cdf([stats.t.ppf(chance, degrees)] * 2, maxpts=10**5)
    return stats.multivariate_normal(cov=shape).cdf([stats.norm.ppf(chance)] * 2)


def credit(correlation=0.3, degrees=None, transitions="sp-1981-2016", **terms):
    copula = {"copula": "t", "degrees_of_freedom": degrees} if degrees else {}
    return alm.Credit(transitions, correlation, **{"default_timing": "end"} | copula | terms)


@pytest.mark.parametrize("sampling", ["matched", "plain"])
@pytest.mark.parametrize("degrees", [None, 3])
@pytest.mark.parametrize("model", MODELS)
def test_a_trees_joint_defaults_follow_the_copula(grow, market, model, degrees, sampling):
    assumed = credit(MODELS[model], degrees, TWO_STATES)
    leaves = grow(zeros("B"), market, ["1y"], [2**16], sampling, assumed).stages[1]
    failed = leaves.rating == 1
    joint = failed.T * leaves.probability @ failed
    wanted = [0.05, both_default(0.4, degrees, 0.05), both_default(0.1, degrees, 0.05)]
    assert (np.abs(joint[0] - wanted) < 4 * np.sqrt(np.divide(wanted, 2**16))).all()


@pytest.mark.parametrize("degrees", [None, 3])
@pytest.mark.parametrize("model", MODELS)
def test_pools_lose_together_as_their_issuers_would(grow, still_market, model, degrees):
    """The mean product of two pools' shares in default is the chance that two issuers default."""
    assumed = credit(MODELS[model], degrees, recovery=alm.Recovery(0.5, capped=False))
    leaves = grow(zeros(pooled=True), still_market(), ["1y"], [2**14], None, assumed).stages[1]
    shares = leaves.income / 0.5
    joint = shares.T * leaves.probability @ shares
    wanted = [both_default(each, degrees) for each in (0.4, 0.4, 0.1)]
    assert leaves.probability @ shares == pytest.approx(CHANCE)
    assert joint[0] == pytest.approx(wanted, rel=2e-3)


@pytest.mark.parametrize("degrees", [None, 3])
@pytest.mark.parametrize("model", MODELS)
def test_a_schemes_classes_lose_together_as_their_issuers_would(model, degrees):
    classes = [
        alm.AssetClass(name, "corporate", rating="B", maturity=1, sector=own)
        for name, own in zip(NAMES, SECTORS, strict=True)
    ]
    assumed = credit(MODELS[model], degrees, TWO_STATES, recovery=0.0)
    stage = schemes.model(None, classes, 0.0, credit=assumed).source.tuning_paths(2**15).stages[1]
    shares = 1 - stage.price * stage.deflator[:, None] * np.exp(-schemes.SPREADS["B"])
    wanted = [both_default(each, degrees, 0.05) for each in (0.4, 0.4, 0.1)]
    assert shares.mean(axis=0) == pytest.approx(0.05, rel=0.01)
    assert (shares.T @ shares)[0] / len(shares) == pytest.approx(wanted, rel=0.02)


@pytest.mark.parametrize(("timing", "early"), [("start", 1), ("uniform", 0.5), ("end", 0)])
def test_a_schemes_recoveries_earn_interest_from_the_default(timing, early):
    junk = alm.AssetClass("junk", "corporate", rating="B", maturity=1)
    assumed = credit(0.0, None, TWO_STATES, recovery=0.5, default_timing=timing)
    stage = schemes.model(None, [junk], 0.0, credit=assumed).source.tree([1, 1, 1]).stages[1]
    price = np.exp(-schemes.SPREADS["B"]) / 1.03
    assert stage.price[0, 0] == pytest.approx((0.95 + 0.05 * 0.5 * 1.03**early) / price)


@cache
def tied_recovery(chance, degrees, correlation=0.3, tie=0.7):
    """The mean recovery of a defaulter, by a simulation that shares no code with the product."""
    factor, own, luck = np.random.default_rng(0).standard_normal((3, 4_000_000))
    latent = np.sqrt(correlation) * factor + np.sqrt(1 - correlation) * own
    if degrees:
        latent /= np.sqrt(np.random.default_rng(1).chisquare(degrees, len(own)) / degrees)
    failed = latent < (stats.t(degrees) if degrees else stats.norm).ppf(chance)
    score = tie * factor[failed] + np.sqrt(1 - tie**2) * luck[failed]
    return stats.beta(0.45 * 2.96, 0.55 * 2.96).ppf(stats.norm.cdf(score[:100_000])).mean()


@pytest.mark.parametrize("degrees", [None, 4])
def test_tied_recovery_has_one_mean_in_trees_paths_and_blocks(grow, still_market, degrees):
    assumed = credit(0.3, degrees, TWO_STATES, recovery=BETA, recovery_correlation=0.7)
    market, wanted = still_market({"B": 0.0}, rate=0.0), tied_recovery(0.05, degrees)
    assert wanted < 0.35
    bonds = [zeros("B")[0], replace(zeros("B")[1], pooled=True)]
    for sampling, branches, error in (("matched", 2**12, 0.003), ("plain", 2**18, 0.01)):
        leaves = grow(bonds, market, ["1y"], [branches], sampling, assumed).stages[1]
        means = leaves.probability @ (leaves.price + leaves.income)
        assert (means - 0.95) / 0.05 == pytest.approx(wanted, abs=error * 2)
    for bond in bonds:
        book = alm.Portfolio((bond,), {bond.id: 1.0})
        risk = alm.credit_var(book, market, assumed, scenarios=2**19)
        assert (risk.mean - 0.95) / 0.05 == pytest.approx(wanted, abs=0.015)
    junk = alm.AssetClass("junk", "corporate", rating="B", maturity=1)
    stage = schemes.model(None, [junk], 0.0, credit=assumed).source.tuning_paths(2**15).stages[1]
    mean = (stage.price[:, 0] * stage.deflator).mean() * np.exp(-schemes.SPREADS["B"])
    assert (mean - 0.95) / 0.05 == pytest.approx(wanted, abs=0.006)


@pytest.mark.parametrize("degrees", [None, 4])
@pytest.mark.parametrize("children", [2, 12])
def test_a_few_children_give_a_pool_its_mean_tied_recovery(grow, still_market, degrees, children):
    assumed = credit(0.3, degrees, TWO_STATES, recovery=BETA, recovery_correlation=0.7)
    pool, market = zeros("B", pooled=True)[:1], still_market(rate=0.0)
    leaves = grow(pool, market, ["1y"], [children], None, assumed).stages[1]
    recovered = leaves.probability @ leaves.income[:, 0] / 0.05
    assert recovered == pytest.approx(tied_recovery(0.05, degrees), abs=0.003)


def test_a_rare_defaults_branch_recovers_what_defaulters_do(grow, still_market):
    matrix = alm.TransitionMatrix.from_table(["B"], [[0.99, 0.01]])
    assumed = credit(0.3, None, matrix, recovery=BETA, recovery_correlation=0.7)
    leaves = grow(zeros("B")[:1], still_market(rate=0.0), ["1y"], [20], None, assumed).stages[1]
    assert leaves.probability[-1] == pytest.approx(0.01)
    assert leaves.income[-1, 0] == pytest.approx(tied_recovery(0.01, None), abs=0.004)


@pytest.mark.parametrize("rule", [BETA, replace(BETA, capped=True), replace(BETA, of="value")])
@pytest.mark.parametrize("score", [-2.5, 0.3])
def test_a_tied_mean_is_the_integral_of_the_drawn_recovery(rule, score):
    lost, growth = np.array([0.35]), np.array([1.02])

    def drawn(luck):
        uniform = stats.norm.cdf([0.6 * score + 0.8 * luck])
        return rule.drawn(uniform, lost, growth)[0] * stats.norm.pdf(luck)

    found = expected_when_tied(rule, lost, growth, 0.6, np.array([score]))
    assert found == pytest.approx(integrate.quad(drawn, -8, 8, epsabs=1e-6)[0], abs=5e-5)


@settings(max_examples=30)
@given(
    seed=st.integers(0, 1000), pooled=st.lists(st.booleans(), min_size=2, max_size=6).filter(any)
)
def test_pools_keep_every_correlation_that_a_matrix_gives(seed, pooled):
    names, pooled = [*"abcdef"][: len(pooled)], np.array(pooled)
    matrix = np.corrcoef(np.random.default_rng(seed).standard_normal((len(names), 8)))
    found = pooled_loadings(alm.CorrelationMatrix(matrix, names), names, [""] * len(names), pooled)
    assert found.correlations() == pytest.approx(matrix, abs=1e-6)
    within, nearest = (found.weights**2).sum(axis=1), np.abs(matrix - np.eye(len(names))).max(1)
    assert (within >= nearest * pooled - 1e-6).all()
    assert within.max() <= 1
    assert "does not give the correlation within a class" in found.notes[-1]


def test_a_matrix_cannot_say_how_a_lone_pool_moves(grow, market):
    with pytest.raises(alm.InputError, match="within that class as one number"):
        grow(zeros(pooled=True)[:1], market, ["1y"], [4], None, credit(PAIRS))


def test_more_factors_than_children_leave_each_issuer_its_chance_of_default(grow, market):
    names = [str(each) for each in range(40)]
    matrix = np.corrcoef(np.random.default_rng(0).standard_normal((40, 60)) + np.arange(60) / 30)
    bonds = [alm.Bond(name, "CCC", 0.0, "2030-01-01") for name in names]
    assumed = credit(alm.CorrelationMatrix(matrix, names))
    leaves = grow(bonds, market, ["1y"], [30], None, assumed).stages[1]
    assert leaves.probability @ (leaves.rating == 7) == pytest.approx(CHANCE, abs=1 / 20)
