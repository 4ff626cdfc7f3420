"""Rebalancing at its edges: what must be said, refused, or still right."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import alm
from models.rebalancing.rebalancer import Rebalancer
from tests.wording import noted


def test_the_least_maximum_regret_of_several_agencies_is_that_of_all_their_scenarios(table):
    first, second, goal = table(1), table(2), alm.MinRegret(max_weight=1)
    both = replace(first, table=np.vstack([first.table, second.table]), benchmark=None)
    wanted = alm.rebalance(replace(both, probabilities=np.full(600, 1 / 600)), goal)
    found = alm.rebalance({"a": first, "b": second}, goal)
    assert (found.status, found.objective) == ("optimal", pytest.approx(wanted.objective))
    assert found.summary["gap"] == pytest.approx(0, abs=1e-6)


def test_a_long_table_may_have_scenarios_that_cannot_happen(table):
    whole = table(1, scenarios=6000)
    chances = np.tile([0, 1 / 3000], 3000)
    found = alm.rebalance(replace(whole, probabilities=chances), alm.MinShortfall())
    possible = replace(whole, table=whole.table[1::2], probabilities=chances[1::2])
    assert found.objective == pytest.approx(alm.rebalance(possible, alm.MinShortfall()).objective)


def test_a_position_worth_nothing_is_still_among_the_trades():
    frame = pd.DataFrame({"bond": [0.0, 50.0], "swap": [1.0, -20.0]})
    result = alm.rebalance(alm.read_losses(frame, {"bond": 100, "swap": 0}), alm.MinShortfall())
    assert result.trades[["position", "weight"]].to_numpy().tolist() == [["swap", 2]]
    with pytest.raises(alm.InputError, match=r'that of "swap" is 0\.00'):
        alm.rebalance(result._book.first, alm.MeanVaR())


def test_positions_that_keep_their_lots_are_not_traded(table):
    values = np.array([3, 7, 11, 13, 17, 49]) * 1.07
    losses = replace(table(1), today=values, future=values)
    assert alm.rebalance(losses, alm.MeanVaR(effort=0.01), bounds=(1, 1)).trades.empty


def test_trades_that_gain_nothing_say_so(table):
    riskless, goal = replace(table(1), table=np.zeros((300, 6))), alm.MinShortfall()
    assert noted(alm.rebalance(riskless, goal), "Warning: these trades gain nothing")
    assert noted(
        alm.rebalance(riskless, goal, [alm.Weight(max=0.2)]), "breaks the bounds or limits"
    )
    assert not noted(alm.rebalance(table(1), goal), "oday's portfolio")


def test_a_riskless_position_has_no_smoothed_hedge_but_itself(table):
    losses = table(1)
    result = alm.rebalance(
        replace(losses, table=losses.table * [0, 1, 1, 1, 1, 1]), alm.MinRegret()
    )
    row = result.hedges().set_index("position").loc["p0"]
    assert (row["best_hedge"], row["smoothed_hedge"]) == (1, 1)


def test_of_equally_good_hedges_the_least_trade_is_given():
    frame = pd.DataFrame({"a": [0, 0, 0, 10, 10, 0.0], "b": [0, 0, 10, 10, 0, 0.0]})
    result = alm.rebalance(alm.read_losses(frame, {"a": 100, "b": 100}), alm.MinRegret())
    row = result.hedges(1, confidence=0.8).iloc[0]
    assert (row["best_hedge"], row["risk_hedged"]) == pytest.approx((-1, 0), abs=1e-6)
    assert not row["at_bound"]


def test_malformed_keywords_are_refused(table):
    for terms in ({"bounds": [[0, 1], 2]}, {"bounds": "02"}, {"thresholds": iter([1])}):
        with pytest.raises(alm.InputError):
            alm.rebalance(table(1), alm.MinShortfall(), **terms)
    for pair in (([0, 1], 2), (0, 10**30)):
        with pytest.raises(alm.InputError, match="lot_bounds"):
            alm.MeanVaR(lot_bounds=pair)


def test_a_point_of_a_sweep_that_is_not_proved_is_warned_of(table, monkeypatch):
    solve = Rebalancer._solve

    def stopped(book, problem, mandate, start):
        solution, notes = solve(book, problem, mandate, start)
        return solution if start is None else replace(solution, bound=-np.inf), notes

    assert not noted(alm.rebalance(table(1), alm.MinRegret(), thresholds=[5]), "not proved")
    monkeypatch.setattr(Rebalancer, "_solve", stopped)
    result = alm.rebalance(table(1), alm.MinRegret(), thresholds=[5])
    assert result.status == "optimal"
    assert result.notes[0] == "Warning: points of the sweep or frontier are not proved the best."


def test_a_portfolio_worth_less_than_nothing_is_warned_of():
    frame = pd.DataFrame({"dear": [0.0, 50.0], "cheap": [0.0, 1.0]})
    values, future = {"dear": 100, "cheap": 50}, {"dear": 100, "cheap": 100}
    losses = alm.read_losses(frame, values, future_values=future)
    result = alm.rebalance(losses, alm.MinShortfall(confidence=0.5, tau=1), bounds=(-9, 9))
    assert noted(result, "the new portfolio has an initial value of -250.00")


def test_agencies_that_disagree_on_initial_values_share_the_first_ones_benchmark(table):
    first, goal = table(1), alm.MinRegret(threshold=-1, benchmark={"p0": 0.5, "p3": 0.5})
    cheaper = replace(first, today=first.today * [0.5, 1, 1, 1, 1, 1])
    result = alm.rebalance({"a": first, "b": cheaper}, goal)
    assert result.objective == pytest.approx(alm.rebalance(first, goal).objective)
    assert noted(result, '"p0" is worth 50.00 under a and 25.00 under b')


def test_a_benchmarks_rounded_shares_are_rescaled_with_a_note(table):
    goal = alm.MinRegret(benchmark=dict.fromkeys(("p0", "p1", "p2"), 0.3333))
    assert noted(alm.rebalance(table(1), goal), "shares sum to 99.99%, and were rescaled")


def test_agencies_must_be_comparable(table, simulated):
    first, fund = table(1), simulated.fund
    longer = replace(fund.bonds[0], maturity=fund.bonds[0].maturity.replace(year=2040))
    run = simulated(scenarios=100)
    market = run._scenarios.exposures.generator.market
    other = alm.Portfolio((longer, *fund.bonds[1:]), fund.holdings)
    for sources, words in (
        ({"a": first, "b": replace(first, years=2.0)}, "first agency's horizon"),
        ({"a": first, "all": first}, '"all" is taken'),
        ({1: first, 2: first}, "name must be text"),
        ({"a": run, "b": alm.credit_var(other, market, scenarios=100)}, "the same bonds"),
    ):
        with pytest.raises(alm.InputError, match=words):
            alm.rebalance(sources, alm.MinShortfall())


def test_enumeration_does_not_claim_to_count_uncertain_recovery(simulated):
    run = simulated({"b2": 100, "b3": 100}, method="exact")
    result = alm.rebalance(run, alm.MinShortfall())
    assert noted(run, "standard deviation counts")
    assert noted(result, "No measure of risk here counts")
    assert not noted(result, "standard deviation counts")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rebalance.by": "country"}, 'by: "country" is not known'),
        ({"rebalance.bounds": {"nobody": [0, 1]}}, 'bounds: "nobody" is not known'),
        ({"rebalance.frontier": 1}, "frontier must be 0, or 2 or more"),
        ({"rebalance.fresh_scenarios": 1}, "fresh_scenarios must be 0, or 100 or more"),
        ({"objective.benchmark": True}, "There is no `benchmark` column"),
        ({"limit": [{"type": "weight", "of": "nobody", "max": 0.1}]}, '"nobody" is not known'),
        ({"hedges.measure": "worst"}, 'hedges: measure: "worst" is not known'),
        ({"hedges.count": -1}, "hedges: count must be"),
    ],
)
def test_check_refuses_what_a_run_would(tmp_path, changes, words):
    with pytest.raises(alm.InputError, match=re.escape(words)):
        alm.check(alm.copy_example("regret", tmp_path), overrides=changes)
