"""A scorecard as a job: its study file, its results, its workers and its refusals."""

import json
from concurrent.futures import Executor, ThreadPoolExecutor

import cloudpickle
import pandas as pd
import pytest
from typer.testing import CliRunner

import alm
from alm.command import app
from alm.jobs.scorecard.result import TABLES
from scenario_trees.calibration.scoring.forecasts import attributed
from tests.alm.jobs.scorecard.conftest import QUICK, made_up, read

SHORT = {"scorecard.start": "2050-05-31", "scorecard.scenarios": 2048, "scorecard.window": 12}


@pytest.fixture
def study(tmp_path):
    return alm.copy_example("scorecard", tmp_path / "study")


def test_the_command_writes_every_table_and_the_same_figures_as_python(study, tmp_path):
    keys = [f"--set={key}={value}" for key, value in SHORT.items()]
    done = CliRunner().invoke(app, ["run", str(study), "--out", str(tmp_path / "out"), *keys])
    assert done.exit_code == 0, done.output
    assert "Credit over government" in done.stdout
    summary = json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    file = alm.HistoryFile(
        study.with_name("synthetic-history.csv"), type="zero", compounding="continuous"
    )
    same = alm.scorecard(
        alm.read_history(file),
        models={"no jump": alm.FatTailed(jump_frequency=0)},
        families=["spreads"],
        seed=1,
        **{key.removeprefix("scorecard."): value for key, value in SHORT.items()},
    )
    spreads = summary["models"]["no jump"]["families"]["spreads"]
    assert spreads["pinball"]["0.95"] == pytest.approx(same.families["pinball"].iloc[2], rel=1e-9)
    tables = {name: pd.read_csv(tmp_path / "out" / f"{name}.csv") for name in TABLES}
    assert len(tables["forecasts"]) == 3 * 2 * len(summary["models"]["gaussian"]["portfolios"])
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("1997 to 2024", "Under-hedged scheme", "synthetic"))


def test_a_variant_is_reported_beside_the_study(study):
    changes = {"model": "gaussian", "variant": [{"name": "short", "scorecard": {"horizon": "5m"}}]}
    result = alm.run(study, overrides=SHORT | changes)
    assert (result.summary["dates"], result.summary["variants"]["short"]["dates"]) == (2, 3)
    assert "Variants" in [each.title for each in result.sections() if each]


def test_check_shows_what_each_portfolio_holds(study):
    assets = alm.check(study, overrides=SHORT).assets.set_index("asset")
    assert assets.loc["Long barbell"].tolist() == ["barbell", "+0.714 2y, -1 10y, +0.286 30y"]


def test_a_rerun_on_workers_has_the_same_figures(scored):
    class Afar(Executor):
        """Takes the route of other processes, on which the work is pickled."""

        def submit(self, work, *arguments):
            return threads.submit(work, *cloudpickle.loads(cloudpickle.dumps(arguments)))

    with ThreadPoolExecutor(2) as threads:
        again = alm.rerun(json.loads(json.dumps(scored.summary)), executor=Afar())
    assert again.summary["models"] == scored.summary["models"]
    pd.testing.assert_frame_equal(again.forecasts, scored.forecasts, check_exact=True)


def test_the_worst_misses_are_breaches_that_do_not_overlap(scored):
    misses = scored.misses.query("model == 'gaussian'")
    assert misses["multiple_0.95"].is_monotonic_decreasing
    worst = scored.forecasts.query("model == 'gaussian'")["multiple_0.95"].max()
    assert misses["multiple_0.95"].iloc[0] == worst
    assert (misses["loss"] > misses["var_0.95"]).all()
    for _, own in misses.sort_values("date").groupby("family"):
        assert (own["date"].to_numpy()[1:] >= own["end"].to_numpy()[:-1]).all()


def test_a_note_that_holds_for_some_models_names_them(study):
    notes = alm.check(study, overrides=SHORT).notes
    assert any(e.startswith('For "fat-tailed": the jump is not calibrated') for e in notes)
    assert any(e.startswith('For "gaussian": volatilities, mean reversions') for e in notes)
    assert any(e.startswith('For "fat-tailed", "no jump": volatilities and') for e in notes)


def test_a_note_that_holds_for_every_model_names_none():
    notes = attributed({"a": ["Shared.", "Warning: it is calm."], "b": ["Shared."]})
    assert notes == ["Shared.", 'Warning: for "a": it is calm.']


@pytest.mark.parametrize(
    ("position", "untested"),
    [("10y", ["jump_frequency"]), ("A spread", ["term_premium"]), ("A", [])],
)
def test_a_parameter_that_no_portfolio_tests_is_warned_of(study, position, untested):
    own = {"scorecard.families": [], "scorecard.portfolios": {"mine": {position: 1}}}
    notes = alm.check(
        study, overrides=SHORT | own | {"model.3.fat_tailed.term_premium": 0.01}
    ).notes
    assert [each.split("`")[1] for each in notes if "is not tested" in each] == untested


def test_few_dates_after_a_long_window_come_with_advice(history):
    result = alm.scorecard(
        history, models=["gaussian"], families=["barbell"], horizon="1m", window=16
    )
    assert any("16 periods before 2031-05-31 are not scored" in each for each in result.notes)


def test_a_history_shorter_than_the_window_is_scored_with_a_warning_and_progress(history):
    steps = []
    result = alm.scorecard(
        history, models=["gaussian"], horizon="3m", progress=lambda *told: steps.append(told)
    )
    assert any(note.startswith("Warning: every forecast is calib") for note in result.notes)
    assert steps[:3] == [("Forecasting each date", done, 3) for done in range(3)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": "45d"}, "whole number of the history's periods"),
        ({"horizon": "soon"}, "horizon: .* not a length of time"),
        ({"horizon": "2y"}, "no date to score"),
        ({"window": 6}, "window must be a whole number, 12 or more"),
        ({"start": "2030-06-30"}, "The first such date is 2031-01-31"),
        ({"start": "2031-02-15"}, "not a period's end"),
        ({"end": "2040-01-31"}, "outside the history"),
        ({"confidence": 95}, "0.95, not 0.05 or 95"),
        ({"confidence": 0.999}, "needs 20,000 scenarios"),
        ({"models": []}, "models is empty"),
        ({"models": ["fat tails"]}, 'Did you mean "fat-tailed"'),
        ({"models": [alm.FatTailed()]}, "Each model needs a name"),
        ({"models": {"gaussian": "fat-tailed"}}, "the Gaussian model's name"),
        ({"models": {"m": alm.FatTailed(bond_volatility=0.2)}}, "only market moves are scored"),
        ({"models": {"m": alm.FatTailed(growth_jump=2)}}, "`growth_jump` would do nothing"),
        ({"models": {"m": alm.FatTailed(spread_reversion=1)}}, "revert only after a year"),
        ({"models": {"m": alm.FatTailed(spread_volatilities={"BBX": 0.3})}}, "BBX"),
        ({"families": ["barbel"]}, 'Did you mean "barbell"'),
        ({"families": ["maturity-pairs"]}, "nothing for maturity-pairs"),
        ({"families": []}, "nothing to score"),
        ({"portfolios": {"p": {"BBBB": 1}}}, 'portfolio "p": .* Did you mean "BBB"'),
        ({"portfolios": {"p": {"BBB": 70}}}, "Half is 0.5"),
        ({"portfolios": {"p": {}}}, "holds nothing"),
        ({"portfolios": {"p": {"50y": 1}}}, "never reaches 50y"),
        ({"portfolios": {"GOV 2y": {"2y": 1}}}, "Another portfolio is called"),
    ],
)
def test_a_wrong_argument_is_refused_with_its_cause(history, arguments, message):
    with pytest.raises(alm.InputError, match=message):
        alm.scorecard(history, **QUICK | arguments)


def test_a_series_needs_a_curve_unless_it_is_hedged():
    with pytest.raises(alm.InputError, match=r'no government curve.* "A spread"'):
        alm.scorecard(read(made_up(tenors=())), portfolios={"p": {"A": 1}}, **QUICK)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"as_of": "2040-01-31"}, "as_of would do nothing in a scorecard"),
        ({"market.model": "fat-tailed"}, r"market would do nothing.*\[\[model"),
        ({"portfolio.unrated": "implied"}, "portfolio would do nothing"),
        ({"model.3.name": "gaussian"}, r"model\.3 .*Another model is called"),
        ({"model.3.type": "gaussian"}, r"model\.3 .*`fat_tailed` needs"),
        ({"model.3.fat_tailed.jump_size": 9}, r"model\.3 .*jump_size must be"),
        ({"scorecard.horizn": "1y"}, 'Did you mean "horizon"'),
    ],
)
def test_a_wrong_key_is_refused_with_its_place(study, changes, message):
    with pytest.raises(alm.InputError, match=message):
        alm.check(study, overrides=changes)
