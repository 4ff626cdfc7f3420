"""The tracker's search, against enumeration, closed forms and its own rules worked out again."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
from models.programme.fund import Fund
from models.solving.linear import Deadline
from models.solving.routes import Solver
from models.tracking.bound import least_cost
from models.tracking.rules import TrackingRules
from models.tracking.scenarios import FINAL, IndexScenarios, RelativeReturns
from models.tracking.tracker import solve, track_index
from models.tracking.tradeoff import Tradeoff
from models.tracking.universe import IndexUniverse
from models.tracking.validation import tail_test
from tests.models.tracking.indices import (
    MARKET,
    covariance,
    index_of,
    least_by_enumeration,
    universe_of,
)

LEAST, FREE = alm.MinTrackingError(), alm.Weight(by="issuer", max=1)


def rules_of(universe, limits=(), objective=LEAST, scenarios=None, **fund):
    simulation = IndexScenarios(universe, scenarios=scenarios)
    return TrackingRules(objective, limits, Fund(**{"cash": 1e6} | fund), simulation)


def tracked(universe, limits=(), objective=LEAST, **fund):
    return track_index(universe, objective, limits, Fund(**{"cash": 1e6} | fund))


def held(found):
    return {
        name: par for name, par in zip(found.rules.universe.names, found.par, strict=True) if par
    }


def test_the_form_for_solving_has_the_risk_models_variance():
    universe, active = universe_of(30), np.random.default_rng(1).normal(size=30)
    assert universe.variance.value(active) == pytest.approx(active @ covariance(universe) @ active)


def test_with_no_limits_the_fund_is_the_index_less_its_costs():
    found = solve(rules_of(universe := universe_of(30), transaction_costs=0.001), Solver())
    assert found.par * universe.prices == pytest.approx(universe.weights * 1e6 / 1.001, rel=1e-4)
    assert (found.status, found.cash) == ("optimal", pytest.approx(0, abs=0.01))


@pytest.mark.parametrize(("seed", "duration"), [(0, None), (1, 0.05), (2, 0.3), (3, None)])
def test_the_answer_is_the_best_of_all_sets_and_the_bound_is_below_it(seed, duration):
    limits = [FREE, alm.MaxHoldings(max=3), *[alm.Duration(active=duration or 0)] * bool(duration)]
    rules = rules_of(universe := universe_of(10, seed), limits)
    best, search = (
        least_by_enumeration(universe, 3, duration),
        Tradeoff(rules, Deadline()),
    )
    point = search.best()
    assert best - 1e-7 <= search.programme.deviation(point.weights) <= 1.02 * best
    assert 0.4 * best < least_cost(search.programme, rules.sizes, point) ** 0.5 <= best + 1e-7


@settings(max_examples=8)
@given(
    st.integers(0, 2),
    st.integers(6, 14),
    st.sampled_from([0, 1_000, 10_000]),
    st.sampled_from([0, 20_000]),
    st.sampled_from([None, 0.0, 80_000.0, -80_000.0]),
)
def test_every_limit_and_size_holds_on_the_par_that_is_traded(seed, count, lot, least, flow):
    universe = universe_of(30, seed)
    before = np.zeros(30) if flow is None else np.arange(30) % 3 // 2 * 100_500.0
    limits = [
        alm.MaxHoldings(max=count),
        alm.Duration(active=0.2),
        alm.Weight(by="sector", active=0.05),
    ]
    fund = {
        "cash": 1e6 if flow is None else flow,
        "holdings": dict(zip(universe.names, before, strict=True)),
    }
    found = tracked(
        universe,
        limits,
        **fund,
        transaction_costs=0.002,
        lot=lot,
        min_trade=least,
        min_position=40_000,
    )
    trades, values = found.par - before, found.par * universe.prices
    cash = fund["cash"] - trades @ universe.prices - 0.002 * np.abs(trades) @ universe.prices
    active = values / (values.sum() + cash) - universe.weights
    assert found.cash == pytest.approx(cash, abs=0.01)
    assert -0.01 <= cash <= 1.1 * max(lot, least, 1)
    assert np.count_nonzero(found.par) <= count
    assert abs(active @ universe.figures.effective_duration) <= 0.2 + 1e-6
    sectors = np.unique([each.sector for each in universe.securities], return_inverse=True)[1]
    assert np.abs(np.bincount(sectors, active)).max() <= 0.05 + 1e-7
    dealt = (trades != 0) & (found.par != 0)
    assert (found.par[dealt] >= 40_000).all()
    assert (np.abs(trades[dealt]) >= least - 1e-6).all()
    assert not lot or not (trades[dealt] % lot).any()


def test_a_fund_that_was_just_chosen_is_left_alone_and_flows_go_one_way():
    universe, terms = universe_of(40), {"transaction_costs": 0.001, "lot": 1000}
    limits = [alm.MaxHoldings(max=12)]
    first = tracked(universe, limits, **terms)
    again = tracked(universe, limits, holdings=held(first), cash=first.cash, **terms)
    assert (again.par == first.par).all()
    for flow, rule in ((5e4, alm.BuysOnly()), (-5e4, alm.SalesOnly())):
        later = tracked(universe, [*limits, rule], holdings=held(first), cash=flow, **terms)
        assert (np.sign(flow) * (later.par - first.par) >= 0).all()
        assert 0 <= later.cash < 1100


def test_a_dearer_view_of_costs_trades_less_and_tracks_less_closely():
    universe = universe_of(30)
    fund = {
        "cash": 0,
        "holdings": dict.fromkeys(universe.names[:10], 1e5),
        "transaction_costs": 0.01,
    }
    found = [
        tracked(universe, [], alm.MinTrackingError(cost_weight=w), **fund) for w in (0, 0.6, 50)
    ]
    assert found[0].costs > found[1].costs > found[2].costs == 0
    assert found[0].tracking_error < found[1].tracking_error < found[2].tracking_error
    assert all(found[1].value <= e.tracking_error + 0.6 * e.costs / 1e6 + 1e-5 for e in found)


def test_cash_is_never_burnt_by_buying_and_selling_one_bond():
    universe = universe_of(10)
    fund = {"cash": 3e3, "holdings": dict.fromkeys(universe.names, 1e5), "transaction_costs": 0.01}
    found = tracked(universe, [FREE], alm.MinTrackingError(cost_weight=0), **fund)
    trades = (found.par - 1e5) * universe.prices
    assert 3e3 - trades.sum() - 0.01 * np.abs(trades).sum() == pytest.approx(0, abs=0.02)


def test_an_excluded_issuer_is_sold_though_the_fund_has_no_cash_to_invest():
    universe, limits = universe_of(20), [alm.MaxHoldings(max=8)]
    first = tracked(universe, limits, lot=1000)
    issuer = universe.securities[int(first.par.argmax())].issuer
    limits = [*limits, alm.Exclude(by="issuer", of=issuer)]
    later = tracked(universe, limits, holdings=held(first), cash=first.cash, lot=1000)
    assert not later.par[[each.issuer == issuer for each in universe.securities]].any()


@pytest.mark.parametrize(("flow", "rule"), [(-3e5, alm.SalesOnly()), (3e5, alm.BuysOnly())])
def test_a_large_least_trade_is_no_excuse_for_idle_cash(flow, rule):
    fund = {"cash": flow, "holdings": dict.fromkeys(universe_of(20).names, 5e5), "min_trade": 7e4}
    found = tracked(universe_of(20), [rule], **fund, lot=1000, transaction_costs=0.001)
    assert 0 <= found.cash < 1100


def test_a_limit_on_tracking_error_is_met_however_dear_the_trades():
    fund = {
        "cash": 0,
        "holdings": dict.fromkeys(universe_of(20).names[:6], 1e5),
        "transaction_costs": 0.02,
    }
    goal, limits = alm.MinTrackingError(cost_weight=5), [alm.TrackingError(max=0.001)]
    assert (
        0.0008
        < tracked(universe_of(20), limits, goal, **fund, min_trade=3000).tracking_error
        <= 0.001
    )


def test_a_notch_is_a_rating_of_its_own_in_limits_and_costs():
    bonds = [alm.Bond(e, e, 0.05, "2031-06-30", price=100.0) for e in ("BBB+", "BBB", "BBB-")]
    universe, costs = (
        IndexUniverse(bonds, np.ones(3), MARKET),
        {"BBB+": 0.0, "BBB": 0.01, "BB": 0.1},
    )
    found = tracked(universe, [alm.Exclude(by="rating", of="BBB-")], transaction_costs=costs)
    assert (found.par > 0).tolist() == [True, True, False]
    assert found.costs == pytest.approx(0.01 * found.par[1])


def test_a_conflict_asks_for_no_more_than_is_needed():
    fund = {"cash": 5e4, "holdings": dict.fromkeys(universe_of(10).names, 1e5)}
    with pytest.raises(alm.InfeasibleError) as caught:
        tracked(universe_of(10), [alm.Turnover(max=0.02)], **fund)
    wealth = 5e4 + 1e5 * universe_of(10).prices.sum()
    assert caught.value.conflicts[0].nearest == pytest.approx(5e4 / wealth, rel=0.02)


def test_the_last_check_sees_both_sides_of_one_limit(monkeypatch):
    universe = universe_of(10)
    years = float(universe.weights @ universe.figures.effective_duration)
    rules = rules_of(universe, [FREE, alm.Duration(min=0, max=years - 1)])
    too_long = Tradeoff(rules_of(universe, [FREE]), Deadline()).best()
    monkeypatch.setattr(Tradeoff, "best", lambda *_: too_long)
    with pytest.raises(alm.SolverError, match=r"fails when recomputed.*duration"):
        solve(rules, Solver(), prove=False)


def test_a_bond_outside_the_index_is_never_bought():
    whole = universe_of(20)
    universe = IndexUniverse(whole.securities, whole.weights * (np.arange(20) > 4), MARKET)
    found = tracked(universe, [alm.MaxHoldings(max=5)], holdings={"bond0": 1e4})
    assert found.par[0] <= 1e4
    assert not found.par[1:5].any()


def test_the_safest_issuer_is_no_filler_unless_a_limit_allows_it():
    bonds = [alm.Bond(f"b{n}", "B", 0.085, "2029-06-30", price=100.0) for n in range(150)]
    bonds.append(alm.Bond("safe", "AAA", 0.044, "2029-06-30", price=100.0))
    universe, count = (
        IndexUniverse(bonds, np.ones(151), MARKET, alm.Credit(correlation=0.0)),
        alm.MaxHoldings(max=50),
    )
    guarded, free = (tracked(universe, limits).par[-1] / 1e6 for limits in ([count], [count, FREE]))
    assert guarded == pytest.approx(0.04 + 1 / 151, abs=1e-6)
    assert free > guarded + 0.005


def test_cash_is_kept_only_where_a_limit_asks_for_it():
    found = tracked(universe_of(20), [alm.Weight(by="cash", min=0.03)])
    assert found.cash == pytest.approx(30_000, abs=0.1)


def test_the_most_return_within_a_small_tracking_error_has_its_closed_form():
    """Inside the bounds, active weights are along C^-1 (mu - a), where a makes them sum to 0."""
    rules = rules_of(
        universe := universe_of(12), [FREE, alm.TrackingError(max=2e-5)], alm.MaxWealth()
    )
    found, gains, inverse = (
        solve(rules, Solver(), prove=False),
        rules.simulation.gains,
        np.linalg.inv(covariance(universe)),
    )
    centred = gains - (inverse @ gains).sum() / inverse.sum()
    excess = (found.par * universe.prices / 1e6 - universe.weights) @ gains
    assert found.tracking_error <= 2e-5
    assert excess == pytest.approx(2e-5 * np.sqrt(centred @ inverse @ centred), rel=0.01)


def test_the_least_cvar_beats_the_least_tracking_error_on_new_scenarios():
    universe, limits = universe_of(30), [alm.MaxHoldings(max=8)]
    rules = rules_of(universe, limits, alm.MinCVaR(index=True), scenarios=4096)
    found, plain = solve(rules, Solver(), prove=False), tracked(universe, limits)
    new = RelativeReturns.joined([*rules.simulation.batches(FINAL, "")])
    ours, theirs = (new.cvar(e.par * universe.prices / 1e6, 0, 0.95) for e in (found, plain))
    assert tail_test(found).objective.value == pytest.approx(ours, abs=1e-6)
    assert ours < theirs
    assert found.tracking_error >= plain.tracking_error


def test_a_limit_on_cvar_is_used_up_and_holds_out_of_sample():
    limits = [alm.MaxHoldings(max=12), alm.IndexCVaR(max=0.02)]
    found = solve(rules_of(universe_of(30), limits, alm.MaxWealth(), 2048), Solver(), prove=False)
    (test,) = tail_test(found).limits
    assert 0.019 < test.estimate.in_sample <= 0.02
    assert test.verdict != "fails"


def test_limits_that_conflict_are_named_with_levels_that_work():
    universe, others = universe_of(20), [alm.Duration(active=1.0), alm.Weight(max=0.15)]
    with pytest.raises(alm.InfeasibleError, match="conflict") as caught:
        tracked(universe, [*others, alm.MaxHoldings(max=5)])
    named = {each.name: each.nearest for each in caught.value.conflicts}
    assert named.keys() == {"weight of each asset", "max-holdings", "cash left uninvested"}
    assert named["max-holdings"] == 7
    assert tracked(
        universe, [alm.Weight(max=named["weight of each asset"] + 1e-6), alm.MaxHoldings(max=5)]
    ).par.any()


def test_a_tracking_error_that_is_out_of_reach_gives_the_least_found():
    with pytest.raises(alm.InfeasibleError, match="tracking error asks for 1bp") as caught:
        tracked(universe_of(20), [alm.MaxHoldings(max=4), alm.TrackingError(max=1e-4)])
    assert caught.value.conflicts[0].nearest > 0.002


@pytest.mark.parametrize("solves", [0, 1, 4])
def test_a_search_that_is_cut_short_is_sensible_or_is_exit_status_4(monkeypatch, solves):
    rules, looks = rules_of(universe_of(60), [alm.MaxHoldings(max=12)]), iter(range(10**6))
    best = solve(rules, Solver(), prove=False).tracking_error
    monkeypatch.setattr(Deadline, "left", property(lambda _: 1.0 * (next(looks) < solves)))
    if not solves:
        with pytest.raises(alm.SolverError, match="time limit"):
            solve(rules, Solver(time_limit=1))
        return
    found = solve(rules, Solver(time_limit=1))
    assert best <= found.tracking_error < 1.5 * best
    assert found.cash < 1
    assert any("time limit" in note for note in found.notes)


@pytest.mark.parametrize(
    ("objective", "limit", "words"),
    [
        (alm.MaxWealth(), FREE, "needs a limit on risk"),
        (alm.MinDeviation(), FREE, "objective is"),
        (alm.MinCVaR(target_return=0.0), FREE, "against the index"),
        (LEAST, alm.WealthCVaR(max=0.1, target_return=0.0), "cannot keep"),
        (LEAST, alm.IndexCVaR({"bond0": 1.0}, max=0.1), "its own index"),
        (LEAST, alm.Turnover(max=1, at="1y"), "nothing is traded"),
    ],
)
def test_a_rule_that_a_tracker_cannot_honour_is_refused(objective, limit, words):
    with pytest.raises(alm.InputError, match=words):
        tracked(universe_of(6), [limit], objective)


def test_other_jobs_refuse_a_tracking_error_and_say_where_it_belongs():
    tree = alm.build_tree(index_of(6), MARKET, dates=["1y"], branches=[8])
    for objective, limits in ((LEAST, []), (alm.MaxWealth(), [alm.TrackingError(max=0.01)])):
        with pytest.raises(alm.InputError, match='kind = "track"'):
            alm.optimise(tree, objective, limits, cash=1)
