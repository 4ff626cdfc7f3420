"""One-year transition matrices, and valid matrices for steps of any other length."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm, logm

from scenario_trees.arrays import Floats
from scenario_trees.credit.ratings import LADDER, notch
from scenario_trees.errors import InputError, check_number, check_type

_ROUNDING = 0.03
"""Published rows, rounded to whole per cent, miss 100% by up to this much."""

_POOR_ROOT = 0.01


@dataclass(frozen=True, eq=False)
class TransitionMatrix:
    """One-year migration probabilities between `ratings`, best first, and default.

    `probabilities` has a row per rating, and a column per rating and then one for default, which
    is absorbing. Use `from_table` for figures that are rounded or include withdrawn ratings.
    """

    ratings: tuple[str, ...]
    probabilities: Floats
    source: str = "given by the user"
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "ratings", tuple(self.ratings))
        table = _checked(self.ratings, self.probabilities)
        _check_sums(self.ratings, table.sum(axis=1), 1e-9)
        object.__setattr__(self, "probabilities", table)

    @classmethod
    def from_table(
        cls,
        ratings: Sequence[str],
        probabilities: ArrayLike,
        withdrawn: ArrayLike = 0.0,
        source: str = "given by the user",
    ) -> TransitionMatrix:
        """Share out `withdrawn` ratings and rounding error pro rata, and note how much."""
        table = _checked(ratings, probabilities)
        gone = _numbers(withdrawn)
        if gone.shape not in ((), (len(table),)) or not (gone >= 0).all():
            raise InputError("Withdrawn ratings need one share, zero or more, for each rating.")
        gone = np.broadcast_to(gone, len(table))
        most = ratings[int(gone.argmax())]
        sums = table.sum(axis=1) + gone
        _check_sums(ratings, sums, _ROUNDING)
        if not table.any(axis=1).all():
            raise InputError(f"Every {most} rating was withdrawn.")
        notes = []
        if gone.any():
            notes.append(
                "Withdrawn ratings were removed from the transition matrix and each row scaled "
                f"back to 100%; the largest share was {gone.max():.2%} ({most})."
            )
        if abs(sums[worst := int(np.abs(sums - 1).argmax())] - 1) > 1e-9:
            notes.append(
                "Rows of the transition matrix were rescaled to sum to 100%; the furthest out "
                f"was {ratings[worst]}, at {sums[worst]:.3%}."
            )
        return cls(tuple(ratings), table / table.sum(axis=1, keepdims=True), source, tuple(notes))

    def over(self, years: float) -> Floats:
        """The matrix for a step: powers for whole years, and the generator for the rest."""
        check_number("The length of a step, in years,", years, 0)
        whole, part = whole_years(years)
        step = np.linalg.matrix_power(self._square, whole)
        if part:
            step = np.maximum(step @ expm(part * self._generator), 0)
        return step[:-1] / step[:-1].sum(axis=1, keepdims=True)

    def root_note(self) -> str | None:
        """What taking part of a year changed, if the matrix has no exact valid root."""
        error = np.abs(expm(self._generator) - self._square).max()
        if error < 1e-9:
            return None
        return ("Warning: the" if error > _POOR_ROOT else "The") + (
            " transition matrix has no exact root without negative probabilities. Parts of a "
            "year use a corrected generator, which over a full year would move no probability by "
            f"more than {error * 100:.2g} percentage points."
        )

    @cached_property
    def _square(self) -> Floats:
        return np.vstack([self.probabilities, np.eye(len(self.ratings) + 1)[-1]])

    @cached_property
    def _generator(self) -> Floats:
        return regularised_generator(self._square)


def whole_years(years: float) -> tuple[int, float]:
    """The calendar years in a span of 365-day years, and the rest. Leap days are not a rest."""
    whole, part = divmod(round(years, 12), 1)
    return int(whole), 0.0 if part < math.ceil(whole / 4) / 365 + 1e-11 else part


def regularised_generator(square: Floats) -> Floats:
    """log P, with negative migration rates set to zero and the rest of each row adjusted in
    proportion to its size: the weighted adjustment of Israel, Rosenthal and Wei (2001).
    """
    roots = np.linalg.eigvals(square)
    if ((np.abs(roots.imag) < 1e-12) & (roots.real < 1e-9)).any():
        raise InputError(
            "The transition matrix has no root, as it has an eigenvalue of zero or less. Use "
            "steps of whole years, or a matrix in which ratings mostly stay where they are."
        )
    with warnings.catch_warnings():
        # `root_note` reports the whole error, including any that logm warns of.
        warnings.simplefilter("ignore", RuntimeWarning)
        log = np.real(logm(square))
    negative = (log < 0) & ~np.eye(len(log), dtype=bool)
    removed = -np.where(negative, log, 0).sum(axis=1, keepdims=True)
    kept = np.where(negative, 0, log)
    size = np.abs(kept).sum(axis=1, keepdims=True)
    return kept - removed * np.abs(kept) / np.where(size > 0, size, 1)


def _numbers(given: ArrayLike) -> Floats:
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError("A transition matrix needs rows of numbers, all of one length.") from None


def _checked(ratings: Sequence[str], probabilities: ArrayLike) -> Floats:
    table, count = _numbers(probabilities), len(ratings)
    for rating in ratings:
        check_type("Each rating of a transition matrix", rating, str, "text")
    if not 0 < count <= 60 or len(set(ratings)) != count:
        raise InputError("A transition matrix needs from 1 to 60 ratings, each named once.")
    # Thresholds follow the order, so a wrong one would make upgrades coincide with defaults.
    places = [LADDER.index(found) for found in map(notch, ratings) if found]
    if len(places) == count and places != sorted(places):
        raise InputError(
            f"A transition matrix lists its ratings from best to worst, not {', '.join(ratings)}."
        )
    if table.shape != (count, count + 1):
        raise InputError(
            f"A transition matrix for {count} ratings needs {count} rows and {count + 1} columns, "
            f"the last for default; this one has the shape {table.shape}."
        )
    if (bad := ~(table >= 0)).any():
        row = int(bad.any(axis=1).argmax())
        raise InputError(f"The transition matrix has a negative or empty entry for {ratings[row]}.")
    return table


def _check_sums(ratings: Sequence[str], sums: Floats, tolerance: float) -> None:
    worst = int(np.abs(sums - 1).argmax())
    if not abs(sums[worst] - 1) <= tolerance + 1e-12:
        raise InputError(
            f"The transition probabilities from {ratings[worst]} sum to {sums[worst]:.2%}, not "
            "100%. Is a column, such as default or withdrawn ratings, missing?"
        )
