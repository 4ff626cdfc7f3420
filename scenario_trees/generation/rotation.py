"""Rotating a step's normals so that those which matter most come first.

Samplers are most even in their first dimensions. A rotation changes no probability.
"""

from collections.abc import Sequence

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.credit.migration import Migration
from scenario_trees.dynamics.correlations import CREDIT
from scenario_trees.dynamics.fat_tailed import fat_tailed_in
from scenario_trees.dynamics.model import MarketModel, Shock
from scenario_trees.instruments.instrument import Instrument
from scenario_trees.market.market import RATE
from scenario_trees.sampling.draws import Step

_MAJOR = 2
"""The levels of rates and of spreads come before the credit factor."""
_ASIDE, _CREDIT = 0.03, 0.2
"""The weight of a curve on which nothing is held, and of a credit factor among the market's."""


def step_of(
    model: MarketModel, start: float, end: float, migration: Migration, held: Sequence[Instrument]
) -> Step:
    """Turned to the principal components of the returns of what is `held`, by its durations."""
    named, size = model.shocks(start, end), model.dimensions(start, end)
    turn: Floats
    root, turn, major = np.reshape([*named.values()], (len(named), size)), np.eye(size), size
    if held and size and (model.jump_frequency or fat_tailed_in(model)):
        turn, major = _by_bumping(model, start, end, held)
        root = root @ turn.T
    elif held and root.any():
        factors = np.array([shock.factor * (not shock.integral) for shock in named])
        curves = np.concatenate([np.array(e.group.curves)[e.group.rating] for e in held])
        exposure = (factors == RATE) | (factors == curves[:, None])
        durations = np.concatenate([each.durations for each in held])[:, None]
        exposure = np.vstack([exposure * durations / durations.max(), 1e-3 * np.eye(len(named))])
        _, sizes, turn = np.linalg.svd(exposure @ root, full_matrices=len(named) < size)
        # Linear algebra libraries differ in the signs that they pick, and seeds should not.
        root = root @ turn.T
        signs = np.where(root[np.abs(root).argmax(axis=0), np.arange(size)] < 0, -1, 1)
        root, turn, major = root * signs, turn * signs[:, None], int((sizes > sizes[0] / 100).sum())
    lengths = np.linalg.norm(root, axis=1, keepdims=True)
    root = root / np.where(lengths > 0, lengths, 1)
    link = dict(zip(named, root, strict=True)).get(Shock(CREDIT))
    return Step(
        migration, turn, major, root if named else turn, link, model.jump_frequency * (end - start)
    )


def _by_bumping(
    model: MarketModel, start: float, end: float, held: Sequence[Instrument]
) -> tuple[Floats, int]:
    """The turn and its major normals, from how each normal moves a zero of each asset's duration.

    A jump's normal is not smooth, so it is left alone, as the last.
    """
    size, state = model.dimensions(start, end), model.start()
    smooth = size - bool(model.jump_frequency)
    if not smooth:
        return np.eye(size), 0
    if start:
        state = model.step(state, start, np.zeros((1, model.dimensions(0.0, start))))
    bumps = np.vstack([np.zeros(size), np.eye(smooth, size) / 10])
    after = model.step(state.take(np.zeros(len(bumps), dtype=int)), end, bumps)
    curves = np.concatenate([np.array(e.group.curves)[e.group.rating] for e in held])
    left = np.maximum(np.concatenate([each.durations for each in held]) - (end - start), 0.25)
    logs = [after.log_discount(name, left[curves == name]) for name in np.unique(curves)]
    logs += [np.log(after.level(name))[:, None] for name in getattr(model, "levels", ())]
    # Other curves matter after a migration, and cash matters to whatever pays in the period.
    logs += [_ASIDE * after.log_discount(name, [left.mean()]) for name in model.names]
    logs.append(np.log(after.cash_growth)[:, None])
    moves = np.hstack(logs)
    moves = moves[1:] - moves[0]
    if (link := model.shocks(start, end).get(Shock(CREDIT))) is not None:
        credit = link[:smooth] / np.linalg.norm(link) * np.linalg.norm(moves) * _CREDIT
        moves = np.column_stack([moves, credit])
    turn = np.eye(size)
    if moves.any():
        turn[:smooth, :smooth] = by_effect(moves)
    return turn, min(smooth, _MAJOR)


def by_effect(moves: Floats) -> Floats:
    """A rotation whose first rows span `moves` (normals, figures): what each normal does."""
    # Gram-Schmidt with its signs fixed, so that every machine draws the same scenarios.
    left, sizes, _ = np.linalg.svd(moves, full_matrices=False)
    left = left[:, sizes > 1e-6 * sizes[0]]
    filler = np.random.default_rng(0).standard_normal((len(moves), len(moves)))
    turn, triangle = np.linalg.qr(np.hstack([left * np.sign(filler[0] @ left), filler]))
    return np.asarray((turn * np.sign(np.diag(triangle))).T, dtype=float)
