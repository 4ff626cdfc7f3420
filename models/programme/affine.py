"""Vectors of linear expressions, with the arithmetic of NumPy arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from scenario_trees.arrays import Floats, Ints

Amounts = Any
"""An `Affine` while a programme is built, and an array of numbers when its plan is checked."""


@dataclass(frozen=True, eq=False)
class Affine:
    """`matrix @ x + constant`. The matrix may stop short of variables that it does not use."""

    matrix: sparse.csr_array
    constant: Floats

    __array_ufunc__ = None  # An array on the left of an operator defers to this class.

    @classmethod
    def of(cls, columns: Ints, weights: ArrayLike = 1.0, constant: Floats | float = 0.0) -> Affine:
        """A row for each row of `columns` (rows, terms): the weighted sum of those variables."""
        rows, terms = columns.shape
        data = np.asarray(weights, dtype=float)
        if data.shape != columns.shape:
            data = np.full(columns.shape, data)
        starts = np.arange(rows + 1, dtype=np.int32 if columns.size < 2**31 else np.int64) * terms
        shape = (rows, int(columns.max(initial=0)) + 1)
        matrix = sparse.csr_array((data.ravel(), columns.ravel(), starts), shape=shape)
        return cls(matrix, np.zeros(rows) + constant)

    @classmethod
    def each(cls, columns: Ints, weights: ArrayLike = 1.0) -> Affine:
        """A row for each variable."""
        return cls.of(columns.reshape(-1, 1), np.reshape(weights, (-1, 1)))

    @classmethod
    def fixed(cls, values: ArrayLike) -> Affine:
        constant = np.ravel(values).astype(float)
        return cls(sparse.csr_array((len(constant), 1)), constant)

    @classmethod
    def stack(cls, amounts: Sequence[Affine | Floats]) -> Affine:
        parts = [each if isinstance(each, Affine) else cls.fixed(each) for each in amounts]
        width = max(part.matrix.shape[1] for part in parts)
        matrix = sparse.vstack([part.widened(width) for part in parts], format="csr")
        return cls(matrix, np.concatenate([part.constant for part in parts]))

    @property
    def size(self) -> int:
        return len(self.constant)

    def widened(self, width: int) -> sparse.csr_array:
        old = self.matrix
        return sparse.csr_array((old.data, old.indices, old.indptr), shape=(self.size, width))

    def at(self, x: Floats) -> Floats:
        return self.matrix @ x[: self.matrix.shape[1]] + self.constant

    def __getitem__(self, rows: Ints) -> Affine:
        return Affine(self.matrix[rows], self.constant[rows])

    def __add__(self, other: Amounts) -> Affine:
        if not isinstance(other, Affine):
            return Affine(self.matrix, self.constant + other)
        width = max(self.matrix.shape[1], other.matrix.shape[1])
        return Affine(self.widened(width) + other.widened(width), self.constant + other.constant)

    def __mul__(self, factor: Floats | float) -> Affine:
        old = self.matrix
        spread = np.repeat(factor, np.diff(old.indptr)) if np.ndim(factor) else factor
        matrix = sparse.csr_array((old.data * spread, old.indices, old.indptr), shape=old.shape)
        return Affine(matrix, self.constant * factor)

    def __neg__(self) -> Affine:
        return self * -1.0

    def __sub__(self, other: Amounts) -> Affine:
        return self + -other

    def __rsub__(self, other: Amounts) -> Affine:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


def totals(amounts: Amounts, group: Ints, weights: ArrayLike = 1.0, groups: int = 1) -> Amounts:
    """The weighted sum of the `amounts` in each group. Those in group -1 are left out."""
    rows = np.flatnonzero(group >= 0).astype(np.int32)
    data = np.broadcast_to(np.asarray(weights, dtype=float), group.shape)[rows]
    adder = sparse.csr_array((data, (group[rows].astype(np.int32), rows)), (groups, len(group)))
    if isinstance(amounts, Affine):
        return Affine(adder @ amounts.matrix, adder @ amounts.constant)
    return adder @ amounts


def expectation(amounts: Affine, probabilities: Floats) -> Affine:
    row = sparse.csr_array((probabilities @ amounts.matrix)[None])
    return Affine(row, np.array([probabilities @ amounts.constant]))


def linear(rows: Floats) -> Affine:
    """`rows` @ the first variables."""
    matrix = sparse.csr_array(np.atleast_2d(rows))
    return Affine(matrix, np.zeros(matrix.shape[0]))
