"""A stream and a tree give the same values from the same draws, and the draws follow the model."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy import stats

from scenario_trees.credit.credit import Credit
from scenario_trees.credit.industry_factors import IndustryFactors
from scenario_trees.credit.recovery import Recovery
from scenario_trees.dynamics.gaussian import GaussianModel
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.generation.streaming.exposures import Exposures
from scenario_trees.generation.streaming.stream import Stream
from scenario_trees.generation.streaming.valuation import Valuation
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.instruments.universe import Universe
from scenario_trees.market.dates import date_after
from scenario_trees.sampling.compiled import hashed, standard_normals

BONDS = (
    Bond("long", "CCC", 0.09, date(2033, 3, 1), issuer="weak", price=70, seniority="Sr Secured"),
    Bond("gilt", "GOV", 0.03, date(2030, 7, 15)),
    Bond("short", "CCC", 0.08, date(2025, 8, 20), issuer="weak", frequency=4),
    Bond("cheap", "B", 0.02, date(2040, 1, 15), price=28, seniority="subordinated"),
    Bond("zero", "BB", 0.0, date(2027, 1, 15)),
    Bond("sound", "A", 0.05, date(2029, 11, 30), price=101),
)
PAR = np.array([100, 500, 40, 250, 80, 300.0])
FUND = Portfolio(BONDS, {bond.id: par for bond, par in zip(BONDS, PAR, strict=True)}, cash=25)
BETA = Recovery(0.45, 0.25)
CREDITS = {
    "fixed": Credit(),
    "certain": Credit(default_timing="middle"),
    "beta, at the start": Credit(recovery=BETA, default_timing="start"),
    "of value, at the end": Credit(recovery=replace(BETA, of="value"), default_timing="end"),
    "uncapped": Credit(recovery=replace(BETA, capped=False), default_timing="middle"),
    "by seniority": Credit(recovery="creditmetrics"),
    "dropped offsets": Credit(spread_offset="drop"),
    "t, tied": Credit(recovery=BETA, copula="t", degrees_of_freedom=4, recovery_correlation=0.5),
}


def stream(market, credit, dates=("1y",), fund=FUND, **valuation):
    days = [date_after(market.as_of, each) for each in dates]
    return Stream(Exposures(fund, market, credit, Valuation(**valuation), days))


@pytest.mark.parametrize("name", CREDITS)
def test_a_one_stage_tree_has_the_streams_values(still_market, name):
    market, count = still_market(), 2048
    source = stream(market, CREDITS[name])
    block = source.block((1,), 0, count)
    (draws,) = source.draws(block)
    universe = Universe(BONDS, CREDITS[name])
    generator = ScenarioGenerator(universe, GaussianModel(market, universe.scale), [0, 1])

    def replay(*_):
        return replace(draws, probability=np.full(count, 1 / count))

    replay.children = count
    (growth,) = generator.tree([lambda *_: replay])
    leaves = growth.stage
    wealth = (leaves.price + leaves.income) @ PAR + 25 * leaves.cash_growth
    assert (leaves.rating == 7).any(axis=0).sum() >= 4
    assert source.values(block, by_row=False)[0] == pytest.approx(wealth, rel=1e-12)


@pytest.mark.parametrize("valuation", [{}, {"curves": "still"}, {"mode": "default-only"}], ids=str)
@pytest.mark.parametrize("name", CREDITS)
def test_over_several_steps_each_issuer_has_the_trees_value(market, name, valuation):
    source = stream(market, CREDITS[name], ["6m", "18m", "3y"], **valuation)
    block = source.block((2,), 256, 1024)
    assert source.values(block, by_row=True) == pytest.approx(source.plain_values(block), rel=1e-11)


@pytest.mark.parametrize("correlation", [0.3, IndustryFactors(0.5, 0.1)])
@pytest.mark.parametrize("name", ["fixed", "t, tied"])
def test_the_kernel_moves_ratings_as_the_plain_model_does(market, name, correlation):
    bonds = tuple(replace(bond, sector=bond.rating) for bond in BONDS)
    credit, count = replace(CREDITS[name], correlation=correlation), 2**14
    source = stream(market, credit, ["1y", "3y"], replace(FUND, bonds=bonds))
    block, generator = source.block((6,), 128, count), source.exposures.generator
    before = generator.start().ratings
    for step, (migration, draws) in enumerate(
        zip(generator.migrations, source.draws(block), strict=True), start=1
    ):
        key = np.uint64(hashed(block.issuers.key, step))
        own = standard_normals(key, block.first, before.shape[1], count).T
        plain = migration.move(before, migration.copula.latent(draws.credit, own))
        # The kernel's single precision can put a draw on the other side of a threshold.
        assert (plain != draws.ratings).sum() <= 1
        before = draws.ratings


def test_the_kernel_ties_recovery_as_the_plain_model_does(market):
    tied = CREDITS["t, tied"]
    sources = [stream(market, each) for each in (tied, replace(tied, recovery_correlation=0))]
    (found,), (free,) = (each.draws(each.block((7,), 0, 4096)) for each in sources)
    failed = free.ratings == 7
    uniforms = np.where(failed, free.default_draws[..., 1], 0.5)
    plain = sources[0].exposures.generator.migrations[0].copula.tied(free.credit, uniforms)
    assert found.default_draws[failed, 1] == pytest.approx(plain[failed], abs=1 / 4096)


@pytest.mark.parametrize("degrees", [None, 3])
def test_ratings_follow_the_matrix_over_several_steps(market, degrees):
    scale, count = Credit().matrix.ratings, 2**17
    bonds = tuple(Bond(rating, rating, 0.05, date(2035, 1, 1)) for rating in scale)
    credit = Credit(copula="t" if degrees else "gaussian", degrees_of_freedom=degrees)
    source = stream(market, credit, ["1y", "2y"], Portfolio(bonds, dict.fromkeys(scale, 1)))
    for years, draws in enumerate(source.draws(source.block((3,), 0, count)), start=1):
        found = np.array([np.bincount(ends, minlength=8) for ends in draws.ratings.T])
        wanted = np.linalg.matrix_power(
            np.vstack([credit.matrix.probabilities, np.eye(8)[7]]), years
        )
        assert (np.abs(found - count * wanted[:7]) <= 4.5 * np.sqrt(count * wanted[:7])).all()


@pytest.mark.parametrize("degrees", [None, 4])
def test_joint_defaults_follow_the_copula(market, degrees):
    bonds = tuple(Bond(name, "B", 0.05, date(2035, 1, 1)) for name in "ab")
    credit = Credit(
        "sp-1996", 0.3, copula="t" if degrees else "gaussian", degrees_of_freedom=degrees
    )
    source, count = stream(market, credit, fund=Portfolio(bonds, {"a": 1, "b": 1})), 2**19
    (draws,) = source.draws(source.block((4,), 0, count))
    shape, chance = [[1, 0.3], [0.3, 1]], credit.matrix.probabilities[5, -1]
    if degrees:
        law = stats.multivariate_t(shape=shape, df=degrees, seed=1)
        both = law.cdf([stats.t.ppf(chance, degrees)] * 2, maxpts=10**5)
    else:
        both = stats.multivariate_normal(cov=shape).cdf([stats.norm.ppf(chance)] * 2)
    found = (draws.ratings == 7).all(axis=1).mean()
    assert found == pytest.approx(both, abs=4 * np.sqrt(both / count))


def test_default_only_keeps_the_chance_of_default_by_each_date():
    matrix = Credit().matrix
    steps = Valuation("default-only").steps(matrix, [0, 1, 2, 4])
    surviving = np.cumprod([1 - step[:, -1] for step in steps], axis=0)
    assert 1 - surviving == pytest.approx(np.array([matrix.over(t)[:, -1] for t in (1, 2, 4)]))


def test_weights_undo_any_shift(market):
    source = stream(market, Credit(), mode="DT+S+I")
    block = source.block((5,), 0, 2**17, np.linspace(-1.5, 0.5, source.dimensions))
    weights, normals = block.weights / len(block.weights), block.normals
    assert block.weights.max() <= 2.5
    assert normals @ weights == pytest.approx(0, abs=0.02)
    assert (normals * weights) @ normals.T == pytest.approx(np.eye(len(normals)), abs=0.03)
