"""A tree's assumptions and the repairs to its inputs, in words for a report."""

import numpy as np

from scenario_trees.credit.transitions import whole_years
from scenario_trees.dynamics.economy import EconomyModel
from scenario_trees.dynamics.fat_tailed import fat_tailed_in
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.generation.idle_parameters import idle_parameter_notes
from scenario_trees.generation.own_spreads import own_spread_notes
from scenario_trees.generation.shape import Shape
from scenario_trees.generation.swap_facts import swap_facts, swap_notes
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.fixed import FixedBonds
from scenario_trees.market.dates import time_label
from scenario_trees.market.fat_tailed import FatTailed

_SAMPLING_WORDS = {
    "matched": "evenly spread, with exact means and covariances and branches for rare events",
    "plain": "plain Monte Carlo",
    "standardised": "Monte Carlo with exact means and variances",
}
GAUSSIAN_NOTE = (
    "The Gaussian model misses spread crises, twists of the curve, the credit cycle and the risk "
    'in a cheap bond, so it understates real losses: market.model = "fat-tailed" has them.'
)


def assumptions(
    generator: ScenarioGenerator, shape: Shape, seed: int
) -> tuple[tuple[str, str], ...]:
    chosen = ", chosen from the assets and the confidence" if shape.chosen else ""
    jumps = " and for jumps" * bool(shape.sampling == "matched" and generator.model.jump_frequency)
    return (
        *asset_facts(generator),
        ("Dates", ", ".join(map(time_label, shape.times[1:]))),
        ("Branches", shape.describe() + chosen),
        ("Sampling", f"{_SAMPLING_WORDS[shape.sampling]}{jumps}; seed {seed}"),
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
        *_term_facts(generator),
        *swap_facts(generator),
    ]


def _term_facts(generator: ScenarioGenerator) -> list[tuple[str, str]]:
    bonds = [each for each in generator.universe.securities if isinstance(each, Bond)]
    counts = {
        "callable": sum(bool(bond.calls) for bond in bonds),
        "floating": sum(bool(e.floating and not e.floating.start) for e in bonds),
        "fixed-to-floating": sum(bool(e.floating and e.floating.start) for e in bonds),
        "perpetual": sum(bond.perpetual for bond in bonds),
        "repaid in instalments": sum(bool(bond.sinking) for bond in bonds),
        "index-linked": sum(bond.linked for bond in bonds),
    }
    words = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    return [("Bonds that are not bullets", words)] * bool(words)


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
    own, cycle = [("A bond's own spread", f"{fate} when it migrates")], []
    if core := fat_tailed_in(generator.model):
        own, cycle = _own_risk_facts(generator, core.terms), _cycle_facts(generator, core.terms)
    return [
        ("Transition matrix", credit.matrix.source),
        ("Credit correlation", correlation),
        *cycle,
        ("Recovery", generator.universe.recoveries.describe()),
        ("Default timing in a period", credit.default_timing),
        *own * z_spreads,
    ]


def _cycle_facts(generator: ScenarioGenerator, terms: FatTailed) -> list[tuple[str, str]]:
    words = f"the credit factors correlate at {terms.cycle_persistence:g} from year to year"
    if generator.cycle and generator.cycle.ties.any():
        words += f", and at up to {terms.spread_default_correlation:g} with the level of spreads"
    return [("Credit cycle", words)]


def _own_risk_facts(generator: ScenarioGenerator, terms: FatTailed) -> list[tuple[str, str]]:
    share = f"{terms.own_spread_share:.0%}" if terms.own_spread_share else "none"
    words = (
        f"kept when it migrates; {share} of it is expected return, and the rest pays for default"
    )
    moves = (
        f"{terms.sector_volatility:.0%} by sector, {terms.issuer_volatility:.0%} by issuer and "
        f"{terms.bond_volatility:.0%} by bond a year, in proportion to its spread"
    )
    return [
        ("A bond's own spread", words),
        *[("A bond's own moves", moves)] * bool(generator.specific),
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
    notes += [*idle_parameter_notes(generator), *swap_notes(generator)]
    if not z_spreads:
        return notes
    held = (each for _, each in generator.instruments if isinstance(each, FixedBonds))
    notes += [note for each in held for note in each.notes]
    return [*notes, *own_spread_notes(generator), *[GAUSSIAN_NOTE] * (market.model == "gaussian")]
