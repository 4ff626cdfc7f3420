"""How closely a grown tree follows the model that it was drawn from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.fat_tailed import fat_tailed_in
from scenario_trees.dynamics.gaussian import GaussianModel
from scenario_trees.generation.tree import Tree
from scenario_trees.generation.tree_spec import TreeSpec

_MOST_CHILDREN = 200_000


@dataclass(frozen=True)
class MomentErrors:
    """The period that ends at `stage`. Moments are of the rate and spreads under each parent.

    Under the fat-tailed model they are of its rate factors and log spreads, with the jump. They
    are not known for a user's model, and their errors are then NaN.
    """

    stage: int
    mean_error: float
    """The worst, in standard deviations."""
    covariance_error: float
    """The worst, as a share of the product of the two standard deviations."""
    migration: Floats
    """(ratings, ratings + 1): the frequencies in the tree; NaN for a rating that nobody has."""
    matrix: Floats
    negative_spreads: float
    """The probability that a rating in which some asset starts has a spread below zero."""
    crossing_spreads: float
    """The probability that, of two such ratings, the better has the wider spread."""
    jump_children: float | None = None
    """The fewest children with a jump under any parent, if the model jumps."""
    jump_error: float | None = None
    """The worst in the chance of a jump."""

    @property
    def migration_error(self) -> float:
        return float(np.nan_to_num(np.abs(self.migration - self.matrix)).max(initial=0))


def moment_errors(tree: Tree, spec: TreeSpec) -> list[MomentErrors]:
    generator, found = spec.generator, []
    held = np.unique(generator.universe.rating[generator.universe.rating >= 0])
    curves = (generator.model.curve_of(tree.ratings[rating]) for rating in held)
    factors = [tree.factors.index(curve) for curve in dict.fromkeys(curves)]
    for number, (moves, matrix) in enumerate(
        zip(spec.moves, _matrices(spec), strict=True), start=1
    ):
        rates, chances = tree.stages[number].rates, tree.probabilities[number]
        assert rates is not None
        spreads, starts = rates[:, factors], moves.sum(axis=1, keepdims=True)
        drawn = spec.drawn[number - 1] if generator.model.jump_frequency else None
        found.append(
            MomentErrors(
                number,
                *_moment_errors(tree, spec, number),
                np.divide(moves, starts, out=np.full_like(moves, np.nan), where=starts > 1e-9),
                matrix,
                float(chances @ (spreads < 0).any(axis=1)),
                float(chances @ (np.diff(spreads, axis=1) < 0).any(axis=1)),
                *((drawn.jump_children, drawn.jump_error) if drawn else ()),
            )
        )
    return found


def _matrices(spec: TreeSpec) -> Iterator[Floats]:
    """Each period's. Where obligors have odds of their own, it is their mean in each rating."""
    generator = spec.generator
    if generator.cycle is None:
        yield from (each.matrix for each in generator.migrations)
        return
    mix = np.eye(len(generator.universe.scale))[generator.universe.obligor_rating]
    for each in generator.migrations:
        moves = mix[..., None] * each.matrices[each.kind]
        starts = mix.sum(axis=0)[:, None]
        yield np.divide(moves.sum(axis=0), starts, out=each.matrix.copy(), where=starts > 0)
        mix = moves.sum(axis=1)[:, :-1]


def _moment_errors(tree: Tree, spec: TreeSpec, number: int) -> tuple[float, float]:
    if fat_tailed_in(spec.generator.model):
        return spec.drawn[number - 1].mean_error, spec.drawn[number - 1].covariance_error
    if not isinstance(model := spec.generator.model, GaussianModel):
        return np.nan, np.nan
    factors, children = model.factors, spec.shape.counts[number - 1]
    before, now = tree.stages[number - 1 : number + 1]
    assert before.rates is not None
    assert now.rates is not None
    parents = min(len(before), max(_MOST_CHILDREN // children, 1))
    wanted = factors.shock_covariance(now.time - before.time)[:-1, :-1]
    scale = np.sqrt(np.where(np.diag(wanted) > 0, np.diag(wanted), 1))
    x = before.rates[:parents] - factors.levels(before.time)
    centre = factors.expected(before.time, now.time, x) + factors.levels(now.time)
    shocks = (
        now.rates[: parents * children].reshape(parents, children, -1) - centre[:, None]
    ) / scale
    chances = now.probability[: parents * children].reshape(parents, children, 1)
    mean = (chances * shocks).sum(axis=1, keepdims=True)
    covariance = (chances * (shocks - mean)).swapaxes(1, 2) @ (shocks - mean)
    error = covariance - wanted / np.outer(scale, scale)
    return float(np.abs(mean).max()), float(np.abs(error).max())
