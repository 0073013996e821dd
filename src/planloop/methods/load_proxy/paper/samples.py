"""Labelled days as matrices, with a column for each id that training has seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from planloop.core.method import Example
from planloop.methods.load_proxy.paper.model import places, taken
from planloop.problems.loadplan.instance import Instance
from planloop.problems.loadplan.solver.assembly import slot_keys, trailers_in


class Days(NamedTuple):
    """The network's inputs and targets, with a row for each day."""

    volumes: NDArray[np.float32]
    trailers: NDArray[np.float32]
    mask: NDArray[np.float32]
    """One where the day's lane takes the type of trailer."""


@dataclass(frozen=True)
class Columns:
    """The ids of the network's inputs and outputs."""

    commodities: tuple[str, ...]
    slots: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, examples: Sequence[Example[Instance]]) -> Self:
        """Every commodity and slot of these days."""
        terminals = dict.fromkeys(example.instance.terminal for example in examples)
        commodities = dict.fromkeys(name for each in terminals for name in each.commodities)
        slots = dict.fromkeys(key for each in terminals for key in slot_keys(each))
        return cls(tuple(commodities), tuple(slots))

    def days(self, examples: Sequence[Example[Instance]]) -> Days:
        """These days' volumes and labels in these columns. What a day lacks is 0."""
        widths = len(self.commodities), len(self.slots), len(self.slots)
        days = Days(*(np.empty((len(examples), width), np.float32) for width in widths))
        for row, example in enumerate(examples):
            terminal = example.instance.terminal
            inputs = places(self.commodities, terminal.commodities)
            outputs = places(self.slots, tuple(slot_keys(terminal)))
            days.volumes[row] = taken(example.instance.volumes, inputs)
            days.trailers[row] = taken(trailers_in(terminal, example.plan), outputs)
            days.mask[row] = outputs >= 0
        return days
