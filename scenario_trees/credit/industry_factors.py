"""A global factor and one for each industry, as in Grasselli and Lozinski's notes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.credit.correlation import Correlation, Loadings
from scenario_trees.credit.correlation_matrix import above_zero
from scenario_trees.credit.names import by_name, passed_over, places_of, plain_name, spare_names
from scenario_trees.credit.principal_factors import principal_weights
from scenario_trees.errors import InputError, check_rate
from scenario_trees.words import listed

OTHER = "other"
"""The key that stands for every sector that is not named."""

Within = float | Sequence[float]


@dataclass(frozen=True, eq=False)
class IndustryFactors(Correlation):
    """A factor for each industry and a global one, as in Grasselli and Lozinski.

    Issuers i and k correlate by p_i p_k in one sector, and by p_i p_k q_m q_n in sectors m and n.
    Give `within` and `across`, or else `firm_loadings` and `industry_loadings`. In a mapping by
    sector, "other" stands for the sectors not named.

    Parameters
    ----------
    within : float, pair of float or mapping, optional
        The correlation within a sector, p^2: one, or one by sector. With `sizes` it is a range,
        from the smallest firm to the largest, in step with the logarithm of size.
    across : float or mapping, optional
        The correlation between sectors, at most `within`: one, or one by sector. With `sizes` it
        holds for firms in the middle of the range, so q^2 = across / that middle.
    sizes : mapping of str to float, optional
        By issuer, in any one unit.
    firm_loadings : float or mapping, optional
        p, from 0 to 1: one, or one by issuer.
    industry_loadings : float or mapping, optional
        q, from 0 to 1: one, or one by sector.
    source : str, default "Industry factors"
        What messages call it.
    notes : tuple of str, default ()
        What reading it assumed.

    Raises
    ------
    InputError
        If the arguments are not one of the two sets, or `across` is above `within`.

    Examples
    --------
    >>> model = alm.IndustryFactors(within=0.5, across=0.3)
    >>> found = model.loadings(["Acme", "Bolt", "Crux"], ["Banks", "Banks", "Energy"])
    >>> found.correlations()[0].round(2).tolist()
    [1.0, 0.5, 0.3]
    """

    within: Within | Mapping[str, Within] | None = None
    across: float | Mapping[str, float] | None = None
    _: KW_ONLY
    sizes: Mapping[str, float] | None = field(default=None, repr=False)
    firm_loadings: float | Mapping[str, float] | None = field(default=None, repr=False)
    industry_loadings: float | Mapping[str, float] | None = None
    source: str = "Industry factors"
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        checks = {"within": _range, "across": _share, "sizes": above_zero}
        checks |= {"firm_loadings": _share, "industry_loadings": _share}
        given = [name for name in checks if getattr(self, name) is not None]
        stated = (["within", "across"], ["within", "across", "sizes"])
        if given not in (*stated, ["firm_loadings", "industry_loadings"]):
            raise InputError(
                "Give `within` and `across`, with `sizes` or without; or else `firm_loadings` and "
                f"`industry_loadings`. This has {', '.join(given) or 'none of them'}."
            )
        if self.sizes is not None:
            by_name(self.sizes, "sizes")
        for name in given:
            object.__setattr__(self, name, _checked(name, getattr(self, name), checks[name]))
        if self.within is not None:
            self._check_correlations()

    def _check_correlations(self) -> None:
        within, across = _keyed(self.within), _keyed(self.across)
        ranged = any(np.ptp(each) for each in within.values())
        if ranged and self.sizes is None:
            raise InputError("A range for `within` needs the issuers' `sizes`.")
        if self.sizes is not None and not ranged:
            raise InputError('`sizes` needs a range for `within`, such as ["45%", "65%"].')
        for sector in within | across:
            inside = np.mean(within.get(sector, within.get(OTHER, 1.0)))
            if (outside := across.get(sector, across.get(OTHER, 0.0))) > inside + 1e-12:
                where = f' for "{sector}"' * (sector != OTHER)
                raise InputError(
                    f"`across` ({outside:g}) cannot be above `within` ({inside:g}"
                    f"{' in the middle of its range' * ranged}){where}. Are they swapped?"
                )

    def loadings(self, issuers: Sequence[str], sectors: Sequence[str]) -> Loadings:
        """The issuers' loadings on independent factors.

        Parameters
        ----------
        issuers : sequence of str
            Their names. Case, stops and commas do not matter.
        sectors : sequence of str
            Each issuer's sector.

        Returns
        -------
        Loadings
            Its `weights` are (issuers, factors), and `correlations()` gives the matrix.

        Raises
        ------
        InputError
            If an issuer has no sector, or an issuer or a sector is missing from a mapping.
        """
        if not len(issuers):
            return Loadings(np.zeros((0, 1)), "no issuers")
        known = sectors if len(sectors) else [""] * len(issuers)
        if lacking := [name for name, each in zip(issuers, known, strict=True) if not each.strip()]:
            raise InputError(
                f"Industry factors need each issuer's sector, and there is none for "
                f"{listed(lacking, 20)}. Give them a `sector` in the holdings."
            )
        notes = list(self.notes)
        if self.within is None:
            p = self._firm_loadings(issuers, notes)
            q = np.array(_by_sector("industry_loadings", self.industry_loadings, sectors, notes))
        else:
            p, q = self._from_correlations(issuers, sectors, notes)
        codes = np.unique([plain_name(each) for each in sectors], return_inverse=True)[1]
        weights = np.zeros((len(issuers), codes.max() + 2))
        weights[:, 0] = p * q
        weights[np.arange(len(issuers)), codes + 1] = p * np.sqrt(1 - q**2)
        description = f"{_span(p**2)} within an industry and {_span((p * q) ** 2)} across"
        return Loadings(principal_weights(weights), description, tuple(notes))

    def _firm_loadings(self, issuers: Sequence[str], notes: list[str]) -> Floats:
        if not isinstance(self.firm_loadings, Mapping):
            return np.full(len(issuers), self.firm_loadings)
        names = [*self.firm_loadings]
        places = places_of(issuers, names, "issuers", self.source)
        notes += passed_over(names, places, self.source)
        return np.array([*self.firm_loadings.values()])[places]

    def _from_correlations(
        self, issuers: Sequence[str], sectors: Sequence[str], notes: list[str]
    ) -> tuple[Floats, Floats]:
        ranges = _by_sector("within", self.within, sectors, notes)
        low, high = np.array([np.broadcast_to(each, 2) for each in ranges]).T
        across = np.array(_by_sector("across", self.across, sectors, notes))
        middle = (low + high) / 2
        shared = np.divide(across, middle, out=np.zeros_like(middle), where=middle > 0)
        p = np.sqrt(low + (high - low) * self._size_rank(issuers, notes))
        return p, np.sqrt(np.minimum(shared, 1))

    def _size_rank(self, issuers: Sequence[str], notes: list[str]) -> Floats | float:
        """From 0 for the smallest firm to 1 for the largest, whether or not those are held."""
        if self.sizes is None:
            return 0.5
        names, sizes = [*self.sizes], np.array([*self.sizes.values()])
        places = places_of(issuers, names, "issuers", self.source)
        if spare := spare_names(names, places):
            notes.append(
                f"{self.source}: these only help to set the range of sizes: {listed(spare)}."
            )
        logs = np.log(sizes)
        if not np.ptp(logs):
            notes.append(f"{self.source}: the sizes are equal, so all take the middle of `within`.")
            return 0.5
        notes.append(
            f"{self.source}: correlations rise with the logarithm of size, from "
            f"{names[sizes.argmin()]} ({sizes.min():g}) to {names[sizes.argmax()]} "
            f"({sizes.max():g})."
        )
        return (logs[places] - logs.min()) / np.ptp(logs)


def _by_sector(name: str, given: Any, sectors: Sequence[str], notes: list[str]) -> list[Any]:
    if not isinstance(given, Mapping):
        return [given] * len(sectors)
    keys, values, plain = [*given], [*given.values()], _keyed(given)
    rest = {each: OTHER for each in sectors if OTHER in plain and plain_name(each) not in plain}
    places = places_of([rest.get(each, each) for each in sectors], keys, "sectors", f"`{name}`")
    spare = [key for key in spare_names(keys, places) if plain_name(key) != OTHER]
    said = [f"no issuer is in {listed(spare)}"] if spare else []
    said += [f'"{OTHER}" was used for {listed([*rest])}'] if rest else []
    if said:
        # Both at once is what a misspelt sector looks like.
        notes.append(f"{'Warning: ' * (len(said) > 1)}`{name}`: {', and '.join(said)}.")
    return [values[place] for place in places]


def _keyed(given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return {plain_name(key): value for key, value in given.items()}
    return {OTHER: given}


def _checked(name: str, given: Any, check: Callable[[str, Any], Any]) -> Any:
    if not hasattr(given, "items"):
        return check(name, given)
    return {key: check(f'{name} for "{key}"', each) for key, each in by_name(given, name).items()}


def _share(name: str, value: Any) -> float:
    if isinstance(value, list | tuple):
        raise InputError(f"{name} must be one number. Only `within` takes a range.")
    check_rate(name, value, 0, 1)
    return float(value)


def _range(name: str, value: Any) -> Any:
    if not isinstance(value, list | tuple | np.ndarray):
        return _share(name, value)
    ends = tuple(_share(name, each) for each in value)
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"{name} must be a number, or a range from low to high, not {[*ends]}.")
    return ends


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys((f"{values.min():.3g}", f"{values.max():.3g}")))
