"""Whether a publisher's figures rest on our date and conventions, so that a gap can show a call.

No call shortens a government's bond, or one that is priced below par. Where the file's figure
differs from ours for those too, the cause is another date, price or definition.
"""

import numpy as np

from scenario_trees.arrays import Flags, Floats

_FEWEST, _MUST_AGREE = 3, 0.8


def is_comparable(gaps: Floats, within: Floats | float, controls: Flags) -> bool:
    """`gaps` are NaN where the file has no figure. Too few controls prove nothing against it."""
    judged = controls & ~np.isnan(gaps)
    agree = judged & (np.abs(gaps) <= within)
    return bool(judged.sum() < _FEWEST or agree.sum() >= _MUST_AGREE * judged.sum())


def rounding_step(figures: Floats, coarsest: float) -> float:
    """That to which the figures were rounded."""
    known = figures[~np.isnan(figures)]
    for step in (coarsest, coarsest / 10):
        if known.size and np.allclose(known / step, np.round(known / step), rtol=0, atol=1e-6):
            return step
    return coarsest / 100 if known.size else 0.0
