"""Rotating a step's normals so that those which matter most come first.

Samplers are most even in their first dimensions. A rotation changes no probability.
"""

from collections.abc import Sequence

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.credit.migration import Migration
from scenario_trees.dynamics.correlations import CREDIT
from scenario_trees.dynamics.model import MarketModel, Shock
from scenario_trees.instruments.instrument import Instrument
from scenario_trees.market.market import RATE
from scenario_trees.sampling.draws import Step


def step_of(
    model: MarketModel, start: float, end: float, migration: Migration, held: Sequence[Instrument]
) -> Step:
    """Turned to the principal components of the returns of what is `held`, by its durations."""
    named, size = model.shocks(start, end), model.dimensions(start, end)
    root, turn, major = np.reshape([*named.values()], (len(named), size)), np.eye(size), size
    if held and root.any():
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


def by_effect(moves: Floats) -> Floats:
    """A rotation whose first rows span `moves` (normals, figures): what each normal does."""
    # Gram-Schmidt with its signs fixed, so that every machine draws the same scenarios.
    left, sizes, _ = np.linalg.svd(moves, full_matrices=False)
    left = left[:, sizes > 1e-6 * sizes[0]]
    filler = np.random.default_rng(0).standard_normal((len(moves), len(moves)))
    turn, triangle = np.linalg.qr(np.hstack([left * np.sign(filler[0] @ left), filler]))
    return np.asarray((turn * np.sign(np.diag(triangle))).T, dtype=float)
