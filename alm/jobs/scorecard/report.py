"""A scorecard's report: the verdicts, and the evidence that a model validator will ask for."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from alm.jobs.scorecard.measure_tables import FAMILY_NAMES, measure_table
from alm.jobs.scorecard.setup import HINDSIGHT, facts, has_fat_tails, horizon_words, model_facts
from alm.output import charts
from alm.output.blocks import Blocks, Chart, Folded, Points, Table, Text, section
from alm.output.charts import PERCENT, axis
from alm.output.formats import level, number, percent, tail_share
from alm.record import Background
from scenario_trees.calibration.scoring import chance, portfolios
from scenario_trees.calibration.scoring.forecasts import ScorecardSetup
from scenario_trees.words import counted, listed

_MOST_CHARTS = 12
"""In a family. The tables have every portfolio."""
_FINDINGS = {
    chance.UNDERSTATES: "understates the risk of",
    chance.MAY_UNDERSTATE: "may understate the risk of",
    chance.OVERSTATES: "overstates the risk of",
    chance.MAY_OVERSTATE: "may overstate the risk of",
    chance.NOT_REJECTED: "is not rejected on",
    chance.TOO_FEW: "has too few forecasts to be judged on",
}
_HOLDS = {
    portfolios.SPREADS: "Each rating or class, over a government bond of the same maturity.",
    portfolios.RATING_PAIRS: "One of those against the next rating's, in equal value, both ways.",
    portfolios.MATURITY_PAIRS: "A rating's longest against its shortest, with no net spread "
    "duration, both ways.",
    portfolios.BONDS: "Government bonds of 2, 10 and 30 years, or the nearest quoted tenors, and "
    "any government class.",
    portfolios.SHORT_BONDS: "Those tenors the other way. They lose when yields fall, as a scheme "
    "with unhedged liabilities does.",
    portfolios.BARBELL: "The 2 and 30 year bonds against the 10, in equal value and duration, "
    "both ways.",
    portfolios.OWN: "As you gave them. The table of positions has each date's.",
}


def background(setup: ScorecardSetup, forecasts: int) -> Background:
    history, places = setup.history, setup.places
    span = f"{history.dates[places[0]]} to {history.dates[places[-1] + setup.horizon]}"
    heading = span, counted(len(places), "forecast date"), f"A horizon of {horizon_words(setup)}"
    return Background(
        None,
        (*["Synthetic history"] * history.synthetic, *heading),
        {"The models": model_facts(setup), "The scorecard": facts(setup)},
        ("Status", f"done; {counted(forecasts, 'forecast')}"),
        seed=setup.seed,
        libraries=(),
        scale=1.0,
    )


def brief(
    setup: ScorecardSetup, families: pd.DataFrame, others: Mapping[str, pd.DataFrame]
) -> Blocks:
    yield Text(f"Forecasts from {dict(facts(setup))['Forecast dates']}. {_key(setup)}")
    yield measure_table(families, "family")
    yield from _variant_tables(others)


def _key(setup: ScorecardSetup) -> str:
    return (
        f"R says how large the worst {tail_share(setup.confidences[0])} of outcomes were, as a "
        "multiple of what was forecast, and should be 1. The pinball ratio compares the error in "
        "the VaR with the Gaussian model's, and under 1 is better. Each range is where a perfect "
        "model's figure would fall nine times in ten."
    )


def _findings(families: pd.DataFrame, each: pd.DataFrame) -> Iterator[str]:
    for model, own in families.drop_duplicates(["model", "family"]).groupby("model", sort=False):
        parts = []
        for verdict, words in _FINDINGS.items():
            if names := [FAMILY_NAMES[e].lower() for e in own["family"][own["verdict"] == verdict]]:
                parts.append(f"{words} {_joined(names)}".replace(" barbell", " the barbell"))
        spared = own["family"][own["verdict"] != chance.UNDERSTATES]
        hidden = each[each["model"].eq(model) & each["verdict"].eq(chance.UNDERSTATES)]
        alone = listed(hidden["portfolio"][hidden["family"].isin(spared)].unique())
        more = f" Taken one by one, it {'also ' * (len(spared) < len(own))}understates: {alone}."
        yield f'"{model}" {". It ".join(parts)}.{more * bool(alone)}'


def _joined(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if names[1:] else names[0]


@section("scores", "Verdict")
def verdict(setup: ScorecardSetup, families: pd.DataFrame, each: pd.DataFrame) -> Blocks:
    yield Text(
        f"On each of {counted(len(setup.places), 'date')}, each model was calibrated on the past "
        f"alone, and forecast the losses from market moves in the next {horizon_words(setup)}.",
        "lead",
    )
    yield Points([*_findings(families, each)])
    yield measure_table(families, "family")
    yield Text(
        f"{_key(setup)} Figures outside it are coloured. A family's average can hide one bad "
        "portfolio, so each is also scored below.",
        "small",
    )
    if has_fat_tails(setup):
        yield Text(HINDSIGHT)


@section("variant-scores", "Variants")
def variants(others: Mapping[str, pd.DataFrame]) -> Blocks:
    yield from _variant_tables(others)


def _variant_tables(others: Mapping[str, pd.DataFrame]) -> Blocks:
    for name, families in others.items():
        yield from (Text(name, "heading"), measure_table(families, "family"))


@section("bands", "Forecasts and outcomes")
def through_time(setup: ScorecardSetup, measures: pd.DataFrame, forecasts: pd.DataFrame) -> Blocks:
    top = setup.confidences[-1]
    yield Text(
        f"Each band runs from a model's {tail_share(top)} quantile of the loss to its "
        f"{level(top)} VaR, on the date of the forecast. The dark line is the loss that followed, "
        f"and should be above the band on {tail_share(top)} of dates. Each family opens with the "
        "portfolio on which even the best model's R was highest."
    )
    lowest = measures[measures["confidence"] == setup.confidences[0]]
    for family, own in lowest.groupby("family", sort=False):
        order = own.groupby("portfolio")["tail_ratio"].min().sort_values(ascending=False).index
        first, *rest = (_bands(setup, forecasts, name) for name in order[:_MOST_CHARTS])
        yield first
        if rest:
            yield Folded(f"{FAMILY_NAMES[str(family)]}: {len(rest)} more", rest)


def _bands(setup: ScorecardSetup, forecasts: pd.DataFrame, portfolio: str) -> Chart:
    top, days = setup.confidences[-1], pd.DatetimeIndex(setup.history.dates)[[*setup.places]]
    rows = forecasts[forecasts["portfolio"] == portfolio].set_index("date")
    by_model = {str(name): e.reindex(days) for name, e in rows.groupby("model", sort=False)}
    edges = {name: (own[f"low_{top}"], own[f"var_{top}"]) for name, own in by_model.items()}
    loss = next(iter(by_model.values()))["loss"].rename("Loss that followed")
    up = axis(f"Loss in the next {horizon_words(setup)}", PERCENT)
    return Chart(portfolio, charts.bands(edges, loss, up))


@section("quantiles", "Calibration of the quantiles")
def quantiles(table: pd.DataFrame) -> Blocks:
    yield Text(
        "How often the loss passed each forecast quantile, divided by how often it should have. "
        "Below 50%, the count is of losses that fell short of the quantile. A calibrated model "
        "stays near 1. A rise at either end is a tail that is too thin, and a slope is a bias."
    )
    for family, own in table.groupby("family", sort=False):
        levels = own["level"].unique()
        series = []
        for model, rows in own.groupby("model", sort=False):
            shares = rows[["coverage", "coverage_low", "coverage_high"]].to_numpy().T
            ratios = np.where(levels < 0.5, shares / levels, (1 - shares) / (1 - levels))
            series.append((str(model), ratios[0], ratios[1:].min(axis=0), ratios[1:].max(axis=0)))
        across, up = "Quantile of the loss: gains to the left", "Seen over expected"
        figure = charts.against_ranges([*map(level, levels)], series, across, up)
        yield Chart(FAMILY_NAMES[str(family)], figure)
    yield Text("Each shaded bar is the range of a perfect model, nine times in ten.", "small")


@section("misses", "The worst misses")
def misses(setup: ScorecardSetup, table: pd.DataFrame) -> Blocks:
    at = setup.confidences[0]
    yield Text(
        "The multiple is how far the loss was from the forecast mean, divided by how far the "
        f"{level(at)} CVaR was. These are each family's worst three that do not overlap."
        if len(table)
        else f"No loss passed its {level(at)} VaR."
    )
    for model, own in table.groupby("model", sort=False):
        columns = {
            "From": own["date"].astype(str),
            "To": own["end"].astype(str),
            "Portfolio": own["portfolio"],
            "Loss": map(percent, own["loss"]),
            f"{level(at)} VaR": map(percent, own[f"var_{at}"]),
            f"{level(at)} CVaR": map(percent, own[f"cvar_{at}"]),
            "Multiple": (number(each, 1) for each in own[f"multiple_{at}"]),
        }
        yield from (Text(str(model), "heading"), Table.by_column(columns, words=(0, 1, 2)))


@section("portfolios", "Each portfolio")
def by_portfolio(measures: pd.DataFrame) -> Blocks:
    yield Text("Among many portfolios, even a perfect model has a few figures outside their range.")
    for family, own in measures.groupby("family", sort=False):
        count, table = own["portfolio"].nunique(), measure_table(own, "portfolio")
        title = FAMILY_NAMES[str(family)]
        if count > 8:
            yield Folded(f"{title}: all {count}", [table])
        else:
            yield from (Text(title, "heading"), table)


@section("method", "What is scored")
def method(setup: ScorecardSetup, families: pd.DataFrame) -> Blocks:
    at, apart = setup.confidences[0], -(-len(setup.places) // setup.horizon)
    yield Text(
        "Each position is a zero-coupon bond that keeps its maturity, which for a class is its "
        "duration. The forecast and the outcome both reprice it on the curves of the horizon. So "
        "this tests the model of rates and spreads. It does not test total returns, defaults, "
        "migration or the risk of single bonds."
    )
    rows = [(FAMILY_NAMES[each], _HOLDS[each]) for each in families["family"].unique()]
    rows += [
        (
            "R",
            f"The mean of the worst {tail_share(at)} of (loss - forecast mean) / (forecast CVaR - "
            "forecast mean). A family's is the mean of its portfolios'.",
        ),
        (
            "Pinball ratio",
            f"The mean quantile loss of the {level(at)} VaR, over the Gaussian model's. A VaR that "
            "is too wide loses by it, as one that is too narrow does. It has no range, and no part "
            "in the verdict.",
        ),
        (
            "Ranges",
            f"Only {counted(apart, 'horizon')} would fit end to end, and the portfolios move "
            f"together. So each model was also scored on {chance.HISTORIES:,} histories that it "
            "simulated itself, with the same dates and portfolios.",
        ),
        (
            "Verdict",
            'A model "may" understate or overstate risk if R or a breach rate is outside its '
            f'range. The "may" is dropped if at most {chance.REJECTED:.0%} of the simulated '
            'histories were as far out. "Not rejected" is no proof that a model is right.',
        ),
    ]
    yield Table((), rows, words=(0, 1))
