"""Transition matrices, their roots, and rating symbols."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.linalg import expm

from scenario_trees.credit.credit import Credit
from scenario_trees.credit.published import PUBLISHED
from scenario_trees.credit.roots import logarithm, regularised_generator
from scenario_trees.credit.transitions import TransitionMatrix
from scenario_trees.errors import InputError
from scenario_trees.market.ratings import LADDER, find_rating

ISRAEL_ROSENTHAL_WEI = np.array(
    [
        [0.8910, 0.0963, 0.0078, 0.0019, 0.0030, 0, 0, 0],
        [0.0086, 0.9010, 0.0747, 0.0099, 0.0029, 0.0029, 0, 0],
        [0.0009, 0.0291, 0.8894, 0.0649, 0.0101, 0.0045, 0, 0.0009],
        [0.0006, 0.0043, 0.0656, 0.8427, 0.0644, 0.0160, 0.0018, 0.0045],
        [0.0004, 0.0022, 0.0079, 0.0719, 0.7764, 0.1043, 0.0127, 0.0241],
        [0, 0.0019, 0.0031, 0.0066, 0.0517, 0.8246, 0.0435, 0.0685],
        [0, 0, 0.0116, 0.0116, 0.0203, 0.0754, 0.6493, 0.2319],
        [0, 0, 0, 0, 0, 0, 0, 1],
    ]
)
ROOTLESS = TransitionMatrix(("Up", "Down"), [[0.2, 0.8, 0], [0.7, 0.2, 0.1]])


def square(rows):
    return np.vstack([rows, np.eye(len(rows) + 1)[-1]])


@st.composite
def matrices(draw):
    """Up to eight ratings, with many zeros, each of which is kept at least 55% of the time."""
    count = draw(st.integers(1, 8))
    entries = st.one_of(st.just(0.0), st.floats(1e-6, 1))
    moves = draw(arrays(float, (count, count + 1), elements=entries))
    moves *= draw(st.floats(0.001, 0.45)) / np.maximum(moves.sum(axis=1, keepdims=True), 1)
    moves[range(count), range(count)] += 1 - moves.sum(axis=1)
    return TransitionMatrix(tuple(f"R{each}" for each in range(count)), moves)


def test_the_generator_misses_by_israel_rosenthal_and_weis_figure():
    generator = regularised_generator(ISRAEL_ROSENTHAL_WEI)
    assert np.abs(ISRAEL_ROSENTHAL_WEI - expm(generator)).sum() == pytest.approx(0.002686, abs=5e-7)


def test_their_diagonal_adjustment_of_the_logarithm_misses_by_their_larger_figure():
    log = logarithm(ISRAEL_ROSENTHAL_WEI)
    negative = np.minimum(log - np.diag(np.diag(log)), 0)
    generator = log - negative + np.diag(negative.sum(axis=1))
    assert np.abs(ISRAEL_ROSENTHAL_WEI - expm(generator)).sum() == pytest.approx(0.002736, abs=5e-7)


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_eigen_root_is_a_power_of_the_eigenvalues_without_its_negative_entries(name):
    matrix = TransitionMatrix.published(name).with_root("eigen")
    values, vectors = np.linalg.eig(square(matrix.probabilities))

    def power(years):
        raw = (vectors * values**years @ np.linalg.inv(vectors)).real.clip(0)
        return raw / raw.sum(axis=1, keepdims=True)

    assert matrix.over(0.25) == pytest.approx(power(0.25)[:-1], abs=1e-12)
    assert matrix.over(1.25) == pytest.approx(matrix.probabilities @ power(0.25), abs=1e-12)
    error = np.abs(np.linalg.matrix_power(power(1 / 365), 365)[:-1] - matrix.probabilities).max()
    assert "eigen-decomposition" in matrix.root_note()
    assert f"more than {100 * error:.2g} percentage points" in matrix.root_note()


def test_the_eigen_root_is_exact_where_eigenvectors_coincide():
    half = np.array([[0.9, 0.08, 0.02], [0, 0.9, 0.1], [0, 0, 1]])
    matrix = TransitionMatrix(("Good", "Bad"), (half @ half)[:-1], root="eigen")
    assert matrix.over(0.5) == pytest.approx(half[:-1], abs=1e-13)


def test_any_horizon_reads_as_plain_numbers_by_rating():
    matrix = TransitionMatrix.published("sp-1996")
    assert matrix.to_dict()["BBB"]["default"] == pytest.approx(0.0018)
    assert list(matrix.to_dict("6m")["A"].values()) == matrix.over(0.5)[2].tolist()
    for horizon in ("soon", -1, True, None):
        with pytest.raises(InputError):
            matrix.to_dict(horizon)


@settings(max_examples=60)
@given(matrices(), st.floats(0.003, 5), st.sampled_from(["generator", "eigen"]))
def test_every_root_is_a_transition_matrix(matrix, years, root):
    step = matrix.with_root(root).over(years)
    assert step.shape == matrix.probabilities.shape
    assert step.min() >= 0
    assert step.sum(axis=1) == pytest.approx(1, abs=1e-14)


@settings(max_examples=40)
@given(matrices(), st.floats(0.01, 0.49), st.floats(0.01, 0.49))
def test_parts_of_a_year_compose(matrix, first, second):
    both = matrix.over(first) @ square(matrix.over(second))
    assert both == pytest.approx(matrix.over(first + second), abs=1e-10)


def test_an_exact_root_is_found_and_needs_no_note():
    generator = np.array([[-0.12, 0.1, 0.02], [0.15, -0.35, 0.2], [0, 0, 0]])
    matrix = TransitionMatrix(("Good", "Bad"), expm(generator)[:-1])
    for years in (0.25, 1, 2.6):
        assert matrix.over(years) == pytest.approx(expm(years * generator)[:-1], abs=1e-13)
    assert matrix.root_note() is None


@pytest.mark.parametrize("name", PUBLISHED)
def test_twelve_months_of_a_built_in_matrix_miss_its_year_by_what_the_note_says(name):
    matrix = TransitionMatrix.published(name)
    year = np.linalg.matrix_power(square(matrix.over(1 / 12)), 12)[:-1]
    error = np.abs(year - matrix.probabilities).max()
    assert f"more than {100 * error:.2g} percentage points" in matrix.root_note()


@pytest.mark.parametrize(("days", "years"), [(365, 1), (366, 1), (1826, 5), (1827, 5)])
def test_calendar_years_are_powers_of_the_matrix_with_or_without_leap_days(days, years):
    wanted = np.linalg.matrix_power(square(ROOTLESS.probabilities), years)[:-1]
    assert ROOTLESS.over(days / 365) == pytest.approx(wanted, abs=1e-15)


def test_a_root_that_misses_by_over_a_percentage_point_is_a_warning():
    # Any generator lets an issuer fall twice in a year, which this matrix forbids.
    steep = TransitionMatrix(("Good", "Bad"), [[0.7, 0.3, 0], [0, 0.6, 0.4]])
    assert steep.root_note().startswith("Warning")
    assert not TransitionMatrix.published("sp-1996").root_note().startswith("Warning")


@pytest.mark.parametrize("root", ["generator", "eigen"])
def test_part_of_a_year_is_refused_where_there_is_no_root(root):
    with pytest.raises(InputError, match="has no root"):
        ROOTLESS.with_root(root).over(0.5)


def test_withdrawn_ratings_are_shared_out_pro_rata_and_reported():
    matrix = TransitionMatrix.published("sp-1981-2016")
    # CCC: 26.78% default and 15.39% are withdrawn. The BB row sums to 99.99%.
    assert matrix.probabilities[-1, -1] == pytest.approx(26.78 / (100 - 15.39))
    assert "15.39% (CCC)" in matrix.notes[0]
    assert "rescaled" in matrix.notes[1]


@pytest.mark.parametrize(
    ("ratings", "table", "withdrawn", "message"),
    [
        (["A"], [[0.9, float("nan")]], 0, "negative or empty entry for A"),
        (["A"], [[1.1, -0.1]], 0, "negative or empty"),
        (["A"], [[0.8, 0.1]], 0, "sum to 90.00%"),
        (["A"], [[1.0]], 0, "2 columns"),
        (["A"], [["most", "few"]], 0, "rows of numbers"),
        (["A", "B"], [[1, 0, 0], [1, 0]], 0, "rows of numbers"),
        (["A", "A"], np.eye(2, 3), 0, "named once"),
        (["B", "A"], np.eye(2, 3), 0, "from best to worst"),
        ([1, 2], np.eye(2, 3), 0, "must be text"),
        (["A"], [[1, 0.1]], -0.1, "zero or more"),
        (["A"], [[0.9, 0]], [0.1, 0.1], "one share"),
        (["A"], [[0, 0]], 1, "Every A rating was withdrawn"),
    ],
)
def test_bad_tables_are_refused(ratings, table, withdrawn, message):
    with pytest.raises(InputError, match=message):
        TransitionMatrix.from_table(ratings, table, withdrawn)


@pytest.mark.parametrize(
    "given",
    [
        {"transitions": "sp-2099"},
        {"transitions": np.eye(2, 3)},
        {"correlation": 1.01},
        {"correlation": True},
        {"recovery": 40},
        {"recovery": float("nan")},
        {"default_timing": "mid"},
        {"spread_offset": None},
    ],
    ids=lambda given: next(iter(given)),
)
def test_bad_credit_assumptions_are_refused_by_name(given):
    with pytest.raises(InputError, match=next(iter(given))):
        Credit(**given)


@pytest.mark.parametrize(
    ("symbol", "scale", "found"),
    [
        ("Baa3", LADDER, "BBB-"),
        ("BBB-", ("A", "Baa", "Ba"), "Baa"),
        ("BB", ("Ba1", "Ba2", "Ba3"), "Ba2"),
        ("C", ("B", "CCC/C"), "CCC/C"),
        ("C", ("CCC", "CCC-", "CC"), "CC"),
        ("CC", ("CCC+", "CCC", "CCC-"), "CCC-"),
        ("C", ("Caa2", "Caa3", "Ca-C"), "Ca-C"),
        ("watch", ("Sound", "Watch"), "Watch"),
        ("NR", LADDER, None),
        ("D", LADDER, None),
    ],
)
def test_a_symbol_finds_its_place_on_any_scale(symbol, scale, found):
    assert find_rating(symbol, scale) == found
