"""The fat-tailed model's credit cycle: it lasts, follows spreads, and keeps the matrix."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri

import alm
from scenario_trees.generation.streaming.exposures import Exposures
from scenario_trees.generation.streaming.stream import Stream
from scenario_trees.generation.streaming.valuation import Valuation
from scenario_trees.market.dates import date_after
from tests.wording import noted

SPREADS = {"AAA": 0.0078, "AA": 0.0087, "A": 0.0108, "BBB": 0.0184, "BB": 0.04, "B": 0.0567}
SPREADS |= {"CCC": 0.1152}
MARKET = alm.Market("2020-10-09", 0.02, SPREADS, model="fat-tailed")
BETA = alm.Recovery(0.45, 0.25)
CREDITS = {
    "plain": alm.Credit(),
    "t, tied": alm.Credit(
        recovery=BETA, copula="t", degrees_of_freedom=5, recovery_correlation=0.5
    ),
    "industries": alm.Credit(correlation=alm.IndustryFactors(0.4, 0.2), default_timing="middle"),
}


def fund(*bonds):
    return alm.Portfolio(bonds, {each.id: 100.0 for each in bonds})


def bond(name, rating, price=None, **terms):
    return alm.Bond(name, rating, 0.06, "2030-01-15", price=price, sector=rating, **terms)


def stream(held, dates, credit=CREDITS["plain"], **valuation):
    days = [date_after(MARKET.as_of, each) for each in dates]
    return Stream(Exposures(held, MARKET, credit, Valuation(**valuation), days))


@pytest.mark.parametrize("mode", ["DT", "default-only"])
@pytest.mark.parametrize("rating", ["BBB", "B"])
def test_a_years_var_is_about_the_same_in_one_step_and_in_twelve(rating, mode):
    held = fund(*(bond(str(n), rating) for n in range(150)))
    one, twelve = (
        alm.credit_var(held, MARKET, steps=steps, mode=mode, scenarios=20_000, confidence=0.99)
        for steps in (1, 12)
    )
    assert twelve.expected_shortfall[0.99] == pytest.approx(one.expected_shortfall[0.99], rel=0.12)
    assert twelve.mean == pytest.approx(one.mean, rel=1e-3)


def test_that_holds_for_a_real_high_yield_fund_where_the_gaussian_model_halves_it(shared_data):
    held = alm.read_holdings(shared_data / "holdings" / "PHB.csv", MARKET.as_of, calls=False)
    ratios = [
        np.divide(
            *(
                alm.credit_var(held, market, steps=steps, scenarios=20_000).credit_var[0.99]
                for steps in (12, 1)
            )
        )
        for market in (MARKET, replace(MARKET, model="gaussian"))
    ]
    assert ratios[0] == pytest.approx(1, abs=0.1)
    assert ratios[1] < 0.6


@pytest.mark.parametrize("name", CREDITS)
@pytest.mark.parametrize(
    ("mode", "dates"), [("DT", ["3m", "6m", "9m", "1y"]), ("DT+S", ["1y", "2y", "3y", "5y"])]
)
def test_the_cycle_leaves_each_ratings_chances_as_the_matrix_has_them(name, mode, dates):
    count, source = (
        2**16,
        stream(fund(*(bond(e, e) for e in SPREADS)), dates, CREDITS[name], mode=mode),
    )
    ends = source.draws(source.block((3,), 0, count))[-1].ratings
    found = np.array([np.bincount(each, minlength=8) for each in ends.T])
    wanted = count * np.eye(7, 8)
    for years in np.diff(source.exposures.generator.times):
        wanted = wanted @ np.vstack([CREDITS[name].matrix.over(years), np.eye(8)[7]])
    assert (np.abs(found - wanted) <= 4 * np.sqrt(wanted) + 0.02 * wanted + 2).all()


def test_a_bad_year_is_followed_by_another_and_wide_spreads_by_defaults():
    source = stream(fund(bond("b", "B")), ["1y", "2y", "3y"], mode="DT+S")
    generator, draws = source.exposures.generator, source.draws(source.block((4,), 0, 2**14))
    factors = np.hstack([*generator.credit_factors([(e.market, e.credit) for e in draws])])
    path = generator.paths(generator.start().take(np.zeros(2**14, int)), draws)
    logs = [np.log(generator.model.short_rates(e.nodes.market)[:, 1:]).mean(axis=1) for e in path]
    assert factors.std(axis=0) == pytest.approx(1, abs=0.02)
    assert np.corrcoef(factors[:, 2], logs[1])[0, 1] == pytest.approx(-0.67, abs=0.03)
    assert np.corrcoef(factors[:, 0], logs[0])[0, 1] == pytest.approx(0, abs=0.03)
    assert 0.3 < np.corrcoef(factors[:, 0], factors[:, 1])[0, 1] < 0.45


def test_with_spreads_known_a_pools_yearly_losses_have_the_stated_persistence():
    market = replace(MARKET, model=alm.FatTailed(cycle_persistence=0.7))
    dates = [date_after(market.as_of, each) for each in ("1y", "2y")]
    held, valuation = fund(bond("pool", "B", pooled=True)), Valuation("default-only")
    source = Stream(Exposures(held, market, alm.Credit(), valuation, dates))
    generator, draws = source.exposures.generator, source.draws(source.block((5,), 0, 2**13))
    path = generator.paths(generator.start().take(np.zeros(2**13, int)), draws)
    first, second = (each.nodes.own[0]["mix"].sum(axis=(1, 2)) for each in path)
    assert np.corrcoef(ndtri(first), ndtri(second / first))[0, 1] == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize("valuation", [{}, {"curves": "static"}, {"mode": "default-only"}], ids=str)
@pytest.mark.parametrize("name", CREDITS)
def test_the_kernel_values_bonds_with_own_spreads_as_the_plain_step_does(name, valuation):
    short = replace(bond("short", "CCC", 80, issuer="weak"), maturity="2021-12-01")
    held = fund(
        bond("long", "CCC", 60, issuer="weak"),
        short,
        bond("cheap", "B", 30),
        bond("tight", "A", 130),
    )
    source = stream(held, ["6m", "18m", "3y"], CREDITS[name], **valuation)
    block = source.block((2,), 256, 1024)
    assert source.values(block, by_row=True) == pytest.approx(source.plain_values(block), rel=1e-10)


@pytest.mark.parametrize("name", CREDITS)
def test_what_a_node_knows_gives_the_odds_and_the_recovery_scores_that_it_then_meets(name):
    held = fund(bond("b", "B", 70), bond("c", "CCC"), bond("d", "BB"))
    generator = stream(held, ["6m", "1y"], CREDITS[name]).exposures.generator
    step, random, count = generator.migrations[1], np.random.default_rng(1), 2**17
    known = generator.known(2, None, -1.5 * np.eye(1, step.copula.dimensions))
    step, ratings = step.given(known), generator.start().ratings
    factors = step.factors(random.standard_normal((count, step.copula.dimensions)))
    ends = step.move(ratings, step.copula.latent(factors, random.standard_normal((count, 3))))
    found = np.array([np.bincount(each, minlength=8) for each in ends.T])
    wanted = count * step.odds(ratings)[0]
    assert (np.abs(found - wanted) <= 4.5 * np.sqrt(wanted) + 1).all()
    assert (wanted[:, -1] > 1.1 * count * generator.migrations[1].odds(ratings)[0, :, -1]).all()
    scores = step.copula.scores(factors, np.arange(3))[ends[:, 0] == 7, 0]
    mean, deviation = step.scores_given_default(ratings, np.arange(3))
    assert (scores.mean(), scores.std()) == pytest.approx((mean[0, 0], deviation[0, 0]), abs=0.02)


@pytest.mark.parametrize("pooled", [False, True])
def test_a_tree_of_three_stages_expects_what_streamed_paths_do(pooled):
    bonds = bond("cheap", "B", 75, pooled=pooled), bond("sound", "BBB", pooled=pooled)
    dates = ["6m", "1y", "18m"]
    tree = alm.build_tree(bonds, MARKET, dates=dates, branches=[60, 20, 12], seed=1)
    wealth = np.zeros((1, 2))
    for stage in tree.stages[1:]:
        wealth = wealth[stage.parent] * stage.cash_growth[:, None] + stage.income
    expected = 100 * tree.probabilities[-1] @ (wealth + tree.stages[-1].price)
    source = stream(fund(*bonds), dates, mode="DT+S+I")
    values = source.values(source.block((1,), 0, 2**14), by_row=True)
    assert (np.abs(values.mean(axis=1) - expected) < 4 * values.std(axis=1) / 2**7).all()


def test_the_figures_do_not_depend_on_how_scenarios_are_cut_into_blocks():
    source = stream(fund(bond("b", "B", 70), bond("c", "BB")), ["6m", "1y"], mode="DT+S+I")
    whole, part = (source.values(source.block((1,), *e), True) for e in [(0, 512), (256, 256)])
    assert whole[:, 256:] == pytest.approx(part, rel=1e-12)


def test_a_mode_that_leaves_a_stated_parameter_unused_warns_of_it():
    market = replace(MARKET, model=alm.FatTailed(jump_size=0.9, own_spread_share=0.5))
    risk = alm.credit_var(fund(bond("b", "B")), market, method="exact")
    assert noted(risk, "no use of the market's `fat_tailed.jump_size`. Use")
    market = replace(MARKET, model=alm.FatTailed(spread_reversion=0.5))
    risk = alm.credit_var(fund(bond("b", "B")), market, method="exact")
    assert sum("spread_reversion" in note for note in risk.notes) == 1
