"""A tree's assumptions and the repairs to its inputs, in words for a report."""

import numpy as np

from scenario_trees.credit.transitions import whole_years
from scenario_trees.dynamics.economy import EconomyModel
from scenario_trees.dynamics.fat_tailed import fat_tailed_in
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.generation.shape import Shape
from scenario_trees.market.dates import time_label
from scenario_trees.words import counted, listed

_SAMPLING_WORDS = {
    "matched": "evenly spread, with exact means and covariances and branches for rare events",
    "plain": "plain Monte Carlo",
    "standardised": "Monte Carlo with exact means and variances",
}
_ODD_SPREAD = 0.05


def assumptions(
    generator: ScenarioGenerator, shape: Shape, seed: int
) -> tuple[tuple[str, str], ...]:
    chosen = ", chosen from the assets and the confidence" if shape.chosen else ""
    return (
        *asset_facts(generator),
        ("Dates", ", ".join(map(time_label, shape.times[1:]))),
        ("Branches", shape.describe() + chosen),
        ("Sampling", f"{_SAMPLING_WORDS[shape.sampling]}; seed {seed}"),
        *generator.model.facts(),
        *credit_facts(generator),
    )


def asset_facts(generator: ScenarioGenerator) -> list[tuple[str, str]]:
    universe = generator.universe
    return [
        ("Valuation date", str(generator.market.as_of)),
        (
            "Assets",
            f"{len(universe.singles)} bonds of {len(universe.issuer_rating)} single issuers, "
            f"{len(universe.pools)} pooled classes, {(universe.rating < 0).sum()} free of default",
        ),
    ]


def credit_facts(generator: ScenarioGenerator, z_spreads: bool = True) -> list[tuple[str, str]]:
    credit = generator.credit
    if not generator.universe.scale:
        return []
    correlation = generator.universe.loadings.description
    if credit.degrees_of_freedom:
        correlation += f"; t copula with {credit.degrees_of_freedom:g} degrees of freedom"
    if credit.recovery_correlation:
        correlation += f"; {credit.recovery_correlation:g} between recovery and the factors"
    fate = "kept" if credit.spread_offset == "keep" else "dropped"
    return [
        ("Transition matrix", credit.matrix.source),
        ("Credit correlation", correlation),
        ("Recovery", generator.universe.recoveries.describe()),
        ("Default timing in a period", credit.default_timing),
        *[("A bond's own spread", f"{fate} when it migrates")] * z_spreads,
    ]


def input_notes(generator: ScenarioGenerator, z_spreads: bool = True) -> list[str]:
    """`z_spreads` is False where bonds' own spreads play no part in their values."""
    universe, matrix, market = generator.universe, generator.credit.matrix, generator.market
    notes = [note for name in generator.model.names for note in market.curves[name].notes]
    notes += [*(core.notes() if (core := fat_tailed_in(generator.model)) else ()), *universe.notes]
    notes += generator.model.notes() if isinstance(generator.model, EconomyModel) else []
    if universe.scale:
        notes += [*matrix.notes, *universe.recoveries.notes, *universe.loadings.notes]
        parts = [whole_years(years)[1] for years in np.diff(generator.times)]
        if any(parts) and (root := matrix.root_note()):
            notes.append(root)
        if unused := [name for name in market.spreads if name not in generator.model.names]:
            notes.append(
                f"The spreads given for {', '.join(unused)} are not used, as the transition "
                "matrix has no such rating."
            )
    found = {k: v for _, each in generator.instruments for k, v in each.z_spreads.items()}
    priced = {each.id: found[each.id] for each in universe.securities if each.id in found}
    if not z_spreads:
        return notes
    if priced:
        low, high = min(priced.values()) * 1e4, max(priced.values()) * 1e4
        notes.append(
            f"{len(priced)} bonds were given their own spread, from {low:+.0f}bp to {high:+.0f}bp "
            "over their rating's curve, so that each is worth its market price."
        )
    if odd := [name for name, spread in priced.items() if abs(spread) > _ODD_SPREAD]:
        notes.append(
            f"Warning: for {counted(len(odd), 'bond')}, the yield is over {_ODD_SPREAD:.0%} more "
            "or less than the rating's curve, and the model takes that as return without risk. "
            f"Check the price and rating of: {listed(odd, 10)}."
        )
    return notes
