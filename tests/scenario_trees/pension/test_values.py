"""Benefits' values against direct discounting, closed forms and simulation."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
from scenario_trees.liabilities.scheme import years_after
from scenario_trees.market.extrapolation import extended
from tests.scenario_trees.pension import schemes
from tests.scenario_trees.pension.schemes import AMOUNTS, BREAK_EVEN, CURVE, growth, linked, model

YEARS, PAID = np.array([*AMOUNTS]), np.array([*AMOUNTS.values()])
DISCOUNT, PRICES = 1 / growth(CURVE, YEARS), growth(BREAK_EVEN, YEARS)
FORWARDS = growth(CURVE, YEARS) / growth(CURVE, YEARS - 1)


def value(*arguments, **options):
    return model(*arguments, **options).source.sheet.liability_value


@pytest.mark.parametrize(
    ("benefits", "increases"),
    [
        (alm.Benefits(AMOUNTS), 1),
        (linked(), PRICES),
        (linked(linked=0.6), 0.4 + 0.6 * PRICES),
        (linked(money="projected"), 1),
        (linked(money="projected", floor=0.0, cap=0.025), 1),
        (linked(floor=0.03, cap=0.03), 1.03**YEARS),
    ],
)
def test_inflation_is_counted_once(benefits, increases):
    assert value(benefits) == pytest.approx(PAID * increases @ DISCOUNT, rel=1e-12)


@pytest.mark.parametrize(
    ("basis", "discount"),
    [
        ({"margin": 0.01}, 1 / np.cumprod(FORWARDS + 0.01)),
        ({"discount": "AA"}, DISCOUNT * np.exp(-0.006 * YEARS)),
        ({"discount": 0.05}, 1.05**-YEARS),
    ],
)
def test_each_basis_discounts_as_it_says(basis, discount):
    assert value(scheme=basis) == pytest.approx(PAID * PRICES @ discount, rel=1e-12)


def test_a_payment_in_mid_year_has_only_the_increases_before_it():
    expected = PAID * growth(BREAK_EVEN, YEARS - 1) @ (1 / growth(CURVE, YEARS - 0.5))
    assert value(linked(timing="middle")) == pytest.approx(expected, rel=1e-12)


@settings(max_examples=10)
@given(st.floats(-0.02, 0.02), st.floats(0.02, 0.06), st.floats(0.001, 0.02))
def test_a_higher_cap_or_floor_is_worth_no_less(floor, cap, step):
    base = value(linked(floor=floor, cap=cap))
    assert value(linked(floor=floor, cap=cap + step)) >= base
    assert value(linked(floor=min(floor + step, cap), cap=cap)) >= base


@pytest.fixture(scope="module")
def fans():
    classes = schemes.GILTS, schemes.LINKERS, schemes.EQUITY, schemes.CREDIT, schemes.MATCHING
    benefits = [linked(linked=0.5), alm.Benefits({0.25: 9.0, 2.5: 20.0})]
    return model(benefits, classes).source.tuning_paths(8192)


def discounted(fan, figure):
    return [float((figure(stage) * stage.deflator).mean()) for stage in fan.stages]


def test_discounted_benefits_and_their_value_are_a_martingale(fans):
    paid = np.cumsum(discounted(fans, lambda stage: stage.liability))
    total = paid + discounted(fans, lambda stage: stage.value)
    assert total == pytest.approx(total[0], rel=3e-4)


@pytest.mark.parametrize(("column", "yearly"), [(0, 1), (1, 1), (2, 1.04)])
def test_a_class_earns_cash_and_its_premium(fans, column, yearly):
    found = discounted(fans, lambda stage: stage.price[:, column])
    assert found == pytest.approx(yearly ** np.array([0, 1, 3, 6]), rel=1e-3)


def test_a_corporate_class_earns_less_than_its_spread_and_moves_with_equity(fans):
    stage = fans.stages[1]
    assert 0.005 < (stage.price[:, 3] * stage.deflator).mean() - 1 < 0.015
    assert np.corrcoef(stage.price[:, 3] / stage.price[:, 0] ** 0.5, stage.price[:, 2])[0, 1] > 0.2
    assert np.log(stage.price[:, 2] * stage.deflator).std() == pytest.approx(0.16, rel=0.01)


def test_a_corporate_class_that_cannot_move_earns_its_spread():
    credit = alm.Credit(alm.TransitionMatrix.from_table(["BBB"], [[1.0, 0.0]]))
    stage = model(None, [schemes.CREDIT], 0.0, credit=credit).source.tree([1, 1, 1]).stages[-1]
    assert stage.price[0, 0] * stage.deflator[0] == pytest.approx(np.exp(0.015 * 6), rel=1e-12)


@pytest.mark.parametrize("bounds", [(0.0, 0.025), (0.0, 0.05), (0.03, None)])
def test_caps_and_floors_are_worth_what_simulation_pays(bounds):
    benefits = linked(
        {**dict.fromkeys(range(1, 21), 50.0), 21: 1e-9}, floor=bounds[0], cap=bounds[1]
    )
    source = model(benefits, [schemes.GILTS], dates=["20y"], branches=[2]).source
    paid = discounted(source.tuning_paths(4096), lambda stage: stage.liability)[1]
    assert source.sheet.liability_value == pytest.approx(paid, rel=2e-3)


def test_a_tree_has_the_paths_means(fans):
    tree = fans.source.tree([64, 8, 8])
    for number, (nodes, paths) in enumerate(zip(tree.stages, fans.stages, strict=True)):
        chances = tree.probabilities[number]
        assert chances @ nodes.price == pytest.approx(paths.price.mean(axis=0), rel=5e-3)
        assert chances @ nodes.value == pytest.approx(paths.value.mean(), rel=2e-3)


def test_fresh_paths_are_not_those_that_tuned_the_policy(fans):
    batches = (fans.source.out_of_sample_paths(512, batch, None) for batch in (0, 1))
    values = np.concatenate([each.stages[1].value for each in (fans, *batches)])
    assert len(np.unique(values)) == 8192 + 64


@pytest.mark.parametrize(
    ("rule", "forward"), [("last-forward", FORWARDS[-1]), ("last-zero", 1.042), (0.033, 1.033)]
)
def test_a_curve_is_extended_by_its_rule(rule, forward):
    curve = extended(alm.Curve.zero(CURVE), rule)
    assert curve.discount(YEARS) == pytest.approx(DISCOUNT)
    assert curve.discount(70) / curve.discount(71) == pytest.approx(forward)


def test_an_anniversary_is_a_whole_number_of_years():
    assert years_after(date(2020, 2, 29), date(2101, 2, 28)) == 81
    assert years_after(date(2020, 3, 31), "2020-09-30") == 183 / 365


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: alm.Benefits(AMOUNTS, linked=1.0), "Linked benefits need `money`"),
        (lambda: alm.Benefits(AMOUNTS, cap=0.05), "set `linked`"),
        (lambda: linked(floor=0.03, cap=0.02), "cap"),
        (lambda: model(linked({"2025-01-01": 900.0})), "after the valuation date"),
        (lambda: model(scheme={"assets": 1.0}), "same unit"),
        (lambda: model(scheme={"mix": {"gilts": 0.5}}), "adds up to 50%"),
        (lambda: model(scheme={"mix": {"gilt": 1.0}}), "gilts"),
        (lambda: model(scheme={"discount": 0.04, "margin": 0.01}), "takes no `margin`"),
        (lambda: model(scheme={"discount": "gilts"}), "government"),
        (lambda: model(dates=["6m", "3y", "6y"]), "not a whole number of years"),
        (lambda: model(dates=["1y", "3y", "30y"]), "End the dates sooner"),
        (lambda: model(branches=[5]), "each of 3 dates"),
        (lambda: model(None, [schemes.GILTS] * 2), "that is taken"),
        (lambda: model(None, [alm.AssetClass("e", "growth")]), "needs `premium`"),
        (lambda: alm.AssetClass("g", "government"), "needs `maturity`"),
        (lambda: model(correlations={"equity": {"rat": 0.1}}), "rate"),
        (
            lambda: model(correlations={"equity": {"rate": 0.9, "inflation": -0.9}}),
            "cannot all hold",
        ),
    ],
)
def test_a_model_that_cannot_be_is_refused(make, cause):
    with pytest.raises(alm.InputError, match=cause):
        make()
