"""unrated = "implied" and spreads = "fitted" work in each job that reads holdings."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import alm
from tests.quoted import AS_OF, FLAT, as_lines, market, quoted
from tests.wording import noted

HEAD = f"""as_of = {AS_OF}
portfolio = {{ file = "bonds.csv", unrated = "implied" }}
market = {{ curve = {{ rate = "4%", compounding = "continuous" }}, spreads = "fitted" }}
"""
RISK = 'valuation.mode = "DT+S+I"\nsimulation = { scenarios = 256, threads = 1 }\n'
JOBS = {
    "plan": """tree = { dates = ["6m"], branches = [40] }
objective.type = "max-wealth"
validation.enabled = false
""",
    "credit-var": RISK,
    "rebalance": RISK
    + """objective.type = "min-cvar"
rebalance = { by = "rating", bounds = [0, 2], out_of_sample_scenarios = 0 }
""",
}
RATED = [
    quoted(f"{rating} {months}", rating, months, FLAT[rating], issuer=f"{rating} {months % 5}")
    for rating in ("A", "BBB", "BB")
    for months in (25, 61, 122, 240, 301, 182)
]
UNRATED = [quoted("u1", "", 48, 0.021, issuer="Quay"), quoted("u2", "", 96, 0.0105, issuer="Pier")]


@pytest.fixture
def study(tmp_path):
    def write(kind="credit-var", bonds=(*RATED, *UNRATED)):
        pd.DataFrame(as_lines(bonds)).to_csv(tmp_path / "bonds.csv", index=False)
        (path := tmp_path / "study.toml").write_text(f'kind = "{kind}"\n{HEAD}{JOBS[kind]}')
        return path

    return write


@pytest.mark.parametrize("model", ["gaussian", "fat-tailed"])
@pytest.mark.parametrize("kind", JOBS)
def test_each_job_reports_the_implied_issuers_and_the_fit(study, tmp_path, kind, model):
    result = alm.run(study(kind), tmp_path / "out", overrides={"market.model": model})
    table = pd.read_csv(tmp_path / "out" / "implied_ratings.csv")
    assert table[["issuer", "rating", "bonds"]].values.tolist() == [
        ["Pier", "BBB", 1],
        ["Quay", "BB", 1],
    ]
    assert table["spread"].tolist() == pytest.approx([0.0105, 0.021])
    assert noted(result, "the ratings of 2 issuers (10.0% of the portfolio) were implied")
    assert noted(result, "Spreads were fitted to the prices of 18 bonds")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all(
        each in page for each in ("spreads for 2 issuers", "210bp", "fitted to 6 bonds of 3")
    )


def test_a_check_shows_each_implied_spread_and_each_curve(study):
    found = alm.check(study())
    assert found.assets["implied_spread"].dropna().tolist() == pytest.approx([0.021, 0.0105])
    assert "fitted to 6 bonds" in dict(found.facts)["BBB spread"]
    assert "implied_spread" not in alm.check(study(bonds=RATED)).assets


def test_python_gives_the_studys_figures_and_its_summary_runs_again(study, tmp_path):
    ran, file = alm.run(study()), tmp_path / "bonds.csv"
    curves = alm.fit_spreads(alm.read_holdings(file, AS_OF, unrated="exclude"), market({}))
    fund = alm.read_holdings(file, AS_OF, unrated="implied", market=curves)
    risk = alm.credit_var(fund, curves, mode="DT+S+I", scenarios=256)
    assert risk.credit_var == ran.credit_var
    (stored := tmp_path / "summary.json").write_text(json.dumps(risk.summary))
    assert alm.rerun(stored).credit_var == risk.credit_var


@pytest.mark.parametrize("rest", [{"other": "fitted"}, {"A": "fitted", "BBB": "fitted"}])
def test_some_spreads_can_be_given_and_the_rest_fitted(study, rest):
    facts = dict(alm.check(study(), overrides={"market.spreads": {"CCC": "9%", **rest}}).facts)
    assert facts["CCC spread"].startswith("flat at 9.00%")
    assert facts["BB spread"].startswith("fitted")


def test_classes_are_made_after_the_fit_and_the_ratings(study):
    found = alm.check(study(), overrides={"portfolio.group": True})
    assert "fitted to 6 bonds" in dict(found.facts)["BB spread"]
    assert "BB 3-5y" in found.assets["asset"].tolist()


@pytest.mark.parametrize(
    ("bonds", "overrides", "cause"),
    [
        (UNRATED, {}, "fitted to rated bonds, and there are none"),
        ([*UNRATED, quoted("gilt", "GOV", 60, 0.0)], {}, "fitted to rated bonds"),
        ([replace(each, price=None) for each in RATED], {}, "market.spreads: .* has a price"),
        (RATED, {"portfolio.missing_coupon": "par"}, "Give the coupons or the spreads"),
        (RATED, {"market.spreads": "fited"}, 'a table by rating, or "fitted"'),
        (RATED, {"market.spreads": FLAT | {"other": "fitted"}}, "would do nothing"),
        (RATED, {"market.spreads": {"BBBB": "fitted"}}, 'BBBB = "fitted" would do nothing'),
        (UNRATED, {"market.spreads": {}}, "portfolio: .*needs `spreads`"),
    ],
)
def test_what_cannot_be_fitted_or_implied_is_refused(study, bonds, overrides, cause):
    with pytest.raises(alm.InputError, match=cause):
        alm.check(study(bonds=bonds), overrides=overrides)


def test_a_pension_study_has_no_prices_to_fit(tmp_path):
    with pytest.raises(alm.InputError, match=r"prices of a \[portfolio\]"):
        alm.check(
            alm.copy_example("pension", tmp_path / "p"), overrides={"market.spreads": "fitted"}
        )
