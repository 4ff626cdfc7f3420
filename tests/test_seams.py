"""A market model and an instrument that are written once, outside the packages, serve every job."""

import inspect
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import alm
from tests import toys
from tests.samples import SPREADS
from tests.scenario_trees.pension import schemes
from tests.toys import Floater, Floaters, HoLee

MARKET = alm.Market("2025-01-15", 0.04, SPREADS, model=HoLee)
CREDIT = alm.Credit(recovery=0.4, default_timing="end")
ZERO = alm.Bond("zero", "GOV", 0.0, "2031-01-14")  # six years of 365 days
LOAN = Floater("loan", "B", 0.05)
DEFAULT = CREDIT.matrix.probabilities[5, -1]
LOAN_MEAN = (1 - DEFAULT) * 1.09 + DEFAULT * 0.4
EFFORT = alm.Effort(tuning_paths=512, out_of_sample_paths=2048, frontier=[])


def test_each_toy_is_short_and_is_the_one_on_the_architecture_page():
    page = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
    for parts in ([HoLee], [Floaters, Floater]):
        source = "\n\n".join(map(inspect.getsource, parts))
        assert len(source.splitlines()) < 40
        assert source in page
    assert "scenario_trees" not in inspect.getsource(toys)


def test_a_plan_holds_the_toy_instrument_under_the_toy_model(tmp_path):
    loans = replace(LOAN, pooled=True)
    tree = alm.build_tree([ZERO, loans], MARKET, CREDIT, dates=["1y", "2y"], branches=[128, 128])
    first, chances = tree.stages[1], tree.probabilities[1]
    logs = np.log(first.price[:, 0])
    assert np.sqrt(chances @ (logs - chances @ logs) ** 2) == pytest.approx(0.01 * 5)
    assert chances @ (first.price + first.income) == pytest.approx([1.04**-5, LOAN_MEAN], rel=1e-5)
    limit = alm.WealthCVaR(target_return=0.04, confidence=0.9, max=0.04)
    plan = alm.optimise(tree, alm.MaxWealth(), [limit], cash=100)
    assert 5 < plan.first_stage["loan"] < 100
    assert plan.validation["verdict"].dropna().tolist() == ["holds"]
    plan.save(tmp_path)
    assert "HoLee" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_tree_gives_a_single_issuers_toy_its_defaults():
    tree = alm.build_tree([LOAN], MARKET, CREDIT, dates=["1y"], branches=[20_000], sampling="plain")
    leaves = tree.stages[1]
    failed = leaves.rating[:, 0] == 7
    assert failed.mean() == pytest.approx(DEFAULT, abs=0.005)
    assert (leaves.price + leaves.income)[:, 0] == pytest.approx(np.where(failed, 0.4, 1.09))


@pytest.mark.parametrize("mode", ["DT", "DT+S+I"])
def test_credit_var_of_both_toys_is_the_closed_form(mode, tmp_path):
    book = alm.Portfolio((ZERO, LOAN), {"zero": 300.0, "loan": 100.0})
    risk = alm.credit_var(book, MARKET, CREDIT, mode=mode, scenarios=200_000, confidence=0.99)
    zero, spread = 300 * 1.04**-5, 0.05 * (mode != "DT")
    variance = zero**2 * np.expm1(spread**2) + (100 * 0.69) ** 2 * DEFAULT * (1 - DEFAULT)
    assert risk.initial_value == pytest.approx(300 * 1.04**-6 + 100)
    assert risk.no_migration_value == pytest.approx(zero + 109)
    assert risk.mean == pytest.approx(zero + 100 * LOAN_MEAN, abs=0.2)
    assert risk.std == pytest.approx(np.sqrt(variance), rel=0.01)
    # The worst 1% are defaults, with the zero at the matching quantile of its own law.
    worst = zero * np.exp(spread * norm.ppf(0.01 / DEFAULT) - spread**2 / 2) + 40
    assert risk.mean - risk.credit_var[0.99] == pytest.approx(worst, abs=0.5)
    risk.save(tmp_path)


def pension(*classes, **options):
    scheme = alm.Scheme(schemes.linked(), assets=900.0)
    options = {"dates": ["1y", "3y"], "branches": [16, 4], "credit": CREDIT} | options
    return alm.PensionModel(scheme, classes, MARKET, alm.Inflation(0.02), **options)


def test_a_pension_study_holds_the_toy_instrument_under_the_toy_model(tmp_path):
    model = pension(replace(LOAN, pooled=True), schemes.GILTS, schemes.LINKERS, schemes.EQUITY)
    fan = model.source.tuning_paths(8192)
    first, last = fan.stages[1], fan.stages[-1]
    assert (first.price + first.income)[:, 0].mean() == pytest.approx(LOAN_MEAN, abs=1e-4)
    assert last.deflator @ last.price[:, 1:] / 8192 == pytest.approx([1, 1, 1.04**3], rel=2e-3)
    paid = sum((each.liability * each.deflator).mean() for each in fan.stages)
    assert paid + (last.value * last.deflator).mean() == pytest.approx(fan.stages[0].value, 1e-3)
    limits = [alm.FundingCVaR(max=0.25), alm.Weight(of="loan", max=0.3)]
    plan = alm.plan_pension(model, alm.MinContributions(), limits, effort=EFFORT)
    assert 0 < plan.first_stage["loan"] <= 0.3 * 900 + 1e-6
    plan.save(tmp_path)
    assert "HoLee" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_asset_classes_serve_a_plan_and_a_credit_var_too():
    market, classes = (
        replace(MARKET, model="gaussian"),
        (schemes.GILTS, schemes.CREDIT, schemes.EQUITY),
    )
    tree = alm.build_tree(classes, market, dates=["1y"], branches=[4096])
    leaves = tree.stages[1]
    means = leaves.probability / leaves.cash_growth @ leaves.price
    assert means[[0, 2]] == pytest.approx([1, 1.04], abs=2e-4)
    book = alm.Portfolio(classes, {each.name: 1.0 for each in classes})
    risk = alm.credit_var(book, market, mode="DT+S+I", scenarios=100_000)
    totals = leaves.price.sum(axis=1)
    assert (risk.mean, risk.std) == pytest.approx((totals.mean(), totals.std()), rel=0.01)


class Swaps(alm.Instrument):
    """Receives 4% and pays the return on cash for one step, so it is worth nothing at first."""

    def value(self, state):
        return np.zeros((len(state), 1))

    def advance(self, before, after, credit_events, own):
        return alm.Advance(1.04 * np.exp(after.log_discount("rate", [1.0])) - 1)


@dataclass(frozen=True)
class Swap(alm.Security):
    id = "swap"
    rating = None
    instrument = Swaps


def test_what_may_be_worth_less_than_nothing_is_measured_and_is_not_planned_on():
    book = alm.Portfolio((Swap(),), {"swap": 100.0}, cash=1.0)
    risk = alm.credit_var(book, MARKET, mode="DT+S+I", confidence=0.95)
    assert risk.credit_var[0.95] == pytest.approx(100 * (1 - np.exp(-0.01645)), rel=0.02)
    with pytest.raises(alm.InputError, match='"swap" can be worth less than nothing'):
        alm.build_tree([Swap()], MARKET, dates=["1y"], branches=[10])


class Broken(HoLee):
    def log_discount(self, state, curve, ahead):
        return super().log_discount(state, curve, ahead) + (np.nan if state.time else 0)


BOOK = alm.Portfolio((LOAN,), {"loan": 1.0})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: alm.credit_var(BOOK, MARKET, mode="DT+S"), "model of your own takes only"),
        (lambda: alm.credit_var(BOOK, MARKET, mode="DT+S+I", curves="static"), "forward curves"),
        (lambda: alm.credit_var(BOOK, MARKET, method="exact"), "other than bonds"),
        (lambda: alm.credit_var(BOOK, MARKET, values={}), "must be a Bond"),
        (lambda: BOOK.in_classes(MARKET.as_of), "must be a Bond"),
        (lambda: pension(LOAN), "Make it `pooled`"),
        (lambda: pension(replace(ZERO, maturity="2025-06-30")), "worth nothing"),
        (lambda: pension(schemes.EQUITY, correlations={"equity": {"rate": 0.2}}), '"rate" is not'),
        (lambda: alm.build_tree([schemes.LINKERS], MARKET, dates=["1y"]), "no model of inflation"),
        (lambda: alm.build_tree([schemes.MATCHING], MARKET, dates=["1y"]), "needs a scheme"),
        (lambda: replace(MARKET, model=HoLee(MARKET)), "subclass of MarketModel itself"),
        (lambda: alm.build_tree([ZERO], replace(MARKET, model=slice), dates=["1y"]), "must be a M"),
        (lambda: replace(MARKET, model="normal"), '"normal" is not known'),
        (
            lambda: alm.build_tree([ZERO], replace(MARKET, model=Broken), dates=["1y"]),
            "not a number under Broken",
        ),
    ],
)
def test_what_cannot_be_honoured_is_refused(make, cause):
    with pytest.raises(alm.InputError, match=cause):
        make()
