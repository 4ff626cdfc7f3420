"""Transition matrices for part of a year, which never hold a negative probability.

Each function takes the square one-year matrix P, whose last row is absorbing default.
"""

import warnings

import numpy as np
import scipy  # Its parts load on first use, so a study that is refused never waits for them.

from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError


def logarithm(square: Floats) -> Floats:
    """The principal log P. Its rows sum to zero, but some migration rates may be negative."""
    roots = np.linalg.eigvals(square)
    if ((np.abs(roots.imag) < 1e-12) & (roots.real < 1e-9)).any():
        raise InputError(
            "The transition matrix has no root, as it has an eigenvalue of zero or less. Use "
            "steps of whole years, or a matrix in which ratings mostly stay where they are."
        )
    with warnings.catch_warnings():
        # `root_note` reports the whole error, including any that logm warns of.
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.real(scipy.linalg.logm(square))


def regularised_generator(square: Floats) -> Floats:
    """log P, with negative migration rates set to zero and the rest of each row adjusted in
    proportion to its size: the weighted adjustment of Israel, Rosenthal and Wei (2001).
    """
    log = logarithm(square)
    negative = (log < 0) & ~np.eye(len(log), dtype=bool)
    removed = -np.where(negative, log, 0).sum(axis=1, keepdims=True)
    kept = np.where(negative, 0, log)
    size = np.abs(kept).sum(axis=1, keepdims=True)
    return kept - removed * np.abs(kept) / np.where(size > 0, size, 1)


ROOTS = {"generator": regularised_generator, "eigen": logarithm}
"""For each kind of root, the rates Q from which a step of t years is exp(t Q).

With P = V D V^-1, exp(t log P) is Grasselli and Lozinski's V D^t V^-1. It is found without V, so
it stays accurate where eigenvalues repeat and V cannot be inverted.
"""


def part_year(rates: Floats, years: float) -> Floats:
    """exp(years x rates), with negative entries set to zero and each row scaled back to 1."""
    step = np.maximum(scipy.linalg.expm(years * rates), 0)
    return step / step.sum(axis=1, keepdims=True)


def yearly_error(square: Floats, rates: Floats) -> float:
    """The most by which a year of half-yearly, quarterly, monthly or daily steps misses P."""
    years = (np.linalg.matrix_power(part_year(rates, 1 / n), n) for n in (2, 4, 12, 365))
    return max(float(np.abs(year - square).max()) for year in years)
