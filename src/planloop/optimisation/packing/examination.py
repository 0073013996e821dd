"""Work on a set that the cache has no answer for, from the cheapest test to the dearest."""

from planloop.optimisation.kernels.compiled import inlined, signed, subroutine
from planloop.optimisation.packing.cache import (
    DEAR_FITS,
    DEAR_MISFITS,
    MAX_SHELVED,
    QUICK_FITS,
    look_up,
    make_room,
    recall,
    shelve,
    signature,
)
from planloop.optimisation.packing.forecast import chance
from planloop.optimisation.packing.packer import Packer
from planloop.optimisation.packing.scratch import FITS, MISFIT, TICKS, UNDECIDED, Key
from planloop.optimisation.packing.search.portfolio import begin_search, first_try, search
from planloop.optimisation.packing.verdict import DOUBTFUL, GUESS, HOPEFUL, LOCATE, UNASKED

_DEAR_STEPS, _RECENT = 100, 1024


@subroutine
def examine(packer: Packer, steps: int, mode: int, key: Key, seal: Key) -> int:
    """The owners are in `bench.asked`. A set that is still on the bench is taken up again."""
    bench, answer = packer.bench, UNDECIDED
    desk = bench.desk[0]
    if desk.key != key or desk.seal != seal:
        _gather(packer)
        desk.key, desk.seal, desk.spent, desk.begun = key, seal, 0, 0
        answer = first_try(bench)
    slot = look_up(packer.cache, key, seal)
    entry = packer.cache[slot if slot >= 0 else make_room(packer.cache, key, seal)]
    if answer == UNDECIDED and mode == GUESS and entry.opinion == UNASKED:
        odds = chance(packer.forecast, bench.sizes, desk.count, desk.width, desk.height)
        entry.opinion = DOUBTFUL if odds < packer.forecast.threshold else HOPEFUL
        if entry.opinion == DOUBTFUL:
            return UNDECIDED
    if answer == UNDECIDED and not desk.begun:
        answer = _infer(packer, mode)
        begin_search(bench)
    if answer == UNDECIDED:
        answer = search(bench, steps)
    spent = desk.spent // TICKS
    entry.steps = max(entry.steps, spent, 1)
    if answer != UNDECIDED:
        entry.answer, desk.key, desk.seal = answer, 0, 0
        if answer == FITS:
            shelf = DEAR_FITS if spent >= _DEAR_STEPS else QUICK_FITS
            shelve(packer.shelves, signed(shelf), bench.found, desk.count)
        elif spent >= _DEAR_STEPS:
            shelve(packer.shelves, signed(DEAR_MISFITS), bench.found, desk.proof)
    return answer


@inlined
def _gather(packer: Packer) -> None:
    """Put the items on the bench, sorted by kind."""
    desk, kinds, sizes = packer.bench.desk[0], packer.bench.found[0], packer.bench.sizes
    desk.count = 0
    for at in range(desk.owners):
        owner = packer.owners[packer.bench.asked[at]]
        for item in range(owner.start, owner.end):
            to = desk.count
            while to and packer.items[kinds[to - 1], 0] > packer.items[item, 0]:
                kinds[to] = kinds[to - 1]
                to -= 1
            kinds[to] = item
            desk.count += 1
    for at in range(desk.count):
        row = packer.items[kinds[at]]
        kinds[at], sizes[at, 0], sizes[at, 1] = row[0], row[1], row[2]


@inlined
def _infer(packer: Packer, mode: int) -> int:
    """From a subset that is a misfit, or a superset that fits."""
    desk, found = packer.bench.desk[0], packer.bench.found
    for at in range(desk.owners):
        owner = packer.owners[packer.bench.asked[at]]
        slot = look_up(packer.cache, desk.key - owner.key, desk.seal - owner.seal)
        if slot >= 0 and packer.cache[slot].answer == MISFIT:
            return MISFIT
    desk.signature = signature(found, desk.count)
    most = signed(MAX_SHELVED if mode == LOCATE else _RECENT)
    for shelf in range(QUICK_FITS if mode == LOCATE else DEAR_FITS, DEAR_MISFITS + 1):
        if recall(packer.shelves, shelf, desk, found, most):
            return MISFIT if shelf == DEAR_MISFITS else FITS
    return UNDECIDED
