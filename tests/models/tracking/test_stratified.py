"""Stratified samples of a synthetic index."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
from models.tracking.stratified import index_cells, stratified_sample
from models.tracking.universe import IndexUniverse

DAY = date(2026, 6, 30)
SPREADS = {"AAA": 0.004, "AA": 0.006, "A": 0.009, "BBB": 0.015, "BB": 0.03, "B": 0.05, "CCC": 0.1}


@cache
def universe():
    """Of 240 bonds of 80 issuers in four sectors. The last ten are outside the index."""
    random = np.random.default_rng(0)
    bonds = [
        alm.Bond(
            f"b{n}",
            ("AA", "A", "BBB")[n % 80 % 3],
            0.05,
            DAY + timedelta(days=int(random.integers(400, 9000))),
            issuer=f"i{n % 80}",
            sector=f"s{n % 4}",
        )
        for n in range(240)
    ]
    weights = random.lognormal(0, 0.5, 240) * (np.arange(240) < 230)
    return IndexUniverse(bonds, weights, alm.Market(DAY, 0.04, SPREADS, model="fat-tailed"))


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(1, 229), st.integers(0, 99))
def test_each_cell_has_one_of_its_own_bonds_at_the_indexs_weight(count, seed):
    index, cells = universe(), index_cells(universe(), count, np.zeros(240, dtype=bool))
    weights = stratified_sample(index, count, seed)
    assert sorted(np.concatenate(cells)) == [*range(230)]
    assert [np.count_nonzero(weights[each]) for each in cells] == [1] * count
    assert [weights[e].sum() for e in cells] == pytest.approx(
        [index.weights[e].sum() for e in cells]
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_sample_has_the_indexs_duration_dts_and_sectors(seed):
    index = universe()
    weights, figures = stratified_sample(index, 40, seed), index.figures
    for exposure, near in ((figures.effective_duration, 0.005), (figures.dts, 0.02)):
        assert weights @ exposure == pytest.approx(index.weights @ exposure, rel=near)
    assert np.abs(np.bincount(np.arange(240) % 4, weights - index.weights)).max() < 1e-12
    assert len({index.securities[at].issuer for at in np.flatnonzero(weights)}) >= 38


def test_a_sample_tracks_far_better_than_bonds_drawn_by_their_size():
    index, random = universe(), np.random.default_rng(1)
    drawn = [np.bincount(random.choice(240, 30, p=index.weights), None, 240) for _ in range(20)]
    plain = np.mean([index.tracking_error(each / index.prices) for each in drawn])
    assert index.tracking_error(stratified_sample(index, 30, 0) / index.prices) < 0.7 * plain


def test_the_seed_settles_the_sample_and_what_is_held_is_kept():
    first, again, other = (stratified_sample(universe(), 30, seed) for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()
    assert stratified_sample(universe(), 30, 2, held=first).tolist() == first.tolist()


def test_enough_holdings_give_the_index_itself():
    assert stratified_sample(universe(), 230, 0).tolist() == universe().weights.tolist()
