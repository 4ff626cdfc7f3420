"""Issuers as mixes of market indices, with an R-squared each, as in Auger-Morin (2016)."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.credit.correlation import Correlation, Loadings
from scenario_trees.credit.correlation_matrix import PairwiseCorrelation, as_floats
from scenario_trees.credit.names import by_name, passed_over, places_of
from scenario_trees.credit.principal_factors import principal_weights
from scenario_trees.errors import InputError, check_choice, check_rate, check_type
from scenario_trees.words import counted, listed

_NULL = 1e-12
_ODD_VOLATILITIES = 20


@dataclass(frozen=True, eq=False)
class IndexFactors(Correlation):
    """Each issuer follows a mix of indices, which explains `r_squared` of its variance.

    With weights w, the indices' volatilities s and their correlations C = B B', an issuer's
    loadings are sqrt(R^2) (w s) B / sqrt((w s) C (w s)'). So only the ratios of its weights matter.

    Parameters
    ----------
    weights : mapping of mappings, or DataFrame
        Each issuer's weights by index. A DataFrame has issuers down the side, and a gap is zero.
    r_squared : float or mapping of str to float
        From 0 to 1: one for all, or one for each issuer.
    indices : CorrelationMatrix or ReturnHistory
        How the indices move together. Their volatilities are needed if an issuer mixes several.
    method : {"svd", "cholesky"}, default "svd"
        How the correlations of the indices are factored. Both give the same loadings, to rounding.
    source : str, default "Index weights"
        What messages call it.
    notes : tuple of str, default ()
        What reading it assumed.

    Raises
    ------
    InputError
        If an index is not known, or an issuer has an R-squared but no weight.

    Examples
    --------
    >>> indices = alm.CorrelationMatrix({"Autos": {"Banks": 0.5}})
    >>> model = alm.IndexFactors({"Acme": {"Autos": 1}, "Bolt": {"Banks": 1}}, 0.4, indices)
    >>> float(model.loadings(["Acme", "Bolt"]).correlations()[0, 1].round(2))
    0.2
    """

    weights: Any = field(repr=False)
    r_squared: float | Mapping[str, float] = field(repr=False)
    indices: PairwiseCorrelation
    _: KW_ONLY
    method: str = "svd"
    source: str = "Index weights"
    notes: tuple[str, ...] = ()
    _mixes: Floats = field(init=False, repr=False)
    _shares: Floats = field(init=False, repr=False)

    def __post_init__(self) -> None:
        check_choice("method", self.method, _ROOTS)
        wanted = "a CorrelationMatrix or a ReturnHistory"
        check_type("indices", self.indices, PairwiseCorrelation, wanted)
        weights = _nonzero_weights(self.weights, self.source)
        shares = _shares(self.r_squared, [*weights])
        r_squared = dict(zip(weights, shares.tolist(), strict=True))
        if idle := listed(name for name, row in weights.items() if r_squared[name] and not row):
            raise InputError(f"{self.source}: there is an R-squared but no weight for {idle}.")
        named = list(dict.fromkeys(index for row in weights.values() for index in row))
        places = places_of(named, self.indices.names, "indices", self.indices.source)
        column = dict(zip(named, places, strict=True))
        mixes = np.zeros((len(weights), len(self.indices.names)))
        for mix, row in zip(mixes, weights.values(), strict=True):
            mix[[column[index] for index in row]] = [*row.values()]
        mixes *= (shares > 0)[:, None]
        vars(self).update(weights=weights, r_squared=r_squared, _mixes=mixes, _shares=shares)

    def loadings(self, issuers: Sequence[str], sectors: Sequence[str] = ()) -> Loadings:
        """The issuers' loadings on independent factors.

        Parameters
        ----------
        issuers : sequence of str
            Their names. Case, stops and commas do not matter.
        sectors : sequence of str, default ()
            Not used by this model.

        Returns
        -------
        Loadings
            Its `weights` are (issuers, factors), and `correlations()` gives the matrix.

        Raises
        ------
        InputError
            If an issuer is missing, its weights cancel out, or volatilities are needed.
        """
        places = places_of(issuers, [*self.weights], "issuers", self.source)
        notes = [*self.notes, *passed_over([*self.weights], places, self.source)]
        mixes, shares = self._mixes[places], self._shares[places]
        if not (used := np.flatnonzero(mixes.any(axis=0)).tolist()):
            return Loadings(np.zeros((len(issuers), 1)), "no weight on any index", tuple(notes))
        block = self.indices.among([self.indices.names[at] for at in used], "indices")
        notes += block.notes
        mixes = self._scaled(mixes[:, used], block.volatilities, issuers, notes)
        root = _ROOTS[self.method](block.correlations)
        if root.shape[1] < len(used):
            notes.append(
                f"{self.indices.source}: the matrix is singular, so its {len(used)} indices need "
                f"only {counted(root.shape[1], 'factor')}."
                + " Cholesky's method was pivoted and stopped there."
                * (self.method == "cholesky")
            )
        # Issuers with one mix share one product, so that their loadings are equal to the bit.
        distinct, alike = np.unique(mixes, axis=0, return_inverse=True)
        weights = (distinct @ root)[alike.ravel()]
        variances = (weights**2).sum(axis=1)
        if hedged := np.flatnonzero((shares > 0) & (variances < 1e-8)).tolist():
            raise InputError(
                f"{self.source}: the weights of {listed([issuers[at] for at in hedged])} cancel "
                "out, so the indices cannot explain any of the variance."
            )
        weights *= np.sqrt(shares / np.where(shares > 0, variances, 1))[:, None]
        description = (
            f"weights on {len(used)} {'index' if len(used) == 1 else 'indices'}, with R-squared "
            f"from {shares.min():g} to {shares.max():g}"
        )
        return Loadings(principal_weights(weights), description, tuple(notes))

    def _scaled(
        self, mixes: Floats, volatilities: Floats | None, issuers: Sequence[str], notes: list[str]
    ) -> Floats:
        """Weights on indices of unit variance, of which each issuer's largest has the size 1."""
        held = mixes != 0
        if volatilities is not None:
            mixes = mixes * volatilities
            most = np.where(held, volatilities, 0).max(axis=1)
            least = np.where(held, volatilities, np.inf).min(axis=1)
            if odd := np.flatnonzero(most > _ODD_VOLATILITIES * least).tolist():
                notes.append(
                    f"Warning: the indices of {listed([issuers[at] for at in odd])} differ over "
                    f"{_ODD_VOLATILITIES}-fold in volatility. Are they all in one unit?"
                )
        elif mixed := np.flatnonzero(held.sum(axis=1) > 1).tolist():
            raise InputError(
                f"{self.indices.source}: the indices' volatilities are needed, because several "
                f"are mixed for {listed([issuers[at] for at in mixed])}. Give `volatilities`, "
                "covariances or returns."
            )
        largest = abs(mixes).max(axis=1, keepdims=True)
        return mixes / np.where(largest > 0, largest, 1)


def _svd(correlations: Floats) -> Floats:
    vectors, values, _ = np.linalg.svd(correlations, hermitian=True)
    kept = values > _NULL * values[0]
    return vectors[:, kept] * np.sqrt(values[kept])


def _cholesky(correlations: Floats) -> Floats:
    """With pivoting, which factors a singular matrix exactly and adds nothing to its diagonal."""
    from scipy.linalg.lapack import dpstrf

    factor, pivots, rank, _ = dpstrf(correlations, tol=_NULL * len(correlations), lower=True)
    return np.tril(factor)[np.argsort(pivots), :rank]


_ROOTS = {"svd": _svd, "cholesky": _cholesky}


def _nonzero_weights(given: Any, source: str) -> dict[str, dict[str, float]]:
    weights = {}
    for issuer, row in by_name(given.T if hasattr(given, "columns") else given, source).items():
        where = f'{source}, "{issuer}"'
        names = [] if isinstance(row, Mapping) and not row else [*by_name(row, where)]
        values = as_floats([*row.values()] if isinstance(row, Mapping) else row, where)
        if values.ndim != 1 or np.isinf(values).any():
            raise InputError(f"{where}: each weight must be a finite number.")
        pairs = zip(names, values.tolist(), strict=True)
        weights[issuer] = {name: value for name, value in pairs if abs(value) > 0}
    return weights


def _shares(given: Any, issuers: list[str]) -> Floats:
    if not hasattr(given, "items"):
        check_rate("r_squared", given, 0, 1)
        return np.full(len(issuers), float(given))
    found = by_name(given, "r_squared")
    for name, value in found.items():
        check_rate(f'r_squared for "{name}"', value, 0, 1)
    places = places_of(issuers, [*found], "issuers", "r_squared")
    return np.array([*found.values()], dtype=float)[places]
