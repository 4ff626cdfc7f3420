"""One-year transition matrices, and valid matrices for steps of any other length."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from scenario_trees.arrays import Floats
from scenario_trees.credit import adjustments
from scenario_trees.credit.published import PUBLISHED, RATINGS
from scenario_trees.credit.roots import ROOTS, part_year, yearly_error
from scenario_trees.errors import InputError, check_choice, check_number, check_type
from scenario_trees.market.dates import tenor_years
from scenario_trees.market.ratings import LADDER, notch

_ROUNDING = 0.03
"""Published rows, rounded to whole per cent, miss 100% by up to this much."""

_POOR_ROOT = 0.01
_ROOT_WORDS = {
    "generator": "a corrected generator",
    "eigen": "the eigen-decomposition with negative entries removed",
}


@dataclass(frozen=True, eq=False)
class TransitionMatrix:
    """One-year migration probabilities between `ratings`, best first, and default.

    `probabilities` has a row per rating, and a column per rating and then one for default, which
    is absorbing. Use `from_table` for figures that are rounded or include withdrawn ratings.
    Each adjustment returns a new matrix, whose `notes` say what changed.
    """

    ratings: tuple[str, ...]
    probabilities: Floats
    source: str = "given by the user"
    notes: tuple[str, ...] = ()
    root: str = "generator"

    def __post_init__(self) -> None:
        check_choice("root", self.root, ROOTS)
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

    @staticmethod
    def published(name: str) -> TransitionMatrix:
        """A built-in matrix, such as "sp-1981-2016"."""
        check_choice("transitions", name, PUBLISHED)
        source, figures = PUBLISHED[name]
        table = np.array(figures.split(), dtype=float).reshape(len(RATINGS), -1) / 100
        kept, withdrawn = np.hsplit(table, [len(RATINGS) + 1])
        return TransitionMatrix.from_table(RATINGS, kept, withdrawn.sum(axis=1), source)

    def coarsen(self, weights: Mapping[str, float] | None = None) -> TransitionMatrix:
        """Letter grades in place of notches, which count equally unless they have `weights`."""
        grades, table, notes = adjustments.coarsen(self.ratings, self.probabilities, weights)
        return self._adjusted("coarsened", table, notes, grades)

    def fill_zeros(self) -> TransitionMatrix:
        """Give each move that was never observed a probability, by geometric extrapolation."""
        table, notes = adjustments.fill_zeros(self.ratings, self.probabilities)
        return self._adjusted("zeros filled", table, notes)

    def smooth(self) -> TransitionMatrix:
        """The nearest matrix, in least squares, whose rows fall away from the diagonal.

        Default takes no part, and keeps its probabilities.
        """
        return self._adjusted("smoothed", *adjustments.smooth(self.ratings, self.probabilities))

    def bad_year(
        self,
        *,
        upgrades: float = 0.7,
        downgrades: float = 2.0,
        large_downgrades: float = 1 / 0.7,
        large_above: float = 0.1,
    ) -> TransitionMatrix:
        """Grasselli and Lozinski's stress, whose default factors they based on 2002.

        Each factor multiplies probabilities. Default counts as a downgrade, and one whose
        probability is over `large_above` is large. The result already holds a bad systematic
        outcome, so a correlation on top of it counts that risk twice.
        """
        table, notes = adjustments.bad_year(
            self.ratings, self.probabilities, upgrades, downgrades, large_downgrades, large_above
        )
        return self._adjusted("stressed for a bad year", table, notes)

    def with_root(self, root: str) -> TransitionMatrix:
        """Take parts of a year from the "generator" or from the "eigen" decomposition."""
        check_choice("root", root, ROOTS)
        note = f"Parts of a year were set to use {_ROOT_WORDS[root]}; whole years are unchanged."
        return replace(self, root=root, notes=(*self.notes, note))

    def over(self, years: float) -> Floats:
        """The matrix for a step: powers for whole years, and the `root` for the rest."""
        check_number("The length of a step, in years,", years, 0)
        whole, part = whole_years(years)
        step = np.linalg.matrix_power(self._square, whole)
        if part:
            step = step @ part_year(self._rates, part)
        return step[:-1] / step[:-1].sum(axis=1, keepdims=True)

    def to_dict(self, horizon: float | str = 1) -> dict[str, dict[str, float]]:
        """Probabilities over `horizon` (years, or as "6m"), keyed as ["BBB"]["default"]."""
        rows, ends = self.over(tenor_years(horizon)).tolist(), (*self.ratings, "default")
        return {
            rating: dict(zip(ends, row, strict=True))
            for rating, row in zip(self.ratings, rows, strict=True)
        }

    def root_note(self) -> str | None:
        """What taking part of a year changed, if the matrix has no exact valid root."""
        error = yearly_error(self._square, self._rates)
        if error < 1e-9:
            return None
        return ("Warning: the" if error > _POOR_ROOT else "The") + (
            " transition matrix has no exact root without negative probabilities. Parts of a "
            f"year use {_ROOT_WORDS[self.root]}, which over a full year would move no probability "
            f"by more than {error * 100:.2g} percentage points."
        )

    def _adjusted(
        self, how: str, table: Floats, notes: list[str], ratings: tuple[str, ...] = ()
    ) -> TransitionMatrix:
        source = self.source if table is self.probabilities else f"{self.source}; {how}"
        return TransitionMatrix(
            ratings or self.ratings, table, source, (*self.notes, *notes), self.root
        )

    @cached_property
    def _square(self) -> Floats:
        return np.vstack([self.probabilities, np.eye(len(self.ratings) + 1)[-1]])

    @cached_property
    def _rates(self) -> Floats:
        return ROOTS[self.root](self._square)


def whole_years(years: float) -> tuple[int, float]:
    """The calendar years in a span of 365-day years, and the rest. Leap days are not a rest."""
    whole, part = divmod(round(years, 12), 1)
    return int(whole), 0.0 if part < math.ceil(whole / 4) / 365 + 1e-11 else part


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
