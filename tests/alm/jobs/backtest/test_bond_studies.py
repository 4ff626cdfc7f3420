"""Studies of the kind "backtest" with [snapshots]."""

import json

import pandas as pd
import pytest

import alm
from alm.jobs.backtest import schema
from alm.jobs.backtest.bonds import schema as bond_schema
from alm.jobs.backtest.bonds.result import TABLES
from alm.jobs.backtest.policy_code import CONSENT
from tests.dated import history
from tests.wording import documented, noted

STUDY = """
kind = "backtest"
snapshots.files = "index.csv"
market.curve = { file = "curves.csv", type = "zero", compounding = "continuous" }
backtest = { transaction_costs = "10bp", cash = 1e6 }
policy = [
    { type = "track", limit = [{ type = "duration", active = 0.1 }] },
    { type = "stratified", holdings = 5 },
]
"""
TREASURIES = """
kind = "backtest"
market.curve = "data/curves/yield-curve-rates-1990-2024.csv"
policy = [{ type = "full-replication" }]

[snapshots]
files = "treasuries/*_202[1-3]-*.xlsx"
where = { itype = [1, 2] }
min_maturity = "1y"
unrated = "GOV"
day_count = "ACT/ACT"

[snapshots.columns]
id = "tcusip"
position_date = "caldt"
coupon = "tcouprt"
maturity = "tmatdt"
price = "tdnomprc"
par = "tdtotout"
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bonds")
    snapshots, markets = history(0, {2: {"missing": ["b5"]}})
    rows = [
        (each.date, e.id, e.issuer, e.rating, e.sector, f"{e.coupon:.2%}", e.maturity, e.price, par)
        for each in snapshots
        for e, par in zip(each.bonds, each.index * 1e6, strict=True)
    ]
    heads = "as of", "id", "issuer", "rating", "sector", "coupon", "maturity", "price", "par"
    pd.DataFrame(rows, columns=heads).to_csv(folder / "index.csv", index=False)
    rates = {day: f"{-e.curves['rate'].log_discount(1):.6%}" for day, e in markets.items()}
    curves = pd.DataFrame({"1y": rates, "10y": rates}).rename_axis("date")
    curves.to_csv(folder / "curves.csv")
    (folder / "own.py").write_text(
        "def one(past, weights):\n    return {past[-1].bonds[2].id: 1}\n"
    )
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


@pytest.fixture(scope="module")
def saved(study):
    return alm.run(study, study.parent / "out"), study.parent / "out"


def test_a_study_its_rerun_and_python_agree(study, saved):
    folder, summary = study.parent, json.loads((saved[1] / "summary.json").read_text())
    assert len(summary["index_returns"]) == 3
    assert {*summary["input_hashes"]} == {"study.toml", "index.csv", "curves.csv"}
    assert alm.rerun(saved[1] / "summary.json", study).summary["policies"] == summary["policies"]
    result = alm.backtest_bonds(
        alm.read_snapshots(folder / "index.csv"),
        {"stratified": alm.StratifiedSampling(5)},
        lambda day: alm.read_curve(
            folder / "curves.csv", day, type="zero", compounding="continuous"
        ),
        transaction_costs=0.001,
        cash=1e6,
    )
    assert result.summary["policies"]["stratified"] == summary["policies"]["stratified"]


def test_the_report_shows_what_was_assumed_and_the_reference_has_every_column(saved):
    result, folder = saved
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert all(each in page for each in ("Sales at assumed prices", "b5", "Bias statistic"))
    keys = {*result.summary, *TABLES, *result.summary["policies"]["track"]}
    for name in {*TABLES} - {"wealth"}:
        keys |= {*pd.read_csv(folder / f"{name}.csv")}
    assert keys - documented("backtest-keys.md") == set()


def test_a_function_in_a_study_runs_only_with_consent(study, monkeypatch):
    own = {"policy": [{"type": "function", "file": "own.py", "function": "one"}]}
    monkeypatch.delenv(CONSENT, raising=False)
    assert noted(alm.check(study, overrides=own), CONSENT)
    with pytest.raises(alm.InputError, match=CONSENT):
        alm.run(study, overrides=own)
    monkeypatch.setenv(CONSENT, "1")
    result = alm.run(study, overrides=own | {"backtest.start": "2026-12-31"})
    assert result.holdings["id"].tolist() == ["b3"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"backtest.initial": "cash"}, r"`initial` is for a backtest of classes"),
        ({"policy": [{"type": "buy-and-hold"}]}, "is a policy for a backtest of classes"),
        ({"tree.branches": [4]}, "tree would do nothing in a backtest of bonds"),
        ({"policy.1.limit": [{"type": "cash-cvar"}]}, 'The policy "track"'),
        (
            {"policy.1.limit": [{"type": "turnover", "max": 1, "at": "1y"}]},
            "Remove turnover's `at`",
        ),
        ({"policy.1.objective": {"type": "max-wealth"}}, "needs a limit on risk"),
        ({"policy.2.holdings": 0}, r"policy.2 \(stratified\): holdings"),
        ({"snapshots.unpriced": "error"}, '"b5" has no price on 2026-12-31'),
    ],
)
def test_a_check_refuses_what_a_run_could_not_honour(study, changes, words):
    with pytest.raises(alm.InputError, match=words):
        alm.check(study, overrides=changes)


def test_a_backtest_of_classes_says_which_keys_are_for_bonds(tmp_path):
    text = 'history.source = "h.csv"\nbacktest.lot = 1\npolicy = [{ type = "stratified" }]'
    (path := tmp_path / "study.toml").write_text(f'kind = "backtest"\n{text}')
    with pytest.raises(
        alm.InputError, match=r"`lot` is for a backtest of bonds.*\n.*\[snapshots\]"
    ):
        alm.check(path)
    tables = {schema.OF_CLASSES: schema.BacktestTable, schema.OF_BONDS: bond_schema.BondWalkTable}
    for kind, table in tables.items():
        assert {*schema.OWN_KEYS[kind]} == {*table.model_fields} - {*schema.WalkTable.model_fields}


def test_real_treasuries_give_the_index_returns_that_were_worked_out_elsewhere(
    field, shared_data, tmp_path
):
    """Computed from the same files without alm, with coupons held as cash at no interest."""
    text = TREASURIES.replace('"data/', f'"{shared_data.as_posix()}/')
    text = text.replace('"treasuries/', f'"{field.as_posix()}/treasuries/')
    (path := tmp_path / "study.toml").write_text(text)
    result = alm.run(path)
    wanted = [-0.12172, 0.01174]
    assert result.summary["index_returns"] == pytest.approx(wanted, abs=1e-5)
    assert result.policies.loc["full-replication", "tracking_error"] < 1e-12


def test_each_date_is_calibrated_from_its_own_past_with_spreads_fitted_to_its_prices(tmp_path):
    folder = alm.copy_example("tracking-backtest", tmp_path).parent
    rows = pd.read_csv(folder / "synthetic-history.csv")
    days = "2032-10-31", "2032-11-30", "2032-12-31"
    bonds = [(f"b{n}", "BBB", "5%", f"204{n}-06-30", 95 - n, 100) for n in range(3)]
    heads = "date", "id", "rating", "coupon", "maturity", "price", "par"
    index = pd.DataFrame([(day, *each) for day in days for each in bonds], columns=heads)
    index.to_csv(folder / "index.csv", index=False)
    (path := folder / "bonds.toml").write_text(STUDY)
    source = {"file": "history.csv", "type": "zero"}
    changes = {"market": {"curve": "4%", "calibration": {"source": source}}}
    changes["policy"] = [{"type": "stratified", "holdings": 1}]

    def forecasts(history):
        history.to_csv(folder / "history.csv", index=False)
        return alm.run(path, overrides=changes).decisions["ex_ante_tracking_error"].tolist()

    before = forecasts(rows)
    spread = next(name for name in rows if name.startswith("spread"))
    rows.loc[rows["date"] >= days[1], spread] *= 1.4
    after = forecasts(rows)
    assert before[0] == after[0]
    assert before[1] != after[1]
