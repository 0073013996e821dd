"""The past days that a model keeps: each lane's volume, and the trailers of the label."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.errors import OutOfScopeError
from planloop.core.method import Example
from planloop.predictors.files import read_arrays, read_facts, write_arrays, write_facts
from planloop.problems.loadplan.instance import Instance, Terminal
from planloop.problems.loadplan.solver.assembly import slot_keys

# How far beyond the training days a day may lie: in total volume, and from the nearest of them.
_VOLUME_MARGIN, _REMOTENESS_MARGIN, _MIN_REMOTENESS = 1.15, 3.0, 0.1
_MAX_ON_NEW_LANES = 0.1


def primary_volumes(instance: Instance) -> Floats:
    """By lane, the volume that has it as its primary lane. Unlike commodities, lanes last."""
    options = instance.terminal.options
    lanes = options.lane[options.primary]
    return np.bincount(lanes, instance.volumes, len(instance.terminal.lanes)).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Memory:
    """The volumes and trailers of past days, with the column of each lane and slot."""

    lanes: dict[str, int]
    slots: dict[tuple[str, str], int]
    volumes: Floats
    """By day and lane."""
    trailers: Ints
    """By day and slot. Both tables end in a column of zeros, for what they do not know."""
    usual_remoteness: float

    @classmethod
    def of(cls, examples: Sequence[Example[Instance]]) -> Self:
        """The memory of these labelled days."""
        terminals = {id(each.instance.terminal): each.instance.terminal for each in examples}
        names = dict.fromkeys(lane for each in terminals.values() for lane in each.lanes)
        keys = dict.fromkeys(key for each in terminals.values() for key in slot_keys(each))
        lanes, slots = ({key: at for at, key in enumerate(each)} for each in (names, keys))
        volumes = np.zeros((len(examples), len(lanes) + 1))
        trailers = np.zeros((len(examples), len(slots) + 1), np.int64)
        for day, example in enumerate(examples):
            columns = [lanes[lane] for lane in example.instance.terminal.lanes]
            volumes[day, columns] = primary_volumes(example.instance)
            for each in example.plan["trailers"]:
                trailers[day, slots[each["lane"], each["trailer"]]] = each["count"]
        # A day's nearest other day comes second, after itself.
        nearest = [np.sort(_remoteness(volumes, row))[:2][-1] for row in volumes]
        return cls(lanes, slots, volumes, trailers, float(np.quantile(nearest, 0.9)))  # type: ignore[arg-type]

    def remoteness(self, instance: Instance) -> Floats:
        """By past day, the share of the volume by which its lanes differ from this day's."""
        return _remoteness(self.volumes, self._row(instance))

    def plans(self, terminal: Terminal, days: Ints) -> Ints:
        """The trailers of these days, by this terminal's slots."""
        columns = [self.slots.get(key, -1) for key in slot_keys(terminal)]
        return self.trailers[days][:, columns]

    def require_in_scope(self, instance: Instance) -> None:
        """Raise `OutOfScopeError` for a day whose volumes are unlike any past day's."""
        row, totals = self._row(instance), self.volumes.sum(axis=1)
        total, low, high = row.sum(), totals.min(), totals.max()
        if not low / _VOLUME_MARGIN <= total <= high * _VOLUME_MARGIN:
            raise OutOfScopeError(
                f"The day's volume of {total:,.0f} is unlike the training days' "
                f"{low:,.0f} to {high:,.0f}."
            )
        if row[-1] > _MAX_ON_NEW_LANES * total:
            raise OutOfScopeError(
                f"{row[-1] / total:.0%} of the volume is for lanes that no training day had."
            )
        nearest = _remoteness(self.volumes, row).min()
        if nearest > max(_REMOTENESS_MARGIN * self.usual_remoteness, _MIN_REMOTENESS):
            raise OutOfScopeError(
                f"The lanes' volumes differ by {nearest:.0%} from the nearest training day, "
                f"where {self.usual_remoteness:.0%} is usual."
            )

    def save(self, folder: Path) -> None:
        """Write the tables and the ids into a folder."""
        ids = {"lanes": [*self.lanes], "slots": [*self.slots], "usual": self.usual_remoteness}
        write_facts(folder / "memory.json", ids)
        trailers = self.trailers.astype(np.int32)
        write_arrays(folder / "memory.safetensors", {"volumes": self.volumes, "trailers": trailers})

    @classmethod
    def load(cls, folder: Path) -> Self:
        """The memory that `save` wrote."""
        ids = read_facts(folder / "memory.json")
        tables = read_arrays(folder / "memory.safetensors")
        lanes = {lane: at for at, lane in enumerate(ids["lanes"])}
        slots = {(lane, trailer): at for at, (lane, trailer) in enumerate(ids["slots"])}
        trailers = tables["trailers"].astype(np.int64)
        return cls(lanes, slots, tables["volumes"], trailers, ids["usual"])

    def _row(self, instance: Instance) -> Floats:
        columns = [self.lanes.get(lane, len(self.lanes)) for lane in instance.terminal.lanes]
        row = np.bincount(columns, primary_volumes(instance), len(self.lanes) + 1)
        return row.astype(np.float64)


def _remoteness(volumes: Floats, row: Floats) -> Floats:
    shares: Floats = np.abs(volumes - row).sum(axis=1) / (row.sum() or 1.0)
    return shares
