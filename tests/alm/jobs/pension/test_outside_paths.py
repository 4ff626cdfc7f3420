"""Another generator's paths: reading them, the tree made from them, and the plan."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import alm
from alm.jobs.pension.facts import model_notes
from tests.scenario_trees.pension import schemes
from tests.scenario_trees.pension.schemes import AMOUNTS, BREAK_EVEN, CURVE, growth

COUNT = 400


@pytest.fixture(scope="module")
def frame():
    """Synthetic paths of six years."""
    random = np.random.default_rng(3)
    moves = random.normal(0, 0.006, (COUNT, 7)) * (np.arange(7) > 0)
    columns = {
        "path": np.arange(COUNT)[:, None] + 0 * moves,
        "year": np.arange(7) + 0 * moves,
        "cash": 0.03 + moves.cumsum(axis=1) - moves,
        "inflation": random.normal(0.025, 0.01, moves.shape),
        "yield": 0.04 + moves.cumsum(axis=1),
        "gilts": 0.04 - 11 * moves,
        "equity": random.normal(0.07, 0.15, moves.shape),
    }
    table = pd.DataFrame({name: each.ravel() for name, each in columns.items()})
    return table.astype({"path": int, "year": int}).round(6)


def model(frame, **options):
    paths = alm.read_paths(frame, unit="fraction")
    return schemes.model(None, [schemes.GILTS, schemes.EQUITY], paths=paths, **options)


@pytest.fixture(scope="module")
def plan(frame):
    limits = [alm.FundingCVaR(max=0.15, confidence=0.8, at="6y")]
    return alm.plan_pension(model(frame), alm.MinContributions(), limits)


def test_a_paths_returns_benefits_and_value_follow_its_rows(frame, plan):
    source = plan.tree.source
    rows = frame[frame["path"] == source._seen[0]].iloc[1:4]
    first, second = source.tuning_paths(1).stages[1:3]
    index = np.cumprod(1 + rows["inflation"].to_numpy())
    assert second.price[0] == pytest.approx((1 + rows[["gilts", "equity"]]).prod().to_numpy())
    assert first.liability[0] == pytest.approx(59 * index[0])
    assert second.liability[0] == pytest.approx(
        58 * index[1] * (1 + rows["cash"].iloc[2]) + 57 * index[2]
    )
    ahead, shift = np.arange(1, 28), (1 + rows["yield"].iloc[2]) / 1.04
    owed = [*AMOUNTS.values()][3:] * growth(BREAK_EVEN, ahead) * index[2]
    assert second.value[0] == pytest.approx(owed @ (shift**-ahead / growth(CURVE, ahead)))


def test_the_tree_keeps_the_means_and_says_how_much_spread_it_loses(plan):
    fit = plan.fit[plan.fit["paths_deviation"] > 1e-9]
    assert fit["tree_mean"].to_numpy() == pytest.approx(fit["paths_mean"].to_numpy())
    assert (fit["tree_deviation"] / fit["paths_deviation"]).between(0.6, 1 + 1e-9).all()
    assert plan.tree.probabilities[-1].sum() == pytest.approx(1)


def test_the_fat_tailed_model_is_refused_beside_outside_paths(frame):
    with pytest.raises(alm.InputError, match="the fat-tailed model would do nothing"):
        replace(model(frame), market=alm.Market(schemes.TODAY, CURVE, model="fat-tailed"))


def test_a_node_for_every_path_fits_exactly(frame):
    fit = pd.DataFrame(model(frame).source.tree([COUNT, 1, 1]).fit)
    assert fit["tree_tail"].to_numpy() == pytest.approx(fit["paths_tail"].to_numpy())
    assert fit["correlation_error"].max() < 1e-9


def test_half_of_the_paths_are_held_out_and_the_report_shows_the_fit(plan, tmp_path):
    source = plan.tree.source
    assert sorted([*source._seen, *source._unseen]) == list(range(COUNT))
    assert plan.summary["validation"]["scenarios"] == COUNT / 2
    assert any("no expected_inflation column" in note for note in plan.notes)
    assert 'id="fit"' in (plan.save(tmp_path) / "report.html").read_text(encoding="utf-8")
    assert len(pd.read_csv(tmp_path / "fit.csv")) == 3 * 4


def test_the_order_of_rows_the_unit_and_the_headers_change_nothing(frame, tmp_path):
    other = frame[frame["path"] < 12]
    clean = alm.read_paths(other, unit="fraction")
    other = other.sample(frac=1, random_state=1).set_index(["path", "year"]) * 100
    other.loc[(slice(None), 0), ["cash", "inflation", "gilts", "equity"]] = None
    other = other.reset_index().rename(columns={"path": "Trial", "yield": "20y spot"})
    other.to_csv(tmp_path / "p.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    found = alm.read_paths(tmp_path / "p.csv", unit="percent", columns={"yield": "20y spot"})
    assert found.returns["equity"] == pytest.approx(clean.returns["equity"])
    assert found.levels["yield"] == pytest.approx(clean.levels["yield"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda f: f.drop(index=9), "path 1 lacks year 2"),
        (lambda f: pd.concat([f, f.iloc[[3]]]), "also in row"),
        (lambda f: f.drop(columns="yield"), 'a column "yield" is needed'),
        (lambda f: f[f["year"] > 0], "a year 0"),
        (lambda f: f.assign(year=f["year"] / 12), "whole number of years"),
        (lambda f: f.assign(equity=f["equity"] + 1), "not index levels"),
        (lambda f: f.assign(equity=f["equity"].mask(f.index == 4)), 'row 6, column "equity"'),
        (lambda f: f.rename(columns={"year": "timestep"}), "months or years"),
        (lambda f: f.assign(year=f["year"] + 2026), "years start at 2026"),
        (lambda f: f.assign(weight=f["path"] / 10), "equally likely"),
        (lambda f: f, "At least 200 paths of 6 years"),
    ],
)
def test_paths_that_cannot_be_followed_are_refused(frame, change, cause):
    with pytest.raises(alm.InputError, match=cause):
        model(change(frame[frame["path"] < 5]))


@pytest.mark.parametrize(
    ("column", "change", "cause"),
    [
        ("inflation", lambda f: f["inflation"] / 100, 'nothing in "inflation" reaches 1%'),
        ("equity", lambda f: 1 + f["equity"] / 100, "vary by only 0.15%"),
        ("equity", lambda f: f["equity"].groupby(f["path"]).cumsum(), "look cumulative"),
        ("yield", lambda f: f["yield"] + f["path"] / 1000, "start from different yields"),
        ("yield", lambda f: f["yield"] + 3, "starts from a yield of 7.00%"),
        ("weight", lambda f: 0.25, None),
    ],
)
def test_doubtful_paths_are_warned_of(frame, column, change, cause):
    percents = (frame.set_index(["path", "year"]) * 100).reset_index().assign(breakeven=2.5)
    paths = alm.read_paths(percents.assign(**{column: change}), unit="percent")
    notes = model_notes(schemes.model(None, [schemes.GILTS, schemes.EQUITY], paths=paths))
    assert [cause in note for note in notes if note.startswith("Warning:")] == [True] * bool(cause)


def test_the_assumptions_give_the_files_returns_and_not_the_classs_own(frame, plan):
    mean = frame.loc[frame["year"] > 0, "equity"].mean()
    assert plan.summary["assumptions"]["equity"].startswith(
        f"returns from the file: mean {mean:.2%}"
    )


def test_a_unit_a_class_and_a_spread_are_not_guessed(frame):
    with pytest.raises(alm.InputError, match='Set unit = "percent" or "fraction"'):
        alm.read_paths(frame.iloc[:14])
    with pytest.raises(alm.InputError, match='no returns for "equity"'):
        model(frame.rename(columns={"equity": "equities"}))
    with pytest.raises(alm.InputError, match='needs a "spread" column'):
        model(frame, scheme={"discount": "AA"})
