"""The compiled draws are standard normal, independent, and tied to their scenario's number."""

import numpy as np
import pytest
from scipy import stats

from scenario_trees.sampling.compiled import LANES, hashed, seeded, standard_normals

KEY = np.uint64(20240229)


@pytest.fixture(scope="module")
def normals():
    return standard_normals(KEY, 0, 16, 2**18)


def test_splitmix_gives_its_published_first_output_from_zero():
    assert hashed(np.uint64(0), 0) == 0xE220A8397B1DCDAF


def test_the_draws_are_box_muller_on_xoshiro_in_double_precision():
    a, b, c, d = seeded(KEY, 0).reshape(-1, LANES)[:4]
    words = []
    for _ in range(150):
        words.append(a + d)
        shifted, c, d = b << 9, c ^ a, d ^ b
        a, b, c, d = a ^ d, b ^ c, c ^ shifted, (d << 11) | (d >> 21)
    first, second, third = np.reshape(words, (50, 3, LANES)).swapaxes(0, 1)
    radii = np.sqrt(-2 * np.log(((np.array([first, second]) >> 1) + 0.5) / 2**31))
    halves = np.array([third & 0xFFFF0000, third << 16])
    angles = ((halves << 1).view(np.int32) + 2**16) * (np.pi / 2**32)
    wanted = [*(radii * np.where(halves >> 31, -1, 1) * np.cos(angles)), *(radii * np.sin(angles))]
    found = standard_normals(KEY, 0, 200, LANES).reshape(50, 4, LANES).swapaxes(0, 1)
    assert found == pytest.approx(np.array(wanted), abs=1e-5)


def test_the_law_is_normal_far_into_both_tails(normals):
    edges = np.array([-np.inf, *np.arange(-4.5, 4.6, 0.25), np.inf])
    counts, _ = np.histogram(normals, edges)
    assert stats.chisquare(counts, np.diff(stats.norm.cdf(edges)) * normals.size).pvalue > 0.001


@pytest.mark.parametrize("power", [1, 2])
def test_rows_and_neighbouring_scenarios_are_independent(normals, power):
    series = np.vstack([normals[:, 1:], normals[:, :-1]]) ** power
    pairs = np.corrcoef(series)[np.triu_indices(len(series), 1)]
    assert np.abs(pairs).max() < 4.5 / np.sqrt(series.shape[1])


def test_a_scenario_is_the_same_in_any_block(normals):
    assert (standard_normals(KEY, 1000, 16, LANES) == normals[:, 1000 : 1000 + LANES]).all()
