"""Shapes, seeds, limiting cases and refusals."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from scenario_trees.credit.credit import Credit
from scenario_trees.credit.recovery import Recovery
from scenario_trees.errors import InputError
from scenario_trees.generation import generator
from scenario_trees.generation.assumptions import GAUSSIAN_NOTE
from scenario_trees.generation.growth import grow_tree
from scenario_trees.generation.shape import SAMPLINGS, tree_shape
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.market import Market, Process

BONDS = [
    Bond("gilt", "GOV", 0.04, "2032-03-07"),
    Bond("strong", "AA", 0.045, "2031-06-01", price=99),
    Bond("weak", "CCC", 0.1, "2029-06-01"),
    Bond("short", "B", 0.07, "2025-05-01"),
    Bond("pool", "BB", 0.06, "2030-01-01", pooled=True),
    Bond("short pool", "BBB", 0.05, "2025-10-01", pooled=True),
]
every_sampling = pytest.mark.parametrize("sampling", SAMPLINGS)


def assert_same(one, other, tolerance):
    for first, second in zip(one.stages, other.stages, strict=True):
        for name, values in first.arrays():
            np.testing.assert_allclose(getattr(second, name), values, 0, tolerance, err_msg=name)


@every_sampling
def test_a_seed_gives_the_same_numbers_whatever_the_block_size(grow, market, sampling, monkeypatch):
    def tree(seed=7):
        credit = Credit(recovery=Recovery(0.4, 0.2), spread_offset="drop")
        return grow(BONDS, market, ["6m", "1y", "2y"], [7, 3, 5], sampling, credit, seed)

    whole = tree()
    assert_same(whole, tree(), 0)
    assert (whole.stages[1].cash_growth != tree(seed=8).stages[1].cash_growth).all()
    for cells in (1, 70):
        monkeypatch.setattr(generator, "BLOCK_CELLS", cells)
        # The draws are identical; matrix products of other sizes may round differently.
        assert_same(whole, tree(), 1e-13)


def test_a_product_pairs_every_economic_draw_with_every_credit_draw(grow, market):
    bonds = [Bond(str(each), "CCC", 0.1, "2029-06-01") for each in range(40)]
    tree = grow(bonds, market, ["1y", "2y"], ["3x4", (2, 5)])
    assert [len(stage) for stage in tree.stages] == [1, 12, 120]
    assert tree.probabilities[-1] == pytest.approx(1 / 120)
    for stage, shape in zip(tree.stages[1:], [(1, 3, 4, -1), (12, 2, 5, -1)], strict=True):
        rates, ratings = stage.rates.reshape(shape), stage.rating.reshape(shape)
        assert (rates == rates[:, :, :1]).all()
        assert (ratings == ratings[:, :1]).all()
        assert len(np.unique(rates[0, :, 0], axis=0)) == shape[1]
        assert len(np.unique(ratings[0, 0], axis=0)) == shape[2]


@every_sampling
@pytest.mark.parametrize("branches", [[1, 1], [2, 1], [12, 5]], ids=str)
@pytest.mark.parametrize("correlation", [0, 1])
def test_limiting_cases_make_sound_trees(grow, market, sampling, branches, correlation):
    market = replace(market, spread_correlation=correlation, rate_spread_correlation=correlation)
    tree = grow(BONDS, market, ["6m", "1y"], branches, sampling, Credit(correlation=correlation))
    for stage in tree.stages[1:]:
        assert np.bincount(stage.parent, stage.probability) == pytest.approx(1, abs=1e-14)
        assert all(np.isfinite(values).all() for _, values in stage.arrays())
        assert min(stage.price.min(), stage.income.min()) >= 0
        assert stage.probability.min() > 0
    assert not tree.stages[1].price[:, 3].any()
    assert tree.stages[1].income[:, 3].all()
    assert not tree.stages[2].income[:, 3].any()
    assert not tree.stages[2].price[:, 5].any()


@every_sampling
@pytest.mark.parametrize("rate", [0.04, -0.01])
def test_without_volatility_a_government_bond_earns_the_cash_rate(
    grow, still_market, sampling, rate
):
    tree = grow(BONDS, still_market(rate=rate), ["1y", "3y"], [3, 2], sampling)
    for before, stage in pairwise(tree.stages):
        growth = np.exp(rate * (stage.time - before.time))
        assert stage.cash_growth == pytest.approx(growth, abs=1e-14)
        closing = stage.price[:, 0] + stage.income[:, 0]
        assert closing == pytest.approx(before.price[stage.parent, 0] * growth, abs=1e-13)


def test_without_volatility_the_real_world_drift_still_prices_exactly(grow, today):
    process = Process(0, 0.5, real_world_reversion=0)
    market = Market(today, {1: 0.04}, processes={"rate": process})
    bond = Bond("long", "GOV", 0.05, "2055-01-15")
    stage = grow([bond], market, ["2y"], [1]).stages[1]
    # With no pull back, the rate climbs by theta = 0.5 f a year, so x is f after two years.
    flat, flows = np.log(1.04), bond.cash_flows(today)[4:]
    left = np.array([(day - today).days / 365 - 2 for day, _ in flows])
    discounts = np.exp(-flat * left - flat * (1 - np.exp(-0.5 * left)) / 0.5)
    assert stage.price[0, 0] == pytest.approx(discounts @ [cash for _, cash in flows], rel=1e-11)


@every_sampling
def test_government_bonds_alone_need_no_spreads_and_may_all_mature(grow, today, sampling):
    tree = grow(BONDS[:1], Market(today, 0.04), ["5y", "10y", "15y"], [4, 3, 2], sampling)
    assert (tree.factors, tree.ratings, tree.notes) == (("rate",), (), (GAUSSIAN_NOTE,))
    assert (tree.stages[2].income > 1).all()
    assert not tree.stages[2].price.any()
    assert not tree.stages[3].income.any()


def test_repairs_and_doubtful_inputs_are_reported(grow, market):
    market = replace(market, spreads={**market.spreads, "BBB-": 0.02})
    bonds = [*BONDS, Bond("distressed", "A", 0.05, "2030-01-01", price=55)]
    notes = " ".join(grow(bonds, market, ["6m"], [20]).notes)
    for words in ("Withdrawn", "no exact root", "BBB- are not used", "rating of: distressed"):
        assert words in notes


@pytest.mark.parametrize("stages", [1, 2, 3])
def test_chosen_branching_has_a_count_for_each_date(today, stages):
    shape = tree_shape(BONDS, today, [1, 2, 3][:stages], None, None, 0.95)
    assert shape.chosen
    assert len(shape.counts) == stages
    assert min(shape.counts) >= 2


def test_a_tree_too_large_for_memory_is_refused_before_it_is_grown(today):
    with pytest.raises(InputError, match=r"1,000,000,000,000 scenarios.* GB.*Reduce `branches`"):
        tree_shape(BONDS, today, [1, 2, 3], [10_000] * 3, None, 0.95)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bonds": [], "branches": None}, "at least one bond"),
        ({"dates": "1y"}, "must be a list"),
        ({"dates": []}, "must be a list"),
        ({"dates": ["1y", "12m"]}, "later than the one before"),
        ({"dates": ["2024-01-01", "1y"]}, "later than the one before"),
        ({"dates": [float("nan"), 1]}, "finite number"),
        ({"dates": [True, 2]}, "finite number"),
        ({"dates": ["soon", 2]}, "not a length of time"),
        ({"branches": [5]}, "one entry for each of 2"),
        ({"branches": [5, 0]}, "whole number, 1 or more"),
        ({"branches": [5, 2.5]}, "whole number"),
        ({"branches": [5, True]}, "whole number"),
        ({"branches": [5, "2x3x4"]}, "not a count or a product"),
        ({"branches": [5, "2x3"], "sampling": "matched"}, "takes counts"),
        ({"sampling": "standardized"}, 'Did you mean "standardised"'),
        ({"branches": None, "confidence": 1}, "below 1"),
        ({"branches": None, "confidence": 95}, "95% is 0.95"),
    ],
)
def test_bad_shapes_are_refused(today, change, message):
    given = {"bonds": BONDS, "dates": [1, 2], "branches": [5, 5], "sampling": None}
    with pytest.raises(InputError, match=message):
        tree_shape(as_of=today, **given | {"confidence": 0.95} | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": -1}, "seed must be a whole number"),
        ({"seed": True}, "seed must be a whole number"),
        ({"market": 0.04}, "must be a Market"),
        ({"credit": "sp-1996"}, "must be a Credit"),
        ({"bonds": BONDS * 2}, "its own id"),
        ({"bonds": [Bond("X", "NR", 0.05, "2030-01-01")]}, '"X" is rated "NR"'),
        ({"bonds": [Bond("X", "A", 0.05, "2025-01-15")]}, '"X" matured'),
    ],
)
def test_bad_ingredients_are_refused(today, market, change, message):
    shape = tree_shape(BONDS, today, [1], [2], None, 0.95)
    given = {"bonds": BONDS, "market": market, "credit": Credit(), "shape": shape, "seed": 0}
    with pytest.raises(InputError, match=message):
        grow_tree(**given | change)
