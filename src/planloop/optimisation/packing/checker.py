"""Whether some owners' items fit the floor together, and where."""

import time
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.budget import Budget, Steps
from planloop.optimisation.kernels.compat import address_of, entry_of
from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.packing.network import FitNetwork, fit_network
from planloop.optimisation.packing.packer import Packer, new_packer
from planloop.optimisation.packing.verdict import (
    CHECK,
    FITS,
    LOCATE,
    MISFIT,
    REFUSED,
    RESUME,
    UNDECIDED,
    ask,
)

_ANSWERS = {FITS: True, MISFIT: False, UNDECIDED: None}
_SLICE_STEPS = 500


class Checker:
    """Decides whether owners' items fit the floor together, and finds their positions.

    A checker remembers its answers, so keep one for each cargo, and use it from one thread.
    """

    def __init__(self, cargo: Cargo, network: FitNetwork | None = None) -> None:
        self.cargo = cargo
        self.packer = new_packer(cargo, fit_network() if network is None else network)
        """For `verdict`, which shares the cache and alone heeds the trained network."""
        if len(cargo.items):
            self.packer.scratch.query["examine"] = _examiner()
        self.calls = 0
        self.seconds = 0.0

    def check(self, owners: Sequence[int], budget: Budget) -> bool | None:
        """Whether the owners' items fit, or None if the budget ends first. False is a proof."""
        began, own = time.perf_counter(), np.fromiter(owners, np.uint32)
        if isinstance(budget, Steps):
            answer = _asker()(self.packer, own, int(budget.count), CHECK)
        else:
            # The set stays in the scratch space, so each slice resumes the last.
            steps = _SLICE_STEPS
            while (answer := _asker()(self.packer, own, steps, RESUME)) == UNDECIDED:
                if time.perf_counter() >= budget.at:
                    break
                steps += _SLICE_STEPS
        if answer == REFUSED:
            raise ValueError(f"These are not distinct owners of the cargo: {list(owners)}.")
        self.calls += 1
        self.seconds += time.perf_counter() - began
        return _ANSWERS[answer]

    def positions(self, owners: Sequence[int]) -> Ints:
        """The x and y of `cargo.of(owners)`, for a set that was said to fit, or a part of one.

        Positions come from the archive, where easy fits never displace hard ones. A set that has
        left the archive is searched again, by the same steps that found it. The search is complete,
        so it also places a part. For any other set this may take as long as deciding it.
        """
        own, scratch, steps = np.fromiter(owners, np.uint32), self.packer.scratch, _SLICE_STEPS
        scratch.query["key"] = scratch.query["checksum"] = 0
        while (answer := _asker()(self.packer, own, steps, LOCATE)) == UNDECIDED:
            steps += _SLICE_STEPS
        if answer != FITS:
            raise ValueError(f"The items of these owners do not fit: {list(owners)}.")
        starts = self.cargo.starts
        rows = [row for owner in own.tolist() for row in range(starts[owner], starts[owner + 1])]
        positions = np.empty((len(rows), 2), np.int64)
        order = np.argsort(self.packer.items[rows, 0], kind="stable")
        positions[order] = scratch.found[1:, : len(rows)].T
        return positions


def idle_packer() -> Packer:
    """A packer without items, which says that anything fits. It has every packer's type."""
    return Checker(Cargo.owned((1, 1), [])).packer


def warm_up() -> None:
    """Compile the checker, or load it from the cache."""
    Checker(Cargo.owned((1, 1), [[(1, 1)]])).check([0], Steps(1))


@cache
def _examiner() -> int:
    # Routes without items need not wait for these modules.
    from planloop.optimisation.packing.examination import examine

    return address_of(examine, idle_packer(), 0, 0, np.uint64(0), np.uint64(0))


@cache
def _asker() -> Callable[..., int]:
    # Working out a packer's type at each call would take longer than most answers.
    return entry_of(ask, idle_packer(), np.empty(0, np.uint32), 0, 0)
