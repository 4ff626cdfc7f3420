"""Limits on durations, yield, active weights, exclusions and one-way trading, in a plan."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
from tests.models.cases import Case
from tests.models.limits.mandates import BONDS, FUND, INDEX, LABELS, MARKET, case, tree
from tests.models.trees import random_tree

ON_FIGURES = [
    alm.Duration(active=0.2),
    alm.Duration(min=1.0, max=2.5),
    alm.KeyRateDuration(active=0.3),
    alm.SpreadDuration(active=[-0.3, 0.1]),
    alm.DTS(active={"max": -0.01}),
    alm.Yield(active=0.002),
    alm.Yield(max=0.05),
]
ON_GROUPS = [
    alm.Weight(by="issuer", active=0.05),
    alm.Weight(by="rating", active=[-0.08, 0.03]),
    alm.Weight(by="sector", of=["banks", "energy"], active={"min": 0.05}, max=0.9),
    alm.Weight(by="maturity", bands=[3, 6], active=0.04),
    alm.Weight(by="Country", active=0.02),
    alm.Exclude(by="rating", of=["BBB", "BB", "B", "CCC"]),
    alm.Exclude(by="Country", of=["US", "France", "(blank)"], keep=True),
    alm.BuysOnly(),
    alm.SalesOnly(),
]


def named(limit):
    return getattr(limit, "name", limit.type)


@pytest.mark.parametrize("recourse", [True, False])
@pytest.mark.parametrize("limit", ON_FIGURES + ON_GROUPS, ids=named)
def test_each_limit_binds_and_gives_the_oracles_optimum(limit, recourse):
    """The oracle values every bond again at every node, where the plan reads between prices."""
    own = case(limit, recourse=recourse)
    plan, rough = own.solve(), recourse and limit in ON_FIGURES
    assert plan.objective == pytest.approx(own.oracle().optimum(), abs=2e-3 if rough else 1e-7)
    assert plan.objective < own.under().solve().objective - 0.02


def test_each_figure_is_what_an_analysis_of_the_holdings_reports():
    """With a call, a floater, a bond priced on its issuer's lowest rating, a short and a swap."""
    others = (
        alm.Bond("called", "BB", 0.08, "2032-06-01", calls={"2026-06-01": 102}, price=103.0),
        alm.Bond("floats", "A", 0.04, "2029-02-01", floating=alm.Floating(0.01), price=100.2),
        alm.Bond("short", "GOV", 0.035, "2030-01-20"),
        alm.Swap("swap", 0.05, "2045-01-15"),
    )
    grown = alm.build_tree(BONDS + others, MARKET, dates=["6m"], branches=[16])
    held = FUND["holdings"] | {"called": 10.0, "floats": 15.0, "short": -12.0, "swap": 20.0}
    limits = [
        *(each(min=-40) for each in (alm.Duration, alm.SpreadDuration)),
        *(each(min=-0.4) for each in (alm.DTS, alm.Yield)),
        *(each(active={"min": -40}) for each in (alm.Duration, alm.SpreadDuration)),
        *(each(active={"min": -0.1}) for each in (alm.DTS, alm.Yield)),
        alm.KeyRateDuration(active=40, tenors=["2y", "10y", "30y"]),
        alm.Turnover(max=0.1),
    ]
    plan = alm.optimise(grown, alm.MaxWealth(), limits, **FUND | {"holdings": held}, validate=False)
    par = (plan.positions.set_index("asset")["units"]).add(pd.Series(held), fill_value=0)
    assert par["short"] < 0 < plan.first_stage["cash"]
    fund = alm.Portfolio(BONDS + others, par.to_dict(), plan.first_stage["cash"])
    index = alm.Portfolio(BONDS, index=INDEX)
    found = alm.analyse(fund, MARKET, index=index, tenors=["2y", "10y", "30y"]).summary
    names = "effective_duration", "spread_duration", "dts", "yield"
    gaps = found["active"]["key_rate_durations"]
    tenor = max(gaps, key=lambda each: abs(gaps[each]))
    wanted = [found[side][name] for side in ("fund", "active") for name in names]
    assert plan.limits["value"][:9].tolist() == pytest.approx([*wanted, abs(gaps[tenor])], rel=1e-9)
    assert (
        plan.limits["furthest"][8]
        == f"{tenor}, {'above' if gaps[tenor] > 0 else 'below'} the index"
    )


@pytest.mark.parametrize(
    ("by", "table"), [("sector", "sectors"), ("issuer", "issuers"), ("maturity", "maturities")]
)
def test_active_weights_are_an_analysis_s_and_count_groups_that_are_not_held(by, table):
    plan = case(alm.Weight(by=by, active=1.0), alm.Turnover(max=0), recourse=False).solve()
    fund = alm.Portfolio(BONDS, FUND["holdings"], FUND["cash"])
    analysis = alm.analyse(fund, MARKET, index=alm.Portfolio(BONDS, index=INDEX))
    wanted = analysis.tables()[f"active_{table}"].iloc[:-1]
    wanted = wanted.set_index(wanted.columns[0])["active_weight"]
    found = plan.active_weights.set_index("group")["active"].drop("cash")
    assert found.to_dict() == pytest.approx(wanted.to_dict())
    assert plan.limits["value"][0] == pytest.approx(0.3)
    assert plan.limits["furthest"][0] == f"{wanted.idxmin()}, below the index"


@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.01, 1), min_size=6, max_size=6))
def test_the_index_itself_is_on_the_index_in_every_way_at_every_node(weights):
    index = dict(zip(INDEX, weights, strict=True))
    limits = [each(active=0.1) for each in (alm.Duration, alm.KeyRateDuration, alm.DTS, alm.Yield)]
    limits += [alm.Weight(by=by, active=0.1) for by in ("rating", "maturity", "Country")]
    plan = case(alm.Weight(active=0), *limits, index=index).solve("highs")
    assert plan.limits["value"].abs().max() < 1e-7


@pytest.mark.parametrize("route", ["highs", "piqp"])
@pytest.mark.parametrize(
    ("make", "level", "step"),
    [
        (lambda e: alm.Duration(active=e), 0.2, 1e-4),
        (lambda e: alm.Yield(active=e), 0.002, 1e-6),
        (lambda e: alm.Duration(active=e), 0.0, 1e-4),
        (lambda e: alm.Duration(max=e, min=2.0), 2.0, 1e-4),
    ],
)
def test_a_shadow_price_is_the_gain_from_loosening_even_with_no_room(make, level, step, route):
    plan, eased = (case(make(e), recourse=False).solve(route) for e in (level, level + step))
    gain = (eased.objective - plan.objective) / step
    assert plan.limits["shadow_price"][0] == pytest.approx(gain, rel=0.01, abs=1e-4)


@pytest.mark.parametrize("route", ["highs", "piqp"])
def test_an_exclusion_costs_what_a_little_of_the_bond_would_gain(route):
    best = case(recourse=False).solve().positions.set_index("asset")["after"].idxmax()
    plan = case(alm.Exclude(of=best), recourse=False).solve(route)
    eased = case(alm.Weight(of=best, max=0.001), recourse=False).solve("highs")
    gain = (eased.objective - plan.objective) / 0.001
    assert plan.limits["shadow_price"][0] == pytest.approx(gain, rel=0.01)


@pytest.mark.parametrize(
    ("make", "level", "unit"),
    [
        (lambda e: alm.Duration(active=e), 0.05, " years"),
        (lambda e: alm.Yield(active=e), 0.0005, "bp"),
        (lambda e: alm.Weight(by="sector", active=e), 0.01, "%"),
    ],
)
def test_a_conflict_gives_the_level_that_would_work_in_the_limits_unit(make, level, unit):
    barred = alm.Exclude(of=["gilt", "acme35", "bolt", "cole"])
    with pytest.raises(alm.InfeasibleError, match=rf"or less; [\d.]+{unit} would be") as caught:
        case(make(level), barred, recourse=False).solve()
    first, second = caught.value.conflicts
    assert (first.name, second.name) == (f"active {make(level).name}", barred.name)
    assert case(make(first.nearest * 1.001), barred, recourse=False).attempt()
    assert not case(make(first.nearest * 0.99), barred, recourse=False).attempt()


def test_a_conflict_names_the_group_and_the_date_that_cannot_be_kept():
    with pytest.raises(alm.InfeasibleError, match="hardest to keep here: Bolt, below the index"):
        case(alm.Weight(by="issuer", active=0.2), alm.Exclude(of="bolt"), recourse=False).solve()
    with pytest.raises(alm.InfeasibleError, match=r'in a scenario at 12m\. To .* at = "today"'):
        case(alm.Yield(max=0.04)).solve()
    assert case(alm.Yield(max=0.04, at="today")).attempt()


def test_a_frontier_over_an_active_limit_rises_to_the_free_optimum():
    own = case(alm.Duration(active=0.1), recourse=False)
    points = own.programme().frontier(4)
    assert (np.diff(points["objective"]) > 0).all()
    assert points["objective"].iloc[-1] == pytest.approx(own.under().solve().objective)


def test_later_decisions_keep_the_limits_out_of_sample():
    limits = alm.Duration(active=0.1), alm.Weight(by="maturity", active=0.1), alm.DTS(active=0.005)
    plan = case(*limits).programme().solve(validate=alm.OutOfSampleTest(paths=32))
    tested = plan.validation.iloc[2:]
    assert (tested["verdict"] == "holds").all()
    assert tested["out_of_sample"].tolist() == pytest.approx([0.1, 0.1, 0.005], abs=1e-6)
    assert any("aged bond" in note for note in plan.notes)


def test_the_mean_scenario_and_perfect_foresight_take_the_limits():
    value = case(alm.Yield(active=0.002)).solve().stochastic_value(seeds=0)
    assert not value.notes
    assert min(value.value_of_stochastic_solution, value.value_of_perfect_information) > -1e-7


def test_a_plan_without_recourse_says_that_the_fund_may_drift():
    def says(limit, recourse):
        return any("may drift" in note for note in case(limit, recourse=recourse).solve().notes)

    assert says(alm.Duration(active=1), False)
    assert not says(alm.Duration(active=1), True)
    assert not says(alm.Duration(active=1, at="today"), False)


def test_names_match_whatever_their_case_and_an_issuers_other_name():
    def held(**terms):
        return case(alm.Exclude(**terms), alm.Weight(max=0.3)).solve().first_stage

    assert held(by="issuer", of=["ACME CORP.", "bolt nv"]) == held(of=["acme28", "acme35", "bolt"])
    assert held(by="country", of="us") == held(by="id", of=["acme28", "acme35"])


def test_blank_cells_are_a_group_that_is_named_and_cannot_be_screened():
    plan = case(alm.Weight(by="Country", active=0.5), alm.Exclude(by="Country", of="US")).solve()
    assert plan.active_weights.set_index("group")["index"]["(blank)"] == pytest.approx(0.3)
    assert any('"(blank)" has 1 asset: bolt' in note for note in plan.notes)
    assert any(note.startswith("Warning: `exclude` cannot screen 1 asset") for note in plan.notes)


def test_a_restricted_list_may_name_what_the_fund_cannot_buy_and_says_so():
    limit = alm.Exclude(by="issuer", of=["Cole", "Zenith"], unknown="ignore")
    plan = case(limit).solve()
    assert plan.first_stage["cole"] == 0
    assert any("no asset has: Zenith." in note for note in plan.notes)


def test_an_excluded_short_position_is_bought_back():
    plan = case(alm.Exclude(by="sector", of="state"), holdings={"gilt": -5.0, "bill": 5.0}).solve()
    assert plan.first_stage["gilt"] == plan.first_stage["bill"] == 0


def test_a_stored_call_has_only_the_columns_that_it_needs_and_reruns():
    plan = case(alm.Weight(by="country", active=[-0.02, 0.03]), alm.DTS(active={"max": 0})).solve()
    stored = json.loads(json.dumps(plan.summary))
    assert [*stored["call"]["arguments"]["labels"]["table"]] == ["Country"]
    assert alm.rerun(stored).objective == plan.objective


def test_the_funds_index_also_serves_a_cvar_that_names_none():
    own, named = (case(alm.IndexCVaR(each, max=0.002)).solve() for each in (None, INDEX))
    assert own.objective == named.objective


def on_a_file(limit, **fund):
    return Case(random_tree(1, (3,)), limits=(limit,), fund={"cash": 1.0, **fund}).solve()


def repriced():
    root, *later = tree().stages
    changed = tree().with_stages([replace(root, price=root.price * 1.01), *later])
    return replace(case(alm.Duration(max=3)), tree=changed).solve()


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("or `active`", lambda: alm.Duration()),
        ('15bp is 0.0015, or "15bp"', lambda: alm.Yield(active=0.15)),
        ("15bp is 0.0015", lambda: alm.DTS(max=800)),
        ("finite number", lambda: alm.Duration(active="5%")),
        ("finite number", lambda: alm.Duration(active=[None, 1])),
        ("from below the index to above", lambda: alm.Duration(active=[0.25, 0.5])),
        ("one number, or a pair", lambda: alm.Duration(active=[1, 2, 3])),
        ("active = { max = -1 }", lambda: alm.Duration(active=-1)),
        ("active `min`, 2, is above", lambda: alm.Duration(active={"min": 2, "max": 1})),
        ('"below" is not known', lambda: alm.Duration(active={"below": 1})),
        ("15y is not one of `tenors`", lambda: alm.KeyRateDuration(active=1, of="15y")),
        ("only for by", lambda: alm.Weight(by="sector", bands=[3], max=1)),
        ("rising numbers", lambda: alm.Weight(by="maturity", bands=[5, 3], max=1)),
        ("at least one name", lambda: alm.Exclude(of=[])),
        ('Did you mean "Country"', lambda: case(alm.Weight(by="Contry", max=1)).solve()),
        ('Did you mean "France"', lambda: case(alm.Exclude(by="Country", of="Frence")).solve()),
        ('Did you mean "3-5y"', lambda: case(alm.Exclude(by="maturity", of="3-5")).solve()),
        ('"BBB-" is not known', lambda: case(alm.Exclude(by="rating", of="BBB-")).solve()),
        ("needs the index's weights\\.", lambda: case(alm.Duration(active=1), index={}).solve()),
        ('Did you mean "gilt"', lambda: case(index={"guilt": 1}).solve()),
        ("must be text, not 3", lambda: case(labels={"Score": {"bill": 3}}).solve()),
        ("and not only its level", lambda: on_a_file(alm.Weight(active=0.1))),
        ("needs the terms of the bonds", lambda: on_a_file(alm.Duration(max=5))),
        ("is not that of its terms", repriced),
    ],
)
def test_bad_input_is_refused_in_words(words, call):
    with pytest.raises(alm.InputError, match=words):
        call()


def test_weights_against_an_index_need_no_terms():
    labels = {"Country": {"a": "UK", "b": "UK", "c": "US"}}
    limit = alm.Weight(by="Country", active=0)
    plan = on_a_file(limit, index={"a": 1, "c": 3}, labels=labels | {"Desk": LABELS["Desk"]})
    assert plan.first_stage["c"] == pytest.approx(0.75)
