"""The highest price of return against risk that a limit on risk allows."""

from collections.abc import Callable

import numpy as np

from models.solving.linear import Deadline


def last_within(
    over: Callable[[float], float], guess: float, most: float, deadline: Deadline
) -> float:
    """The highest price up to `most` at which `over` is not above zero, or else its least."""
    seen = {guess: over(guess)}
    for _ in range(25):
        within = max((price for price, own in seen.items() if own <= 0), default=None)
        beyond = min((p for p, own in seen.items() if own > 0 and p > (within or 0)), default=None)
        if within is None:
            price = min(seen) / 4 if len(seen) < 5 else 0.0
        elif beyond is None:
            price = min(4 * within, most)
        elif seen[within] > -1e-4 or beyond - within < 1e-4 * beyond or not deadline.left:
            break
        else:
            share = np.clip(seen[within] / (seen[within] - seen[beyond]), 0.1, 0.9)
            price = float(within + share * (beyond - within))
        if price in seen:
            break
        seen[price] = over(price)
    return max(
        (price for price, own in seen.items() if own <= 0), default=min(seen, key=seen.__getitem__)
    )
