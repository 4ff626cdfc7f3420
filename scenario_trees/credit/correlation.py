"""How issuers' latent variables move together."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.errors import check_rate


@dataclass(frozen=True, eq=False)
class Loadings:
    """Issuer i's latent variable is weights[i] . Z + sqrt(1 - |weights[i]|^2) e_i.

    Z and e are independent standard normals, and `weights` is (issuers, factors). A high Z[0] is a
    good year. `notes` says what was assumed or repaired.
    """

    weights: Floats
    description: str
    notes: tuple[str, ...] = ()

    def correlations(self) -> Floats:
        """Between the latent variables, (issuers, issuers)."""
        matrix = self.weights @ self.weights.T
        np.fill_diagonal(matrix, 1.0)
        return matrix


class Correlation(ABC):
    @abstractmethod
    def loadings(self, issuers: Sequence[str], sectors: Sequence[str]) -> Loadings:
        """For the named issuers, in order. A sector is empty where it is not known."""


def loadings_of(
    correlation: Correlation | float, issuers: Sequence[str], sectors: Sequence[str]
) -> Loadings:
    if isinstance(correlation, Correlation):
        return correlation.loadings(issuers, sectors)
    check_rate("correlation", correlation, 0, 1)
    weights = np.full((len(issuers), 1), np.sqrt(correlation))
    return Loadings(weights, f"{correlation:g} between any two issuers")
