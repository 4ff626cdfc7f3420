"""No `market` or `credit` key is ignored: in each kind of study it counts, or it is refused."""

import json
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import alm
import case_studies
from alm.jobs.pension.schema import PensionMarketTable
from alm.jobs.registry import JOBS
from alm.study.schema import CreditTable, FatTailedTable, ProcessTable, RecoveriesTable
from alm.study.transitions import TransitionsTable
from tests.wording import noted

HOME = Path(case_studies.__file__).parent
BONDS = """id,issuer,rating,coupon,maturity,par,price,sector,seniority
a,A,BBB,5%,2040-06-30,100,99,banks,senior secured
b,B,B,8%,2038-06-30,100,90,banks,senior unsecured
c,C,CCC,0%,2064-06-30,100,5,oil,senior unsecured
d,D,CCC,9%,2037-06-30,100,70,oil,subordinated
"""
BOOK = """as_of = 2033-12-31
portfolio.file = "bonds.csv"
market.curve = { 1y = "3%", 10y = "4%" }
market.spreads = { AAA = 0.004, AA = 0.006, A = 0.009, BBB = 0.015, BB = 0.03, B = 0.05, CCC = 0.1 }
"""
RISK = 'valuation.mode = "DT+S+I"\nsimulation = { scenarios = 1024, horizon = "6m", threads = 1 }\n'
STUDIES = {
    "plan": BOOK
    + """tree = { dates = ["6m"], branches = [30] }
objective = { type = "min-cvar", target_return = 0 }
limit = [{ type = "weight", max = 0.3 }, { type = "weight", of = "cash", max = 0 }]
validation.enabled = false
""",
    "credit-var": BOOK + RISK,
    "rebalance": BOOK + RISK + 'objective.type = "min-cvar"\nrebalance.bounds = [0.5, 1.5]\n',
    "backtest": """
history.source = { file = "history.csv", type = "zero", compounding = "continuous" }
backtest = { start = 2033-12-31, end = 2034-01-31 }
calibration.assumed_spreads = { BB = "400bp", B = "600bp", CCC = "1200bp" }
tree = { dates = ["6m"], branches = [30] }
policy = [{ type = "anticipative", max = "1%" }]
""",
    "analyse": BOOK,
    "track": BOOK.replace("portfolio.file", "index.file")
    + 'market.model = "gaussian"\nplan.cash = 100\nlimit = [{ type = "max-holdings", max = 2 }]\n',
    "scorecard": 'history.source = { file = "history.csv", type = "zero" }\n',
    "pension": BOOK.replace('portfolio.file = "bonds.csv"\n', "")
    + """scheme = { assets = 3e8, mix = { BBB = 0.5, CCC = 0.5 } }
benefits = [{ file = "benefits.csv", column = "pensioners", unit = "millions", linked = 0 }]
inflation.curve = "2%"
asset = [
    { name = "BBB", type = "corporate", rating = "BBB", maturity = 7 },
    { name = "CCC", type = "corporate", rating = "CCC", maturity = 30 },
]
tree = { dates = ["1y"], branches = [8] }
objective.type = "max-funding"
limit = [{ type = "contributions", fixed = 0 }, { type = "weight", max = 0.6 }]
effort = { tuning_paths = 64, out_of_sample_paths = 64, frontier = [] }
""",
}
BASE = {
    "credit.recovery": {"mean": 0.9, "std": 0.1},
    "credit.transitions": {"file": "sp-1983-2002"},
}
SOURCE = {"file": "history.csv", "type": "zero", "compounding": "continuous"}
T_COPULA = {"credit.copula": "t", "credit.degrees_of_freedom": 4}
INDICES = {
    "type": "indices",
    "file": "weights.csv",
    "indices": {"type": "returns", "file": "returns.csv"},
}
READING = {"sheet", "decimal", "unit", "remainder", "columns", "coarsen", "weights"}
READING |= {"period", "block", "empty_rows"}
EXACT = {"valuation.mode": "DT", "simulation.method": "exact"}
SMALL = {"variant": [], "simulation.scenarios": 500}


def change(key, value, given=None):
    """A new `value`, and any keys that must be `given` on both sides for it to make sense."""
    return pytest.param(key, {key: value}, given or {}, id=f"{key}={str(value)[:24]}")


CHANGES = [
    change("market.model", "another"),
    change("market.fat_tailed", {"jump_size": 0.3}),
    change("market.curve", "6%"),
    change("market.spreads.CCC", 0.2),
    *(
        change(f"market.processes.{factor}.{key}", value)
        for factor in ("rate", "CCC")
        for key, value in [
            ("volatility", 0.02),
            ("reversion", 0.2),
            ("price_of_risk", 0.3),
            ("real_world_reversion", 0.4),
        ]
    ),
    change("market.spread_correlation", 0.5),
    change("market.rate_spread_correlation", -0.3),
    change("market.correlations", {"BBB": {"CCC": 0.7}}),
    change("market.calibration", {"source": SOURCE, "window": 24}),
    change("market.extrapolation", "last-zero"),
    change("credit.transitions.file", "sp-1981-1999"),
    change("credit.transitions.fill_zeros", True),
    change("credit.transitions.smooth", True),
    change("credit.transitions.bad_year", True),
    change("credit.transitions.root", "eigen"),
    change("credit.correlation", 0.5),
    change("credit.correlation", {"type": "industries", "within": 0.6, "across": 0.1}),
    change("credit.correlation", {"type": "matrix", "file": "pairs.csv"}),
    change("credit.correlation", {"type": "returns", "file": "returns.csv"}),
    change("credit.correlation", INDICES),
    pytest.param("credit.copula", T_COPULA, {}, id="credit.copula=t"),
    change("credit.degrees_of_freedom", 10, T_COPULA),
    change("credit.recovery.mean", 0.6),
    change("credit.recovery.std", 0.25),
    change("credit.recovery.of", "value"),
    change("credit.recovery.capped", False),
    pytest.param("credit.recovery.published", {"credit.recovery": "creditmetrics"}, {}, id="table"),
    change("credit.recovery.seniority", {"other": 0.2}),
    change("credit.recovery_correlation", 0.6),
    change("credit.default_timing", "start"),
    change("credit.spread_offset", "drop"),
]
REFUSED = {
    "plan": ("market.model", "market.fat_tailed", "market.extrapolation"),
    "credit-var": ("market.model", "market.fat_tailed", "market.extrapolation"),
    "rebalance": ("market.model", "market.fat_tailed", "market.extrapolation"),
    "backtest": ("market.", "credit.spread_offset"),
    "track": (
        *("market.model", "market.fat_tailed", "market.extrapolation"),
        *(f"market.processes.{e}.{k}" for e in ("rate", "CCC") for k in ("price_of", "real_world")),
        *("credit.transitions.root", "credit.recovery_correlation", "credit.default_timing"),
    ),
    "scorecard": ("market.", "credit."),
    # Bullets that have prices need only the curve.
    "analyse": (
        "credit.",
        *(f"market.{e}" for e in PensionMarketTable.model_fields if e != "curve"),
    ),
    "pension": (
        "market.model",
        "market.fat_tailed",
        "credit.spread_offset",
        "credit.transitions.root",
    ),
}
"""All the rest must work. A model's name must be known, and its parameters need it beside them."""


@pytest.fixture(scope="module")
def figures(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    shutil.copy(HOME / "tracking-backtest" / "synthetic-history.csv", folder / "history.csv")
    amounts = "".join(f"{2034 + n},{20 - n / 2}\n" for n in range(30))
    (folder / "benefits.csv").write_text(f"year,pensioners\n{amounts}")
    (folder / "bonds.csv").write_text(BONDS)
    names = [
        "A",
        "B",
        "C",
        "D",
        "BBB",
        "CCC",
        *pd.read_csv(folder / "history.csv")["name"].unique(),
    ]
    random = np.random.default_rng(0)
    returns = pd.DataFrame(
        random.normal(0, 0.05, (60, len(names))) + random.normal(0, 0.05, (60, 1)), columns=names
    )
    returns.index = pd.date_range("2020-01-31", periods=60, freq="ME", name="date")
    returns.map("{:.3%}".format).to_csv(folder / "returns.csv")
    returns.corr().to_csv(folder / "pairs.csv")
    weights = pd.DataFrame(
        {"issuer": names, "r_squared": 0.5, "A": 1.0, "B": random.random(len(names))}
    )
    weights.to_csv(folder / "weights.csv", index=False)
    for kind, text in STUDIES.items():
        (folder / f"{kind}.toml").write_text(f'kind = "{kind}"\n{text}')

    @cache
    def run(kind, overrides):
        result = alm.run(folder / f"{kind}.toml", overrides=json.loads(overrides))
        warns = "market.model" in overrides or (
            kind == "analyse" and "market.curve" not in overrides
        )
        if warns and overrides != "{}" and (idle := [e for e in result.notes if "no use" in e]):
            raise alm.InputError(" ".join(idle))  # A warning that names the key does as well.
        if kind == "analyse":
            return result.fund["spread"]
        if kind == "backtest":
            return result.decisions.select_dtypes("number").fillna(0).to_numpy()
        return np.array([result.mean, result.std] if kind == "credit-var" else result.objective)

    return lambda kind, overrides: run(
        kind, json.dumps((BASE if kind != "analyse" else {}) | overrides)
    )


@pytest.mark.parametrize(("key", "changed", "given"), CHANGES)
@pytest.mark.parametrize("kind", JOBS)
def test_a_key_changes_the_result_or_is_refused(figures, kind, key, changed, given):
    if "transitions" in key and kind in ("credit-var", "rebalance"):
        given = EXACT  # A small sample may never meet the moves that an adjustment changes.
    if key.startswith(REFUSED[kind]):
        named = "market" if kind == "backtest" and "market" in key else key.rpartition(".")[2]
        named = key.partition(".")[0] if kind in ("scorecard", "analyse") else named
        with pytest.raises(alm.InputError, match=named):
            figures(kind, changed)
    else:
        before, after = figures(kind, given), figures(kind, given | changed)
        assert after != pytest.approx(before, rel=1e-9, abs=1e-12)


FAT_TAILED = {
    "rate_volatilities": [0.02, 0.01, 0.01],
    "rate_reversions": [0.1, 0.3, 1],
    "spread_volatilities": {"CCC": 0.6},
    "correlations": {"BBB": {"CCC": 0.7}},
    "spread_reversion": 0.9,
    "spread_slope_volatility": 0.3,
    "jump_size": 0.3,
    "jump_frequency": 0.5,
    "growth_jump": 0.5,
    "term_premium": "1%",
    "sector_volatility": 0.3,
    "issuer_volatility": 0.3,
    "bond_volatility": 0.3,
    "own_spread_share": 0.5,
    "cycle_persistence": 0.8,
    "spread_default_correlation": 0.2,
}
TWO_STEPS = {
    "plan": {"tree": {"dates": ["6m", "18m"], "branches": [12, 6]}, "plan.recourse": False},
    "credit-var": {"simulation.horizon": "18m", "simulation.steps": 2},
    "pension": {"tree.dates": ["2y"]},
    "track": {},
}
UNUSED = {
    "plan": "growth",
    "credit-var": "growth",
    "track": ("growth", "term", "cycle", "spread_default", "spread_reversion"),
    "pension": ("growth", "sec", "iss", "bond", "own"),
}


@pytest.mark.parametrize("key", FatTailedTable.model_fields)
@pytest.mark.parametrize("kind", TWO_STEPS)
def test_a_fat_tailed_parameter_changes_the_result_or_is_named_as_unused(figures, kind, key):
    given = {"market.model": "fat-tailed", **TWO_STEPS[kind]}
    changed = given | {f"market.fat_tailed.{key}": FAT_TAILED[key]}
    if key.startswith(UNUSED[kind]):
        with pytest.raises(alm.InputError, match=key):
            figures(kind, changed)
    else:
        assert figures(kind, changed) != pytest.approx(figures(kind, given), rel=1e-9, abs=1e-12)


def test_every_key_is_tried():
    """Those that only say how to read or to coarsen a file are tested with its reader."""
    tables = {"market": PensionMarketTable, "market.processes.rate": ProcessTable}
    tables |= {"credit": CreditTable, "credit.recovery": RecoveriesTable}
    keys = {f"{name}.{key}" for name, table in tables.items() for key in table.model_fields}
    keys |= {f"credit.transitions.{key}" for key in TransitionsTable.model_fields.keys() - READING}
    tried = [each.values[0] for each in CHANGES]
    assert {
        key for key in keys if not any(f"{each}.".startswith(f"{key}.") for each in tried)
    } == set()


@pytest.mark.parametrize("mode", ["DT", "DT+S"])
def test_a_mode_that_takes_rates_as_known_warns_of_the_keys_that_it_leaves_unused(mode):
    overrides = {"valuation.mode": mode, "market.rate_spread_correlation": 0.2}
    result = alm.run(HOME / "risk-structure" / "study.toml", overrides=overrides | SMALL)
    assert noted(result, "no use of the market's `rate_spread_correlation`")
