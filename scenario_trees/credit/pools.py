"""Loadings for pools of many issuers, under correlation models that name only single ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from scenario_trees.arrays import Flags
from scenario_trees.credit.correlation import Correlation, Loadings, loadings_of
from scenario_trees.credit.correlation_matrix import PairwiseCorrelation
from scenario_trees.credit.industry_factors import IndustryFactors
from scenario_trees.credit.principal_factors import principal_weights
from scenario_trees.errors import InputError
from scenario_trees.words import listed


def pooled_loadings(
    correlation: Correlation | float, names: Sequence[str], sectors: Sequence[str], pooled: Flags
) -> Loadings:
    """A pool goes by its own name, and all its issuers have the loadings of that name."""
    if isinstance(correlation, PairwiseCorrelation) and pooled.any():
        return _from_pairs(correlation, names, pooled)
    lacking = [names[at] for at in np.flatnonzero(pooled).tolist() if not sectors[at].strip()]
    own = [name if name in lacking else each for name, each in zip(names, sectors, strict=True)]
    found = loadings_of(correlation, names, own)
    if lacking and isinstance(correlation, IndustryFactors):
        note = f"Each class with no sector was taken as a sector of its own: {listed(lacking)}."
        return replace(found, notes=(*found.notes, note))
    return found


def _from_pairs(correlation: PairwiseCorrelation, names: Sequence[str], pooled: Flags) -> Loadings:
    """A matrix does not say how two issuers of one pool correlate.

    They are taken to be as alike as the pool is to its nearest name, or more if the matrix needs.
    """
    if len(names) == 1:
        raise InputError(
            f'{correlation.source} gives correlations between names, and "{names[0]}" is the only '
            "one here with credit risk. Give the correlation within that class as one number."
        )
    block = correlation.among(names, "issuers and classes")
    between = block.correlations - np.eye(len(names))
    least = np.where(pooled, np.abs(between).max(axis=1), 1)

    def room(share: float) -> float:
        """The least eigenvalue, once `least` has gone this share of the way to 1."""
        return float(np.linalg.eigvalsh(between + np.diag(least + share * (1 - least)))[0]) + 1e-9

    raised = 0.0 if room(0) > 0 else scipy.optimize.brentq(room, 0, 1)
    within = least + raised * (1 - least)
    values, vectors = np.linalg.eigh(between + np.diag(within))
    words = listed((f"{names[at]} {within[at]:.3g}" for at in np.flatnonzero(pooled).tolist()), 20)
    note = (
        f"{correlation.source} does not give the correlation within a class. It was taken as the "
        f"class's highest with another name{', raised to fit the matrix' * (raised > 0)}: {words}."
    )
    weights = principal_weights(vectors * np.sqrt(values.clip(0)))
    return Loadings(weights, block.description, (*block.notes, note))
