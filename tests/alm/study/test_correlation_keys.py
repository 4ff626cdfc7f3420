import re

import numpy as np
import pytest

import alm
from alm.jobs.running import load_study
from alm.study import correlation
from scenario_trees.credit.correlation import loadings_of
from tests.wording import documented

FILES = {
    "matrix.csv": ",A,B\nA,1,0.3\nB,0.3,1\n",
    "covariance.csv": ",A,B\nA,4,1.8\nB,1.8,9\n",
    "returns.csv": "year,A,B\n2001,1,1\n2002,-1,0\n2003,0,-1\n",
    "firms.csv": "issuer,size,loading\nA,1,0.5\nB,100,0.8\n",
    "weights.csv": "issuer,r_squared,A,B\nA,0.25,1,0\nB,0.64,0,1\n",
    "mixes.csv": "issuer,r_squared,A,B\nA,0.25,1,0\nB,0.64,2,1\n",
}
INDUSTRIES = 'type = "industries", within = ["40%", "60%"], across = "20%"'
INDICES = 'type = "indices", file = "weights.csv"'


@pytest.fixture
def between(study, tmp_path):
    """The correlation of two issuers in different sectors, under this `credit.correlation`."""
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def find(value):
        path = study(old="correlation = 0.2", new=f"correlation = {value}")
        key = load_study(path).study.credit.correlation
        model = key.build(tmp_path.joinpath)
        return loadings_of(model, ["A", "B"], ["Banks", "Energy"]).correlations()[0, 1]

    return find


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("0.25", 0.25),
        ('"25%"', 0.25),
        ('{ type = "matrix", file = "matrix.csv" }', 0.3),
        ('{ type = "covariance", file = "covariance.csv" }', 0.3),
        ('{ type = "returns", file = "returns.csv" }', 0.5),
        ('{ type = "industries", within = { Banks = "60%", other = 0.4 }, across = 0.2 }', 0.2),
        (f'{{ {INDUSTRIES}, file = "firms.csv" }}', np.sqrt(0.24) * 0.4),
        (f"{{ {INDUSTRIES}, sizes = {{ A = 1, B = 100 }} }}", np.sqrt(0.24) * 0.4),
        ('{ type = "industries", firm_loadings = 0.8, industry_loadings = 0.5 }', 0.16),
        ('{ type = "industries", file = "firms.csv", industry_loadings = 0.5 }', 0.1),
        (f'{{ {INDICES}, indices = {{ type = "matrix", file = "matrix.csv" }} }}', 0.12),
        (f'{{ {INDICES}, indices = {{ type = "returns", file = "returns.csv" }} }}', 0.2),
        (
            '{ type = "indices", file = "mixes.csv", method = "cholesky", indices = { type = '
            '"matrix", file = "matrix.csv", volatilities = { A = "10%", B = "20%" } } }',
            0.4 * np.sqrt(1.3 / 2),
        ),
    ],
)
def test_each_type_gives_its_correlation(between, value, expected):
    assert between(value) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ('"matrix.csv"', 'credit.correlation: "matrix.csv" is not a rate.'),
        ("true", "Or give a table"),
        ('{ file = "matrix.csv" }', "credit.correlation.type: this key is needed."),
        ('{ type = "matrx" }', 'correlation.type: "matrx" is not known. Did you mean "matrix"?'),
        ('{ type = "matrix" }', "credit.correlation.file: this key is needed."),
        (
            '{ type = "industries", withn = 0.5 }',
            'credit.correlation.withn: this key is not known. Did you mean "within"?',
        ),
        ('{ type = "industries", within = "high" }', 'correlation.within: "high" is not a rate'),
        (
            f'{{ {INDUSTRIES}, sizes = {{ A = "x" }} }}',
            "correlation.sizes.A: this must be a number",
        ),
        (f'{{ {INDUSTRIES}, sizes = {{ A = 1 }}, file = "firms.csv" }}', "not both"),
        (f'{{ {INDUSTRIES}, sheet = "Sizes" }}', "`sheet` is only for a `file`"),
        (f"{{ {INDICES} }}", "credit.correlation.indices: this key is needed."),
        (f'{{ {INDICES}, indices = "matrix.csv" }}', "correlation.indices: this must be a table"),
        (
            f'{{ {INDICES}, indices = {{ type = "matrix", file = "a.csv", volatility = 1 }} }}',
            'indices.volatility: this key is not known. Did you mean "volatilities"?',
        ),
    ],
)
def test_a_wrong_key_is_explained(between, value, message):
    with pytest.raises(alm.InputError, match=re.escape(message)):
        between(value)


def test_every_key_is_in_the_manual():
    tables = [each for each in vars(correlation).values() if hasattr(each, "build")]
    words = documented("correlation.md")
    assert {key for table in tables for key in table.model_fields} - words == set()
