"""Each step's model of rating changes: independent steps, or the fat-tailed model's cycle."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.credit.conditional import CycleMigration, fair_scores, with_defaults
from scenario_trees.credit.cycle import CreditCycle
from scenario_trees.credit.migration import Migration
from scenario_trees.credit.step_loadings import StepLoadings, StepMatrices
from scenario_trees.dynamics.correlations import CREDIT
from scenario_trees.dynamics.fat_tailed import FatTailedModel
from scenario_trees.dynamics.jumps import kept
from scenario_trees.dynamics.model import MarketModel, Shock
from scenario_trees.errors import InputError
from scenario_trees.instruments.instrument import Instrument
from scenario_trees.instruments.own_risk import OwnRisk
from scenario_trees.instruments.universe import Universe

_USUAL_DEVIATION = 0.45
"""Of the level of log spreads. Until they have moved this far, they say less about defaults."""


def independent_migrations(universe: Universe, matrices: Sequence[Floats]) -> list[Migration]:
    first = universe.credit.migration(matrices[0], universe.loadings.weights)
    return [first, *(Migration(each, first.copula) for each in matrices[1:])]


def credit_with_spreads(model: MarketModel, times: Sequence[float]) -> Floats:
    """Each step's covariance of the first credit normal with the move in the mean log spread."""
    found = np.zeros(len(times) - 1)
    for place, step in enumerate(pairwise(times)):
        shocks = model.shocks(*step)
        if (credit := shocks.get(Shock(CREDIT))) is not None:
            moves = [row for shock, row in shocks.items() if shock.factor in model.names[1:]]
            found[place] = np.mean(moves, axis=0) @ credit / np.linalg.norm(credit)
    return found


def cycle_migrations(
    universe: Universe,
    model: FatTailedModel,
    instruments: Sequence[Instrument],
    times: Sequence[float],
    step_matrices: StepMatrices,
    links: Floats,
) -> tuple[list[Migration], CreditCycle]:
    """It also settles what each of `instruments` is charged for its own spread.

    `links` is from `credit_with_spreads`.
    """
    if universe.credit.spread_offset == "drop":
        raise InputError(
            "Under the fat-tailed model a bond keeps its own spread when it migrates, as dropping "
            "it would make a cheap bond's downgrade a gain. Remove `spread_offset`."
        )
    matrices = step_matrices(times)
    terms, copula = (
        model.terms,
        universe.credit.migration(matrices[0], universe.loadings.weights).copula,
    )
    deviations = np.array([0.0, *map(model.level_deviation, times[1:-1])])
    ties = terms.spread_default_correlation * np.minimum(deviations / _USUAL_DEVIATION, 1)
    cycle = CreditCycle(copula, times, terms.cycle_persistence, ties)
    left = np.array([kept(terms.spread_reversion, *step) for step in pairwise(times)])
    cycle.link(links, left, deviations)

    opening = universe.obligor_rating
    followed = np.arange(len(opening)) < len(universe.issuer_rating)
    chances = np.tile([each[:, -1] for each in matrices], (len(opening), 1, 1))
    for each in instruments:
        if isinstance(each, OwnRisk):
            followed[each.group.obligor] = True
            chances[each.group.obligor] = each.charge(times, matrices)
    traits = [opening, followed, copula.explained, chances.reshape(len(opening), -1)]
    _, one, kind = np.unique(np.column_stack(traits), True, True, axis=0)
    own = [with_defaults(each, chances[one, step]) for step, each in enumerate(matrices)]

    numbers = range(1, len(times))
    loadings, memories = StepLoadings(step_matrices, terms.cycle_persistence), [0.0]
    scales = (loadings.scale(years, copula.explained, opening) for years in np.diff(times))
    copulas = [copula.scaled(each, opening) for each in scales]
    for number in numbers[1:]:
        before, now = deviations[number - 2 : number]
        memories.append(cycle.autocorrelation(number, left[number - 2] * before / (now or 1)))
    explained = [each.explained[one] for each in copulas]
    scores = fair_scores(own, opening[one], followed[one], explained, memories)
    steps = zip(numbers, matrices, copulas, own, scores, strict=True)
    migrations: list[Migration] = [
        CycleMigration(matrix, its, kind.ravel(), odds, edges, cycle.unknown(number))
        for number, matrix, its, odds, edges in steps
    ]
    return migrations, cycle
