"""The labelled periods, by the ids of their integer variables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.methods.load_proxy.own_model.inputs import Reading
from planloop.methods.load_proxy.own_model.similarity import Similarity, fit_similarity, recurring

_MAX_COLUMNS = 24


@dataclass(frozen=True, eq=False)
class Memory:
    """Arrays by id have one more place, the last, which is NaN and stands for any unknown id."""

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
        return np.array([self._places.get(name, -1) for name in ids], np.int64)


def remember(readings: Sequence[Reading], labels: Sequence[Floats]) -> Memory:
    ids = recurring([reading.ids for reading in readings])
    seen = Counter(name for reading in readings for name in reading.columns)
    columns = [name for name, _ in seen.most_common(_MAX_COLUMNS)]
    families = list(dict.fromkeys(name for reading in readings for name in reading.families))
    similarity = fit_similarity([reading.cells for reading in readings])
    points = np.array([similarity.point(reading.cells) for reading in readings])
    values, relaxed = (np.full((len(readings), len(ids) + 1), np.nan) for _ in range(2))
    usual, counts = (np.zeros((len(columns), len(ids) + 1)) for _ in range(2))
    memory = Memory(ids, families, columns, values, relaxed, usual, points, similarity)
    for period, (reading, label) in enumerate(zip(readings, labels, strict=True)):
        places = memory.places(reading.ids)
        values[period, places] = label
        if reading.relaxed is not None:
            relaxed[period, places] = reading.relaxed
        for at, name in enumerate(columns):
            if name in reading.columns:
                usual[at, places] += np.nan_to_num(reading.columns[name])
                counts[at, places] += ~np.isnan(reading.columns[name])
    usual /= np.where(counts > 0, counts, np.nan)
    for array in (values, relaxed, usual):
        array[:, -1] = np.nan
    return memory
