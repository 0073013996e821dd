"""Work on a set that the cache has no answer for, from the cheapest test to the dearest."""

from planloop.optimisation.kernels.compiled import inlined, signed, subroutine
from planloop.optimisation.packing.cache import (
    EASY_FITS,
    HARD_FITS,
    HARD_MISFITS,
    MAX_STORED,
    find_decisive,
    look_up,
    make_room,
    signature,
    store,
)
from planloop.optimisation.packing.network import fit_probability
from planloop.optimisation.packing.packer import Packer
from planloop.optimisation.packing.scratch import FITS, MISFIT, TICKS, UNDECIDED, Hash
from planloop.optimisation.packing.search.portfolio import begin_search, first_try, search
from planloop.optimisation.packing.verdict import (
    LOCATE,
    NOT_PREDICTED,
    PREDICT,
    PREDICTED_FIT,
    PREDICTED_MISFIT,
)

_HARD_STEPS, _RECENT = 100, 1024


@subroutine
def examine(packer: Packer, steps: int, mode: int, key: Hash, checksum: Hash) -> int:
    """`FITS`, `MISFIT` or `UNDECIDED` for the owners in `scratch.asked`, within `steps` in all.

    A set that is still in the scratch space is resumed where its search stopped.
    """
    scratch, answer = packer.scratch, UNDECIDED
    query = scratch.query[0]
    if query.key != key or query.checksum != checksum:
        _gather(packer)
        query.key, query.checksum, query.spent, query.begun = key, checksum, 0, 0
        answer = first_try(scratch)
    slot = look_up(packer.cache, key, checksum)
    entry = packer.cache[slot if slot >= 0 else make_room(packer.cache, key, checksum)]
    if answer == UNDECIDED and mode == PREDICT and entry.prediction == NOT_PREDICTED:
        probability = fit_probability(
            packer.network, scratch.sizes, query.count, query.width, query.height
        )
        entry.prediction = (
            PREDICTED_MISFIT if probability < packer.network.threshold else PREDICTED_FIT
        )
        if entry.prediction == PREDICTED_MISFIT:
            return UNDECIDED
    if answer == UNDECIDED and not query.begun:
        answer = _infer(packer, mode)
        begin_search(scratch)
    if answer == UNDECIDED:
        answer = search(scratch, steps)
    spent = query.spent // TICKS
    entry.steps = max(entry.steps, spent, 1)
    if answer != UNDECIDED:
        entry.answer, query.key, query.checksum = answer, 0, 0
        if answer == FITS:
            ring = HARD_FITS if spent >= _HARD_STEPS else EASY_FITS
            store(packer.archive, signed(ring), scratch.found, query.count)
        elif spent >= _HARD_STEPS:
            store(packer.archive, signed(HARD_MISFITS), scratch.found, query.proof)
    return answer


@inlined
def _gather(packer: Packer) -> None:
    """Put the items into the scratch space, sorted by kind."""
    query, kinds, sizes = packer.scratch.query[0], packer.scratch.found[0], packer.scratch.sizes
    query.count = 0
    for at in range(query.owners):
        owner = packer.owners[packer.scratch.asked[at]]
        for item in range(owner.start, owner.end):
            to = query.count
            while to and packer.items[kinds[to - 1], 0] > packer.items[item, 0]:
                kinds[to] = kinds[to - 1]
                to -= 1
            kinds[to] = item
            query.count += 1
    for at in range(query.count):
        row = packer.items[kinds[at]]
        kinds[at], sizes[at, 0], sizes[at, 1] = row[0], row[1], row[2]


@inlined
def _infer(packer: Packer, mode: int) -> int:
    """The answer that follows from a subset that is a misfit, or a superset that fits."""
    query, found = packer.scratch.query[0], packer.scratch.found
    for at in range(query.owners):
        owner = packer.owners[packer.scratch.asked[at]]
        slot = look_up(packer.cache, query.key - owner.key, query.checksum - owner.checksum)
        if slot >= 0 and packer.cache[slot].answer == MISFIT:
            return MISFIT
    query.signature = signature(found, query.count)
    most = signed(MAX_STORED if mode == LOCATE else _RECENT)
    for ring in range(EASY_FITS if mode == LOCATE else HARD_FITS, HARD_MISFITS + 1):
        if find_decisive(packer.archive, ring, query, found, most):
            return MISFIT if ring == HARD_MISFITS else FITS
    return UNDECIDED
