"""A tree's assumptions and the repairs to its inputs, in words for a report."""

import numpy as np

from scenario_trees.credit.transitions import whole_years
from scenario_trees.dynamics.factors import Factors
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.generation.shape import Shape
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import time_label
from scenario_trees.market.market import RATE
from scenario_trees.words import counted, listed

_SAMPLING_WORDS = {
    "matched": "evenly spread, with exact means and covariances and branches for rare events",
    "plain": "plain Monte Carlo",
    "standardised": "Monte Carlo with exact means and variances",
}
_ODD_OFFSET = 0.05


def assumptions(economy: ScenarioGenerator, shape: Shape, seed: int) -> tuple[tuple[str, str], ...]:
    chosen = ", chosen from the assets and the confidence" if shape.chosen else ""
    return (
        *asset_facts(economy),
        ("Dates", ", ".join(map(time_label, shape.times[1:]))),
        ("Branches", shape.describe() + chosen),
        ("Sampling", f"{_SAMPLING_WORDS[shape.sampling]}; seed {seed}"),
        *market_facts(economy),
        *credit_facts(economy, f"{economy.credit.correlation:g} between any two issuers"),
    )


def asset_facts(economy: ScenarioGenerator) -> list[tuple[str, str]]:
    universe = economy.universe
    return [
        ("Valuation date", str(economy.market.as_of)),
        (
            "Assets",
            f"{len(universe.singles)} bonds of {len(universe.issuer_rating)} single issuers, "
            f"{len(universe.pools)} pooled classes, {(universe.rating < 0).sum()} government bonds",
        ),
    ]


def factor_facts(factors: Factors, moving: bool = True) -> list[tuple[str, str]]:
    """Each factor's curve and, if it is `moving`, its process."""
    rows = []
    for name, curve, process in zip(factors.names, factors.curves, factors.processes, strict=True):
        drift = [f"price of risk {process.price_of_risk:g}"] if process.price_of_risk else []
        if process.real_world_reversion is not None:
            drift.append(f"real-world reversion {process.real_world_reversion:g}")
        moves = (
            f". Volatility {process.volatility:.2%} a year, mean reversion {process.reversion:g}, "
            f"{', '.join(drift) or 'risk-neutral drift'}"
        )
        label = "Government curve" if name == RATE else f"{name} spread"
        moves *= moving and bool(process.volatility or drift)
        rows.append((label, _curve_words(curve) + moves))
    return rows


def market_facts(economy: ScenarioGenerator) -> list[tuple[str, str]]:
    market, factors, rows = economy.market, economy.factors, factor_facts(economy.factors)
    if factors.volatility[1:].any():
        pairs = "".join(
            f"; {first} with {second} {value:g}"
            for first, row in market.correlations.items()
            for second, value in row.items()
        )
        rows.append(
            (
                "Market correlations",
                f"{market.spread_correlation:g} between spreads, "
                f"{market.rate_spread_correlation:g} between the rate and spreads{pairs}; none "
                "between these and migration",
            )
        )
    return rows


def credit_facts(economy: ScenarioGenerator, correlation: str) -> list[tuple[str, str]]:
    credit = economy.credit
    if not economy.universe.scale:
        return []
    fate = "kept" if credit.spread_offset == "keep" else "dropped"
    return [
        ("Transition matrix", credit.matrix.source),
        ("Credit correlation", correlation),
        ("Recovery", economy.recoveries.describe()),
        ("Default timing in a period", credit.default_timing),
        ("A bond's own spread", f"{fate} when it migrates"),
    ]


def input_notes(economy: ScenarioGenerator, offsets: bool = True) -> list[str]:
    """`offsets` is False where bonds' own spreads play no part in their values."""
    universe, matrix, offset = economy.universe, economy.credit.matrix, economy.pricer.offset
    notes = [note for curve in economy.factors.curves for note in curve.notes] + universe.notes
    if universe.scale:
        notes += [*matrix.notes, *economy.recoveries.notes]
        parts = [whole_years(years)[1] for years in np.diff(economy.times)]
        if any(parts) and (root := matrix.root_note()):
            notes.append(root)
        if unused := [name for name in economy.market.spreads if name not in economy.factors.names]:
            notes.append(
                f"The spreads given for {', '.join(unused)} are not used, as the transition "
                "matrix has no such rating."
            )
    if not offsets:
        return notes
    if priced := [place for place, bond in enumerate(universe.bonds) if bond.price is not None]:
        low, high = offset[priced].min() * 1e4, offset[priced].max() * 1e4
        notes.append(
            f"{len(priced)} bonds were given their own spread, from {low:+.0f}bp to {high:+.0f}bp "
            "over their rating's curve, so that each is worth its market price."
        )
    if odd := [universe.bonds[place].id for place in np.flatnonzero(np.abs(offset) > _ODD_OFFSET)]:
        notes.append(
            f"Warning: for {counted(len(odd), 'bond')}, the yield is over {_ODD_OFFSET:.0%} more "
            "or less than the rating's curve, and the model takes that as return without risk. "
            f"Check the price and rating of: {listed(odd, 10)}."
        )
    return notes


def _curve_words(curve: Curve) -> str:
    if len(curve.times) == 2:
        return curve.description
    zeros = ", ".join(
        f"{-curve.log_discount(years) / years:.2%} at {years}y" for years in (1, 5, 10)
    )
    return f"{curve.description} (continuous zero rates {zeros})"
