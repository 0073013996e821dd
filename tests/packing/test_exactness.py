import csv
import json
from random import Random

import numpy as np
import pytest

from planloop.optimisation.kernels.budget import Steps
from planloop.problems.packing.problem import Packing
from tests.packing.by_hand import (
    PLENTY,
    cut_up,
    fits_by_brute_force,
    has_positions,
    is_packing,
    one_each,
    tight_set,
)
from tests.packing.exact_alone import swept


def decide(floor, items, budget=PLENTY):
    checker, owners = one_each(floor, items), range(len(items))
    answer = checker.check(owners, budget)
    assert not answer or has_positions(checker, owners)
    return answer


@pytest.fixture(scope="module")
def small_sets():
    chance = Random(0)
    floors = [(chance.randint(4, 8), chance.randint(4, 7)) for _ in range(600)]
    sets = [(floor, tight_set(chance, floor, 7)) for floor in floors]
    return [(floor, items, fits_by_brute_force(floor, items)) for floor, items in sets]


@pytest.fixture(scope="module")
def labelled(benchmark_data):
    files = sorted((benchmark_data / "packing").glob("labelled_class*.jsonl"))
    rows = [json.loads(line) for file in files for line in file.read_text().splitlines()]
    return [(tuple(row["floor"]), row["items"], row["fits"]) for row in rows]


def test_small_sets_agree_with_brute_force(small_sets):
    assert 0.2 < np.mean([fits for *_, fits in small_sets]) < 0.8
    assert [case for case in small_sets if decide(*case[:2]) is not case[2]] == []


@pytest.mark.parametrize("unit", [23, 1000, 100_000_000])
def test_the_unit_changes_no_answer(small_sets, unit):
    """A little is taken off each item, so that no common divisor undoes the scaling."""
    chance = Random(unit)
    for (width, height), items, fits in small_sets:
        scaled = [[side * unit - chance.randint(0, 2) for side in item] for item in items]
        assert decide((width * unit, height * unit), scaled) is fits


@pytest.mark.parametrize("floor", [(12, 9), (40, 20), (2450, 13600)])
def test_a_floor_that_was_cut_up_is_put_together_again(floor):
    chance = Random(1)
    assert all(decide(floor, cut_up(chance, floor, 11)) for _ in range(40))


def test_all_labelled_sets_agree(labelled):
    assert len(labelled) == 7913
    assert [case for case in labelled if decide(*case[:2]) is not case[2]] == []


@pytest.mark.parametrize("axis", [0, 1])
def test_the_exact_search_needs_no_help(small_sets, labelled, axis):
    """Elsewhere the heuristic finds most fits first, and would hide a search that misses some."""
    for floor, items, fits in [*small_sets, *labelled[::3]]:
        positions = swept(floor, items, axis)
        assert is_packing(floor, items, positions) if fits else positions is None


def test_no_clautiaux_answer_is_wrong(benchmark_data):
    folder = benchmark_data / "packing"
    decided = 0
    for row in csv.DictReader((folder / "clautiaux_answers.csv").read_text().splitlines()):
        instance = Packing().read_instance(folder / "clautiaux" / f"{row['instance']}.json")
        answer = decide(instance.floor, instance.items, Steps(500_000))
        assert answer in (None, row["answer"] == "feasible"), row["instance"]
        decided += answer is not None
    assert decided >= 30
