"""Policies run through a history: what they can see, and what becomes of their decisions."""

import json
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from multiprocessing import get_all_start_methods, get_context

import numpy as np
import pandas as pd
import pytest

import alm
from alm.calls import restored
from alm.jobs.backtest.report import yearly_table
from tests.models.jobs import solved
from tests.stopping import poor, stop

LEAST = alm.Optimised(alm.MinCVaR(index=True), recourse=False)


def momentum(past, weights):
    return {past.returns.tail(3).sum().idxmax(): 0.9}


@pytest.fixture(scope="module")
def run(history, quick, recourse):
    return alm.backtest(history, {"recourse": recourse, "held": alm.BuyAndHold()}, **quick)


def test_a_dates_pyomo_model_has_the_optimum_that_the_policy_took(history, quick, run):
    least = alm.backtest(history, {"least": LEAST}, **quick, end="2021-05-31")
    for day, ex_ante in zip(least.decisions["date"], least.decisions["promised_cvar"], strict=True):
        assert solved(least.model("least", day)) == pytest.approx(ex_ante, abs=1e-7)
    with pytest.raises(alm.InputError, match='"held" solves no programme'):
        run.model("held")
    with pytest.raises(alm.InputError, match="2021-02-28"):
        run.model("recourse", "2021-02-27")


def test_a_subclass_of_policy_is_run_like_any_other(history, quick):
    class Halves(alm.Policy):
        def decide(self, situation: alm.Situation):
            return alm.Decision(tuple(situation.index_weights / 2))

        def describe(self):
            return "Half the index"

    weights = alm.backtest(history, {"half": Halves()}, **quick).allocation("half")
    assert weights["cash"].to_numpy() == pytest.approx(0.5)
    for wrong, words in (((0.9, 0.9), "sum to 100% or less"), ((0.5,), "one for each class")):
        Halves.decide = lambda *_, wrong=wrong: alm.Decision(wrong)
        with pytest.raises(alm.InputError, match=words):
            alm.backtest(history, {"half": Halves()}, **quick)


@pytest.mark.parametrize(
    ("objective", "limits", "words"),
    [
        (alm.MinDeviation(), [], "Use `rebalance`"),
        (alm.MaxFunding(), [], "Use `plan_pension`"),
        (alm.MaxWealth(), [alm.Contributions(max=1)], "Use `plan_pension`"),
    ],
)
def test_another_jobs_rule_is_refused(history, quick, objective, limits, words):
    with pytest.raises(alm.InputError, match=words):
        alm.backtest(history, {"wrong": alm.Optimised(objective, limits)}, **quick)


def test_changing_all_data_after_a_date_changes_no_decision_up_to_it(tables, read, quick, recourse):
    cut, random = pd.Timestamp("2021-04-30"), np.random.default_rng(0)
    changed = {}
    for name, table in tables.items():
        later, figures = table.iloc[:, 0] > cut, table.columns[1:]
        changed[name] = table.copy()
        changed[name].loc[later, figures] *= random.uniform(1.01, 1.04, (later.sum(), len(figures)))
    changed["curve"]["30y"] = changed["curve"]["10y"].where(changed["curve"]["date"] > cut)
    policies = {
        "recourse": recourse,
        "still": alm.Optimised(
            recourse.objective, recourse.limits, recourse=False, market_risk=False
        ),
        "least": LEAST,
        "regression": alm.TrailingRegression(12),
        "index's": alm.FixedWeights(),
        "held": alm.BuyAndHold(),
        "own": momentum,
    }
    one, other = (
        alm.backtest(read(each, government_buckets=[1, 5]), policies, **quick, end=end)
        for each, end in ((tables, "2021-06-30"), (changed, "2021-07-31"))
    )
    promises = ["date", "policy", "turnover", "promised_var", "promised_cvar"]
    for part in ("weights", "calibrations", "estimates", "decisions"):
        first, second = (getattr(each, part) for each in (one, other))
        first, second = (e[promises] if part == "decisions" else e for e in (first, second))
        known = [e[e["date"] <= cut].reset_index(drop=True) for e in (first, second)]
        pd.testing.assert_frame_equal(*known, check_exact=True)
        next_month = [e[e["date"] == "2021-05-31"].reset_index(drop=True) for e in (first, second)]
        assert known[0]["date"].nunique() == 3
        assert not next_month[0].equals(next_month[1])
    assert any("Durations are not given" in note for note in one.notes)
    assert any("weights are not given" in note for note in one.notes)


def test_a_policy_sees_only_a_past_that_it_cannot_change(history):
    seen = []

    def meddle(past, weights):
        returns = past.values("return", "AA")
        seen.append(
            (past.today, len(returns if returns.base is None else returns.base), past.notes)
        )
        with pytest.raises(ValueError, match="read-only"):
            returns[-1] = 1
        with pytest.raises(TypeError):
            weights["AA"] = 1
        table = past.returns
        table.iloc[-1] = 1
        assert past.returns.iloc[-1].max() < 1

    alm.backtest(history, {"meddle": meddle}, start="2021-06-30")
    assert seen == [(date(2021, 6, 30), 18, ()), (date(2021, 7, 31), 19, ())]


@pytest.mark.parametrize("drifting", [False, True])
def test_holding_the_indexs_own_weights_at_no_cost_tracks_it_exactly(tables, drifting):
    files = [alm.HistoryFile(tables[n], name=n, dated="month-end") for n in ("AA", "BBB")]
    files.append(alm.HistoryFile(tables["curve"], type="par"))
    weights = {"AA": 0.25, "BBB": 0.75}
    given = pd.DataFrame({"date": "2020-01-31", "name": [*weights], "weight": [25, 75]})
    history = alm.read_history(*files, *[given] * drifting)
    policies = {"fixed": alm.FixedWeights(), "held": alm.BuyAndHold()}
    result = alm.backtest(history, policies, index=None if drifting else weights, initial="cash")
    levels = pd.DataFrame({name: tables[name]["Wealth"] for name in weights})
    rebalanced = (1 + levels.pct_change().fillna(0) @ pd.Series(weights)).cumprod() * 100
    index = levels @ pd.Series(weights) if drifting else rebalanced
    assert result.wealth["fixed"].to_numpy() == pytest.approx(index.to_numpy(), rel=1e-13)
    assert result.policies["tracking_error"]["fixed"] < 1e-14
    assert (result.policies["tracking_error"]["held"] < 1e-14) == drifting
    assert np.isnan(result.policies["information_ratio"]["fixed"])


def test_the_least_cvar_against_known_weights_is_to_hold_them(history, quick):
    """Over six months, so that coupons fall due and must not be left in cash."""
    series = {("weight", "AA"): [0.6] * 20, ("weight", "BBB"): [0.4] * 20}
    known = history.with_series(series | {("return", "index"): [np.nan] * 20})
    options = quick | {"dates": ["3m", "6m"], "branches": [20, 8], "end": "2021-03-31"}
    made = alm.backtest(known, {"least": LEAST}, **options).decisions.iloc[0]
    assert made[["turnover", "promised_cvar"]].tolist() == pytest.approx([0, 0], abs=1e-9)
    assert made["return"] == pytest.approx(made["index_return"], abs=1e-12)


@pytest.mark.parametrize(("drag", "alarm"), [(2e-5, False), (2e-3, True)])
def test_the_report_raises_no_alarm_over_a_fraction_of_a_basis_point(history, quick, drag, alarm):
    """The index steadily beats its own weights, from the first date on. No plan foresees that."""
    earned = history.by_class("return") @ [0.6, 0.4] + drag * (np.arange(20) > 13)
    ahead = history.with_series({("return", "index"): earned})
    options = quick | {"dates": ["1m"], "branches": [10], "transaction_costs": 0.0}
    result = alm.backtest(ahead, {"least": LEAST}, index={"AA": 0.6, "BBB": 0.4}, **options)
    page = result._page().decode()
    assert result.risk["p_too_many"]["least"] < 0.05
    assert ("Realised risk was well above" in page, "each under 1bp" in page) == (alarm, not alarm)


@pytest.mark.parametrize(("cost", "named"), [(1e-4, False), (0.05, True)])
def test_a_sure_lag_is_pointed_out_only_from_a_basis_point_a_year(history, cost, named):
    """The index is its weights, so their costs are all that the fund loses."""
    own = history.with_series({("return", "index"): [np.nan] * 20})
    options = {"index": {"AA": 0.6, "BBB": 0.4}, "transaction_costs": cost}
    result = alm.backtest(own, {"fixed": alm.FixedWeights()}, **options)
    assert result.policies["excess_return_high"]["fixed"] < 0
    assert (b"trailed it" in result._page()) == named


def test_the_figures_follow_from_the_wealth(run):
    returns = run.wealth.pct_change().dropna()
    active, own = returns["recourse"] - returns["index"], run.policies.loc["recourse"]
    assert own["tracking_error"] == pytest.approx(active.std() * 12**0.5)
    assert own["information_ratio"] == pytest.approx(active.mean() / active.std() * 12**0.5)
    made = run.decisions[run.decisions["policy"] == "recourse"]
    relative = (run.wealth["recourse"] / run.wealth["index"]).to_numpy()
    losses = 1 - relative[2:] / relative[:-2]
    assert made["realised_loss"].tolist() == pytest.approx([*losses, np.nan], nan_ok=True)
    breaches = (losses > made["promised_var"].to_numpy()[:-1]).sum()
    assert run.risk.loc["recourse", ["tested", "breaches"]].tolist() == [5, breaches]
    worst = max(*(losses - made["promised_var"].to_numpy()[:-1]), 0)
    assert run.risk["worst_breach"]["recourse"] == pytest.approx(worst)
    assert made["promised_cvar"].max() <= 0.003 + 1e-7
    assert run.allocation("recourse").sum(axis=1).to_numpy() == pytest.approx(1)
    assert run.policies["turnover"]["held"] == pytest.approx(0, abs=1e-14)


def test_a_dates_trade_is_the_first_stage_of_a_plan_on_its_tree(run, quick, recourse):
    """The second date, whose bonds are new and whose weights have drifted."""
    tree, day = run._course.forecasts[1].tree(), run.wealth.index[1]
    held = run.weights.query("policy == 'recourse' and date == @day").set_index("class")
    money = held["weight_before"] * run.wealth["recourse"][day]
    plan = alm.optimise(
        tree,
        recourse.objective,
        recourse.limits,
        cash=money["cash"],
        holdings=money.drop("cash") / tree.stages[0].price[0],
        transaction_costs=quick["transaction_costs"],
        validate=False,
    )
    cost = run.decisions.query("policy == 'recourse'")["cost_share"].iloc[1]
    assert plan.initial_wealth == pytest.approx(run.wealth["recourse"][day], rel=1e-14)
    assert cost > 0
    after = held["weight"] * (1 - cost) * plan.initial_wealth
    assert after.to_dict() == pytest.approx(plan.first_stage, abs=1e-6)


def test_without_market_risk_a_plan_sees_less_risk_and_takes_more(history, quick):
    rules = alm.MaxWealth(), [alm.IndexCVaR(max=0.003)]
    policies = {str(risk): alm.Optimised(*rules, market_risk=risk) for risk in (True, False)}
    free = quick | {"transaction_costs": 0.0}
    result = alm.backtest(history, policies, **free, end="2021-03-31")
    rates = result._course.forecasts[0].tree(market_risk=False).stages[-1].rates
    assert np.ptp(rates, axis=0).max() == 0
    assert result.allocation("False")["BBB"].iloc[0] > result.allocation("True")["BBB"].iloc[0]


def test_a_notch_takes_its_place_on_the_matrixs_scale(run, tables, quick, recourse):
    notches = {"AA": "Aa3", "BBB": "BBB+", "index": None}
    files = [
        alm.HistoryFile(tables[n], name=n, rating=r, dated="month-end") for n, r in notches.items()
    ]
    history = alm.read_history(alm.HistoryFile(tables["curve"], type="par"), *files)
    result = alm.backtest(history, {"recourse": recourse}, **quick, end="2021-03-31")
    assert result.wealth["recourse"].tolist() == run.wealth["recourse"].tolist()[:2]
    assert list(result.allocation("recourse")) == ["AA-", "BBB+", "cash"]


def test_the_report_gives_each_years_lead_without_scaling_a_part_of_one(history):
    result = alm.backtest(
        history, {"AA": alm.FixedWeights({"AA": 1})}, start="2020-01-31", initial="cash"
    )
    own = (1 + history.table("return").loc["2021"]).prod()
    first, last = yearly_table(result.wealth, "monthly").rows
    assert first[0] == "2020 (11 months)"
    assert last[:2] == ("2021 (8 months)", f"{own['index'] - 1:.2%}")
    assert float(last[2][:-2]) == pytest.approx(1e4 * (own["AA"] - own["index"]), abs=0.5)


@pytest.mark.parametrize("weights", [{}, {"cash": 1}, pd.Series({"AA": 0.0, "cash": 1.0})])
def test_cash_earns_the_curves_rate(history, weights):
    result = alm.backtest(history, {"idle": lambda *_: weights}, start="2021-07-31")
    rate = history.table("curve")[1.0]["2021-07-31"]
    assert result.wealth["idle"].iloc[-1] == pytest.approx(100 * (1 + rate / 2) ** (2 * 31 / 365))


@pytest.mark.parametrize("fallback", ["hold", "index", "min-cvar"])
def test_an_infeasible_date_follows_the_fallback_and_stays_visible(history, quick, fallback):
    impossible = alm.Optimised(alm.MaxWealth(), [alm.IndexCVaR(max=-0.05)], recourse=False)
    twin = {"hold": lambda *_: None, "index": alm.FixedWeights(), "min-cvar": LEAST}[fallback]
    options = quick | {"end": "2021-03-31", "initial": {"AA": 1.0}, "fallback": fallback}
    result = alm.backtest(history, {"asked": impossible, "twin": twin}, **options)
    assert result.wealth["asked"].tolist() == result.wealth["twin"].tolist()
    assert (result.status, result.decisions["status"][0]) == ("fallback", "infeasible")
    assert result.summary["policies"]["asked"]["fallbacks"] == 1
    assert result.notes[0].startswith('Warning: "asked" had no plan on 1 of 1 dates')
    assert "%. Instead, " in result.notes[0]
    with pytest.raises(alm.InfeasibleError, match='"asked", on 2021-02-28'):
        alm.backtest(history, {"asked": impossible}, **options | {"fallback": "stop"})


def test_a_stopped_run_resumes_and_never_from_other_inputs(run, history, quick, recourse, tmp_path):
    policies = {"recourse": recourse, "held": alm.BuyAndHold()}
    options = quick | {"checkpoint": tmp_path / "run.json"}

    def stop(step, done, count):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        alm.backtest(history, policies, **options, progress=stop)
    assert len(json.loads(options["checkpoint"].read_text())["decisions"]) == 4
    resumed = alm.backtest(history, policies, **options)
    pd.testing.assert_frame_equal(resumed.decisions, run.decisions, check_exact=True)
    assert resumed.notes == (*run.notes, "The run resumed: 4 decisions came from run.json.")

    spreads = history.values("spread", "BBB").copy()
    spreads[3] += 1e-12
    looser = {"recourse": alm.Optimised(alm.MaxWealth(), [alm.IndexCVaR(max=0.004)])}
    options["end"] = "2021-03-31"
    for other in (
        alm.backtest(history.with_series({("spread", "BBB"): spreads}), policies, **options),
        alm.backtest(history, looser, **options),
        alm.backtest(history, policies, **options, seed=2),
        alm.backtest(history, policies, **options | {"transaction_costs": 0.0}),
        alm.backtest(history, policies, **options, initial="cash"),
    ):
        assert other.notes[-1].startswith("Nothing in run.json is for these inputs")


def test_a_summary_holds_the_call_that_made_it(run):
    call = json.loads(json.dumps(run.summary, allow_nan=False))["call"]
    arguments = {name: restored(each) for name, each in call["arguments"].items()}
    again = getattr(alm, call["function"])(**arguments | {"end": "2021-03-31"})
    assert again.wealth.equals(run.wealth.iloc[:2])


def test_a_file_that_is_no_checkpoint_is_left_alone(history, tmp_path):
    (path := tmp_path / "mine.json").write_text("[1]")
    with pytest.raises(alm.InputError, match="not a checkpoint"):
        alm.backtest(history, {"held": alm.BuyAndHold()}, start="2021-07-31", checkpoint=path)
    assert path.read_text() == "[1]"


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("processes", [False, True])
def test_an_executor_changes_no_number(run, history, quick, recourse, processes):
    # Forking saves a second start of Python. Work is pickled either way.
    context = get_context("fork" if "fork" in get_all_start_methods() else None)
    with ProcessPoolExecutor(1, context) if processes else ThreadPoolExecutor(2) as executor:
        policies = {"recourse": recourse, "twin": recourse}
        spread = alm.backtest(history, policies, **quick, end="2021-04-30", executor=executor)
    for name in policies:
        assert spread.wealth[name].tolist() == run.wealth["recourse"].tolist()[:3]


@pytest.mark.parametrize(
    ("policy", "options", "words"),
    [
        (lambda *_: {"AA": 1.2}, {}, r'"p", on 2021-02-28: Its weights sum to 120'),
        (lambda *_: {"AA": 0.5, "cash": 0.1}, {}, "sum to 60.0000% with cash"),
        (lambda *_: {"AA": -0.1}, {}, "no short sales"),
        (lambda *_: {"AA": np.nan}, {}, "finite number"),
        (lambda *_: [0.5, 0.5], {}, "keyed by class"),
        (alm.FixedWeights({"BB": 1}), {}, 'Did you mean "BBB"'),
        (alm.BuyAndHold, {}, r"such as BuyAndHold\(\)"),
        (LEAST, {"start": "2021-02-15"}, "Use 2021-01-31 or 2021-02-28"),
        (LEAST, {"start": "2020-06-30"}, "needs 12 earlier periods"),
        (LEAST, {"end": "2030-01-31"}, "outside the history"),
        (LEAST, {"dates": ["1m", "45d"]}, "whole number of the history's periods"),
        (LEAST, {"credit": alm.Credit()}, "no spread for AAA, A, BB, B, CCC"),
        (LEAST, {"widow": 12}, 'Did you mean "window"'),
        (alm.Optimised(alm.MaxWealth(), [alm.Weight(of="X", max=0.1)]), {}, '"X" is not known'),
    ],
)
def test_what_cannot_work_is_refused_in_words(history, quick, policy, options, words):
    with pytest.raises(alm.InputError, match=words):
        alm.backtest(history, {"p": policy}, **quick | options)


def test_a_gap_in_the_returns_is_never_filled(tables, read):
    history = read(tables | {"BBB": tables["BBB"].drop(16)})
    with pytest.raises(alm.InputError, match=r'"BBB" has no return for 2 period.*2021-05-31'):
        alm.backtest(history, {"held": alm.BuyAndHold()}, start="2021-02-28")


def test_a_poor_plan_at_the_time_limit_is_never_traded(history, quick, recourse, monkeypatch):
    stop(monkeypatch, poor)
    policy = {"hurried": replace(recourse, time_limit=60)}
    terms = quick | {"start": date(2021, 6, 30)}
    result = alm.backtest(history, policy, **terms)
    assert result.status == "fallback"
    assert result.decisions["reason"].str.contains("time limit of 60 s, and the plan").all()
    with pytest.raises(alm.SolverError, match="None is given"):
        alm.backtest(history, policy, **terms, fallback="stop")
