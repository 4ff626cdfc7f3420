"""A year's defaults and rating changes as factors: those that issuers share, and each one's own.

A bond's change in value is a step function of its issuer's latent variable. With a(n) that
function's coefficients on the normalised Hermite polynomials, two issuers whose latent variables
correlate at r have the covariance sum of r^n a(n) a'(n), by Mehler's formula. Under the t copula
that holds for each stretch, and is averaged over it.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # Its parts load on first use, so a study that is refused never waits for them.
from numpy.polynomial.hermite_e import hermegauss, hermevander
from scipy import sparse

from scenario_trees.analytics.tracking.quadratic import DEFAULT, FactorBlock, grouped
from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.credit.copula import stretch
from scenario_trees.credit.migration import worse_than

_NEGLIGIBLE, _MOST_ORDERS, _STRETCHES = 1e-5, 60, 16
_OWN_FACTORS = 2
"""Of each issuer. Its default and the size of a change in its rating leave little unexplained."""


@dataclass(frozen=True, eq=False)
class CreditOutcomes:
    """Of the bonds with credit risk, which stand at `places` among all the securities."""

    places: Ints
    obligor: Ints
    pooled: Flags
    chances: Floats
    """(bonds, ratings + 1): of ending the year in each rating, and in default."""
    changes: Floats
    """The same shape: what each end adds to the value of a unit of par."""
    recovery_deviation: Floats
    """(bonds,): of what a unit of par recovers."""


def credit_factors(
    outcomes: CreditOutcomes, loadings: Floats, degrees: float | None, securities: int
) -> tuple[list[FactorBlock], Floats]:
    """The factors, and each bond's specific variance. `loadings` are (obligors, credit factors)."""
    explained = np.linalg.norm(loadings, axis=1).clip(max=1)
    largest = np.clip(explained.max() ** 2, _NEGLIGIBLE, 0.99)
    orders = min(int(np.ceil(np.log(_NEGLIGIBLE) / np.log(largest))), _MOST_ORDERS)
    first = np.unique(outcomes.obligor, return_index=True)[1]
    chances = outcomes.chances[first]
    shared, order = _shared_parts(chances, explained, orders, degrees)

    directions = (loadings / np.where(explained > 0, explained, 1)[:, None]).round(12)
    directions, group = np.unique(directions, axis=0, return_inverse=True)
    cosines = directions @ directions.T
    values = np.einsum("fbe,be->fb", shared[:, outcomes.obligor], outcomes.changes)
    exposures = grouped(values, group.ravel()[outcomes.obligor], outcomes.places, securities)
    covariance = sparse.block_diag([sparse.csr_array(cosines**n) for n in order], "csr")
    common = FactorBlock(exposures, covariance, np.full(exposures.shape[0], DEFAULT))

    left = chances[..., None] * (np.eye(chances.shape[1]) - chances[:, None])
    left -= np.einsum("fie,fig->ieg", shared, shared)
    own, specific = _own_parts(outcomes, left)
    exposures = grouped(own, outcomes.obligor, outcomes.places, securities)
    return [common, FactorBlock.independent(exposures, DEFAULT)], specific


def _shared_parts(
    chances: Floats, explained: Floats, orders: int, degrees: float | None
) -> tuple[Floats, Ints]:
    """(factors, obligors, ends): how each end's chance moves with a factor; and their orders."""
    by: Floats = np.ones(1)
    worse, weights = worse_than(chances), np.ones(1)
    edges = scipy.special.ndtri(worse)
    if degrees:
        normals, weights = hermegauss(_STRETCHES)
        by, weights = stretch(normals, degrees), weights / weights.sum()
        edges[np.isfinite(edges)] = scipy.special.stdtrit(degrees, worse[np.isfinite(edges)])
    edges, order = (edges / by[:, None, None]).clip(-12, 12), np.arange(orders + 1)
    density = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
    below = -density * np.moveaxis(hermevander(edges, orders - 1), -1, 0)
    below = np.concatenate([[scipy.special.ndtr(edges) - worse], below])
    scale = explained ** order[:, None] / np.sqrt(scipy.special.factorial(order))[:, None]
    below *= scale[:, None, :, None] * np.sqrt(weights)[:, None, None]
    ends = -np.diff(below, axis=-1, prepend=0, append=0)
    # Order zero is the stretch's own effect, which the Gaussian copula lacks.
    used = slice(0 if degrees else 1, None)
    return ends[used].reshape(-1, *chances.shape), np.repeat(order[used], len(by))


def _own_parts(outcomes: CreditOutcomes, covariances: Floats) -> tuple[Floats, Floats]:
    """(`_OWN_FACTORS`, bonds): exposures to each issuer's principal components; and the rest.

    `covariances` (obligors, ends, ends) are what the shared factors leave. A pool has none.
    """
    values, vectors = np.linalg.eigh(covariances)
    roots = vectors * np.sqrt(values.clip(0))[:, None]
    moves = np.einsum("be,bek->bk", outcomes.changes, roots[outcomes.obligor])
    recovery = outcomes.recovery_deviation * np.sqrt(outcomes.chances[:, -1])
    moves = np.column_stack([moves, recovery]) * ~outcomes.pooled[:, None]
    products = np.zeros((len(covariances), moves.shape[1], moves.shape[1]))
    np.add.at(products, outcomes.obligor, moves[:, :, None] * moves[:, None])
    axes = np.linalg.eigh(products)[1][..., -_OWN_FACTORS:]
    own = np.einsum("bk,bkf->fb", moves, axes[outcomes.obligor])
    return own, ((moves**2).sum(axis=1) - (own**2).sum(axis=0)).clip(0)
