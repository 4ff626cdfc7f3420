"""Grasselli and Lozinski's adjustments to a one-year matrix, each with a note of what it changed.

Tables are (ratings, ratings + 1), best rating first and default last.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.credit.extrapolation import without_zeros
from scenario_trees.errors import InputError, check_number, check_type, suggestion
from scenario_trees.market.ratings import letter_grade, notch

_NOISE = 1e-12


def fill_zeros(ratings: Sequence[str], table: Floats) -> tuple[Floats, list[str]]:
    filled = without_zeros(table, len({letter_grade(rating) or rating for rating in ratings}))
    new = (table == 0) & (filled > 0)
    if not new.any():
        return table, ["The transition matrix has no zeros that can be filled, and was left as is."]
    notes = [
        f"Zeros in the transition matrix ({new.sum()} of {new.size} entries) were filled by "
        f"geometric extrapolation; {_largest_change(ratings, table, filled)}."
    ]
    if guessed := np.flatnonzero(new[:, -1]).tolist():
        figures = ", ".join(f"{ratings[at]} {100 * filled[at, -1]:.2g}%" for at in guessed)
        most = 2 * len(guessed) > len(ratings)
        notes.append(
            ("Warning: most" if most else "Some")
            + f" default probabilities are extrapolated, not observed: {figures}."
            + " A matrix from a longer history is safer." * most
        )
    return filled, notes


def smooth(ratings: Sequence[str], table: Floats) -> tuple[Floats, list[str]]:
    smoothed = table.copy()
    for rating, row in enumerate(table[:, :-1]):
        smoothed[rating, :-1] = _peaked(row, rating)
    changed = (np.abs(smoothed - table) > _NOISE).any(axis=1)
    if not changed.any():
        return table, ["The transition matrix already falls away from its diagonal."]
    return smoothed, [
        f"Rows of the transition matrix ({changed.sum()} of {len(table)}) were made to fall away "
        "from the diagonal with the least sum of squared changes, leaving default as it was; "
        f"{_largest_change(ratings, table, smoothed)}."
    ]


def _peaked(row: Floats, peak: int) -> Floats:
    """The nearest row, in least squares, that never rises on the way out from `peak`.

    Each side is an isotonic regression. The peak then pools with the highest fitted values for as
    long as they raise its mean. Pooling only averages, so the sum and the signs are kept.
    """
    # Imported only now, because scipy.optimize is slow to load and few runs need it.
    from scipy.optimize import isotonic_regression

    up = isotonic_regression(row[:peak]).x if peak else row[:0]
    down = row[peak + 1 :]
    down = isotonic_regression(down, increasing=False).x if len(down) else down
    pooled = np.append(row[peak], np.sort(np.append(up, down))[::-1])
    height = (np.cumsum(pooled) / np.arange(1, len(row) + 1)).max()
    return np.minimum(np.concatenate([up, [height], down]), height)


def coarsen(
    ratings: Sequence[str], table: Floats, weights: Mapping[str, float] | None
) -> tuple[tuple[str, ...], Floats, list[str]]:
    """Columns of one letter grade are added, and its rows averaged by `weights`."""
    letters = [letter_grade(rating) or "" for rating in ratings]
    if not all(letters):
        raise InputError(
            f'Only agency ratings can be coarsened to letter grades, and "'
            f'{ratings[letters.index("")]}" is not one.'
        )
    grades = tuple(dict.fromkeys(letters))
    member = np.array([[letter == grade for letter in letters] for grade in grades], dtype=float)
    shares = member if weights is None else member * _weights(ratings, letters, weights)
    if not shares.any(axis=1).all():
        raise InputError(f"weights: those of {grades[shares.sum(axis=1).argmin()]} are all zero.")
    if len(grades) == len(ratings):
        return tuple(ratings), table, ["The transition matrix has no notches to coarsen."]
    rows = shares / shares.sum(axis=1, keepdims=True) @ table
    coarse = np.column_stack([rows[:, :-1] @ member.T, rows[:, -1]])
    before, after = table[:, -1], coarse[:, -1] @ member
    most = int(np.abs(after - before).argmax())
    how = "assuming equal weights for" if weights is None else "with the weights given for"
    note = (
        f"The transition matrix was coarsened from {len(ratings)} ratings to {len(grades)} letter "
        f"grades, {how} the notches of a grade; the default probability that moved most was that "
        f"of {ratings[most]}, from {before[most]:.3%} to {after[most]:.3%}."
    )
    return grades, coarse, [note]


def _weights(ratings: Sequence[str], letters: list[str], given: Mapping[str, float]) -> Floats:
    """A weight for each rating, named in any agency's symbols. A grade's only notch needs none."""
    check_type("weights", given, Mapping, "a table keyed by rating")
    notches = [notch(rating) for rating in ratings]
    found: dict[str | None, float] = {}
    for name, weight in given.items():
        if (own := notch(str(name))) not in notches:
            raise InputError(f'weights: the matrix has no "{name}". {suggestion(name, ratings)}')
        if own in found:
            raise InputError(f'weights: "{name}" is given twice, under two symbols.')
        check_number(f'weights: "{name}"', weight, 0)
        found[own] = weight
    lacking = [
        rating
        for rating, letter in zip(ratings, letters, strict=True)
        if notch(rating) not in found and letters.count(letter) > 1
    ]
    if lacking:
        raise InputError(f"weights: none is given for {', '.join(lacking)}.")
    return np.array([found.get(own, 1.0) for own in notches], dtype=float)


def bad_year(
    ratings: Sequence[str],
    table: Floats,
    upgrades: float,
    downgrades: float,
    large_downgrades: float,
    large_above: float,
) -> tuple[Floats, list[str]]:
    """Multiply the moves off the diagonal, which takes up the difference.

    No move may become likelier than staying. Where one would, all the row's increases are cut by
    one share. Capping the move instead could make a bad year's default rarer than a normal year's.
    """
    check_number("upgrades", upgrades, 0, 1, "It multiplies the probability of each upgrade.")
    for name, factor in (("downgrades", downgrades), ("large_downgrades", large_downgrades)):
        check_number(name, factor, 1, 1000, "It multiplies the probability of a downgrade.")
    check_number("large_above", large_above, 0, 1, "It is a probability: 10% is 0.1.")
    down, diagonal = np.triu(table, 1), np.eye(*table.shape)
    moves = upgrades * np.tril(table, -1) + down
    extra = down * (np.where(down > large_above + _NOISE, large_downgrades, downgrades) - 1)
    # Each unit of the share raises a move by its own extra, and lowers the diagonal by them all.
    room = 1 - moves.sum(axis=1, keepdims=True) - moves
    closing = extra + extra.sum(axis=1, keepdims=True)
    allowed = np.divide(room.clip(0), closing, out=np.ones_like(room), where=closing > room.clip(0))
    share = allowed.min(axis=1)
    moves += share[:, None] * extra
    stressed = moves + diagonal * np.maximum(1 - moves.sum(axis=1, keepdims=True), 0)

    notes = [
        f"The transition matrix was stressed for a bad year, with upgrades multiplied by "
        f"{upgrades:.3g}, and downgrades and default by {downgrades:.3g} (by "
        f"{large_downgrades:.3g} where above {100 * large_above:g}%); "
        f"{_largest_change(ratings, table, stressed)}."
    ]
    if cut := [f"{ratings[at]} {part:.0%}" for at, part in enumerate(share) if part < 1 - _NOISE]:
        notes.append(
            "So that the stress makes no move likelier than staying, these ratings took only a "
            f"share of the rise in downgrades and default: {', '.join(cut)}."
        )
    notes.append(
        "Warning: a bad-year matrix already holds a bad systematic outcome, so using it with a "
        "correlation above zero counts that risk twice. It applies to every year of the horizon."
    )
    return stressed, notes


def _largest_change(ratings: Sequence[str], before: Floats, after: Floats) -> str:
    row, column = divmod(int(np.abs(after - before).argmax()), before.shape[1])
    move = "staying put" if row == column else f"to {(*ratings, 'default')[column]}"
    return (
        f"the largest change was for {ratings[row]} {move}, from {before[row, column]:.3%} to "
        f"{after[row, column]:.3%}"
    )
