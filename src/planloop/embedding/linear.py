"""Linear expressions over numbered columns, as arrays, so that a layer is one matrix product."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from planloop.core.arrays import Floats, Ints
from planloop.predictors.steps import floats


@dataclass(frozen=True, eq=False, slots=True)
class Linear:
    """The expression `constant + weights @ x[columns]`. No column is named twice."""

    columns: Ints
    weights: Floats
    constant: float = 0.0

    @property
    def is_constant(self) -> bool:
        return not len(self.columns)

    def __add__(self, other: "Linear | float") -> "Linear":
        if isinstance(other, Linear):
            return weighted_sum([1, 1], [self, other])
        return Linear(self.columns, self.weights, self.constant + float(other))

    def __sub__(self, other: "Linear | float") -> "Linear":
        return self + other * -1.0

    def __mul__(self, factor: float) -> "Linear":
        if not factor:
            return fixed(0.0)
        return Linear(self.columns, self.weights * factor, self.constant * float(factor))


def fixed(value: float) -> Linear:
    """A constant as an expression."""
    return Linear(np.empty(0, np.int64), np.empty(0), float(value))


def sparse(columns: Ints, weights: Floats, constant: float = 0.0) -> Linear:
    """The expression with these weights, without the columns whose weight is zero."""
    used = weights != 0
    return Linear(columns[used], weights[used], float(constant))


def weighted_sum(weights: ArrayLike, terms: Sequence[Linear], constant: float = 0.0) -> Linear:
    """The expression `constant + weights @ terms`."""
    factors = floats(weights)
    named = np.concatenate([np.empty(0, np.int64), *(term.columns for term in terms)])
    columns, positions = np.unique(named, return_inverse=True)
    parts = (term.weights * factor for term, factor in zip(terms, factors, strict=True))
    summed = floats(np.bincount(positions, np.concatenate([np.empty(0), *parts]), len(columns)))
    offset = float(factors @ floats([term.constant for term in terms]))
    return sparse(columns, summed, constant + offset)


def product(matrix: Floats, terms: Sequence[Linear], constants: Floats) -> list[Linear]:
    """The expressions `matrix @ terms + constants`."""
    columns = np.unique(np.concatenate([term.columns for term in terms]))
    dense = np.zeros((len(terms), len(columns)))
    for row, term in zip(dense, terms, strict=True):
        row[np.searchsorted(columns, term.columns)] = term.weights
    offsets = matrix @ floats([term.constant for term in terms]) + constants
    return [sparse(columns, *each) for each in zip(matrix @ dense, offsets, strict=True)]
