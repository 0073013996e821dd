"""Periods as points, from the amounts in their tables, so that similar ones can be found."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planloop.core.arrays import Floats

_MAX_AXES = 32
_MAX_TURNOVER = 4


@dataclass(frozen=True, eq=False)
class Similarity:
    """A projection of periods on the principal components of their tables' amounts."""

    rows: dict[str, list[str]]
    """By column of amounts, the rows that vary. Each column's total follows its rows."""
    mean: Floats
    axes: Floats
    """The principal ones, scaled so that each column weighs the same."""

    def point(self, cells: Mapping[str, pd.Series]) -> Floats:
        """A period's coordinates on those components."""
        return np.nan_to_num(_vector(cells, self.rows) - self.mean) @ self.axes


def fit_similarity(periods: Sequence[Mapping[str, pd.Series]]) -> Similarity:
    """The principal components of these periods' amounts."""
    rows, means, weights, scaled = {}, [np.empty(0)], [np.empty(0)], [np.empty((len(periods), 0))]
    for column in dict.fromkeys(column for cells in periods for column in cells):
        names = recurring([cells[column].index.tolist() for cells in periods if column in cells])
        frame = pd.DataFrame([_vector(cells, {column: names}) for cells in periods])
        mean, spread = frame.mean().to_numpy(), frame.std(ddof=0).to_numpy()
        varies = spread > 1e-9 * np.abs(mean)
        if not varies.any():
            continue
        rows[column] = [name for name, kept in zip(names, varies, strict=False) if kept]
        weight = np.divide(1, spread, out=np.zeros(len(mean)), where=varies)
        weight[:-1] /= np.sqrt(len(rows[column]) or 1)
        kept = np.append(varies[:-1], True)
        means.append(mean[kept])
        weights.append(weight[kept])
        scaled.append(np.nan_to_num((frame.to_numpy() - mean) * weight)[:, kept])
    axes = np.linalg.svd(np.hstack(scaled), full_matrices=False)[2][:_MAX_AXES].T
    # Laid out as it is when loaded, or sums would differ in their last digit.
    axes = np.ascontiguousarray(np.concatenate(weights)[:, None] * axes)
    return Similarity(rows, np.concatenate(means), axes)


def recurring(periods: Sequence[Sequence[str]]) -> list[str]:
    """The ids worth remembering: those that have come again, the most recently seen first."""
    seen = Counter(name for names in reversed(periods) for name in names)
    again = [name for name, times in seen.items() if times >= min(2, len(periods))]
    return again[: _MAX_TURNOVER * max(map(len, periods))]


def _vector(cells: Mapping[str, pd.Series], rows: Mapping[str, list[str]]) -> Floats:
    parts = [np.empty(0)]
    for column, names in rows.items():
        if column in cells:
            parts.append(np.append(cells[column].reindex(names), cells[column].sum()))
        else:
            parts.append(np.full(len(names) + 1, np.nan))
    return np.concatenate(parts)
