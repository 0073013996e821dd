"""What is learned from a history, in names that mean the same in every period, and its files."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.methods.set_surrogate.regression.surrogate import Surrogate
from planloop.optimisation.batching.protocol import Batching, RecurringTasks
from planloop.optimisation.batching.sets import Sets
from planloop.predictors.files import read_arrays, read_facts, reading, write_arrays, write_facts

_FACTS, _ARRAYS = "surrogate.json", "sets.safetensors"


def _no_sets() -> Sets:
    return Sets.of([])


@dataclass(frozen=True, eq=False)
class Memory:
    """Good sets of past periods, with their tours."""

    sets: Sets = field(default_factory=_no_sets)
    prices: Floats = field(default_factory=lambda: np.empty(0))
    tours: Sets = field(default_factory=_no_sets)
    """As places in `stops`, and in the order of their visits."""
    stops: Sequence[int | str] = ()
    plan_starts: Sequence[int] = (0,)
    """The sets from one of these up to the next are one period's label."""

    def tour(self, index: int) -> list[int | str]:
        """The stops of one remembered set, in order."""
        return [self.stops[place] for place in self.tours[index].tolist()]


@dataclass(frozen=True, eq=False)
class Model:
    """The weights of sets of returning tasks and of named regions, and the remembered sets."""

    variant: Literal["default", "paper"]
    keys: Sequence[str] = ()
    """Of the tasks that return. The members of all sets here are places in it."""
    sets: Sets = field(default_factory=_no_sets)
    weights: Floats = field(default_factory=lambda: np.empty(0))
    regions: dict[str, float] = field(default_factory=dict)
    opening: float = 0.0
    """The weight of the set of all tasks."""
    memory: Memory = field(default_factory=Memory)

    def tasks_in(self, batching: Batching) -> Ints:
        """The task that has each key today, or -1."""
        keys = batching.task_keys() if isinstance(batching, RecurringTasks) else ()
        task_of = {key: task for task, key in enumerate(keys)}
        return np.array([task_of.get(key, -1) for key in self.keys], np.int64)

    def surrogate(self, batching: Batching) -> Surrogate:
        """The surrogate in the task numbers of one period."""
        tasks, named = batching.fleet.tasks, batching.regions() if self.regions else {}
        names = [name for name, weight in self.regions.items() if weight and name in named]
        regions = Sets.of([*(named[name].tolist() for name in names), range(tasks)])
        sets = Sets.joined([self.sets.renamed(self.tasks_in(batching)), regions])
        weights = np.concatenate([self.weights, [*map(self.regions.get, names), self.opening]])
        return Surrogate.positive(tasks, sets, weights)

    def save(self, folder: Path) -> None:
        """Write the model's files into a folder."""
        facts = {name: getattr(self, name) for name in ("variant", "keys", "regions", "opening")}
        facts |= {"stops": self.memory.stops, "plan_starts": self.memory.plan_starts}
        write_facts(folder / _FACTS, facts)
        arrays: dict[str, Any] = {"weights": self.weights, "prices": self.memory.prices}
        lists = {"sets": self.sets, "good": self.memory.sets, "tours": self.memory.tours}
        for name, sets in lists.items():
            arrays |= {name: sets.members.astype(np.int32), f"{name}_starts": sets.starts}
        write_arrays(folder / _ARRAYS, arrays)

    @classmethod
    def load(cls, folder: Path) -> Self:
        """The model that `save` wrote."""
        with reading(folder, "surrogate"):
            facts = read_facts(folder / _FACTS)
            arrays = read_arrays(folder / _ARRAYS)
            sets, good, tours = (
                Sets(arrays[name].astype(np.int64), arrays[f"{name}_starts"])
                for name in ("sets", "good", "tours")
            )
            stops, plan_starts = facts.pop("stops"), facts.pop("plan_starts")
            memory = Memory(good, arrays["prices"], tours, stops, plan_starts)
            return cls(**facts, sets=sets, weights=arrays["weights"], memory=memory)
