"""A fund's walk through a synthetic index's snapshots."""

import json
from concurrent.futures import Executor, Future
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import alm
from models.backtest import statistics
from models.backtest.bonds.orders import DatedFund
from models.programme.dealing import Dealing
from models.tracking import universe as universe_module
from tests.dated import COUNT, DATES, FIRST_SPREADS, history, snapshot, terms
from tests.wording import noted

ALL = {"all": alm.FullReplication()}
TRACK = alm.TrackIndex([alm.MaxHoldings(max=6)])
THREE = {"track": TRACK, "sample": alm.StratifiedSampling(6), **ALL}
DEALING = {"transaction_costs": {"A": 0.001, "other": 0.002}, "lot": 1000}
EVENTFUL = {
    0: {"outside": ["b17"]},
    1: {"missing": ["b5"], "outside": ["b1"]},
    2: {"missing": ["b5", "b3"], "outside": ["b1"], "defaulted": {"b3": 30.0}},
    3: {"missing": ["b3"], "outside": ["b1"]},
}
"""One bond is issued, one matures, one leaves, one defaults, and one has no price for a while."""


class Copying(Executor):
    """It works here, but is sent copies, as another process would be."""

    def submit(self, work, *arguments):
        (future := Future()).set_result(work(*arguments))
        return future


def run(policies, changes=EVENTFUL, **options):
    snapshots, markets = history(0, changes)
    return alm.backtest_bonds(snapshots, policies, markets, **options)


@cache
def three():
    return run(THREE, **DEALING)


def par(result, name, bond):
    own = result.holdings.query("policy == @name and id == @bond").set_index("date")["par"]
    return own.reindex(pd.DatetimeIndex(DATES[:-1]), fill_value=0).tolist()


@pytest.mark.parametrize("interest", [False, True])
def test_full_replication_at_no_cost_is_the_index_whatever_befalls_its_bonds(interest):
    result, (snapshots, markets) = run(ALL, interest_on_income=interest), history(0, EVENTFUL)
    assert result.decisions["return"].tolist() == pytest.approx(result.index_returns, abs=1e-14)
    value = result.policies.loc["all", "final_value"]
    assert value == pytest.approx(1e8 * np.prod(1 + np.array(result.index_returns)), rel=1e-13)
    gain = result.index_returns - snapshots.index_returns(lambda day: markets[day].curves["rate"])
    assert (gain > 1e-5).all() if interest else np.abs(gain).max() < 1e-14
    events = result.events.query("policy == 'index'")
    wanted = {"b5": "unpriced", "b1": "left-index", "b0": "matured", "b3": "defaulted"}
    assert dict(zip(events["id"], events["event"], strict=True)) == wanted


def test_a_funds_money_is_that_of_its_trades_coupons_and_prices():
    """One bond is bought, its coupon is reinvested at a cost, and the rest is worked by hand."""
    snapshots, markets = history()
    result = alm.backtest_bonds(
        snapshots, {"own": lambda *_: {"b4": 1.0}}, markets, cash=1000, transaction_costs=0.01
    )
    held, cash = 0.0, 1000.0
    for now, later in pairwise(snapshots):
        held += cash / 1.01 / now.prices[now.places["b4"]]
        cash = held * sum(paid for on, paid in terms(4).cash_flows(now.date) if on <= later.date)
    value = cash + held * later.prices[later.places["b4"]]
    own = result.policies.loc["own"]
    assert [own["final_value"], own["opening_cost"]] == pytest.approx([value, 1 - 1 / 1.01])
    assert own["final_wealth"] == pytest.approx(100 * value / (1000 / 1.01))


def test_each_date_starts_with_the_value_that_the_last_ones_return_gave():
    for _, own in three().decisions.groupby("policy"):
        grown = own["value"] * (1 - own["cost_share"]) * (1 + own["return_before_costs"])
        assert own["value"].tolist()[1:] == pytest.approx(grown.tolist()[:-1], rel=1e-13)
        assert own["cash_weight"].between(-1e-9, 1e-3).all()
    trades = three().trades
    assert (trades["par"][trades["par_after"] > 0] % 1000 == 0).all()
    rates = np.where(trades["rating"] == "A", 0.001, 0.002)
    assert trades["cost"].tolist() == pytest.approx((rates * trades["market_value"]).tolist())


def test_the_tracker_keeps_its_count_and_expects_less_risk_than_a_sample():
    made = three().decisions.set_index(["policy", "date"])
    assert made.loc[["track", "sample"], "holdings"].max() == 6
    ex_ante = made["ex_ante_tracking_error"]
    assert (ex_ante["track"] < ex_ante["sample"]).all()


def test_later_snapshots_and_curves_change_no_earlier_decision():
    other = {"rate": 0.07, "spreads": 2 * FIRST_SPREADS, "missing": ["b8", "b9"]}
    changed = run(THREE, EVENTFUL | {2: other, 3: other}, **DEALING)
    for name, later in (
        ("trades", []),
        ("decisions", ["return", "return_before_costs", "index_return"]),
    ):
        tables = [getattr(each, name).drop(columns=later) for each in (three(), changed)]
        early = [each[each["date"] < str(DATES[2])].to_numpy().tolist() for each in tables]
        assert early[0] == early[1] != []
        assert not tables[0].equals(tables[1])


def test_a_function_sees_only_the_past_and_cannot_change_it():
    seen = []

    def rule(past, weights):
        seen.append((past.dates, sum(weights.values())))
        with pytest.raises(TypeError):
            weights["b2"] = 1
        with pytest.raises(ValueError, match="read-only"):
            past[-1].index[0] = 0
        return weights or {"b2": 0.6, "cash": 0.4}

    result = run({"own": rule})
    assert [dates for dates, _ in seen] == [DATES[:count] for count in (1, 2, 3)]
    assert len(result.trades) == 1
    assert [total for _, total in seen] == pytest.approx([0, 0.6, 0.6], abs=0.03)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ({"b22": 1}, '"b22", which has no price. Did you mean "b2"'),
        ({"b2": -0.1}, "Nothing is sold short"),
        ({"b2": 0.7, "b4": 0.7}, "sum to 140.0000%"),
        ({"b2": 0.5, "cash": 0.2}, "70.0000% with cash"),
        ({"b2": float("nan")}, "finite number"),
        ([1.0], "by bond id"),
        ({"b5": 1}, 'on 2026-04-30: It buys "b5"'),
    ],
)
def test_an_answer_that_cannot_be_held_is_refused(answer, words):
    with pytest.raises(alm.InputError, match=words) as caught:
        run({"own": lambda *_: answer})
    assert str(caught.value).startswith('The policy "own", on 2026-')


def test_a_sale_at_an_assumed_price_is_marked_and_warned_of():
    sold = three().trades.query("policy == 'all' and not quoted")
    assert sold[["id", "side", "by_rule"]].to_numpy().tolist() == [["b5", "sell", True]]
    assert noted(three(), '"all" made 1 sale at prices that were assumed')
    assert three().periods["assumed_weight"].gt(0).tolist() == [True, False, False]


def test_bonds_that_must_be_held_are_not_traded_by_any_policy():
    track = alm.TrackIndex([alm.Duration(active=0.1)])
    result = run({**ALL, "track": track}, sell_unpriced=False, leavers="hold")
    for name in ("all", "track"):
        for bond in ("b5", "b1"):
            first, *later = par(result, name, bond)
            assert later == [first, first] != [0, 0]
    assert result.trades["quoted"].all()
    assert result.holdings.query("not quoted")["id"].tolist() == ["b5"] * 4
    assert result.decisions.query("policy == 'track'")["active_duration"].abs().max() < 0.1001
    assert noted(result, '"all" held up to')


@pytest.mark.parametrize(("rule", "kept"), [("policy", True), ("sell", False)])
def test_a_bond_that_leaves_the_index_is_sold_if_the_rule_says_so(rule, kept):
    result = run({"own": lambda _, held: None if held else {"b1": 0.5, "b2": 0.5}}, leavers=rule)
    assert [each > 0 for each in par(result, "own", "b1")] == [True, kept, kept]


@pytest.mark.parametrize(("every", "dates"), [(2, [0, 2]), ("3m", [0, 1, 2]), ("1y", [0])])
def test_nothing_is_traded_between_rebalancings(every, dates):
    result = run(ALL, rebalance_every=every)
    assert [each.date() for each in result.trades["date"].unique()] == [DATES[at] for at in dates]
    assert (result.decisions["status"] == "not-due").sum() == 3 - len(dates)


def test_a_date_with_no_answer_stays_visible_and_the_fund_holds_on():
    def rule(past, weights):
        if len(past) == 2:
            raise alm.InfeasibleError("Nothing fits.")
        return {"b2": 1.0}

    result = run({"own": rule})
    assert result.decisions["status"].tolist() == ["decided", "infeasible", "decided"]
    assert result.decisions["turnover"].gt(0).tolist() == [True, False, True]
    assert result.status == "fallback"
    assert noted(result, "first on 2026-04-30: Nothing fits. Instead, the fund held on.")
    with pytest.raises(alm.InfeasibleError, match='"own", on 2026-04-30'):
        run({"own": rule}, fallback="stop")


def test_a_limit_may_name_a_bond_that_comes_and_goes_and_turnover_spares_the_first_purchase():
    limits = [alm.Exclude(of=["b0", "b2"]), alm.Weight(of="b0", max=0.5), alm.Turnover(max=0.2)]
    result = run({"track": alm.TrackIndex(limits)}, {})
    assert not {"b0", "b2"} & {*result.holdings["id"]}
    assert result.decisions["turnover"][0] > 0.99 > 0.2001 > result.decisions["turnover"][1:].max()
    with pytest.raises(alm.InputError, match='"b99" is not known'):
        run({"track": alm.TrackIndex([alm.Exclude(of="b99")])})


def test_each_dates_risk_model_is_made_once_and_an_executor_changes_no_figure(monkeypatch):
    made, real, told = [], universe_module.security_risk, []
    policies = {"a": alm.TrackIndex(), "b": alm.TrackIndex([alm.Duration(active=0)]), **ALL}
    monkeypatch.setattr(universe_module, "security_risk", lambda *e: made.append(1) or real(*e))
    alone = run(policies, start=DATES[1], progress=lambda *e: told.append(e[1:]))
    assert (len(made), told) == (2, [(0, 2), (1, 2)])
    spread = run(policies, start=DATES[1], executor=Copying())
    pd.testing.assert_frame_equal(alone.decisions, spread.decisions, check_exact=True)


def test_a_summary_is_rerun_from_the_same_snapshots_and_no_others():
    result = run(
        {"track": alm.TrackIndex([alm.Duration(active=0.1)]), **ALL}, end=DATES[1], **DEALING
    )
    summary = json.loads(json.dumps(result.summary))
    again = alm.rerun(summary, snapshots=history(0, EVENTFUL)[0])
    assert again.summary["policies"] == summary["policies"]
    with pytest.raises(alm.InputError, match="not the one"):
        alm.rerun(summary, snapshots=history()[0])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": DATES[-1]}, "needs two snapshots or more, and has 1"),
        ({"cash": 0}, "above zero"),
        ({"rebalance_every": "often"}, "span such as"),
        ({"leavers": "keep"}, "leavers"),
        ({"lot": {"b99": 5}}, "b99"),
        ({"transaction_costs": {"Z": 0.01}}, "transaction_costs"),
        ({"market": {DATES[0]: 0.04}}, "The market of 2026-04-30: there is none"),
        ({"market": alm.Market(DATES[0], 0.04)}, "it is dated 2026-01-30"),
        ({"policies": {"held": alm.BuyAndHold()}}, "such as FullReplication"),
    ],
)
def test_a_wrong_argument_is_refused(options, words):
    with pytest.raises(alm.InputError, match=words):
        alm.backtest_bonds(history()[0], **{"policies": ALL, "market": 0.04} | options)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), *[st.sampled_from([0, 10, 35, 200])] * 3)
def test_rounded_orders_keep_the_dealing_rules_and_borrow_nothing(seed, position, trade, lot):
    random, universe = np.random.default_rng(seed), first_universe()
    held = random.uniform(0, 300, COUNT) * (random.random(COUNT) < 0.6)
    dealing, locked = Dealing.of(universe.names, position, trade, lot), np.arange(COUNT) == 0
    fund = DatedFund(universe, held, 100.0, np.full(COUNT, 0.01), dealing, locked, locked)
    weights = random.dirichlet(np.ones(COUNT)) * (random.random(COUNT) < 0.7)
    after = fund.traded_to(fund.par_for(weights / weights.sum()))
    assert dealing.breaches(held, after.par) == {}
    assert (after.par[0], after.par.min() >= 0) == (held[0], True)
    assert -1e-8 < after.cash < 1.3 * 2 * (position + trade + lot) + 1e-8


@cache
def first_universe():
    first = snapshot(DATES[0])
    return universe_module.IndexUniverse(first.bonds, first.weights, alm.Market(DATES[0], 0.04))


def test_unequal_periods_give_unbiased_figures_and_intervals_that_cover_95_times_in_100():
    years, random = np.array([0.1, 1, 0.25, 2, 0.5, 1]), np.random.default_rng(0)
    samples = 0.01 * years + 0.02 * np.sqrt(years) * random.standard_normal((2000, 6))
    errors = np.array([statistics.tracking_error(each, 1 / years) for each in samples])
    assert np.mean(errors**2) == pytest.approx(0.02**2, rel=0.05)
    low, high = statistics.deviation_interval(1.0, 6)
    assert [low, high] == pytest.approx(np.sqrt(5 / stats.chi2.ppf([0.975, 0.025], 5)))
    assert np.mean((low * errors < 0.02) & (high * errors > 0.02)) == pytest.approx(0.95, abs=0.015)
    means, _, reach = np.array([statistics.mean_with_interval(e, years) for e in samples]).T
    assert np.mean(np.abs(means - 0.01) < reach) == pytest.approx(0.955, abs=0.015)
    scales = random.uniform(0.5, 2, 6)
    bias = statistics.bias_statistic(samples[0] * scales, 0.01 * scales, years)
    assert bias == pytest.approx(errors[0] / 0.01)
