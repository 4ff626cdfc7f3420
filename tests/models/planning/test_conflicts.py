"""An infeasible plan names the limits that conflict, and the nearest values that would work."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest

import alm
from models.planning import planner
from models.solving.routes import Route, Solution
from tests.models.cases import INDEX, Case, every_route, random_case
from tests.models.trees import one_period, random_tree, root, stage, tree_of

FOUR = one_period(["bond"], [[1.2], [1.1], [0.9], [0.6]], [0.5, 0.3, 0.15, 0.05])
"""The bond's CVaR at 90% is 25%."""
TREE = random_tree(11, (2, 26), defaults=0.02)
HELD = {"cash": 20, "holdings": {"a": 10, "c": 70}, "transaction_costs": 0.01}


def refusal(case, route="auto"):
    with pytest.raises(alm.InfeasibleError) as caught:
        case.solve(route)
    return caught.value


def assert_nearest(case, limit, nearest, route="auto"):
    side = "min" if getattr(limit, "max", None) is None else "max"
    looser = 1 if side == "max" else -1

    def at(level):
        moved = replace(limit, **{side: level})
        return case.under(*(moved if each is limit else each for each in case.limits))

    assert at(nearest + looser * 1e-6).attempt(route) is not None
    assert at(nearest - looser * 1e-4).oracle(exact=True).optimum() is None


@every_route
def test_the_message_names_just_the_limits_that_conflict(route):
    limits = (
        alm.Turnover(max=2),
        alm.WealthCVaR(target=100, confidence=0.9, max=0.1),
        alm.Weight(of="cash", max=0.05),
    )
    error = refusal(Case(FOUR, limits=limits), route)
    assert error.exit_status == 3
    assert str(error).splitlines() == [
        "No plan meets all the limits. These two conflict:",
        "  wealth-cvar at 12m   asks for 10% or less; the best possible with the other is 23.75%",
        "  weight of cash       asks for 5% or less; 60% would be enough",
    ]


@pytest.mark.parametrize("route", ["auto", "piqp-pooled"])
@pytest.mark.parametrize(
    "limits",
    [
        (alm.WealthCVaR(target=130, max=0.01),),
        (alm.MinReturn(min=0.4),),
        (alm.CashCVaR(max=-200),),
        (alm.Weight(min=0.4),),
        (alm.IndexCVaR(INDEX, max=0.02), alm.Turnover(max=0.05)),
        (alm.Weight(max=0.4), alm.Turnover(max=0.1)),
        (alm.Weight(max=0.25), alm.Weight(of="cash", max=0.1)),
    ],
    ids=lambda limits: "+".join(each.type for each in limits),
)
def test_each_nearest_value_works_and_a_tighter_one_does_not(limits, route):
    case = Case(
        random_tree(11, (2, 26) if len(limits) == 1 else (30,), 0), limits=limits, fund=HELD
    )
    conflicts = refusal(case, route).conflicts
    for limit, conflict in zip(limits, conflicts, strict=True):
        assert_nearest(case, limit, conflict.nearest, route)


def test_too_few_holdings_are_named_with_the_count_that_would_do():
    limits = alm.MaxHoldings(max=1), alm.Weight(max=0.4), alm.Weight(of="cash", max=0.1)
    error = refusal(Case(random_tree(1, (3,)), limits=limits))
    assert [each.nearest for each in error.conflicts] == pytest.approx([3, 0.9, 0.6])
    assert "asks for 1 or less; 3 would be enough" in str(error)


@every_route
def test_liabilities_that_cannot_be_paid_come_with_the_share_that_can(route):
    case = Case(FOUR).but(liabilities=[alm.Liability("1y", 160)])
    error = refusal(case, route)
    (conflict,) = error.conflicts
    assert (conflict.name, conflict.nearest) == ("liabilities", pytest.approx(0.625, abs=1e-3))
    assert "allow_shortfall" in str(error)
    assert case.but(liabilities=[alm.Liability("1y", 160 * conflict.nearest)]).attempt(route)


def test_a_liability_can_conflict_with_a_cap_on_cash():
    case = Case(FOUR, limits=(alm.Weight(of="cash", max=0.1),))
    conflicts = refusal(case.but(liabilities=[alm.Liability("1y", 40)])).conflicts
    assert [each.name for each in conflicts] == ["weight of cash", "liabilities"]
    assert [each.nearest for each in conflicts] == pytest.approx([0.4, 0.25], abs=1e-3)


def test_a_debt_that_sales_cannot_cover_is_blamed_on_no_limit():
    fund = {"cash": -99, "holdings": {"bond": 100}, "transaction_costs": 0.05}
    assert "the debt at the valuation date" in str(
        refusal(Case(FOUR, limits=(alm.Weight(max=0.5),), fund=fund))
    )


@every_route
def test_caps_that_add_up_to_less_than_the_fund_cannot_be_met_by_burning_cash(route):
    flat = [stage(time, [0], 1.0, [[1.0, 1.0]]) for time in (1.0, 2.0)]
    limits = alm.Weight(max=0.4, at="1y"), alm.Weight(of="cash", max=0.1, at="1y")
    case = Case(tree_of("ab", root([1.0, 1.0]), *flat), limits=limits).but(transaction_costs=0.3)
    conflicts = refusal(case, route).conflicts
    assert [each.nearest for each in conflicts] == pytest.approx([0.45, 0.2], abs=1e-6)


@every_route
def test_wash_trades_do_not_hide_a_conflict_with_an_added_constraint(route):
    fund = {"cash": 50, "holdings": {"a": 50}, "transaction_costs": 0.1}
    programme = Case(one_period("a", [[1.1]]), fund=fund).programme()
    programme.model.cash[0].setub(0.45)
    programme.model.holding[0, "a"].setub(0.5)
    with pytest.raises(alm.InfeasibleError) as caught:
        programme.solve(route, validate=False)
    assert [each.name for each in caught.value.conflicts] == ["added constraints"]


@every_route
def test_a_nearest_value_does_not_count_on_wash_trades(route):
    """Selling "b" to buy it back would burn cash, and so raise the share of "a" for nothing."""
    fund = {"cash": 20, "holdings": {"a": 40, "b": 40}, "transaction_costs": {"b": 0.2, "a": 0}}
    programme = Case(
        one_period("ab", [[1.0, 1.0]]), limits=(alm.Weight(of="a", min=0.45),), fund=fund
    ).programme()
    programme.model.holding[0, "a"].fix(0.4)
    programme.model.holding[0, "b"].fix(0.4)
    with pytest.raises(alm.InfeasibleError) as caught:
        programme.solve(route, validate=False)
    assert caught.value.conflicts[0].nearest == pytest.approx(0.4, abs=1e-7)


@every_route
def test_cash_cannot_be_burnt_by_borrowing_to_deposit(route):
    flat = [stage(time, [0], 1.0, [[1.0]]) for time in (1.0, 2.0)]
    fund = {"cash": 100, "allow_shortfall": True, "borrowing_spread": 0.5, "recourse": False}
    case = Case(tree_of("a", root([1.0]), *flat), fund=fund)
    programme = case.but(liabilities=[alm.Liability("today", 20)]).programme()
    programme.model.holding[0, "a"].fix(0.4)
    programme.model.poorer = pyo.Constraint(expr=programme.wealth(2) <= 0.75)
    with pytest.raises(alm.InfeasibleError, match="added constraints"):
        programme.solve(route, validate=False)


def test_money_coming_in_is_not_scaled_with_the_liabilities():
    flat = [stage(time, [0], 1.0, [[1.0]]) for time in (1.0, 2.0)]
    flows = [alm.Liability("1y", -100), alm.Liability("2y", 400)]
    error = refusal(Case(tree_of("a", root([1.0]), *flat)).but(liabilities=flows))
    assert error.conflicts[0].nearest == pytest.approx(0.5, abs=1e-3)


@every_route
def test_a_return_that_needs_borrowing_to_buy_is_named_with_the_best_honest_one(route):
    """Investing the coupon on credit would end at 718. The best true plan ends at 694."""
    steps = stage(1.0, [0], 1.0, [[1.0]], 0.04), stage(3.0, [0], 1.0, [[7.0]])
    fund = {"cash": 100, "allow_shortfall": True, "borrowing_spread": 0.0}
    case = Case(tree_of(["a"], root([1.0]), *steps), fund=fund)
    case = case.but(liabilities=[alm.Liability("1y", 10)])
    for asked in (0.93, 0.99):
        conflict = refusal(case.under(alm.MinReturn(min=asked)), route).conflicts[0]
        assert conflict.nearest == pytest.approx(7.04 ** (1 / 3) - 1, abs=1e-6)


def test_a_plan_that_fixing_sides_misses_is_found_exactly_or_not_ruled_out(monkeypatch):
    drawn = random_case(3013)
    case = Case(drawn.tree, fund=drawn.fund).but(allow_shortfall=True)
    rough, best = case.solve(), case.oracle(exact=True).optimum()
    assert rough.objective < best - 0.02
    paid = rough.nodes.probability @ rough.nodes.liability
    growth = (best - 0.01 + paid) / rough.initial_wealth
    case = case.under(alm.MinReturn(min=growth ** (1 / case.tree.stages[-1].time) - 1))
    plan = case.solve()
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(best, abs=1e-7))
    monkeypatch.setattr(planner, "ONCE", 0)
    assert "One may exist" in str(refusal(case))


def test_a_conflict_that_could_not_be_narrowed_down_says_so(monkeypatch):
    answers = [Solution("infeasible", "highs")]
    failure = Solution("failed", "highs")
    monkeypatch.setattr(Route, "solve", lambda *_: answers.pop() if answers else failure)
    case = Case(FOUR, limits=(alm.Turnover(max=2), alm.MinReturn(min=0.5)))
    assert "could not tell" in str(refusal(case))
