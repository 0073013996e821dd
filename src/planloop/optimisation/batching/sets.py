"""Many sets of tasks in two flat arrays, which compiled code and scipy both take."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from planloop.core.arrays import Floats, Ints

Owners: TypeAlias = NDArray[np.int64]
"""An assignment: each task's agent, from 0. In a start, -1 marks a task that has none yet."""


@dataclass(frozen=True, eq=False)
class Sets:
    """Sets of tasks. Set k is `members[starts[k] : starts[k + 1]]`, in rising order."""

    members: Ints
    starts: Ints

    @classmethod
    def of(cls, groups: Iterable[Iterable[int]]) -> Self:
        """The sets with these members."""
        ordered = [sorted(group) for group in groups]
        members = np.array([task for group in ordered for task in group], np.int64)
        return cls(members, _starts([len(group) for group in ordered]))

    @classmethod
    def held(cls, owners: Owners) -> Self:
        """The set of each busy agent. A matrix gives those of each row's assignment in turn."""
        rows = np.atleast_2d(owners)
        row, task = np.nonzero(rows >= 0)
        agents = row * (rows.max(initial=0) + 1) + rows[row, task]
        sizes = np.bincount(agents)
        return cls(task[np.argsort(agents, kind="stable")], _starts(sizes[sizes > 0]))

    @classmethod
    def joined(cls, parts: Sequence["Sets"]) -> Self:
        """All sets of the parts, in their order."""
        none = np.empty(0, np.int64)
        members = np.concatenate([none, *(part.members for part in parts)])
        return cls(members, _starts(np.concatenate([none, *(part.sizes for part in parts)])))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int) -> Ints:
        return self.members[self.starts[index] : self.starts[index + 1]]

    def __iter__(self) -> Iterator[Ints]:
        return map(self.__getitem__, range(len(self)))

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    def take(self, indices: Ints) -> Self:
        """The sets at these indices."""
        sizes = self.sizes[indices]
        starts = _starts(sizes)
        shifts = np.repeat(self.starts[indices] - starts[:-1], sizes)
        return type(self)(self.members[shifts + np.arange(starts[-1])], starts)

    def renamed(self, names: Ints) -> Self:
        """The sets with `names[task]` for each task, and without the tasks named -1."""
        members, rows = names[self.members], np.repeat(np.arange(len(self)), self.sizes)
        members, rows = members[members >= 0], rows[members >= 0]
        order = np.argsort(rows * (members.max(initial=0) + 1) + members, kind="stable")
        return type(self)(members[order], _starts(np.bincount(rows, minlength=len(self))))

    def incidence(self, tasks: int) -> Any:
        """A sparse row of ones for each set."""
        ones = np.ones(len(self.members))
        return sparse.csr_array((ones, self.members, self.starts), (len(self), tasks))

    def owners(self, tasks: int) -> Owners:
        """These disjoint sets as an assignment."""
        owners = np.full(tasks, -1, np.int64)
        owners[self.members] = np.repeat(np.arange(len(self)), self.sizes)
        return owners

    def cheapest_of_each(self, costs: Floats) -> Ints:
        """The indices that leave each set once, at its least cost. A hash tells equal sets."""
        keys = np.random.default_rng(0).integers(2**63, size=self.members.max(initial=0) + 1)
        sums = np.append(np.uint64(0), np.cumsum(keys.astype(np.uint64)[self.members]))
        order = np.argsort(costs, kind="stable")
        firsts = np.unique(np.diff(sums[self.starts])[order], return_index=True)[1]
        return np.sort(order[firsts])


def renumbered(owners: Owners) -> Owners:
    """The same assignment, with the busy agents numbered from 0 without gaps."""
    places: Owners = np.unique(owners, return_inverse=True)[1]
    return places


def _starts(sizes: Ints | Sequence[int]) -> Ints:
    return np.append(0, np.cumsum(sizes, dtype=np.int64))
