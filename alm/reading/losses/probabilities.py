"""The probabilities of a loss table's scenarios, made to sum to 1 only if the gap is rounding."""

import numpy as np

from alm.reading.losses.rows import Figures
from scenario_trees.arrays import Floats
from scenario_trees.words import counted

_MOST_ROUNDING = 0.01 - 1e-9
_SINGLE_PRECISION = 1e-6


def probabilities(found: Figures) -> Floats:
    """Fractions that sum to 1. Anything wrong becomes a problem of the table."""
    table, at, count = found.table, found.columns.probability, len(found.rows)
    if at is None:
        table.note(f"it has no probability column, so each scenario has 1/{count:,}.")
        return np.full(count, 1 / count)
    chances = found.beside[at]
    written = float(chances.sum())
    percent = not found.has_units and abs(written - 100) < 2
    if percent:
        chances = chances / 100
        table.note(f"the probabilities sum to {written:.10g}, so they were read as per cent.")
    total = float(chances.sum())
    if abs(total - 1) < 1e-12:
        return chances
    cause = f"the probabilities sum to {written:.10g}, not {100 if percent else 1}."
    if (expected := _equal_shares(chances)) and expected != count:
        there = f"the table has {counted(count, 'scenario')}"
        table.problem(f"{cause} Each is 1/{expected:,}, but {there}.", None, at)
    elif not _is_rounding(chances, abs(total - 1)):
        table.problem(f"{cause} Rounding does not explain that. Is a row missing?", None, at)
    else:
        table.note(f"rounded probabilities summed to {total:.12g}, and were rescaled to sum to 1.")
        return chances / total
    return chances


def _equal_shares(chances: Floats) -> int | None:
    """N, if every probability is exactly 1/N."""
    share = float(chances[0])
    if share < 1e-15 or (chances != share).any():
        return None
    return round(1 / share) if abs(round(1 / share) * share - 1) < 1e-12 else None


def _is_rounding(chances: Floats, gap: float) -> bool:
    """Whether rounding to a number of decimals, or of significant digits, can leave this gap."""
    given = chances[chances > 0]
    if gap < _SINGLE_PRECISION or not len(given):
        return bool(len(given))
    if gap > _MOST_ROUNDING and (chances != chances[0]).any():
        return False
    leading = 10.0 ** np.floor(np.log10(np.maximum(given, 1e-300)))
    by_decimals = len(chances) * _last_digit(given)
    by_digits = float(leading.sum()) * _last_digit(given / leading)
    return gap < min(0.4999 * max(by_decimals, by_digits), 0.05)


def _last_digit(figures: Floats) -> float:
    """The place value of the last digit that any of the figures uses."""
    for decimals in range(13):
        if np.allclose(figures.round(decimals), figures, rtol=1e-14, atol=0):
            return 10.0**-decimals
    return 0.0
