from random import Random

import numpy as np
import pytest

from planloop.core.solving import Deadline
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.kernels.compiled import compiled
from planloop.optimisation.packing import cache
from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.packing.checker import Checker, idle_packer
from planloop.optimisation.packing.network import fit_network
from planloop.optimisation.packing.verdict import FITS, MISFIT, UNDECIDED, verdict
from tests.packing.by_hand import PINWHEEL, PLENTY, cut_up, has_positions, one_each

TRAILER = (2450, 13600)
JIGSAW = cut_up(Random(3), (40, 20), 18)
"""Fits a floor of 40 by 20, but not at the first try."""
ALL = range(len(JIGSAW))
NEVER = fit_network([(np.zeros((1, 1)), np.array([-9.0]))], 0.5)


@compiled
def _verdict(packer, owners, count, steps):
    return verdict(packer, owners, count, steps)


def ask(packer, owners, steps):
    return _verdict(packer, np.array([*owners, 999_999], np.uint32), len(owners), steps)


def work(checker):
    return int(checker.packer.scratch.query["spent"][0])


def test_positions_follow_the_order_of_the_owners():
    checker = Checker(Cargo.owned((5, 5), [[], PINWHEEL[:2], PINWHEEL[2:]]))
    assert checker.check((2, 0, 1), PLENTY)
    assert all(has_positions(checker, owners) for owners in [(2, 0, 1), (1, 2), (2,), (0,), ()])
    assert checker.calls == 1
    assert checker.seconds > 0


def test_sums_decide_without_a_step():
    checker = one_each((10, 10), [(11, 1), (6, 6), (6, 5), (10, 7), (1, 1), (10**15, 10**15)])
    assert [checker.check(own, Steps(0)) for own in [[0], [1, 2], [1, 3], [5]]] == [False] * 4
    assert checker.check([], Steps(0))
    assert checker.check([1, 4], Steps(0)) is None
    assert checker.check([1, 4], Steps(1))
    assert checker.check([4, 1], Steps(0))


def test_owners_with_the_same_items_share_an_answer():
    checker = Checker(Cargo.owned((5, 5), [PINWHEEL, PINWHEEL[:2], PINWHEEL[2:]]))
    assert checker.check([0], PLENTY)
    assert ask(checker.packer, [2, 1], 0) == FITS


def test_an_undecided_set_is_worked_on_only_for_more_steps():
    checker = one_each((40, 20), JIGSAW)
    assert checker.check(ALL, Steps(20)) is None
    assert checker.check([0], Steps(20))
    assert checker.check(ALL, Steps(20)) is None
    assert work(checker) == 0
    assert checker.check(ALL, PLENTY)


def test_pauses_do_not_change_the_course():
    at_once, in_slices = one_each((40, 20), JIGSAW), one_each((40, 20), JIGSAW[::-1])
    assert at_once.check(ALL, PLENTY)
    assert any(in_slices.check(ALL, Steps(steps)) for steps in range(1, PLENTY.count, 37))
    assert work(at_once) == work(in_slices)


def test_a_part_of_a_dear_fit_takes_no_search():
    checker = one_each((40, 20), JIGSAW)
    assert checker.check(ALL, PLENTY)
    for absent in ALL:
        part = [owner for owner in ALL if owner != absent]
        assert checker.check(part, Steps(1))
        assert has_positions(checker, part)


def test_a_misfit_with_one_more_owner_takes_no_search():
    checker = one_each((5, 5), [(5, 1), (1, 5), (1, 1)])
    assert checker.check([0, 1], PLENTY) is False
    assert ask(checker.packer, [0, 1, 2], 1) == MISFIT
    assert work(checker) == 0


def test_positions_outlast_a_full_memory(monkeypatch):
    for limit, size in [("MAX_ANSWERS", 4), ("MAX_STORED", 4), ("MAX_STORED_ITEMS", 16)]:
        monkeypatch.setattr(cache, limit, size)
    chance = Random(0)
    checker = one_each((20, 10), [(chance.randint(1, 9), chance.randint(1, 6)) for _ in range(30)])
    sets = [chance.sample(range(30), 11) for _ in range(400)]
    fitting = [owners for owners in sets if ask(checker.packer, owners, 2000) == FITS]
    assert len(fitting) > 100
    assert all(has_positions(checker, own) and has_positions(checker, own[1:]) for own in fitting)


def test_what_is_remembered_changes_no_answer():
    chance = Random(1)
    items = [(chance.randint(1, 12), chance.randint(1, 7)) for _ in range(14)] * 2
    shared = one_each((20, 10), items)
    for _ in range(1500):
        owners = chance.sample(range(len(items)), chance.randint(5, 11))
        assert shared.check(owners, PLENTY) is one_each((20, 10), items).check(owners, PLENTY)


def test_a_predicted_misfit_stops_verdict_and_never_check():
    checker = one_each((40, 20), JIGSAW, NEVER)
    assert ask(checker.packer, [0, 1], 100) == FITS
    assert ask(checker.packer, ALL, PLENTY.count) == UNDECIDED
    assert work(checker) == 0
    assert checker.check(ALL, PLENTY)
    assert ask(checker.packer, ALL, 0) == FITS


def test_the_idle_packer_has_the_same_type():
    assert ask(idle_packer(), [3, 4], 10) == FITS
    assert ask(one_each((5, 5), PINWHEEL, NEVER).packer, [0], 10) == FITS
    assert len(_verdict.signatures) == 1


def test_a_deadline_ends_a_hopeless_search(step_clock):
    items = cut_up(Random(0), TRAILER, 150)
    checker = one_each(TRAILER, items)
    checker.check([0], PLENTY)
    deadline = Deadline.after(0.05)
    assert checker.check(range(len(items)), deadline) is None
    assert step_clock.now == pytest.approx(deadline.at, abs=5 * step_clock.tick)


def test_a_trailer_takes_many_items_in_millimetres():
    items = [(w - w // 20, h - h // 20) for w, h in cut_up(Random(0), TRAILER, 120)]
    checker = one_each(TRAILER, items)
    assert checker.check(range(len(items)), Steps(500_000))
    assert has_positions(checker, range(len(items)))


@pytest.mark.parametrize(("pallets", "fits"), [(33, True), (34, True), (35, False)])
def test_equal_pallets_are_counted(pallets, fits):
    checker = one_each(TRAILER, [(1200, 800)] * pallets)
    assert checker.check(range(pallets), Steps(100)) is fits


def test_misuse_is_an_error():
    checker = one_each((5, 5), [(5, 1), (1, 5)])
    for owners in ([2], [0] * 5):
        with pytest.raises(ValueError, match="not distinct owners"):
            checker.check(owners, PLENTY)
    with pytest.raises(ValueError, match="do not fit"):
        checker.positions([0, 1])
    with pytest.raises(ValueError, match="at least 1"):
        one_each((5, 5), [(0, 1)])
