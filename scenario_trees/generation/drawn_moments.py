"""The moments of a tree's draws, noted as it grows, since its nodes keep too little to tell."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from scenario_trees.arrays import Floats, Ints
from scenario_trees.sampling.draws import Draws, SamplerMaker, Step
from scenario_trees.sampling.strata import SpreadLaw

_MOST_PARENTS = 256


@dataclass(frozen=True)
class DrawnMoments:
    """The worst under any parent that was measured. Factors are those of rates and log spreads."""

    mean_error: float = 0.0
    """In standard deviations. For a spread it is the error in the mean of the spread itself."""
    covariance_error: float = 0.0
    jump_error: float = 0.0
    """In the chance of a jump."""
    jump_children: float = np.inf
    """The fewest children with a jump."""


class Measured:
    """A `SamplerMaker`, and then the sampler that it made, which keeps its `moments`."""

    def __init__(self, make: SamplerMaker, law: SpreadLaw) -> None:
        self._make, self._law, self._seen, self.moments = make, law, 0, DrawnMoments()

    def make(self, step: Step, issuer_ratings: Ints) -> "Measured":
        self._sampler = self._make(step, issuer_ratings)
        self.children = self._sampler.children
        return self

    def __call__(self, issuer_ratings: Ints, known: Floats | None = None) -> Draws:
        draws = self._sampler(issuer_ratings, known)
        if self._seen < _MOST_PARENTS:
            self._seen += len(issuer_ratings)
            market = draws.market.reshape(len(issuer_ratings), self.children, -1)
            self._measure(market, draws.probability)
        return draws

    def _measure(self, market: Floats, probability: Floats) -> None:
        law, was = self._law, self.moments
        rows, spreads = law.shocks[: law.factors], np.arange(law.factors) < len(law.means)
        moves = market @ rows.T
        wanted = rows @ rows.T + law.variance * np.outer(spreads, spreads)
        scale = np.sqrt(np.where(np.diag(wanted) > 0, np.diag(wanted), 1))
        if law.jumps:
            moves += law.size(market[..., -1])[..., None] * spreads
            jumped = market[..., -1] > ndtri(law.chances[0])
            missed = np.abs(jumped @ probability - (1 - law.chances[0])).max()
            was = replace(
                was,
                jump_error=max(was.jump_error, float(missed)),
                jump_children=min(was.jump_children, float(jumped.sum(axis=1).min())),
            )
        mean = probability @ moves
        centred = moves - mean[:, None]
        covariance = (centred.swapaxes(1, 2) * probability) @ centred - wanted
        mean[:, spreads] = np.log(probability @ np.exp(moves[..., spreads]) / law.means)
        self.moments = replace(
            was,
            mean_error=float(np.abs(mean / scale).max(initial=was.mean_error)),
            covariance_error=float(
                np.abs(covariance / np.outer(scale, scale)).max(initial=was.covariance_error)
            ),
        )
