"""The index: its weights, given or estimated, and the returns that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.calibration.history import INDEX, History
from scenario_trees.errors import InputError, check_choice, check_number

FEWEST = 12
"""Nothing is estimated from fewer periods than this."""
_ROUNDING = 0.005
"""Published weights may miss 100% by this much."""


@dataclass(frozen=True)
class Composition:
    """The index's weights by class, and the yearly deviation of the return that they leave out."""

    weights: Floats
    unexplained: float
    estimated: bool


def by_class(what: str, weights: Mapping[str, float], history: History) -> Floats:
    """Shares keyed by class, none negative, as an array. A class that is left out has none."""
    if not hasattr(weights, "items"):
        raise InputError(f"{what} must be keyed by class, as a dict or a Series.")
    found = np.full(len(history.classes), np.nan)
    for name, weight in weights.items():
        check_choice(what, name, history.classes)
        check_number(f'{what} of "{name}"', weight, -1e-12, hint="There are no short sales.")
        if not np.isnan(found[place := history.classes.index(name)]):
            raise InputError(f'{what}: "{name}" is given more than once.')
        found[place] = weight
    return np.nan_to_num(found).clip(0)


def with_index(history: History, weights: Mapping[str, float] | None = None) -> History:
    """Give the index weights on every date that they can be known, and returns if it has none.

    Fixed `weights` replace the history's own, and hold on every date. The history's own drift with
    the classes' returns from one date that has them to the next.
    """
    returns, notes = history.by_class("return"), []
    published = INDEX in history.names("return")
    if weights is not None:
        given = np.tile(by_class("The index's weights", weights, history), (len(returns), 1))
        notes += ["The index's weights replace those in the history."] * has_weights(history)
    elif has_weights(history):
        given = history.by_class("weight")
    elif published:
        return history
    else:
        raise InputError(
            f'There is no index. Give its weights, or put its returns in the history as "{INDEX}".'
        )
    known, totals = np.isfinite(given).sum(axis=1) > 0, np.nansum(given, axis=1)
    miss = np.where(known, np.abs(totals - 1), 0)
    if miss.max() > _ROUNDING:
        when = f" on {history.dates[int(miss.argmax())]}" * (weights is None)
        raise InputError(f"The index's weights{when} sum to {totals[miss.argmax()]:.2%}, not 100%.")
    if miss.max() > 1e-9:
        notes.append(
            f"The index's weights missed 100% by up to {miss.max():.2g}, and were rescaled."
        )
    shares, earned = np.full(given.shape, np.nan), np.full(len(given), np.nan)
    for place in range(len(given)):
        if place:
            grown = np.where(shares[place - 1] == 0, 0, shares[place - 1] * (1 + returns[place]))
            earned[place], shares[place] = grown.sum() - 1, grown / grown.sum()
        if known[place]:
            shares[place] = np.nan_to_num(given[place]) / totals[place]
    if drifted := int((~known & ~np.isnan(shares[:, 0])).sum()):
        notes.append(f"On {drifted} dates the index has no weights, so its last ones drifted.")
    series = {("weight", name): shares[:, at] for at, name in enumerate(history.classes)}
    if not published:
        series["return", INDEX] = earned
        notes.append("The index's returns were worked out from its weights, at no cost.")
    elif weights is not None:
        notes.append("The index's returns are the history's. Its weights only guide the policies.")
    return history.with_series(series, *notes)


def has_weights(history: History) -> bool:
    return bool(history.names("weight"))


def composition(past: History, window: int) -> Composition:
    """The latest weights if they are given, and else a regression on the last `window` periods."""
    weights = past.by_class("weight")
    if np.isnan(weights[-1]).any():
        return regression(past, window)
    explained = np.where(weights[:-1] == 0, 0, weights[:-1] * past.by_class("return")[1:])
    errors = (past.values("return", INDEX)[1:] - explained.sum(axis=1))[-window:]
    errors = errors[~np.isnan(errors)]
    left = float(np.sqrt(past.periods_a_year * np.mean(errors**2))) if len(errors) else 0.0
    return Composition(weights[-1], left if left > 1e-10 else 0.0, estimated=False)


def regression(past: History, window: int) -> Composition:
    """The weights, none negative and summing to one, whose returns were nearest to the index's."""
    active = (past.by_class("return") - past.values("return", INDEX)[:, None])[-window:]
    active = active[~np.isnan(active).any(axis=1)]
    if len(active) < FEWEST:
        raise InputError(
            f"Estimating the index's weights on {past.as_of} needs {FEWEST} earlier periods with "
            f"returns for it and every class, and there are {len(active)}. Start later."
        )
    weights = np.array(_nearest(active.tobytes(), active.shape[1]))
    freedom = max(len(active) - np.count_nonzero(weights) + 1, 1)
    left = np.sqrt(past.periods_a_year * ((active @ weights) ** 2).sum() / freedom)
    return Composition(weights, float(left), estimated=True)


def missed(past: History, window: int, periods: int, horizon: int) -> float:
    """How far the weights known on each of the last `periods` dates then missed the index.

    It is the root mean square of the misses summed over `horizon` periods, scaled to a year. A
    regression's own residuals are far smaller, as it has fitted them and as misses run in streaks.
    """
    given, errors = past.by_class("weight"), []
    active = past.by_class("return") - past.values("return", INDEX)[:, None]
    for place in range(len(given) - 1)[-periods:]:
        if np.isnan(weights := given[place]).any():
            seen = active[: place + 1][-window:]
            if len(seen := seen[~np.isnan(seen).any(axis=1)]) >= FEWEST:
                weights = np.array(_nearest(seen.tobytes(), seen.shape[1]))
        errors.append(np.where(weights == 0, 0, weights * active[place + 1]).sum())
    if len(known := np.array(errors)[~np.isnan(errors)]) < max(FEWEST, horizon):
        return 0.0
    sums = np.convolve(known, np.ones(horizon), "valid")
    size = float(np.sqrt(np.mean(sums**2) * past.periods_a_year / horizon))
    return size if size > 1e-10 else 0.0


@lru_cache(maxsize=1024)
def _nearest(returns: bytes, classes: int) -> tuple[float, ...]:
    """From the classes' returns less the index's, as bytes since each date asks for the same again.

    With those as A, |A w| is least over the weights at w = u / sum u, where u >= 0 minimises
    |A u|^2 + (sum u - 1)^2. So one non-negative least squares is exact.
    """
    from scipy.optimize import nnls

    active = np.frombuffer(returns).reshape(-1, classes)
    rows = np.vstack([active / max(np.abs(active).max(), 1e-300), np.ones(classes)])
    found, _ = nnls(rows, np.eye(len(rows))[-1], maxiter=100 * classes)
    return tuple((found / found.sum()).tolist())
