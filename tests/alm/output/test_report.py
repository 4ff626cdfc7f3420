"""The report says what the plan says. The small cases are worked by hand in conftest.py."""

import os
from dataclasses import replace

import numpy as np
import pytest

import alm
from alm.jobs.plan import outcomes
from alm.jobs.plan.result import PlanRecord
from alm.output.distributions import histogram
from alm.output.formats import chance, number
from models.validation.limit_tests import Estimate
from models.validation.scoring import Unpaid


def test_the_decision_comes_first_with_its_figures(limited, read):
    page = read(limited)
    assert list(page.text)[:3] == ["top", "decision", "fresh"]
    words = page.text["decision"]
    assert "buy 1 asset for 500.00. The fund then holds 1 asset and 500.00 in cash." in words
    assert "Expected wealth in 12 months 951.00" in words
    assert "1-in-20 bad outcome 850.00" in words
    assert page.row("decision", "bond") == ["0.00", "+500.00", "500.00", "50.0%"]
    assert page.row("decision", "Cash") == ["1,000.00", "-500.00", "500.00", "50.0%"]


def test_the_expected_return_counts_liabilities_paid_and_says_so(limited, read):
    assert "5.10% 5.10% a year, counting liabilities paid" in read(limited).text["decision"]


def test_the_yearly_return_is_that_of_a_min_return_limit(validated):
    due, limits = [alm.Liability("6m", 300)], [alm.MinReturn(min=0.0)]
    plan = alm.optimise(
        validated.tree, alm.MaxWealth(), limits, cash=1000, liabilities=due, validate=False
    )
    assert outcomes.expected_return(plan._view()).yearly == pytest.approx(plan.limits["value"][0])


def test_the_fan_is_weighted_and_steps_at_a_liability(limited, read):
    page = read(limited)
    assert page.trace("wealth", "Expected")["x"] == [0, 1, 1]
    assert page.trace("wealth", "Expected")["y"] == pytest.approx([1000, 1051, 951])
    after = ["951.00", "650.00", "850.00", "950.00", "950.00", "1,000.00", "1,000.00", "1,000.00"]
    assert page.rows["wealth"][-1][1:] == after


def test_the_loss_chart_is_weighted_and_marks_var_and_cvar(limited, read):
    page = read(limited)
    assert page.trace("losses", "95% VaR: 5.000%")["x"] == pytest.approx([0.05, 0.05])
    assert page.trace("losses", "95% CVaR: 13.000%")["x"] == pytest.approx([0.13, 0.13])
    bars = page.charts["losses"][0]["data"][0]
    x, y = np.array(bars["x"]), np.array(bars["y"])
    assert y[y > 0] == pytest.approx([0.3, 0.6, 0.08, 0.02])
    assert x[y > 0] == pytest.approx([-0.1, -0.05, 0.05, 0.25], abs=bars["width"])
    assert y[x > 0.05].sum() == pytest.approx(0.02)


def test_without_a_cvar_the_loss_is_against_initial_wealth(with_variant, read):
    words = read(with_variant.variants["Free"]).text["losses"]
    assert "Loss against initial wealth in 12 months, counting liabilities paid" in words
    assert "begin at 10.000% and average 26.000%" in words


def test_a_cash_limit_and_a_cvar_objective_each_get_a_chart_in_their_unit(one_year, read):
    objective, due = alm.MinCVaR(target=1000), [alm.Liability("12m", 100)]
    plan = alm.optimise(one_year(), objective, [alm.CashCVaR()], cash=1000, liabilities=due)
    page = read(plan)
    assert page.trace("losses", "95% CVaR: 10.000%")["x"][0] == pytest.approx(plan.objective)
    assert page.trace("losses", "95% CVaR: -900.00", chart=1)["x"][0] == pytest.approx(-900)


def test_a_million_scenarios_make_few_bins_and_lose_no_probability():
    random = np.random.default_rng(1)
    values, weights = random.standard_t(2, 10**6), random.random(10**6)
    bins = histogram([(values, weights / weights.sum())], 1e-5, [0.0])
    assert len(bins.centres) <= 62
    assert bins.gathered
    assert bins.probabilities[0].sum() == pytest.approx(1)
    above = weights[values > 0].sum() / weights.sum()
    assert bins.probabilities[0][bins.centres > 0].sum() == pytest.approx(above, abs=1e-3)


def test_a_shadow_price_is_restated_for_a_step_that_a_reader_can_use(limited, read):
    # One more point of CVaR buys 10 / 0.26 more of a bond that earns 10.2%.
    assert read(limited).row("limits", "wealth-cvar") == [
        "at most 13%",
        "13.000%",
        "Raising it by 1 percentage point would raise expected wealth by about 3.92.",
    ]


def test_a_floor_is_loosened_downwards_and_a_cvar_objective_falls(one_year, read):
    objective = alm.MinCVaR(target_return=0.0)
    plan = alm.optimise(one_year(), objective, [alm.MinReturn(min=0.051)], cash=1000)
    words = (
        "Lowering it by 0.1 percentage points would lower CVaR by about 0.255 percentage points."
    )
    assert read(plan).row("limits", "min-return")[-1] == words


def test_an_overdraft_shows_in_the_decision_the_allocation_and_the_cash(with_variant, read):
    page = read(with_variant.variants["Free"])
    assert "The chance of an overdraft is highest in 12 months, at 100%" in page.text["decision"]
    assert page.trace("allocation", "Overdraft")["y"] == pytest.approx([0, 0, -100])
    assert page.trace("allocation", "bond")["y"] == pytest.approx([0, 1000, 1102])
    account = ["0.00", "100.00", "-100.00", "0.00", "0.00", "-100.00", "-100.00", "100%"]
    assert page.row("cash", "12 months") == account


def test_the_allocation_by_rating_adds_up_to_wealth(validated, read):
    bars = read(validated).charts["allocation"][0]["data"]
    totals = np.sum([each["y"] for each in bars], axis=0)
    assert totals[[0, -1]] == pytest.approx([1e6, validated.expected_wealth])
    today = {each["name"]: each["y"][1] for each in bars}
    assert today["BBB"] == pytest.approx(validated.first_stage["BBB"])


def test_runs_stand_side_by_side(with_variant, read):
    page = read(with_variant)
    assert page.row("comparison", "Expected wealth") == [
        "951.00 in 12 months",
        "1,002.00 in 12 months",
    ]
    assert page.row("comparison", "wealth-cvar") == ["13.000% at most 13%", "no limit"]
    assert page.row("comparison", "bond") == ["50.0%", "100.0%"]
    assert sum(page.trace("comparison", "Free")["y"]) == pytest.approx(1)


def test_in_sample_and_out_of_sample_figures_are_the_validations(validated, read):
    page, table = read(validated), validated.validation.set_index("name")
    wealth, limit = table.loc["expected wealth"], table.loc["wealth-cvar at 12m"]
    assert page.row("fresh", "Expected wealth")[1:4] == [
        f"{wealth.promised:,.0f}",
        f"{wealth.fresh:,.0f}",
        f"{wealth.low:,.0f} to {wealth.high:,.0f}",
    ]
    assert page.row("fresh", "wealth-cvar")[:4] == [
        "at most 2% tolerated to 2.200%",
        f"{limit.promised:.3%}",
        f"{limit.fresh:.3%}",
        f"{limit.low:.3%} to {limit.high:.3%}",
    ]
    for words in ("not the model against the world", "not nested", "means within the tolerance"):
        assert words in page.text["fresh"]


@pytest.mark.parametrize(
    ("fresh", "verdict", "headline"),
    [
        (0.021, "holds", "All hold within the tolerance"),
        (0.023, "unclear", "1 of 2 unclear"),
        (0.05, "fails", "1 of 2 failed"),
    ],
)
def test_the_headline_gives_the_worst_verdict(validated, read, fresh, verdict, headline):
    first, second = validated._validation.limits
    first = replace(first, estimate=Estimate(0.02, fresh, fresh, fresh), verdict=verdict)
    validation = replace(validated._validation, limits=(first, second), unpaid=())
    words = read(replace(validated, _validation=validation)).text["decision"]
    assert headline in words
    assert ("do not rely on it" in words) == (verdict == "fails")


def test_a_shortage_of_cash_out_of_sample_is_given(validated, read):
    validation = replace(validated._validation, unpaid=(Unpaid(1, 0.004, 1234.0),))
    words = read(replace(validated, _validation=validation)).text["fresh"]
    assert "short of cash: 0.40% in 6 months, by 1,234 on average" in words


def test_an_untested_plan_says_why(limited, validated, read):
    assert "its tree was read from a file" in read(limited).text["fresh"]
    assert "switched off" in read(replace(validated, _validation=None)).text["fresh"]


def test_warnings_come_first_and_name_their_run(with_variant, read):
    free = replace(with_variant.variants["Free"], notes=("Warning: it may rain.",))
    page = read(replace(with_variant, _record=PlanRecord(variants={"Free": free})))
    assert list(page.text)[:3] == ["top", "warnings", "decision"]
    assert "Free: it may rain." in page.text["warnings"]


def test_every_assumption_and_note_is_there(validated, read):
    words = read(validated).text["assumptions"]
    assert all(note in words for note in validated.notes)
    assert all(f"{name} {value}" in words for name, value in validated.tree.assumptions)


def test_the_frontier_and_the_stochastic_value_are_reported(one_year, read):
    programme = alm.Programme(
        one_year(), alm.MaxWealth(), [alm.WealthCVaR(target_return=0.0, max=0.13)], cash=1000
    )
    plan, points = programme.solve(), programme.frontier([-0.1, 0.13, 0.26]).drop(columns="plan")
    page = read(
        replace(
            plan,
            _record=PlanRecord(frontier=points, stochastic_value=plan.stochastic_value(seeds=1)),
        )
    )
    assert page.trace("frontier", "Best")["y"] == pytest.approx([1051, 1102])
    assert page.row("frontier", "-10.000%") == ["", "", "infeasible"]
    # With foresight the bond is bought only when it rises: 0.6 x 100 + 0.3 x 200.
    assert page.row("worth", "Objective with perfect foresight")[0] == "1,120.00"
    assert page.row("worth", "Value of perfect information")[0] == "69.00"
    assert page.row("worth", "Value of the stochastic solution")[0] == "not available"


@pytest.mark.parametrize("name", ["<b>x</b>", "</script><b>&amp;"])
def test_users_text_stays_text(one_year, read, name):
    plan = alm.optimise(one_year(name, f"{name} plc"), alm.MaxWealth(), cash=1000)
    other = replace(plan, _record=PlanRecord(name=name))
    record = PlanRecord(name, variants={name: other}, study={name: name}, input_hashes={name: "0"})
    page = read(replace(plan, notes=(f"Warning: {name}",), _record=record))
    assert "b" not in [tag for tag, _ in page.tags]
    assert page.row("decision", name)[0] == f"{name} plc"
    label = name.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    assert page.trace("allocation", label)["name"] == label
    assert page.trace("comparison", label)["name"] == label


def test_plotly_is_embedded_once_and_nothing_is_loaded(with_variant, read):
    page = read(with_variant)
    assert page.source.count("* plotly.js v") == 1
    assert len(page.source) < 6e6
    links = [value for _, own in page.tags for key, value in own.items() if key in ("src", "href")]
    assert all(link.startswith(("#", "data:")) for link in links)
    head = page.source.partition("</head>")[0]
    assert "default-src 'none'" in head
    assert "url(" not in head
    assert "@import" not in head


def test_a_failed_report_leaves_the_earlier_one(limited, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "plan.html").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(alm.InputError, match=r"plan\.html cannot be written: No space left"):
        limited.report(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_rounding_hides_no_risk_and_invents_no_sign():
    assert [chance(0), chance(1e-9), chance(1 - 1e-9)] == ["none", "under 0.01%", "over 99.99%"]
    assert [number(-1e-9, 2), number(1e-9, 2, signed=True)] == ["0.00", "0.00"]


def test_released_names_repeat_the_trades_own_and_stay_out_of_the_report(validated, read):
    table, found = validated.validation, validated.summary["validation"]
    assert table["in_sample"][0] == table["promised"][0] == validated.expected_wealth
    assert table["out_of_sample"][0] == table["fresh"][0] == found["expected_wealth"]
    assert found["in_sample_expected_wealth"] == found["promised_expected_wealth"]
    for own in (found["objective"], *found["limits"]):
        assert (own["in_sample"], own["out_of_sample"]) == (own["promised"], own["value"])
    words = " ".join(read(validated).text.values()).lower()
    assert "out of sample" in words
    assert [each for each in ("fresh", "promise", "accident") if each in words] == []
