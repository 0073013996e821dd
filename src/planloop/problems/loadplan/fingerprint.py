"""What tells two instances apart for a solver."""

import hashlib
import json
from weakref import WeakKeyDictionary

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.problems.loadplan.instance import Instance, Terminal

_DIGESTS: WeakKeyDictionary[Terminal, bytes] = WeakKeyDictionary()


def fingerprint(instance: Instance) -> str:
    """A hash of the terminal and the day's volumes."""
    return hashlib.sha256(terminal_digest(instance.terminal) + _bytes(instance.volumes)).hexdigest()


def terminal_digest(terminal: Terminal) -> bytes:
    """A hash of a terminal's lanes and options, worked out once for all days that share it."""
    if terminal not in _DIGESTS:
        slots, options = terminal.slots, terminal.options
        ids = json.dumps([terminal.lanes, terminal.commodities, slots.trailer])
        digest = hashlib.sha256(ids.encode())
        for by_slot in (slots.lane, slots.capacity, slots.cost, slots.reference):
            digest.update(_bytes(by_slot))
        for by_option in (options.commodity, options.lane, options.diversion_cost):
            digest.update(_bytes(by_option))
        _DIGESTS[terminal] = digest.digest()
    return _DIGESTS[terminal]


def _bytes(array: Floats | Ints) -> bytes:
    # Adding zero turns -0 into 0.
    return np.asarray(array + 0.0, "<f8").tobytes()
