import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenario_trees.credit.correlation import loadings_of
from scenario_trees.credit.correlation_matrix import CorrelationMatrix
from scenario_trees.credit.nearest_correlation import nearest_correlation
from scenario_trees.credit.principal_factors import principal_weights
from scenario_trees.credit.return_history import ReturnHistory
from scenario_trees.errors import InputError

QUICK = settings(max_examples=25)
SEEDS = st.integers(0, 2**32 - 1)

# Han (2008), Table 3-2: annual returns in per cent, from 2006 back to 1997.
HAN_NAMES = ["MERRILL LYNCH", "WALMART", "BOEING", "COLA", "3M", "TIME WARNER"]
HAN = np.array(
    [
        [16.90, -4.05, 26.48, -16.20, 4.14, 1.07],
        [-0.95, -12.65, 25.37, -23.60, -10.50, -2.99],
        [16.88, 4.17, 32.33, 34.99, -40.61, 10.66],
        [18.89, -5.17, -18.52, -14.71, 1.38, -5.32],
        [-44.55, 14.02, -40.18, 33.66, 4.29, -112.29],
        [-62.55, -10.77, 49.33, -6.21, 36.07, -3.95],
        [54.70, 24.55, -7.45, -70.37, -5.84, -54.57],
        [-22.76, -27.11, -3.96, -11.71, 9.70, 6.13],
        [34.37, 56.96, -27.69, 52.81, -19.81, 37.50],
        [-1.96, 20.30, -37.36, -40.05, 36.77, 26.24],
    ]
)


def named(count):
    return [f"n{at}" for at in range(count)]


def loadings(matrix):
    names = named(len(matrix))
    return loadings_of(CorrelationMatrix(matrix, names), names, [""] * len(names))


def symmetric(seed, size):
    upper = np.triu(np.random.default_rng(seed).uniform(-1, 1, (size, size)), 1)
    return upper + upper.T + np.eye(size)


def alternating_projections(matrix):
    """Higham's own algorithm, as an independent check."""
    current, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(300):
        values, vectors = np.linalg.eigh(start := current - correction)
        current = vectors * values.clip(0) @ vectors.T
        correction = current - start
        np.fill_diagonal(current, 1)
    return current


@pytest.mark.parametrize("size", [2, 3, 60])
@pytest.mark.parametrize("rho", [0.3, 1.0])
def test_equal_correlations_are_the_one_factor_model(size, rho):
    found = loadings(np.full((size, size), rho) + (1 - rho) * np.eye(size))
    np.testing.assert_allclose(found.weights, loadings_of(rho, named(size), []).weights, atol=1e-12)
    assert len(np.unique(found.weights)) == 1
    assert found.notes == ()


@pytest.mark.parametrize("size", [1, 4])
def test_independent_issuers_keep_all_their_variance(size):
    assert loadings(np.eye(size)).weights.tolist() == [[0.0]] * size


def test_opposed_issuers_share_one_factor_that_is_good_for_the_first():
    found = loadings([[1, -0.36], [-0.36, 1]])
    np.testing.assert_allclose(found.weights, [[0.6], [-0.6]])


def test_a_matrix_of_blocks_needs_a_factor_for_each_block():
    matrix = 0.1 + 0.3 * np.kron(np.eye(3), np.ones((5, 5))) + 0.6 * np.eye(15)
    found = loadings(matrix)
    assert np.unique(found.weights, axis=0).shape == (3, 3)
    np.testing.assert_allclose(found.correlations(), matrix, atol=1e-12)


@QUICK
@given(SEEDS, st.integers(2, 9))
def test_any_matrix_gives_ordered_factors_and_the_nearest_valid_correlations(seed, size):
    matrix = symmetric(seed, size)
    found = loadings(matrix)
    assert ((found.weights**2).sum(axis=1) <= 1).all()
    assert (np.diff((found.weights**2).sum(axis=0)) <= 1e-7).all()
    assert (found.weights.sum(axis=0) >= -1e-5).all()
    assert found.weights.shape[1] < size
    np.testing.assert_allclose(found.correlations(), alternating_projections(matrix), atol=1e-6)
    assert bool(found.notes) == (np.linalg.eigvalsh(matrix)[0] < 0)


@QUICK
@given(SEEDS)
def test_the_standard_form_is_the_same_however_tied_factors_were_turned(seed):
    weights = np.repeat(0.6 * np.eye(4), 2, axis=0)
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(4, 4))).Q
    found = principal_weights(weights @ turn)
    np.testing.assert_allclose(found, principal_weights(weights), atol=1e-12)
    np.testing.assert_allclose(found[:, 0], 0.3)


def test_highams_example_is_repaired_with_a_warning_that_gives_the_distance():
    # Higham (2002), as quoted in the examples of nearPD in R's Matrix package.
    matrix = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])
    nearest = nearest_correlation(matrix)
    assert nearest[0, 1] == pytest.approx(0.760689917, abs=2e-7)
    assert np.linalg.norm(nearest - matrix) == pytest.approx(0.52779033, abs=3e-7)
    (note,) = loadings(matrix).notes
    assert note.startswith("Warning:")
    assert "distance of 0.528" in note
    assert '"n0" and "n1", from 1.0000 to 0.7607' in note


def test_a_small_repair_is_a_plain_note():
    found = loadings(np.full((3, 3), -0.505) + 1.505 * np.eye(3))
    assert found.correlations()[0, 1] == pytest.approx(-0.5)
    assert found.notes[0].startswith("Correlation matrix: the correlations cannot all hold")


def test_names_that_are_not_held_are_noted_and_move_nothing():
    matrix = CorrelationMatrix([[1, 0.9, 0], [0.9, 1, 0.9], [0, 0.9, 1]], ["Acme, Inc.", "B", "C"])
    found = matrix.loadings(["b", "ACME INC"])
    assert found.correlations()[0, 1] == pytest.approx(0.9)
    assert found.notes == ("Correlation matrix: names that are not needed were passed over: C.",)


def test_missing_issuers_are_listed_with_the_nearest_name():
    matrix = CorrelationMatrix(np.eye(2), ["Boeing", "Walmart"])
    with pytest.raises(InputError, match=r'"Boing". Did you mean "Boeing"\?\n  "Zed"'):
        matrix.loadings(["Boing", "Walmart", "Zed"])


def test_frames_mappings_and_triangles_give_one_matrix():
    full = np.array([[1, 0.2, 0.3], [0.2, 1, 0.4], [0.3, 0.4, 1]])
    sizes = np.array([0.1, 0.2, 0.3])
    for found in (
        CorrelationMatrix(pd.DataFrame(full, [*"ABC"], [*"ABC"]).loc[[*"CAB"]]),
        CorrelationMatrix({"A": {"B": 0.2, "C": 0.3}, "B": {"c": 0.4}}),
        CorrelationMatrix(np.where(np.tri(3), full, np.nan), [*"ABC"]),
        CorrelationMatrix.from_covariance(full * np.outer(sizes, sizes), [*"ABC"]),
    ):
        np.testing.assert_allclose(found.values, full)
        assert (found.names, found.notes) == (("A", "B", "C"), ())


def test_rounding_across_the_diagonal_is_averaged_and_noted():
    found = CorrelationMatrix([[1, 0.333], [0.334, 1]], ["A", "B"])
    assert found.values[0, 1] == pytest.approx(0.3335)
    assert "moved by up to 0.0005" in found.notes[0]


@pytest.mark.parametrize(
    ("values", "names", "message"),
    [
        ([[1, 0.3], [0.4, 1]], ["A", "B"], 'row "B", column "A": it is not symmetric'),
        ([[1, 30], [30, 1]], ["A", "B"], "outside -1 to 1"),
        ([[1, np.inf], [np.inf, 1]], ["A", "B"], "outside -1 to 1"),
        ([[0.04, 0.01], [0.01, 0.09]], ["A", "B"], "Are these covariances"),
        ([[1, None], [None, 1]], ["A", "B"], "a value is needed"),
        ([[1, "x"], ["x", 1]], ["A", "B"], "must be numbers"),
        ([[1, 0.3]], ["A"], "must be square"),
        (np.eye(2), [], "needs as many `names`"),
        (np.eye(2), ["A.", "a"], "are the same name"),
        (pd.DataFrame(np.eye(2), ["A", "C"], ["A", "B"]), [], "these rows are missing"),
        ({"A": {"B": 0.2, "C": 0.3}}, [], "a value is needed"),
        ("file.csv", [], "must be numbers"),
    ],
)
def test_a_bad_matrix_is_refused(values, names, message):
    with pytest.raises(InputError, match=message):
        CorrelationMatrix(values, names)


def test_one_correlation_must_be_from_zero_to_one():
    with pytest.raises(InputError, match="from 0 to 1"):
        loadings_of(-0.1, ["A"], [""])


def test_hans_returns_give_their_sample_correlations_and_a_warning():
    frame = pd.DataFrame(HAN / 100, range(2006, 1996, -1), HAN_NAMES)
    for history in (ReturnHistory(HAN, HAN_NAMES), ReturnHistory(frame), ReturnHistory({**frame})):
        found = history.loadings(HAN_NAMES)
        np.testing.assert_allclose(found.correlations(), np.corrcoef(HAN.T), atol=1e-12)
        assert "estimated from 10 observations" in found.notes[0]
        assert found.notes[1].startswith("Warning: Return history: 10 observations are few for 6")


def test_fewer_periods_than_issuers_leave_no_own_variance_and_say_so():
    found = ReturnHistory(HAN[:4], HAN_NAMES).loadings(HAN_NAMES)
    assert found.weights.shape == (6, 3)
    assert ((found.weights**2).sum(axis=1) <= 1).all()
    np.testing.assert_allclose(found.correlations(), np.corrcoef(HAN[:4].T), atol=1e-12)
    assert "seem to have no risk" in found.notes[-1]


@QUICK
@given(SEEDS)
def test_gaps_are_left_out_pair_by_pair(seed):
    random = np.random.default_rng(seed)
    returns = random.normal(0.01, 0.05, (90, 4)) + random.normal(0, 0.03, (90, 1))
    returns[random.random(returns.shape) < 0.1] = np.nan
    frame = pd.DataFrame(returns, columns=named(4))
    block = ReturnHistory(frame).among(named(4), "issuers")
    np.testing.assert_allclose(block.correlations, frame.corr(), atol=1e-12)
    np.testing.assert_allclose(block.volatilities, frame.std())
    assert "returns are missing" in block.notes[-1]


WALK = np.random.default_rng(1).normal(0, 0.05, 200).cumsum()


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        ({"A": 100 * np.exp(WALK), "B": np.diff(WALK, prepend=0)}, "columns A look like prices"),
        ({"A": WALK - WALK.mean(), "B": np.diff(WALK, prepend=0)}, "columns A look like prices"),
        ({"A": [10, 25, 8, 30, 12, 40], "B": [5, 9, 3, 8, 20, 7]}, "A, B look like prices"),
        ({"A": range(1997, 2007), "B": HAN[:, 0]}, "columns A look like prices"),
        ({"A": [0.1] * 4, "B": [1, -1, 2, 0]}, "returns that never vary for A"),
        ({"A": [1, -1, None, None], "B": [1, -1, 2, 0]}, "fewer than 3 returns for A"),
        ({"A": [1, -1, 2, None], "B": [None, -1, 2, 0]}, 'periods that it shares with "B"'),
        ({"A": [1, -1, np.inf], "B": [1, -1, 2]}, "infinite returns for A"),
        ({"A": [1, -1, 2], "B": [1, -1]}, "equal length"),
        ({"A": pd.Series([1, -1, 2]), "B": pd.Series([1, -1, 2], [2, 1, 0])}, "different dates"),
        (pd.DataFrame({"A": pd.date_range("2020", periods=3), "B": [1, -1, 2]}), "in the index"),
    ],
)
def test_a_bad_history_is_refused(returns, message):
    with pytest.raises(InputError, match=message):
        ReturnHistory(returns).loadings(["A", "B"])
