"""The labelled periods, by the ids of their integer variables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.methods.load_proxy.own_model.inputs import PeriodInputs
from planloop.methods.load_proxy.own_model.similarity import Similarity, fit_similarity, recurring

_MAX_COLUMNS = 24


@dataclass(frozen=True, eq=False)
class Memory:
    """The values that past labels gave each integer variable.

    Arrays by id have one more place, the last, which is NaN and stands for any unknown id.
    """

    ids: list[str]
    families: list[str]
    columns: list[str]
    values: Floats
    """By period and id."""
    relaxed: Floats
    """The same in the periods' LP relaxations."""
    usual: Floats
    """By column and id, the mean."""
    points: Floats
    similarity: Similarity

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.ids)}

    def places(self, ids: Sequence[str]) -> Ints:
        """Each id's place in the arrays, or -1 for an unknown one."""
        return np.array([self._places.get(name, -1) for name in ids], np.int64)


def remember(periods: Sequence[PeriodInputs], labels: Sequence[Floats]) -> Memory:
    """The memory of these periods. A label has the value of each integer variable."""
    ids = recurring([inputs.ids for inputs in periods])
    seen = Counter(name for inputs in periods for name in inputs.columns)
    columns = [name for name, _ in seen.most_common(_MAX_COLUMNS)]
    families = list(dict.fromkeys(name for inputs in periods for name in inputs.families))
    similarity = fit_similarity([inputs.cells for inputs in periods])
    points = np.array([similarity.point(inputs.cells) for inputs in periods])
    values, relaxed = (np.full((len(periods), len(ids) + 1), np.nan) for _ in range(2))
    usual, counts = (np.zeros((len(columns), len(ids) + 1)) for _ in range(2))
    memory = Memory(ids, families, columns, values, relaxed, usual, points, similarity)
    for period, (inputs, label) in enumerate(zip(periods, labels, strict=True)):
        places = memory.places(inputs.ids)
        values[period, places] = label
        if inputs.relaxed is not None:
            relaxed[period, places] = inputs.relaxed
        for at, name in enumerate(columns):
            if name in inputs.columns:
                usual[at, places] += np.nan_to_num(inputs.columns[name])
                counts[at, places] += ~np.isnan(inputs.columns[name])
    usual /= np.where(counts > 0, counts, np.nan)
    for array in (values, relaxed, usual):
        array[:, -1] = np.nan
    return memory
