"""A correlation for every pair of issuers, or of indices."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.credit.correlation import Correlation, Loadings
from scenario_trees.credit.names import by_name, distinct_names, passed_over, places_of, plain_name
from scenario_trees.credit.nearest_correlation import made_valid
from scenario_trees.credit.principal_factors import matrix_weights
from scenario_trees.errors import InputError, check_number

ROUNDING = 0.001
"""How far a correlation may be from its mirror image, or the diagonal from 1."""


@dataclass(frozen=True, eq=False)
class Submatrix:
    """The valid correlations among some names, and their volatilities in any one unit."""

    correlations: Floats
    volatilities: Floats | None
    description: str
    notes: tuple[str, ...]


class PairwiseCorrelation(Correlation):
    """Only the names that are asked for are repaired, so that no other name can move them."""

    names: Sequence[str]
    source: str
    notes: tuple[str, ...]

    @abstractmethod
    def _block(self, places: list[int]) -> Submatrix:
        """As given or estimated, which may be invalid."""

    def among(self, names: Sequence[str], noun: str) -> Submatrix:
        """The correlations among some of the names, repaired if they are not valid.

        Parameters
        ----------
        names : sequence of str
            In the order wanted.
        noun : str
            What an error calls them, such as "issuers".

        Returns
        -------
        Submatrix
            With `correlations`, `volatilities` and `notes`.

        Raises
        ------
        InputError
            If a name is missing.
        """
        places = places_of(names, self.names, noun, self.source)
        block = self._block(places)
        valid, repair = made_valid(block.correlations, names, self.source)
        notes = (*self.notes, *passed_over(self.names, places, self.source), *block.notes, *repair)
        return Submatrix(valid, block.volatilities, block.description, notes)

    def loadings(self, issuers: Sequence[str], sectors: Sequence[str] = ()) -> Loadings:
        """The issuers' loadings on independent factors, which give these correlations.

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
            If an issuer is missing.
        """
        if not len(issuers):
            return Loadings(np.zeros((0, 1)), "no issuers")
        block = self.among(issuers, "issuers")
        return Loadings(matrix_weights(block.correlations), block.description, block.notes)


@dataclass(frozen=True, eq=False)
class CorrelationMatrix(PairwiseCorrelation):
    """A correlation for every pair of issuers, or of indices.

    A matrix that is not positive semi-definite is replaced by the nearest valid one when it is
    used, with a note.

    Parameters
    ----------
    values : array_like, DataFrame or mapping of mappings
        Fractions. One triangle is enough, with NaN in the other, and a mapping may leave out the
        diagonal.
    names : sequence of str, default ()
        The names of the rows. Needed for an array, and refused otherwise.
    volatilities : mapping of str to float, optional
        By name, for a matrix of indices. Only their ratios matter.
    source : str, default "Correlation matrix"
        What messages call it.
    notes : tuple of str, default ()
        What reading it assumed.

    Raises
    ------
    InputError
        If the matrix is not square or symmetric, or has an entry outside -1 to 1.

    Examples
    --------
    >>> matrix = alm.CorrelationMatrix({"Acme": {"Bolt": 0.25}})
    >>> matrix.loadings(["Acme", "Bolt"]).correlations().round(2).tolist()
    [[1.0, 0.25], [0.25, 1.0]]
    """

    values: Any = field(repr=False)
    names: Sequence[str] = ()
    _: KW_ONLY
    volatilities: Mapping[str, float] | None = None
    source: str = "Correlation matrix"
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        names, given = _square(self.values, self.names, self.source, diagonal=1.0)
        _check(given, names, self.source, covariance=False)
        filled = _mirrored(given)
        values = np.clip((filled + filled.T) / 2, -1, 1)
        np.fill_diagonal(values, 1.0)
        values.flags.writeable = False
        notes = tuple(self.notes)
        if (moved := np.abs(values - filled).max()) > 1e-12:
            notes += (
                f"{self.source}: to make it symmetric with 1 on the diagonal, correlations were "
                f"moved by up to {moved:.2g}.",
            )
        sizes = None if self.volatilities is None else _volatilities(self.volatilities, names)
        vars(self).update(values=values, names=names, notes=notes, volatilities=sizes)

    @classmethod
    def from_covariance(
        cls,
        values: Any,
        names: Sequence[str] = (),
        *,
        source: str = "Covariance matrix",
        notes: tuple[str, ...] = (),
    ) -> Self:
        """The correlations and volatilities in a covariance matrix.

        Parameters
        ----------
        values : array_like, DataFrame or mapping of mappings
            Covariances, in any one unit. One triangle is enough.
        names : sequence of str, default ()
            The names of the rows, for an array.
        source : str, default "Covariance matrix"
            What messages call it.
        notes : tuple of str, default ()
            What reading it assumed.

        Returns
        -------
        CorrelationMatrix
            With `volatilities`.

        Raises
        ------
        InputError
            If a variance is not above zero, or the matrix is not symmetric.
        """
        names, given = _square(values, names, source, diagonal=np.nan)
        _check(given, names, source, covariance=True)
        sizes = np.sqrt(np.diag(given))
        if (sizes == 1).all() or (sizes == 10).all():
            notes += (
                f"Warning: {source} has {given[0, 0]:g} all down its diagonal, as correlations "
                "would. It was read as covariances, so all its volatilities are equal.",
            )
        volatilities = dict(zip(names, sizes.tolist(), strict=True))
        scaled = given / np.outer(sizes, sizes)
        return cls(scaled, names, volatilities=volatilities, source=source, notes=notes)

    def _block(self, places: list[int]) -> Submatrix:
        sizes = np.array([*self.volatilities.values()])[places] if self.volatilities else None
        return Submatrix(
            self.values[np.ix_(places, places)], sizes, f"a matrix ({self.source})", ()
        )


def matrix_faults(values: Floats, covariance: bool) -> Iterator[tuple[int, int, str]]:
    """The row, column and cause of all that is wrong in a matrix, in which NaN is an empty cell."""
    diagonal = np.diag(values)
    sound = (diagonal > 0) & (diagonal < np.inf) if covariance else abs(diagonal - 1) <= ROUNDING
    for at in np.flatnonzero(~sound).tolist():
        wanted = "a variance above zero" if covariance else "1 (or 100%)"
        shown = "empty" if np.isnan(diagonal[at]) else f"{diagonal[at]:g}"
        hint = "" if covariance or shown == "empty" else " Are these covariances?"
        yield at, at, f"the diagonal must be {wanted}, not {shown}.{hint}"
    if not sound.all():
        return
    scaled = values / np.sqrt(np.outer(diagonal, diagonal)) if covariance else values
    wild = abs(scaled) > 1 + ROUNDING
    for row, column in zip(*np.nonzero(wild), strict=True):
        cause = f"a correlation of {scaled[row, column]:g}, which is outside -1 to 1."
        yield row, column, f"this {'implies' if covariance else 'is'} {cause}"
    if wild.any():
        return
    for row, column in zip(*np.nonzero(np.tril(np.isnan(_mirrored(values)))), strict=True):
        yield row, column, "a value is needed here, or across the diagonal."
    uneven = np.tril(abs(scaled - scaled.T) > ROUNDING + 1e-12)
    for row, column in zip(*np.nonzero(uneven), strict=True):
        cause = f"{values[row, column]:g} here, but {values[column, row]:g} across the diagonal."
        yield row, column, f"it is not symmetric: {cause} Make them agree, or leave one empty."


def as_floats(values: Any, source: str) -> Floats:
    """A copy, with NaN for None and for the missing values of pandas."""
    try:
        if hasattr(values, "to_numpy") and hasattr(values, "isna"):
            values = values.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{source}: the values must be numbers in rows of equal length ({error}). In a "
            "DataFrame, names and dates belong in the index."
        ) from None


def above_zero(name: str, value: Any) -> float:
    check_number(name, value)
    if value <= 0:
        raise InputError(f"{name} must be above zero, not {value:g}.")
    return float(value)


def _mirrored(values: Floats) -> Floats:
    return np.where(np.isnan(values), values.T, values)


def _check(values: Floats, names: Sequence[str], source: str, covariance: bool) -> None:
    for row, column, cause in matrix_faults(values, covariance):
        raise InputError(f'{source}, row "{names[row]}", column "{names[column]}": {cause}')


def _square(
    values: Any, names: Sequence[str], source: str, diagonal: float
) -> tuple[tuple[str, ...], Floats]:
    if hasattr(values, "items") and len(names):
        raise InputError(f"{source}: the values have their own names, so leave out `names`.")
    if isinstance(values, Mapping):
        return _from_mappings(values, source, diagonal)
    matrix = as_floats(values, source)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
        raise InputError(f"{source} must be square, not of shape {matrix.shape}.")
    if hasattr(values, "columns"):
        names, rows = distinct_names(values.columns, source), distinct_names(values.index, source)
        return names, matrix[places_of(names, rows, "rows", source)]
    if len(names) != len(matrix):
        raise InputError(f"{source} has {len(matrix)} rows, and needs as many `names`.")
    return distinct_names(names, source), matrix


def _from_mappings(
    values: Mapping[str, Any], source: str, diagonal: float
) -> tuple[tuple[str, ...], Floats]:
    rows = {
        name: by_name(row, f"{source}, {name}") for name, row in by_name(values, source).items()
    }
    spellings: dict[str, str] = {}
    for name in (*rows, *(name for row in rows.values() for name in row)):
        spellings.setdefault(plain_name(name), name)
    places = {plain: place for place, plain in enumerate(spellings)}
    matrix = np.full((len(places), len(places)), np.nan)
    np.fill_diagonal(matrix, diagonal)
    for at, row in enumerate(rows.values()):
        matrix[at, [places[plain_name(name)] for name in row]] = as_floats([*row.values()], source)
    return tuple(spellings.values()), matrix


def _volatilities(given: Any, names: Sequence[str]) -> dict[str, float]:
    """In the order of `names`."""
    found = by_name(given, "volatilities")
    sizes = [above_zero(f'The volatility of "{name}"', value) for name, value in found.items()]
    places_of([*found], names, "names, which have volatilities,", "The matrix")
    places = places_of(names, [*found], "names", "volatilities")
    return {name: sizes[place] for name, place in zip(names, places, strict=True)}
