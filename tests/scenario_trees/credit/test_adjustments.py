"""Coarsening, filling, smoothing and stressing a transition matrix."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import minimize
from scipy.special import ndtri

from scenario_trees.credit.migration import worse_than
from scenario_trees.credit.published import PUBLISHED
from scenario_trees.credit.transitions import TransitionMatrix
from scenario_trees.errors import InputError

# Moody's 1983-2005 in per cent, as printed in Grasselli and Lozinski's notes: the first table,
# whose last column is withdrawn ratings, and the second, without them.
WITH_WITHDRAWN = """
89.54 4.91 1.92 0.31 0.26 0.12 0.04 0.00 0.00 0.00 0.02 0.00 0.00 0.00 0.00 0.00 0.00 0.00 2.89
2.72 78.03 8.13 6.02 1.04 0.30 0.11 0.11 0.03 0.01 0.04 0.00 0.00 0.00 0.00 0.00 0.00 0.00 3.48
0.91 3.42 79.50 7.71 2.67 1.20 0.35 0.09 0.09 0.00 0.00 0.00 0.03 0.02 0.01 0.00 0.00 0.00 4.00
0.13 0.51 4.11 79.04 8.28 2.60 0.61 0.20 0.15 0.07 0.01 0.03 0.03 0.02 0.00 0.00 0.00 0.02 4.20
0.06 0.10 0.44 5.70 78.20 7.34 2.73 0.59 0.35 0.10 0.23 0.14 0.06 0.05 0.03 0.00 0.00 0.00 3.89
0.04 0.05 0.28 0.89 5.13 78.03 7.29 2.78 0.89 0.37 0.21 0.10 0.15 0.04 0.05 0.01 0.04 0.03 3.66
0.06 0.09 0.11 0.23 1.82 7.03 74.51 6.35 3.30 1.15 0.49 0.19 0.22 0.12 0.05 0.03 0.03 0.04 4.20
0.04 0.04 0.13 0.13 0.28 2.13 6.71 73.33 7.27 3.13 0.94 0.50 0.39 0.51 0.07 0.04 0.12 0.16 4.09
0.05 0.10 0.03 0.14 0.22 0.72 3.46 5.81 73.81 6.66 1.70 0.59 0.72 0.58 0.26 0.15 0.23 0.16 4.63
0.04 0.01 0.03 0.05 0.17 0.40 0.69 3.21 8.56 70.07 5.57 2.64 1.40 0.68 0.42 0.25 0.63 0.32 4.87
0.03 0.00 0.01 0.06 0.23 0.20 0.53 0.77 3.11 9.22 64.46 5.07 4.29 1.37 1.16 0.74 0.38 0.71 7.68
0.00 0.00 0.04 0.03 0.04 0.14 0.13 0.43 0.82 2.88 8.78 62.64 7.56 2.57 2.72 1.07 0.74 0.75 8.67
0.00 0.02 0.01 0.01 0.03 0.17 0.16 0.23 0.27 0.56 2.93 6.06 64.81 7.08 4.80 2.26 1.03 1.98 7.59
0.02 0.01 0.02 0.01 0.05 0.09 0.07 0.09 0.16 0.23 0.56 2.81 6.19 63.20 9.09 4.03 2.46 3.04 7.88
0.00 0.00 0.01 0.03 0.03 0.02 0.11 0.16 0.10 0.18 0.43 0.72 2.04 7.80 60.51 8.27 6.21 5.17 8.24
0.00 0.01 0.06 0.00 0.01 0.03 0.08 0.09 0.08 0.16 0.11 0.35 0.78 3.26 5.88 58.66 11.23 9.07 10.13
0.00 0.02 0.00 0.02 0.00 0.03 0.00 0.03 0.09 0.11 0.11 0.09 0.40 0.94 1.22 3.31 59.46 10.41 23.78
"""
WITHOUT_WITHDRAWN = """
92.21 5.05 1.98 0.32 0.26 0.12 0.04 0.00 0.00 0.00 0.02 0.00 0.00 0.00 0.00 0.00 0.00 0.00
2.82 80.83 8.42 6.23 1.08 0.31 0.12 0.12 0.03 0.01 0.04 0.00 0.00 0.00 0.00 0.00 0.00 0.00
0.95 3.57 82.81 8.03 2.78 1.25 0.37 0.10 0.09 0.00 0.00 0.00 0.03 0.02 0.01 0.00 0.00 0.00
0.13 0.54 4.29 82.50 8.65 2.71 0.63 0.21 0.16 0.08 0.01 0.03 0.03 0.02 0.00 0.00 0.00 0.02
0.06 0.10 0.46 5.93 81.37 7.63 2.84 0.61 0.37 0.11 0.24 0.14 0.06 0.06 0.03 0.00 0.00 0.00
0.04 0.05 0.29 0.93 5.32 81.00 7.56 2.88 0.92 0.38 0.22 0.10 0.15 0.04 0.05 0.01 0.04 0.03
0.06 0.10 0.11 0.24 1.90 7.33 77.77 6.63 3.44 1.20 0.51 0.20 0.23 0.12 0.05 0.03 0.03 0.04
0.04 0.04 0.14 0.13 0.29 2.22 6.99 76.45 7.58 3.27 0.98 0.52 0.41 0.53 0.08 0.04 0.13 0.17
0.05 0.10 0.03 0.14 0.23 0.76 3.63 6.09 77.40 6.98 1.78 0.61 0.75 0.61 0.28 0.15 0.24 0.16
0.04 0.01 0.03 0.05 0.17 0.42 0.73 3.37 9.00 73.66 5.85 2.78 1.47 0.72 0.45 0.26 0.66 0.34
0.03 0.00 0.01 0.06 0.25 0.21 0.57 0.83 3.37 9.98 69.82 5.49 4.64 1.48 1.26 0.80 0.41 0.76
0.00 0.00 0.04 0.04 0.04 0.15 0.15 0.47 0.90 3.15 9.61 68.58 8.28 2.82 2.97 1.18 0.81 0.82
0.00 0.02 0.01 0.01 0.03 0.18 0.18 0.25 0.29 0.61 3.17 6.56 70.12 7.66 5.20 2.45 1.12 2.14
0.02 0.01 0.02 0.01 0.05 0.10 0.08 0.10 0.17 0.24 0.61 3.04 6.72 68.61 9.86 4.38 2.67 3.30
0.00 0.00 0.01 0.03 0.03 0.02 0.12 0.17 0.11 0.19 0.47 0.78 2.22 8.50 65.94 9.01 6.77 5.63
0.00 0.01 0.07 0.00 0.02 0.04 0.09 0.10 0.09 0.17 0.13 0.39 0.87 3.63 6.54 65.27 12.49 10.09
0.00 0.03 0.00 0.02 0.00 0.04 0.00 0.04 0.11 0.14 0.14 0.12 0.53 1.23 1.60 4.35 78.01 13.65
"""
NOTCHES = (
    "Aaa",
    *(letter + digit for letter in ("Aa", "A", "Baa", "Ba", "B") for digit in "123"),
    "Caa-C",
)
FIRST, SECOND = (
    np.array(text.split(), dtype=float).reshape(17, -1) / 100
    for text in (WITH_WITHDRAWN, WITHOUT_WITHDRAWN)
)
MOODYS = TransitionMatrix.from_table(NOTCHES, FIRST[:, :-1], FIRST[:, -1])
SMALL = TransitionMatrix(
    ("A", "BBB+", "BBB-"), [[0.9, 0.06, 0.03, 0.01], [0.1, 0.8, 0.08, 0.02], [0, 0.2, 0.7, 0.1]]
)
quick = settings(max_examples=50)


def own_scale(rows):
    return TransitionMatrix(tuple(f"R{each}" for each in range(len(rows))), rows)


@st.composite
def matrices(draw):
    """Up to seven ratings, with many zeros, and rows that need not peak on the diagonal."""
    count = draw(st.integers(1, 7))
    entries = st.one_of(st.just(0.0), st.floats(1e-4, 1))
    rows = draw(arrays(float, (count, count + 1), elements=entries, fill=st.nothing()))
    rows += np.eye(count, count + 1) * (
        draw(st.sampled_from([0, 1, 20])) + ~rows.any(axis=1)[:, None]
    )
    return own_scale(rows / rows.sum(axis=1, keepdims=True))


def test_removing_withdrawn_ratings_from_grassellis_first_table_gives_the_second():
    # Each entry of both is rounded, and so the rows of the first miss 100% by up to 0.04 points.
    assert (np.abs(MOODYS.probabilities - SECOND) <= 1.2e-4 + 4e-4 * SECOND).all()


def test_hans_bbb_thresholds_follow_from_the_matrix():
    thresholds = ndtri(worse_than(TransitionMatrix.published("sp-1983-2002").probabilities))
    assert thresholds[3, [-1, -2]] == pytest.approx([-2.6521, -2.4089], abs=5e-5)


def test_the_papers_steps_come_close_to_its_letter_matrix():
    # The paper smoothed by eye, mostly upwards, so only closeness can be asked for.
    ours = MOODYS.fill_zeros().smooth().coarsen()
    printed = TransitionMatrix.published("moodys-1983-2005")
    assert ours.ratings == printed.ratings
    assert ours.probabilities[:-1] == pytest.approx(printed.probabilities[:-1], abs=0.003)
    assert ours.probabilities[:, -1] == pytest.approx(printed.probabilities[:, -1], abs=2e-4)


def test_coarsening_adds_columns_and_averages_rows():
    equal = SMALL.coarsen()
    assert equal.ratings == ("A", "BBB")
    assert equal.probabilities == pytest.approx(np.array([[0.9, 0.09, 0.01], [0.05, 0.89, 0.06]]))
    assert "equal weights" in equal.notes[-1]
    weighted = SMALL.coarsen({"Baa1": 30, "BBB-": 10})
    assert weighted.probabilities[1] == pytest.approx([0.075, 0.885, 0.04])
    assert "BBB-, from 10.000% to 4.000%" in weighted.notes[-1]


def test_zeros_in_a_geometric_matrix_are_filled_with_what_was_taken_out():
    distance = np.abs(np.subtract.outer(range(6), range(6)))
    moves = np.where(distance, 0.08 * 0.25 ** (distance - 1.0), 1)
    defaults = 1e-4 * 4.0 ** np.arange(6)

    def matrix(moves, defaults):
        survive = moves / moves.sum(axis=1, keepdims=True) * (1 - defaults[:, None])
        return own_scale(np.column_stack([survive, defaults]))

    seen = distance < 4
    seen[1] = distance[1] == 0
    sparse = matrix(moves * seen, defaults * [0, 0, 1, 0, 1, 1])
    assert sparse.fill_zeros().probabilities == pytest.approx(matrix(moves, defaults).probabilities)
    assert "R0 0.01%, R1 0.04%, R3 0.64%" in sparse.fill_zeros().notes[-1]


@pytest.mark.parametrize(
    ("ratings", "factor"), [(("BB", "B", "CCC"), 5), (("B+", "B", "B-"), 5 ** (1 / 3))]
)
def test_a_steep_sample_makes_default_at_most_five_times_rarer_a_grade(ratings, factor):
    rows = [[0.9, 0.1, 0, 0], [0.05, 0.9, 0.046, 0.004], [0, 0.1, 0.6, 0.3]]
    filled = TransitionMatrix(ratings, rows).fill_zeros()
    assert filled.probabilities[0, -1] == pytest.approx(0.004 / factor)


def test_a_gap_is_filled_with_no_more_than_the_rarest_move_seen():
    # Han's CCC row has 0.44%, 0 and 10.62%, whose geometric mean would be 2.2%.
    row = TransitionMatrix.published("sp-1983-2002").fill_zeros().probabilities[-1]
    assert row[4] == pytest.approx(row[3])


@quick
@given(matrices())
def test_filling_leaves_no_zero_and_keeps_observed_defaults(matrix):
    before = matrix.probabilities
    try:
        after = matrix.fill_zeros().probabilities
    except InputError:
        assert not before.all()
        return
    assert after[after[:, -1] < 1].all()
    assert (after[:, -1] == before[:, -1])[before[:, -1] > 0].all()


@pytest.mark.parametrize("name", PUBLISHED)
def test_filling_a_built_in_matrix_changes_little(name):
    matrix = TransitionMatrix.published(name)
    filled = matrix.fill_zeros()
    assert filled.probabilities.all()
    assert filled.probabilities == pytest.approx(matrix.probabilities, abs=0.006)
    assert not any(note.startswith("Warning") for note in filled.notes)


@quick
@given(matrices())
def test_smoothing_finds_the_optimum_of_the_quadratic_programme(matrix):
    smoothed = matrix.smooth().probabilities
    assert (smoothed[:, -1] == matrix.probabilities[:, -1]).all()
    count = len(smoothed)
    for peak, row in enumerate(matrix.probabilities[:, :-1]):
        signs = np.where(np.arange(count - 1) < peak, 1, -1)
        falls = np.vstack([signs[:, None] * np.diff(np.eye(count), axis=0), np.eye(count)])
        best = minimize(
            lambda x, row=row: ((x - row) @ (x - row) / 2, x - row),
            np.full(count, row.mean()),
            jac=True,
            method="SLSQP",
            constraints=[
                {"type": "ineq", "fun": falls.dot, "jac": lambda x, falls=falls: falls},
                {"type": "eq", "fun": lambda x, row=row: (x - row).sum()},
            ],
            tol=1e-14,
        )
        assert smoothed[peak, :-1] == pytest.approx(best.x, abs=1e-6)


def test_a_bad_year_worked_by_hand():
    stressed = SMALL.bad_year()
    wanted = [[0.8, 0.12, 0.06, 0.02], [0.07, 0.73, 0.16, 0.04], [0, 0.14, 0.66, 0.2]]
    assert stressed.probabilities == pytest.approx(np.array(wanted))
    two_moves = own_scale([[0.9, 0.06, 0.04], [0, 0.99, 0.01]]).bad_year()
    assert "R0 staying put, from 90.000% to 80.000%" in two_moves.notes[0]
    assert stressed.notes[-1].startswith("Warning")
    assert "counts that risk twice" in stressed.notes[-1]


@pytest.mark.parametrize(
    ("normal", "bad", "share"), [(0.14, 0.2, None), (0.42, 0.5, "44%"), (0.8, 0.8, "0%")]
)
def test_a_large_default_rises_only_as_far_as_the_diagonal_and_never_falls(normal, bad, share):
    stressed = own_scale([[1 - normal, normal]]).bad_year()
    assert stressed.probabilities[0, 1] == pytest.approx(bad)
    assert stressed.notes[1].endswith(f"R0 {share}." if share else "horizon.")


@quick
@given(matrices(), st.floats(0, 1), st.floats(1, 10), st.floats(1, 3))
def test_a_bad_year_is_never_better_and_keeps_the_diagonal_on_top(matrix, up, down, large):
    before = matrix.probabilities
    after = matrix.bad_year(upgrades=up, downgrades=down, large_downgrades=large).probabilities
    assert (worse_than(after) >= worse_than(before) - 1e-12).all()
    on_top = before.diagonal() >= before.max(axis=1)
    assert (after.diagonal() >= after.max(axis=1) - 1e-12)[on_top].all()


@pytest.mark.parametrize("step", ["coarsen", "fill_zeros", "smooth", "bad_year"])
def test_a_step_adds_a_note_and_keeps_the_root_and_the_original(step):
    matrix = MOODYS.with_root("eigen")
    adjusted = getattr(matrix, step)()
    assert adjusted.root == "eigen"
    assert adjusted.notes[: len(matrix.notes)] == matrix.notes
    assert "%" in adjusted.notes[len(matrix.notes)]
    assert adjusted.source != matrix.source
    assert (matrix.probabilities == MOODYS.probabilities).all()


@pytest.mark.parametrize("step", ["coarsen", "fill_zeros", "smooth"])
def test_a_second_pass_changes_nothing_and_says_so(step):
    once = getattr(MOODYS, step)()
    twice = getattr(once, step)()
    assert (twice.probabilities == once.probabilities).all()
    assert (twice.source, len(twice.notes)) == (once.source, len(once.notes) + 1)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: own_scale([[0.9, 0.1]]).coarsen(), '"R0" is not one'),
        (lambda: SMALL.coarsen({"BBB+": 1}), "none is given for BBB-"),
        (lambda: SMALL.coarsen({"BBB": 1}), 'has no "BBB"'),
        (lambda: SMALL.coarsen({"BBB+": 1, "Baa1": 2}), "twice"),
        (lambda: SMALL.coarsen({"BBB+": 0, "BBB-": 0}), "BBB are all zero"),
        (lambda: SMALL.coarsen({"BBB+": -1, "BBB-": 2}), "0 or more"),
        (lambda: SMALL.coarsen([1, 2, 3]), "keyed by rating"),
        (lambda: own_scale([[0.9, 0.1, 0], [0.1, 0.8, 0.1]]).fill_zeros(), "two or more ratings"),
        (lambda: own_scale([[1, 0]]).fill_zeros(), "default column"),
        (lambda: own_scale([[0.9, 0, 0.1], [0, 0.8, 0.2]]).fill_zeros(), "how fast"),
        (lambda: SMALL.bad_year(upgrades=1.3), "upgrades must be from 0 to 1"),
        (lambda: SMALL.bad_year(large_downgrades=0.7), "large_downgrades must be from 1"),
        (lambda: SMALL.bad_year(large_above=10), "10% is 0.1"),
        (lambda: SMALL.with_root("eigenvalue"), 'Did you mean "eigen"'),
        (lambda: TransitionMatrix.published("sp-1997"), 'Did you mean "sp-1996"'),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()
