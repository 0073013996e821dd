"""Whether some owners' items fit, for compiled callers. What takes no time is answered here."""

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.kernels.compat import call_at
from planloop.optimisation.kernels.compiled import inlined, signed, subroutine, without_gil
from planloop.optimisation.packing.cache import look_up
from planloop.optimisation.packing.packer import Packer
from planloop.optimisation.packing.scratch import FITS, MISFIT, UNDECIDED

__all__ = ["FITS", "MISFIT", "UNDECIDED", "ask", "verdict"]

OwnerIds = NDArray[np.uint32]

PREDICT, CHECK, RESUME, LOCATE = 0, 1, 2, 3
"""Modes: ask the network; do not; also ignore the work spent before; also ignore the cache."""
NOT_PREDICTED, PREDICTED_FIT, PREDICTED_MISFIT = 0, 1, 2
"""What the network has said of a set."""
REFUSED = -1


@subroutine
def verdict(packer: Packer, owners: OwnerIds, count: int, steps: int) -> int:
    """`FITS`, `MISFIT` or `UNDECIDED` for the first `count` owners, in any order.

    A step is about a microsecond, and with none only the cache and sums over the owners are used.
    An undecided set is worked on again only for more steps than it has had. One that the network
    rejects stays undecided. `Checker.positions` says how a fit's positions outlast the cache.
    """
    if len(packer.items) == 0:
        return FITS
    answer = _judge(packer, owners, signed(count), signed(steps), signed(PREDICT))
    return UNDECIDED if answer == REFUSED else answer


@without_gil
def ask(packer: Packer, owners: OwnerIds, steps: int, mode: int) -> int:
    """The answer for a caller in Python.

    Unknown owners, or too many repeated ones, are `REFUSED`.
    """
    for owner in owners:
        if owner >= len(packer.owners):
            return REFUSED
    return _judge(packer, owners, len(owners), steps, mode)


@inlined
def _judge(packer: Packer, owners: OwnerIds, count: int, steps: int, mode: int) -> int:
    query = packer.scratch.query[0]
    room, wide, tall, items = query.width * query.height, 0, 0, 0
    key = checksum = np.uint64(0)
    for at in range(count):
        owner = packer.owners[owners[at]]
        room, wide, tall = room - owner.area, wide + owner.wide, tall + owner.tall
        key, checksum, items = (
            key + owner.key,
            checksum + owner.checksum,
            items + owner.end - owner.start,
        )
        if room < 0:
            return MISFIT
    if wide > query.height or tall > query.width:
        return MISFIT
    if items == 0:
        return FITS
    slot = look_up(packer.cache, key, checksum)
    if slot >= 0 and mode != LOCATE:
        entry = packer.cache[slot]
        if entry.answer != UNDECIDED or (mode != RESUME and entry.steps >= steps):
            return signed(entry.answer)
        if mode == PREDICT and entry.prediction == PREDICTED_MISFIT:
            return UNDECIDED
    if steps <= 0:
        return UNDECIDED
    if items > len(packer.scratch.asked):
        return REFUSED
    query.owners = 0
    for at in range(count):
        if packer.owners[owners[at]].area:
            packer.scratch.asked[query.owners] = owners[at]
            query.owners += 1
    answer: int = call_at(query.examine, (packer, np.int64(steps), mode, key, checksum))
    return answer
