"""Dealing costs, turnover and flows of cash, on loss tables."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import alm
from models.risk import cvar, value_at_risk
from tests.wording import noted

RATES = np.array([0.002, 0.01, 0.03, 0.0, 0.02, 0.005])
COSTS = {f"p{n}": rate for n, rate in enumerate(RATES)}
GOALS = {
    "regret": alm.MinRegret(threshold=20),
    "cvar": alm.MinShortfall(confidence=0.9),
    "from the mean": alm.MinShortfall(confidence=0.9, from_mean=True, tau=0.7),
    "deviation": alm.MinDeviation(),
    "wealth": alm.MaxWealth(),
}


@pytest.fixture(scope="module")
def pair():
    frame = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    return alm.read_losses(frame, values={"risky": 100.0, "safe": 100.0})


def textbook(tables, goal, keep, cash=0.0, least_return=None):
    """Variables, in money: purchases, sales, the worst cost; and by agency a VaR and excesses."""
    today, size, n = tables[0].today, len(tables[0].table), len(RATES)
    width, pays = 2 * n + 2 + len(tables) * (size + 1), keep == "today-value"
    x = np.eye(width)  # The last is fixed at 1.
    buy, sell, worst, one = x[:n], x[n : 2 * n], x[2 * n], x[-1]
    held, costs, rows = np.outer(today, one) + buy - sell, RATES @ (buy + sell), []
    capital = held.sum(axis=0) + costs * pays
    for number, each in enumerate(tables):
        first = 2 * n + 1 + number * (size + 1)
        var, excess, p = x[first], x[first + 1 : first + 1 + size], each.probabilities
        loss = each.table / today @ held + costs
        value = each.future / today @ held + costs * pays - p @ loss
        if isinstance(goal, alm.MinRegret):
            over, cost = loss - goal.threshold * one, p @ excess
        elif isinstance(goal, alm.MinShortfall):
            over, cost = loss - var, var + p @ excess / (1 - goal.confidence) - goal.tau * value
            cost = cost - goal.from_mean * (p @ loss - costs)
        elif isinstance(goal, alm.MinDeviation):
            over, cost = loss - p @ loss, 2 * p @ excess + costs
        else:
            over, cost = 0 * loss, capital - (today.sum() + cash) * one - value
        rows += [*(over - excess), cost - worst]
        rows += [] if least_return is None else [(1 + least_return) * capital - value]
    kept = capital - (today.sum() + cash) * one if pays else tables[0].future / today @ (buy - sell)
    own = [(None, None), *[(0, None)] * size] * len(tables)
    bounds = [*[(0, each) for each in today] * 2, (None, None), *own, (1, 1)]
    found = optimize.linprog(worst, rows, np.zeros(len(rows)), [kept], [0], bounds)
    return -found.fun if isinstance(goal, alm.MaxWealth) else found.fun


@pytest.mark.parametrize("keep", ["future-value", "today-value"])
@pytest.mark.parametrize("goal", GOALS.values(), ids=GOALS)
def test_costs_give_the_textbook_optimum_on_every_route(table, goal, keep):
    one, two = table(1, 40), table(2, 40)
    options = {"transaction_costs": COSTS, "keep": keep}
    best = textbook([one], goal, keep)
    for solver in ("auto", "highs"):
        result = alm.rebalance(one, goal, solver=solver, **options)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best, rel=1e-7)
    both = alm.rebalance({"a": one, "b": two}, goal, **options)
    assert both.objective == pytest.approx(textbook([one, two], goal, keep), rel=1e-7)


@pytest.mark.parametrize(("keep", "cash"), [("future-value", 0), ("today-value", -90)])
def test_a_least_return_is_after_costs(table, keep, cash):
    losses, goal = table(3, 80), GOALS["cvar"]
    options = {"transaction_costs": COSTS, "keep": keep, "cash": cash}
    ends = alm.rebalance(losses, goal, frontier=2, **options).frontier["return"][:2]
    result = alm.rebalance(losses, goal, [alm.MinReturn(min=ends.mean())], **options)
    assert result.limits["value"][0] == pytest.approx(ends.mean())
    assert result.objective == pytest.approx(textbook([losses], goal, keep, cash, ends.mean()))


def test_a_switch_that_pays_its_own_costs_worked_by_hand(pair):
    # Selling 100 at 1% brings in 99, which buys 99 / 1.01 of the other.
    goal = alm.MinShortfall(confidence=0.75)
    result = alm.rebalance(pair, goal, transaction_costs=0.01, keep="today-value")
    assert result.weights == pytest.approx({"risky": 0, "safe": 1 + 0.99 / 1.01})
    assert result.objective == result.transaction_costs == pytest.approx(1 + 0.99 / 1.01)
    assert (result.cash_needed, result.turnover) == pytest.approx((0, (100 + 99 / 1.01) / 200))
    after = result.comparison.set_index("measure")["after"]
    assert after["expected_value"] == pytest.approx(100 + 99 / 1.01)


def test_where_the_future_value_is_kept_the_costs_are_cash_that_is_needed(pair):
    result = alm.rebalance(pair, alm.MinShortfall(confidence=0.75), transaction_costs=0.01)
    assert result.weights == {"risky": 0, "safe": 2}
    assert result.summary["cash_needed"] == result.summary["transaction_costs"] == pytest.approx(2)
    assert noted(result, "with their dealing costs, they cost 2.00")


def test_a_trade_that_costs_more_than_it_gains_is_not_made(pair):
    # The risky position expects 5% more, and a switch costs twice the rate.
    for rate, weight in ((0.024, 2), (0.026, 1)):
        assert (
            alm.rebalance(pair, alm.MaxWealth(), transaction_costs=rate).weights["risky"] == weight
        )


def test_a_limit_on_wealth_counts_the_costs(pair):
    # Switching s leaves 160 + 0.4 s - 0.02 s in the worst case, which must be 190.
    limit = alm.WealthCVaR(max=0.05, confidence=0.75, target=200)
    result = alm.rebalance(pair, alm.MaxWealth(), [limit], transaction_costs=0.01)
    assert result.weights["risky"] == pytest.approx(1 - 30 / 38)


def test_no_position_is_bought_and_sold_to_be_rid_of_money(pair):
    # Trades that cancel would take the safe position, which cannot grow, as the place to burn it.
    options = {"transaction_costs": 0.1, "keep": "today-value"}
    goal, bounds = alm.MinShortfall(confidence=0.75), {"risky": (0, 2), "safe": (0, 1.1)}
    result = alm.rebalance(pair, alm.MinRegret(threshold=0), bounds=bounds, **options)
    assert result.weights == pytest.approx({"risky": 1 - 0.11 / 0.9, "safe": 1.1})
    sales = alm.rebalance(pair, goal, [alm.SalesOnly()], **options)
    assert sales.weights == {"risky": 1, "safe": 1}
    with pytest.raises(alm.InfeasibleError, match="sales-only"):
        alm.rebalance(pair, goal, [alm.SalesOnly()], cash=1, **options)


def test_a_limit_is_not_met_by_burning_money(pair):
    # With the safe position at its bound, only a smaller fund would make it 56% of the whole.
    options = {"transaction_costs": 0.1, "keep": "today-value"}
    options["bounds"] = {"risky": (0, 2), "safe": (0, 1.1)}
    with pytest.raises(alm.InfeasibleError) as error:
        alm.rebalance(pair, alm.MaxWealth(), [alm.Weight(of="safe", min=0.56)], **options)
    assert error.value.conflicts[0].nearest == pytest.approx(110 / (210 - 11 / 0.9))


def test_an_inflow_is_bought_and_an_outflow_sold_net_of_costs(pair):
    goal, options = alm.MinShortfall(confidence=0.75), {"transaction_costs": 0.02}
    options["keep"] = "today-value"
    result = alm.rebalance(pair, goal, [alm.BuysOnly()], cash=51, **options)
    assert result.weights == pytest.approx({"risky": 1, "safe": 1.5})
    result = alm.rebalance(pair, goal, [alm.SalesOnly()], cash=-49, **options)
    assert result.weights == pytest.approx({"risky": 0.5, "safe": 1})
    assert (result.cash_needed, result.turnover) == pytest.approx((0, 50 / 151))


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.floats(0.001, 0.2), st.floats(-200, 200), st.sampled_from([*GOALS]))
def test_the_cash_always_adds_up(table, seed, rate, cash, goal):
    options = {"transaction_costs": rate, "keep": "today-value", "cash": cash}
    trades = alm.rebalance(table(seed, 40), GOALS[goal], **options).trades["trade"]
    assert trades.sum() + rate * trades.abs().sum() == pytest.approx(cash, abs=1e-5)


def test_whole_lots_with_costs_match_trying_them_all(table):
    losses, rates = table(4, 30, 3), np.array([0.05, 0.01, 0.1])
    p, lot = losses.probabilities, losses.future.sum() / 12 / losses.future
    least = 0.9 * (losses.expected.sum() / losses.today.sum() - 1)

    def worth(lots):
        weights = lots * lot
        loss, costs = losses.table @ weights, rates * losses.today @ np.abs(weights - 1)
        value = losses.expected @ weights - costs
        allowed = weights.max() <= 2 and value >= (1 + least) * losses.today @ weights
        return (
            0.3 * value - (value_at_risk(loss, p, 0.9) - p @ loss) - costs if allowed else -np.inf
        )

    best = max(worth(np.array(each)) for each in product(range(13), repeat=3) if sum(each) == 12)
    costs = dict(zip(losses.names, rates, strict=True))
    for method in ("exact", "annealing"):
        goal = alm.MeanVaR(tau=0.3, confidence=0.9, lots=12, method=method)
        result = alm.rebalance(losses, goal, [alm.MinReturn(min=least)], transaction_costs=costs)
        assert result.objective == pytest.approx(best)


@pytest.mark.parametrize(("measure", "risk"), [("var", value_at_risk), ("cvar", cvar)])
def test_a_best_hedge_pays_its_cost(table, measure, risk):
    losses = table(5, 60)
    result = alm.rebalance(losses, alm.MinDeviation(), transaction_costs=0.05)
    for row in result.hedges(2, measure=measure, confidence=0.9, bounds=(-3, 3)).itertuples():
        at = losses.names.index(row.position)

        def hedged(weight, at=at):
            loss = losses.table.sum(axis=1) + (weight - 1) * losses.table[:, at]
            return risk(loss + 0.05 * losses.today[at] * abs(weight - 1), losses.probabilities, 0.9)

        assert row.risk_hedged == pytest.approx(hedged(row.best_hedge))
        assert row.risk_hedged <= min(map(hedged, np.linspace(-3, 3, 301))) + 1e-9


def test_out_of_sample_figures_count_the_costs(simulated):
    risk, options = simulated(scenarios=200), {"out_of_sample_scenarios": 1000, "keep": "par"}
    options |= {"by": "bond", "bounds": {"b0": (0, 0), "b1": (0, 2), "other": (1, 1)}}
    free, paid = (
        alm.rebalance(risk, GOALS["cvar"], transaction_costs=each, **options) for each in (0, 0.01)
    )
    more = (paid.comparison["after"] - free.comparison["after"]) / paid.transaction_costs
    tested = paid.comparison.assign(more=more).query("sample == 'out-of-sample'")
    found = tested.set_index("measure")["more"]
    assert [*found[["objective", "expected_loss", "var_0.99", "expected_value", "std"]]] == (
        pytest.approx([1, 1, 1, -1, 0], abs=1e-9)
    )


def test_a_bonds_cost_is_its_own_or_its_positions_or_its_ratings_or_the_others(simulated):
    costs = {"b0": 0.001, "i0": 0.002, "BB": 0.003, "AAA": 0.1, "other": 0.004}
    options = {"bounds": (0.5, 0.5), "keep": "par", "out_of_sample_scenarios": 0}
    options["bounds"] = {"i0": (0.5, 0.5), "i1": (0.9, 0.9), "i2": (0.9, 0.9), "other": (1, 2)}
    risk = simulated(scenarios=200)
    result = alm.rebalance(risk, GOALS["cvar"], transaction_costs=costs, **options)
    trades = result.trade_list.set_index("id")
    rates = (trades["cost"] / trades["market_value"])[["b0", "b6", "b2", "b1"]]
    assert [*rates] == pytest.approx([0.001, 0.002, 0.003, 0.004])
    assert -trades["cash"].sum() == pytest.approx(result.cash_needed)
    worth = result.fund_before["market_value"] - result.transaction_costs
    assert result.fund["market_value"] == pytest.approx(worth)
    with pytest.raises(alm.InputError, match='Did you mean "i1"'):
        alm.rebalance(risk, GOALS["cvar"], transaction_costs={"ii1": 0.01})


def test_a_large_turnover_that_is_not_costed_is_warned_of(pair):
    goal, words = alm.MinShortfall(confidence=0.75), "0.20 at 10bp, or 1.00 at 50bp"
    assert words in alm.rebalance(pair, goal).notes[0]
    assert not noted(alm.rebalance(pair, goal, transaction_costs=0), words)
    assert not noted(alm.rebalance(pair, goal, [alm.Turnover(max=1)]), words)


def test_the_objective_against_turnover_worked_by_hand(pair):
    # A turnover of t switches 100 t, which cuts the worst loss by 40 t and costs 2 t.
    limits = [alm.Turnover(max=1), alm.Weight(of="risky", max=0.45)]
    options = {"transaction_costs": 0.01, "turnovers": [0.05, 0.2, 0.5]}
    result = alm.rebalance(pair, alm.MinShortfall(confidence=0.75), limits, **options)
    curve = result.turnover_curve
    assert [*curve["objective"]] == pytest.approx([np.nan, 32.4, 21], nan_ok=True)
    assert [*curve["transaction_costs"][1:]] == pytest.approx([0.4, 1])
    assert "turnover" in [each.key for each in result.sections() if each]


@pytest.mark.parametrize(
    ("options", "limits", "words"),
    [
        ({"cash": 5}, [], 'Set keep = "today-value"'),
        ({"cash": -200, "keep": "today-value"}, [], "takes out 200.00"),
        ({"lot": 10}, [], "`lot` is in par"),
        ({"candidates": True}, [], "`candidates` are bonds"),
        ({"index": "current"}, [], "`index` is one of bonds"),
        ({"max_new": 0.1}, [], "`max_new` is for bonds that are not held"),
        ({"turnovers": [5]}, [], "turnovers"),
        ({}, [alm.Duration(max=5)], "needs the terms of the bonds"),
        ({}, [alm.Weight(active=0.01)], "a loss table has only values"),
    ],
)
def test_what_a_loss_table_cannot_honour_is_refused(pair, options, limits, words):
    with pytest.raises(alm.InputError, match=words):
        alm.rebalance(pair, alm.MaxWealth(), limits, **options)
