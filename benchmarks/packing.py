"""How fast the checker decides the public sets and loads of a trailer, and what a call costs.

Run `python -m benchmarks.packing`.
"""

import json
import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from benchmarks.harness import data_file, data_rows, parser, print_table, write_results
from planloop.core.solving import Deadline
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.kernels.compiled import compiled
from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.packing.checker import Checker, warm_up
from planloop.optimisation.packing.packer import Packer
from planloop.optimisation.packing.verdict import verdict
from planloop.problems.packing.check import check
from planloop.problems.packing.instance import Instance, Size
from planloop.problems.packing.problem import Packing

TRAILER = (2450, 13600)
LOADS = 10
Rows = list[list[str]]


def decide(floor: Size, items: Sequence[Size], seconds: float) -> tuple[bool | None, float]:
    """Each set has a new checker, whose making is on the clock, and so are the positions."""
    began = time.perf_counter()
    checker = Checker(Cargo.owned((int(floor[0]), int(floor[1])), [items]))
    fits = checker.check([0], Deadline.after(seconds))
    plan = {"fits": fits, "positions": checker.positions([0]).tolist() if fits else []}
    elapsed = time.perf_counter() - began
    if not check(Instance(floor, tuple(items)), plan).feasible:
        raise RuntimeError(f"The answer for {items} failed the check.")
    return fits, elapsed


def summary(name: str, runs: Sequence[tuple[bool | None, float]], wrong: str) -> list[str]:
    answers = [fits for fits, _ in runs]
    times = np.quantile([1000 * seconds for _, seconds in runs], [0.5, 0.99, 1])
    counts = (f"{answers.count(answer):,}" for answer in (True, False, None))
    return [name, *counts, wrong, *(f"{value:,.2f}" for value in times)]


def labelled(seconds: float) -> list[str]:
    texts = (data_file(f"labelled_class{n}.jsonl", "packing").read_text() for n in (2, 3))
    sets = [json.loads(line) for text in texts for line in text.splitlines()]
    runs = [decide(each["floor"], each["items"], seconds) for each in sets]
    wrong = sum(fits is (not each["fits"]) for (fits, _), each in zip(runs, sets, strict=True))
    return summary("Labelled", runs, str(wrong))


def clautiaux(seconds: float) -> list[str]:
    runs, wrong = [], 0
    for row in data_rows("clautiaux_answers.csv", "packing"):
        path = data_file(f"clautiaux/{row['instance']}.json", "packing")
        instance = Packing().read_instance(path)
        runs.append(decide(instance.floor, instance.items, seconds))
        wrong += runs[-1][0] is (row["answer"] != "feasible")
        if runs[-1][1] > 0.1:
            print(f"{row['instance']}: {runs[-1][0]} in {runs[-1][1]:.2f} s")
    return summary("Clautiaux", runs, str(wrong))


def trailers(count: int, fill: float, seed: int) -> list[str]:
    """Random sizes in millimetres, scaled to cover this share of the floor. Each gets a second."""
    chance, runs = np.random.default_rng(seed), []
    for _ in range(LOADS):
        sizes = chance.uniform(1, 3, (count, 2))
        sizes *= np.sqrt(fill * np.prod(TRAILER) / sizes.prod(axis=1).sum())
        runs.append(decide(TRAILER, sizes.round().astype(int).tolist(), 1))
    return summary(f"Trailer, {count} items, {fill:.0%} full", runs, "")


@compiled
def _ask_all(packer: Packer, sets: NDArray[np.uint32], steps: int) -> int:
    answers = 0
    for owners in sets:
        answers += verdict(packer, owners, len(owners), steps)
    return answers


def calls(seed: int) -> Rows:
    """Sets of 6 among 100 owners with two items each, on a floor of 40 by 20."""
    chance = np.random.default_rng(seed)
    cargo = Cargo.owned((40, 20), list(chance.integers(2, (17, 11), (100, 2, 2))))
    sets = np.argsort(chance.random((20_000, 100)))[:, :6].astype(np.uint32)
    sets = sets[cargo.areas[sets].sum(axis=1) <= 800]
    _ask_all(Checker(cargo).packer, sets[:1], 0)
    tuples, budget, marks = list(map(tuple, sets.tolist())), Steps(100), [time.process_time()]
    checker = Checker(cargo)
    for _ in range(2):
        marks.append(time.process_time())
        _ask_all(checker.packer, sets, budget.count)
    marks.append(time.process_time())
    for owners in tuples:
        checker.check(owners, budget)
    times = np.diff([*marks, time.process_time()]) * 1e6 / [1, *[len(sets)] * 3]
    names = ("Making a checker", "`verdict`, new, 100 steps", "`verdict`, known", "`check`, known")
    return [[name, f"{value:,.2f}"] for name, value in zip(names, times, strict=True)]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=float, default=10)
    options = arguments.parse_args()
    warm_up()
    rows = [labelled(options.seconds), clautiaux(options.seconds)]
    rows += [trailers(n, fill, options.seed) for n in (25, 100) for fill in (0.9, 0.96)]
    header = ["Sets", "Fit", "Do not", "Undecided", "Wrong", "Median, ms", "99%, ms", "Most, ms"]
    print_table("Answers", header, rows)
    print_table("Calls", ["Call", "Processor time, µs"], costs := calls(options.seed))
    write_results("packing", options, [rows, costs])


if __name__ == "__main__":
    main()
