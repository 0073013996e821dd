"""What is known of earlier sets: a cache of answers, and shelves of whole sets.

The cache finds a multiset of items by a hash of 128 bits. The shelves are rings, which are searched
for a superset that fits, with its positions, or for a subset that does not.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.packing.scratch import Key, Record, Records, record

QUICK_FITS, DEAR_FITS, DEAR_MISFITS = 0, 1, 2
MAX_ANSWERS, MAX_SHELVED, MAX_SHELVED_ITEMS = 2**20, 2**17, 2**21

_ANSWER = np.dtype(
    [("key", "u8"), ("seal", "u8"), ("steps", "i8"), ("answer", "i4"), ("opinion", "i4")],
    align=True,
)
_LABEL = record("start count", "signature")


class Shelves(NamedTuple):
    written: Ints
    """By shelf, how many sets and how many items it has ever had."""
    labels: Records
    items: NDArray[np.int32]
    """Kind, x and y."""


def new_memory(owners: int, items: int) -> tuple[Records, Shelves]:
    """No larger than these owners can need. The system supplies the pages as they are used."""
    sets = 4 << min(owners, 20)
    shelved = min(sets, MAX_SHELVED)
    room = max(min(shelved << items.bit_length(), MAX_SHELVED_ITEMS), 1 << items.bit_length())
    shelves = Shelves(
        np.zeros((3, 2), np.int64), np.empty((3, shelved), _LABEL), np.empty((3, room, 3), np.int32)
    )
    return np.zeros(min(sets, MAX_ANSWERS), _ANSWER), shelves


@inlined
def look_up(cache: Records, key: Key, seal: Key) -> int:
    """The set's slot, or -1."""
    first = _first_slot(cache, key)
    for slot in range(first, first + 2):
        if cache[slot].key == key and cache[slot].seal == seal:
            return slot
    return -1


@inlined
def make_room(cache: Records, key: Key, seal: Key) -> int:
    """A blank slot. Of the two that a set may have, the one with more work in it is spared."""
    slot = _first_slot(cache, key)
    slot += int(cache[slot + 1].steps < cache[slot].steps)
    entry = cache[slot]
    entry.key, entry.seal, entry.steps, entry.answer, entry.opinion = key, seal, 0, 0, 0
    return slot


@inlined
def _first_slot(cache: Records, key: Key) -> int:
    return int(np.int64(key >> np.uint64(1))) & (len(cache) - 2)


@subroutine
def shelve(shelves: Shelves, shelf: int, found: Ints, count: int) -> None:
    """The first `count` items of the bench."""
    written, items = shelves.written[shelf], shelves.items[shelf]
    label = shelves.labels[shelf, written[0] & (shelves.labels.shape[1] - 1)]
    label.start, label.count, label.signature = written[1], count, signature(found, count)
    for at in range(count):
        for field in range(3):
            items[(label.start + at) & (len(items) - 1), field] = found[field, at]
    written[0] += 1
    written[1] += count


@inlined
def signature(found: Ints, count: int) -> Key:
    """A subset has no bit that its superset lacks, which rules out most sets at a glance."""
    bits = np.uint64(0)
    for at in range(count):
        bits |= np.uint64(1) << np.uint64(found[0, at] & 63)
    return bits


@subroutine
def recall(shelves: Shelves, shelf: int, desk: Record, found: Ints, most: int) -> bool:
    """Whether one of the newest `most` sets settles the bench's. A fit lends its positions."""
    written, labels, items = shelves.written[shelf], shelves.labels[shelf], shelves.items[shelf]
    own = desk.signature
    for age in range(min(most, written[0], len(labels))):
        label = labels[(written[0] - 1 - age) & (len(labels) - 1)]
        if label.signature & own != (label.signature if shelf == DEAR_MISFITS else own):
            continue
        if label.start < written[1] - len(items):
            break
        shared = _match(items, label, found, desk.count)
        if shared == (label.count if shelf == DEAR_MISFITS else desk.count):
            return True
    return False


@inlined
def _match(items: NDArray[np.int32], label: Record, found: Ints, count: int) -> int:
    """Count the items that both sets have, and copy their positions. Both are sorted by kind."""
    shared = at = 0
    for index in range(label.start, label.start + label.count):
        item = items[index & (len(items) - 1)]
        while at < count and found[0, at] < item[0]:
            at += 1
        if at < count and found[0, at] == item[0]:
            found[1, at], found[2, at] = item[1], item[2]
            shared, at = shared + 1, at + 1
    return shared
