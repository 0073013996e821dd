"""What is known of earlier sets: a cache of answers, and an archive of whole sets.

The cache finds a multiset of items by a hash of 128 bits: its key and its checksum. The archive has
three ring buffers, for easy fits, hard fits and hard misfits. They are searched for a superset that
fits, with its positions, or for a subset that does not.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.packing.scratch import Hash, Struct, Structs, struct_type

EASY_FITS, HARD_FITS, HARD_MISFITS = 0, 1, 2
MAX_ANSWERS, MAX_STORED, MAX_STORED_ITEMS = 2**20, 2**17, 2**21

_ANSWER = np.dtype(
    [("key", "u8"), ("checksum", "u8"), ("steps", "i8"), ("answer", "i4"), ("prediction", "i4")],
    align=True,
)
_HEADER = struct_type("start count", "signature")


class Archive(NamedTuple):
    """The items and positions of decided sets, in three ring buffers."""

    written: Ints
    """By ring, how many sets and how many items it has ever had."""
    headers: Structs
    items: NDArray[np.int32]
    """Kind, x and y."""


def new_cache(owners: int, items: int) -> tuple[Structs, Archive]:
    """An empty cache and archive, no larger than these owners can need.

    The system supplies the pages only as they are used.
    """
    sets = 4 << min(owners, 20)
    stored = min(sets, MAX_STORED)
    room = max(min(stored << items.bit_length(), MAX_STORED_ITEMS), 1 << items.bit_length())
    archive = Archive(
        np.zeros((3, 2), np.int64), np.empty((3, stored), _HEADER), np.empty((3, room, 3), np.int32)
    )
    return np.zeros(min(sets, MAX_ANSWERS), _ANSWER), archive


@inlined
def look_up(cache: Structs, key: Hash, checksum: Hash) -> int:
    """The set's slot, or -1."""
    first = _first_slot(cache, key)
    for slot in range(first, first + 2):
        if cache[slot].key == key and cache[slot].checksum == checksum:
            return slot
    return -1


@inlined
def make_room(cache: Structs, key: Hash, checksum: Hash) -> int:
    """Clear and return a slot for the set: of the two it may have, the one with less work."""
    slot = _first_slot(cache, key)
    slot += int(cache[slot + 1].steps < cache[slot].steps)
    entry = cache[slot]
    entry.key, entry.checksum, entry.steps, entry.answer, entry.prediction = key, checksum, 0, 0, 0
    return slot


@inlined
def _first_slot(cache: Structs, key: Hash) -> int:
    return int(np.int64(key >> np.uint64(1))) & (len(cache) - 2)


@subroutine
def store(archive: Archive, ring: int, found: Ints, count: int) -> None:
    """Put the first `count` items of `found`, with their positions, into a ring of the archive."""
    written, items = archive.written[ring], archive.items[ring]
    header = archive.headers[ring, written[0] & (archive.headers.shape[1] - 1)]
    header.start, header.count, header.signature = written[1], count, signature(found, count)
    for at in range(count):
        for field in range(3):
            items[(header.start + at) & (len(items) - 1), field] = found[field, at]
    written[0] += 1
    written[1] += count


@inlined
def signature(found: Ints, count: int) -> Hash:
    """A 64-bit mask of the items' kinds.

    A subset has no bit that its superset lacks, which rules out most sets quickly.
    """
    bits = np.uint64(0)
    for at in range(count):
        bits |= np.uint64(1) << np.uint64(found[0, at] & 63)
    return bits


@subroutine
def find_decisive(archive: Archive, ring: int, query: Struct, found: Ints, most: int) -> bool:
    """Whether one of the ring's newest `most` sets decides the query.

    A superset that fits also copies its positions into `found`.
    """
    written, headers, items = archive.written[ring], archive.headers[ring], archive.items[ring]
    own = query.signature
    for age in range(min(most, written[0], len(headers))):
        header = headers[(written[0] - 1 - age) & (len(headers) - 1)]
        if header.signature & own != (header.signature if ring == HARD_MISFITS else own):
            continue
        if header.start < written[1] - len(items):
            break
        shared = _match(items, header, found, query.count)
        if shared == (header.count if ring == HARD_MISFITS else query.count):
            return True
    return False


@inlined
def _match(items: NDArray[np.int32], header: Struct, found: Ints, count: int) -> int:
    """Count the items that both sets have, and copy their positions. Both are sorted by kind."""
    shared = at = 0
    for index in range(header.start, header.start + header.count):
        item = items[index & (len(items) - 1)]
        while at < count and found[0, at] < item[0]:
            at += 1
        if at < count and found[0, at] == item[0]:
            found[1, at], found[2, at] = item[1], item[2]
            shared, at = shared + 1, at + 1
    return shared
