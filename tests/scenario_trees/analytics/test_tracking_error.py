"""The factor risk model, against closed forms and the generator's own simulation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import owens_t

import alm
from scenario_trees.analytics.figures import bond_figures
from scenario_trees.analytics.tracking.model import security_risk
from scenario_trees.analytics.tracking.quadratic import CURVE, DEFAULT, ISSUER, SECTOR, SPREAD
from scenario_trees.analytics.tracking.repricing import CreditPayments
from scenario_trees.instruments.valued import value_bonds

AS_OF, IN_TEN_YEARS, TEN = "2026-06-30", "2036-06-30", 3653 / 365
SPREADS = {"AAA": 0.004, "AA": 0.005, "A": 0.008, "BBB": 0.013, "BB": 0.027, "B": 0.042}
SPREADS["CCC"] = 0.09
MARKET = alm.Market(AS_OF, 0.04, SPREADS, model="fat-tailed")
WEEK = {"horizon": "2026-07-07", "mode": "DT+S+I"}
NO_EVENTS = alm.Credit(alm.TransitionMatrix([*SPREADS], np.eye(7, 8)))


def risk(bonds, market=MARKET, credit=None, residual=False):
    return security_risk(bond_figures(bonds, market), market, credit or alm.Credit(), residual)


def split(bonds, par, market=MARKET, credit=None):
    return risk(bonds, market, credit).quadratic.split(np.array(par, dtype=float))


def simulated(bonds, par, market, credit, scenarios=20_000, **options):
    held = alm.Portfolio(tuple(bonds), {b.id: float(e) for b, e in zip(bonds, par, strict=True)})
    options |= {"scenarios": scenarios, "importance_sampling": False, "threads": 1}
    return alm.credit_var(held, market, credit, **options).std


def mixed_bonds(count=24):
    rng = np.random.default_rng(1)
    return [
        alm.Bond(
            f"bond{at}",
            ("A", "BBB", "BB", "B")[at // 2 % 4],
            0.04 + 0.01 * (at // 2 % 4),
            f"{rng.integers(2030, 2046)}-03-15",
            issuer=f"issuer{at // 2}",
            sector=("banks", "energy", "")[at // 2 % 3],
            price=float(rng.uniform(88, 97)),
        )
        for at in range(count)
    ]


def test_a_government_zero_has_the_volatility_of_its_three_factors():
    terms, zero = alm.FatTailed(), alm.Bond("zero", "GOV", 0.0, IN_TEN_YEARS)
    speeds = np.array(terms.rate_reversions)
    moves = (1 - np.exp(-speeds * TEN)) / speeds * terms.rate_volatilities
    between = np.array([[1, -0.57, 0.10], [-0.57, 1, -0.82], [0.10, -0.82, 1]])
    found = split([zero], [1.04**TEN])
    assert found.total == pytest.approx(np.sqrt(moves @ between @ moves))
    assert found.alone[CURVE] == found.total


def test_kinks_and_a_bonds_own_yield_add_to_the_market_models_variance():
    zero, par = alm.Bond("zero", "GOV", 0.0, "2041-06-30"), np.array([1.0])
    years = (zero.maturity - MARKET.as_of).days / 365
    shares = np.array([20 - years, years - 10]) / 10
    more = (years / 1.04**years) ** 2 * (
        0.0015**2 * shares @ shares + 0.00015**2 + (0.0003 / years) ** 2
    )
    whole, plain = (risk([zero], residual=each).quadratic.variance(par) for each in (True, False))
    assert whole - plain == pytest.approx(more)


def test_a_government_bond_off_its_neighbours_curve_is_expected_to_come_back():
    zeros = [alm.Bond(f"z{n}", "GOV", 0.0, f"{2030 + n}-06-30") for n in range(9)]
    years = (zeros[4].maturity - MARKET.as_of).days / 365
    zeros[4] = replace(zeros[4], price=100 / 1.04**years * np.exp(0.005 * years))
    own = np.sqrt(risk(zeros, residual=True).quadratic.specific.sum(axis=0))
    assert own[4] == pytest.approx(0.8 * 0.005 * years * zeros[4].price / 100, rel=0.01)
    assert np.delete(own, 4).max() < own[4] / 15


def test_no_issuer_is_free_of_default():
    bond, par = alm.Bond("safe", "AAA", 0.044, IN_TEN_YEARS, price=100.0), np.ones(1)
    credit = alm.Credit(NO_EVENTS.matrix, recovery=0.4)
    found = risk([bond], credit=credit, residual=True).quadratic.split(par)
    assert found.alone[DEFAULT] == pytest.approx(0.0005**0.5 * 0.6, rel=0.01)


def test_a_zero_has_the_spread_risk_of_its_duration_times_spread():
    six, zero = 2192 / 365, alm.Bond("zero", "BBB", 0.0, "2032-06-30", sector="banks")
    found, dts = split([zero], [(1.04 * np.exp(0.013)) ** six]).alone, six * 0.013
    jump = 1 - np.exp(-dts * np.expm1(0.6))
    assert found[SPREAD] == pytest.approx(np.hypot(0.36 * dts, 0.2**0.5 * jump), rel=1e-3)
    assert found[SECTOR] == pytest.approx(0.10 * dts)
    assert found[ISSUER] == pytest.approx(np.hypot(0.15, 0.10) * dts)


def test_two_bonds_of_one_issuer_offset_all_but_their_own_moves():
    one = alm.Bond("one", "BB", 0.06, IN_TEN_YEARS, issuer="Acme", price=96.0)
    dts = bond_figures([one], MARKET).dts[0] * 0.96
    found = split([one, replace(one, id="two")], [1, -1])
    assert found.total == pytest.approx(2**0.5 * 0.10 * dts)


@pytest.mark.parametrize(
    ("correlation", "degrees"), [(0.0, None), (0.2, None), (0.6, None), (0.2, 5)]
)
def test_defaults_covary_as_their_copula_says(correlation, degrees):
    chance, count = 0.02, 5
    matrix = alm.TransitionMatrix(["B"], [[1 - chance, chance]])
    copula = {"copula": "t", "degrees_of_freedom": degrees} if degrees else {}
    credit, market = alm.Credit(matrix, correlation, **copula), replace(MARKET, spreads={"B": 0.0})
    bonds = [alm.Bond(f"zero{at}", "B", 0.0, IN_TEN_YEARS) for at in range(count)]

    def both_default(edge):
        return stats.norm.cdf(edge) - 2 * owens_t(
            edge, np.sqrt((1 - correlation) / (1 + correlation))
        )

    both = both_default(stats.norm.ppf(chance))
    if degrees:
        edge, law = stats.t.ppf(chance, degrees), stats.chi2(degrees)
        both = integrate.quad(
            lambda v: both_default(edge * (v / degrees) ** 0.5) * law.pdf(v), 0, 80
        )[0]
    variance = count * (chance - chance**2) + count * (count - 1) * (both - chance**2)
    found = split(bonds, np.ones(count), market, credit).alone[DEFAULT]
    assert found == pytest.approx((1.04**-TEN - 0.4) * variance**0.5, rel=1e-4)


def test_an_uncertain_recovery_adds_its_variance_in_default():
    bond, rule = [alm.Bond("one", "B", 0.08, IN_TEN_YEARS)], alm.Recovery(0.4, 0.2, capped=False)
    fixed, varying = (split(bond, [1], credit=alm.Credit(recovery=e)).total for e in (0.4, rule))
    chance = risk(bond).default_chances[0]
    assert varying**2 - fixed**2 == pytest.approx(chance * 0.2**2, rel=0.01)


def test_each_issuer_has_the_generators_chance_of_default_in_any_size_of_block(monkeypatch):
    monkeypatch.setattr("scenario_trees.analytics.tracking.rating_moves._BLOCK", 5)
    bonds = mixed_bonds()
    tree = alm.build_tree(bonds, MARKET, dates=["1y"], branches=[1], sampling="plain")
    wanted = tree.recipe.generator.default_chances_by_asset()
    assert len(set(wanted.round(8))) > 8
    assert risk(bonds).default_chances == pytest.approx(wanted)


def test_a_short_bond_has_a_whole_years_risk_of_default_but_not_that_of_its_stale_price():
    fair = alm.Bond("short", "BBB", 0.0, "2026-07-14")
    stale = replace(fair, price=bond_figures([fair], MARKET).clean_price[0] - 0.1)
    usual = alm.Credit().matrix.over(1.0)[3, -1]
    assert risk([fair]).default_chances == pytest.approx([usual])
    assert risk([stale]).default_chances == pytest.approx([usual + 0.001 / 0.6], rel=0.03)


@pytest.mark.parametrize("model", ["fat-tailed", "gaussian"])
def test_market_risk_is_that_of_a_simulated_week_at_a_yearly_rate(model):
    # Many small jumps, so that a week has enough of them to measure.
    terms = alm.FatTailed(jump_frequency=2, jump_size=0.15, own_spread_share=1)
    market, bonds = replace(MARKET, model=terms if model == "fat-tailed" else model), mixed_bonds()
    for par in (np.ones(24), np.resize([1, 1, -1, -1, -1, 1], 24), np.resize([1, -1], 24)):
        wanted = simulated(bonds, par, market, NO_EVENTS, **WEEK) * (365 / 7) ** 0.5
        assert split(bonds, par, market, NO_EVENTS).total == pytest.approx(wanted, rel=0.03)


@pytest.mark.parametrize(
    "credit",
    [
        alm.Credit(),
        alm.Credit(correlation=alm.IndustryFactors(0.5, 0.1), recovery=alm.Recovery(0.4, 0.25)),
    ],
)
def test_default_risk_is_that_of_a_simulated_year(credit):
    bonds = [replace(each, sector=each.sector or "other") for each in mixed_bonds()]
    for par in (np.ones(24), np.resize([1, 1, -1, -1, -1, -1], 24)):
        wanted = simulated(bonds, par, MARKET, credit, 100_000)
        assert split(bonds, par, credit=credit).alone[DEFAULT] == pytest.approx(wanted, rel=0.06)


def test_a_pool_has_only_the_risk_that_its_issuers_share():
    one = alm.Bond("one", "BB", 0.07, IN_TEN_YEARS)
    many = [replace(one, id=f"n{at}", issuer="") for at in range(20)]
    alone, together = (split(e, np.ones(len(e))).total ** 2 for e in (many[:1], many))
    pool = split([replace(one, pooled=True)], [1])
    assert pool.total**2 == pytest.approx((together - 20 * alone) / (20 * 19))
    assert pool.alone[ISSUER] == 0


def test_linkers_swaps_and_floaters_have_the_risk_that_replicates_them():
    market = replace(MARKET, inflation=0.025)
    zero, fixed = alm.Bond("zero", "GOV", 0.0, IN_TEN_YEARS), 1.025**TEN
    linker = replace(zero, id="linker", linked=True)
    swaps = (
        alm.InflationSwap("prices", None, IN_TEN_YEARS),
        alm.Swap("rates", None, IN_TEN_YEARS, frequency=0),
    )
    floater = alm.Bond(
        "floater", "GOV", 0.04, IN_TEN_YEARS, floating=alm.Floating(0.0), frequency=4
    )
    model = risk([zero, linker, *swaps, floater], market).quadratic
    assert model.variance(np.array([fixed, -1, 1, 0, 0])) == pytest.approx(0, abs=1e-16)
    assert model.variance(np.array([1.04**TEN, 0, 0, -1, 0])) == pytest.approx(0, abs=1e-16)
    assert model.variance(np.array([0, 0, 0, 0, 1])) ** 0.5 < 0.25 * 0.02
    wanted = (1.025 / 1.04) ** TEN * 0.018 * (1 - np.exp(-0.4 * TEN)) / 0.4
    assert model.variance(np.array([0, 0, 1, 0, 0])) ** 0.5 == pytest.approx(wanted)


def test_a_bond_that_is_priced_to_its_call_loses_more_in_a_jump_than_its_duration_says():

    bond = [alm.Bond("called", "B", 0.09, IN_TEN_YEARS, calls="2027-06-30", price=101.5)]
    paid, valued = (
        CreditPayments(bond_figures(bond, MARKET), np.array([0]), MARKET),
        value_bonds(bond, MARKET),
    )
    found = paid.gains(np.full(len(paid.times), 0.035))[0]
    assert found == pytest.approx(valued.shifted(spreads=0.035)[0] - valued.prices[0], rel=0.03)
    assert found < -0.035 * paid.durations[0] * paid.prices[0]


@pytest.fixture(scope="module")
def quadratic():
    return risk(mixed_bonds()).quadratic


@settings(max_examples=20, deadline=None, derandomize=True)
@given(par=st.lists(st.floats(-1, 1).map(lambda e: round(e, 3)), min_size=24, max_size=24))
def test_contributions_add_up_and_none_exceeds_its_risk_alone(quadratic, par):
    found = quadratic.split(np.array(par))
    assert found.contributions.sum() == pytest.approx(found.total)
    assert (np.abs(found.contributions.sum(axis=1)) <= found.alone + 1e-12).all()
    assert quadratic.split(-2 * np.array(par)).total == pytest.approx(2 * found.total)


def test_the_model_is_convex_and_grows_in_proportion_to_the_bonds(quadratic):
    assert np.linalg.eigvalsh(quadratic.covariance.toarray())[0] > -1e-12
    large = risk(mixed_bonds(240)).quadratic
    assert large.exposures.nnz + large.covariance.nnz < 20 * 240


def test_ratings_and_spreads_that_are_implied_give_about_the_same_risk():
    grades = ["A", "BBB"] * 15
    bonds = [alm.Bond(f"b{at}", e, 0.05, IN_TEN_YEARS) for at, e in enumerate(grades)]
    prices = bond_figures(bonds, MARKET).clean_price
    bare = [replace(e, rating="NR", price=float(p)) for e, p in zip(bonds, prices, strict=True)]
    found, par = risk(bare, replace(MARKET, spreads={})), np.resize([1.0, -1, -1, 1], 30)
    assert list(found.ratings) == grades
    assert found.quadratic.split(par).total == pytest.approx(split(bonds, par).total, rel=0.1)
    assert any("puts the median issuer between A and BBB" in note for note in found.notes)


@pytest.mark.parametrize(
    ("market", "credit", "terms", "words"),
    [
        (replace(MARKET, model=lambda *_: None), None, {}, "built-in market model"),
        (MARKET, alm.Credit(spread_offset="drop"), {}, "Remove `spread_offset`"),
        (
            MARKET,
            alm.Credit(recovery=alm.Recovery(0.4, 0.2), recovery_correlation=0.5),
            {},
            "Remove `recovery_correlation`",
        ),
        (MARKET, None, {"linked": True}, "Give inflation.curve for one"),
    ],
)
def test_what_the_model_cannot_honour_is_refused(market, credit, terms, words):
    figures = bond_figures([alm.Bond("one", "A", 0.05, IN_TEN_YEARS, price=99.0, **terms)], MARKET)
    with pytest.raises(alm.InputError, match=words):
        security_risk(figures, market, credit or alm.Credit())
