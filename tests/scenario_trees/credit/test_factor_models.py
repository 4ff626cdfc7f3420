import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenario_trees.credit.correlation_matrix import CorrelationMatrix
from scenario_trees.credit.index_factors import IndexFactors
from scenario_trees.credit.industry_factors import IndustryFactors
from scenario_trees.credit.return_history import ReturnHistory
from scenario_trees.errors import InputError

QUICK = settings(max_examples=25)
SEEDS = st.integers(0, 2**32 - 1)
ISSUERS, SECTORS = [*"ABCD"], ["Banks", "banks", "Energy", "Energy"]
METHODS = ["svd", "cholesky"]


def shares(found):
    return (found.weights**2).sum(axis=1)


@QUICK
@given(SEEDS, st.integers(1, 12))
def test_industry_correlations_are_the_products_of_the_loadings(seed, count):
    random = np.random.default_rng(seed)
    issuers, codes = [f"n{at}" for at in range(count)], random.integers(0, 4, count)
    p, q = random.choice([0, 0.3, 0.8, 1], count), random.choice([0, 0.5, 0.7, 1], 4)
    model = IndustryFactors(firm_loadings=pd.Series(p, issuers), industry_loadings=pd.Series(q))
    found = model.loadings(issuers, [str(code) for code in codes])
    between = np.where(codes[:, None] == codes, 1, np.outer(q[codes], q[codes]))
    np.testing.assert_allclose(
        found.weights @ found.weights.T, np.outer(p, p) * between, atol=1e-12
    )
    assert found.weights.shape[1] <= len(set(codes))
    assert (shares(found) <= 1).all()
    assert (found.weights[:, 0] >= -1e-12).all()


def test_stated_correlations_come_back_and_a_sector_shares_one_row():
    found = IndustryFactors(0.65, 0.35).loadings(ISSUERS, SECTORS)
    np.testing.assert_allclose(found.correlations()[0], [1, 0.65, 0.35, 0.35])
    assert np.unique(found.weights, axis=0).shape == (2, 2)
    assert found.description == "0.65 within an industry and 0.35 across"


def test_one_sector_or_equal_correlations_need_one_factor():
    for found in (
        IndustryFactors(0.25, 0.1).loadings(ISSUERS, ["Banks"] * 4),
        IndustryFactors(0.25, 0.25).loadings(ISSUERS, SECTORS),
    ):
        np.testing.assert_allclose(found.weights, np.full((4, 1), 0.5))


def test_correlations_may_differ_by_sector():
    model = IndustryFactors({"BANKS": 0.6, "other": 0.4}, {"Banks": 0.36, "Energy": 0.25})
    found = model.loadings(ISSUERS, SECTORS)
    assert found.correlations()[[0, 2, 0], [1, 3, 2]] == pytest.approx([0.6, 0.4, 0.3])
    assert found.notes == ('`within`: "other" was used for Energy.',)


def test_a_misspelt_sector_that_falls_to_other_is_a_warning():
    found = IndustryFactors({"Bank": 0.6, "other": 0.4}, 0.2).loadings(ISSUERS, SECTORS)
    assert found.notes[0].startswith("Warning: `within`: no issuer is in Bank, and")


def test_correlation_rises_with_the_logarithm_of_size_whatever_is_held():
    model = IndustryFactors((0.45, 0.65), 0.3, sizes={"A": 1, "B": 10, "C": 10, "D": 100})
    found = model.loadings(ISSUERS, SECTORS)
    assert shares(found) == pytest.approx([0.45, 0.55, 0.55, 0.65])
    assert found.correlations()[0, 1] == pytest.approx(np.sqrt(0.45 * 0.55))
    assert found.correlations()[1, 2] == pytest.approx(0.3)
    fewer = model.loadings(ISSUERS[:3], SECTORS[:3])
    np.testing.assert_allclose(fewer.correlations(), found.correlations()[:3, :3])
    assert "only help to set the range of sizes: D" in fewer.notes[0]


def test_equal_sizes_take_the_middle_of_the_range():
    model = IndustryFactors((0.4, 0.6), 0.3, sizes=dict.fromkeys(ISSUERS, 5))
    assert shares(model.loadings(ISSUERS, SECTORS)) == pytest.approx([0.5] * 4)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"within": 0.05, "across": 0.2}, "Are they swapped"),
        ({"within": {"Banks": 0.1, "other": 0.5}, "across": 0.2}, 'for "banks"'),
        ({"within": 45, "across": 20}, "A bare number is a fraction"),
        ({"within": 0.5}, "This has within"),
        ({"within": 0.5, "across": 0.2, "firm_loadings": 0.7}, "or else `firm_loadings`"),
        ({"within": (0.4, 0.6), "across": 0.2}, "needs the issuers' `sizes`"),
        ({"within": 0.5, "across": 0.2, "sizes": {"A": 1}}, "needs a range"),
        ({"within": (0.6, 0.4), "across": 0.2, "sizes": {"A": 1}}, "from low to high"),
        ({"within": (0.4, 0.6), "across": (0.2, 0.3), "sizes": {"A": 1}}, "must be one number"),
        ({"within": (0.4, 0.6), "across": 0.2, "sizes": {"A": 0}}, "must be above zero"),
        ({"within": (0.4, 0.6), "across": 0.2, "sizes": [1, 2]}, "must be given by name"),
        ({"within": (0.4, 0.6), "across": 0.2, "sizes": {"A": 1}}, "these issuers are missing"),
        ({"within": {"Banks": 0.5, "Enrgy": 0.4}, "across": 0.2}, 'Did you mean "Enrgy"'),
    ],
)
def test_bad_industry_factors_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        IndustryFactors(**terms).loadings(ISSUERS, SECTORS)


def test_issuers_without_a_sector_are_named():
    with pytest.raises(InputError, match="there is none for B, D"):
        IndustryFactors({"other": 0.5}, 0.2).loadings(ISSUERS, ["Banks", "", "Energy", " "])


@pytest.mark.parametrize("method", METHODS)
def test_a_mix_of_two_indices_matches_the_sum_worked_by_hand(method):
    # Auger-Morin's obligors 3 and 6, with made-up volatilities and correlation.
    indices = CorrelationMatrix({"Autos": {"USA": 0.6}}, volatilities={"USA": 0.15, "Autos": 0.3})
    weights = {"03": {"Autos": 70, "USA": 30}, "06": {"USA": 100}}
    model = IndexFactors(weights, {"06": 0.42, "03": 0.25}, indices, method=method)
    found = pickle.loads(pickle.dumps(model)).loadings(["03", "06"])
    mix = np.sqrt(21**2 + 4.5**2 + 2 * 0.6 * 21 * 4.5)
    assert found.correlations()[0, 1] == pytest.approx(np.sqrt(0.25 * 0.42) * (12.6 + 4.5) / mix)
    assert shares(found) == pytest.approx([0.25, 0.42])


@QUICK
@given(SEEDS, st.integers(1, 7), st.integers(1, 6), st.sampled_from([3, 15]))
def test_both_methods_give_the_regressions_correlations(seed, count, width, periods):
    random = np.random.default_rng(seed)
    returns = random.normal(size=(periods, width)) * random.uniform(0.05, 0.3, width)
    returns -= returns.mean(axis=0)
    covariance, names = np.atleast_2d(np.cov(returns.T)), [f"x{at}" for at in range(width)]
    issuers = [f"n{at}" for at in range(count)]
    weights, r_squared = random.normal(size=(count, width)), random.choice([0, 0.3, 0.6, 1], count)
    shared = weights @ covariance @ weights.T
    scale = np.sqrt(r_squared / np.diag(shared))
    terms = pd.DataFrame(weights, issuers, names), pd.Series(r_squared, issuers)
    runs = [
        IndexFactors(*terms, indices, method=method).loadings(issuers)
        for method in METHODS
        for indices in (
            ReturnHistory(returns, names),
            CorrelationMatrix.from_covariance(covariance, names),
        )
    ]
    for found in runs:
        product = found.weights @ found.weights.T
        np.testing.assert_allclose(product, shared * np.outer(scale, scale), atol=1e-10)
        np.testing.assert_allclose(found.weights, runs[0].weights, atol=1e-8)
        assert found.weights.shape[1] <= min(count, width, periods - 1)
        assert shares(found) == pytest.approx(r_squared)
        assert (shares(found) <= 1).all()


def test_only_the_indices_in_use_become_factors():
    indices = CorrelationMatrix(0.5 + 0.5 * np.eye(3), [*"XYZ"])
    model = IndexFactors({"A": {"X": 1, "Y": 0}, "B": {"x": 5}, "C": {"Z": 1}}, 0.36, indices)
    found = model.loadings(["A", "B"])
    np.testing.assert_allclose(found.weights, [[0.6], [0.6]])
    assert [note.rpartition(": ")[2] for note in found.notes] == ["C.", "Y, Z."]


def test_cholesky_factors_a_singular_matrix_exactly_and_says_so():
    indices = CorrelationMatrix([[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]], [*"XYZ"])
    weights = {"A": {"X": 1}, "B": {"Y": 1}, "C": {"Z": 1}}
    found = IndexFactors(weights, 0.4, indices, method="cholesky").loadings([*"ABC"])
    np.testing.assert_allclose(found.correlations()[0], [1, 0.4, 0.2])
    assert "need only 2 factors. Cholesky's method was pivoted" in found.notes[0]


@pytest.mark.parametrize("method", METHODS)
def test_r_squared_holds_after_the_indices_are_repaired(method):
    sizes = {"X": 0.1, "Y": 0.2, "Z": 0.3}
    indices = CorrelationMatrix([[1, 1, 0], [1, 1, 1], [0, 1, 1]], [*"XYZ"], volatilities=sizes)
    weights = {"A": {"X": 1, "Y": 2}, "B": {"Z": 1}}
    found = IndexFactors(weights, 0.4, indices, method=method).loadings(["A", "B"])
    assert shares(found) == pytest.approx([0.4, 0.4])
    assert found.notes[0].startswith("Warning:")


def test_volatilities_in_two_units_bring_a_warning():
    indices = CorrelationMatrix({"X": {"Y": 0.5}}, volatilities={"X": 0.2, "Y": 20})
    found = IndexFactors({"A": {"X": 1, "Y": 1}}, 0.3, indices).loadings(["A"])
    assert "Are they all in one unit?" in found.notes[0]


TWINS = CorrelationMatrix({"USA": {"World": 1}}, volatilities={"USA": 0.2, "World": 0.2})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"r_squared": 30}, "A bare number is a fraction"),
        ({"r_squared": {"B": 0.3}}, "r_squared: these issuers are missing"),
        ({"weights": {"B": {"USA": 1}}}, "Index weights: these issuers are missing"),
        ({"weights": {"A": {"US": 1}}}, 'Did you mean "USA"'),
        ({"weights": {"A": {"USA": 0}}}, "no weight for A"),
        ({"weights": {"A": {"USA": np.inf}}}, "finite number"),
        ({"weights": {"A": 1}}, "must be given by name"),
        ({"weights": {"A": {"USA": 1, "World": -1}}}, "cancel out"),
        ({"indices": CorrelationMatrix({"USA": {"World": 0.8}})}, "volatilities are needed"),
        ({"indices": np.eye(2)}, "a CorrelationMatrix or a ReturnHistory"),
        ({"method": "choleski"}, 'Did you mean "cholesky"'),
    ],
)
def test_bad_index_factors_are_refused(changes, message):
    terms = {"weights": {"A": {"USA": 1, "World": 1}}, "r_squared": 0.3, "indices": TWINS}
    with pytest.raises(InputError, match=message):
        IndexFactors(**terms | changes).loadings(["A"])
