"""The baseline and PyVRP from nothing, against best known costs.

Both arms solve each instance with each seed, one after the other in one process. Our time runs from
the loaded instance to the checked plan; PyVRP's set-up comes on top of its budget.
"""

import argparse
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from statistics import fmean

from benchmarks import harness
from planloop.core.metrics import relative_gap
from planloop.core.solving import Deadline, Json, Request
from planloop.optimisation.routing.model.instance import Instance

Arms = Mapping[str, harness.Solver]


def add_options(
    options: argparse.ArgumentParser,
    known: Mapping[str, float],
    instances: Sequence[str],
    seconds: float,
) -> argparse.ArgumentParser:
    options.add_argument("--instances", nargs="+", default=instances, choices=known)
    options.add_argument("--seconds", type=float, default=seconds)
    options.add_argument("--runs", type=int, default=2, help="seeds for each instance")
    return options


def run(
    name: str,
    arms: Arms,
    read: Callable[[str], Instance],
    known: Mapping[str, float],
    options: argparse.Namespace,
) -> None:
    seeds = range(options.seed, options.seed + options.runs)
    jobs = [(instance, seed) for instance in options.instances for seed in seeds]
    compare = partial(_compare, arms, read, options.seconds)
    runs = harness.in_parallel("Solving", compare, jobs, options.workers)
    results = [
        {"instance": instance, "seed": seed, "arm": arm, "seconds": own["seconds"]}
        | {"cost": own["cost"], "gap": relative_gap(own["cost"], known[instance])}
        for (instance, seed), by_arm in zip(jobs, runs, strict=True)
        for arm, own in by_arm.items()
    ]
    _report(arms, results, options)
    harness.write_results(name, options, results)


def _compare(
    arms: Arms, read: Callable[[str], Instance], seconds: float, job: tuple[str, int]
) -> Json:
    name, seed = job
    request = Request(read(name), Deadline.after(0), seed)
    order = sorted(arms, reverse=seed % 2 == 1)
    return {arm: harness.timed(arms[arm], request, seconds) for arm in order}


def _report(arms: Arms, results: Sequence[Json], options: argparse.Namespace) -> None:
    def cells(arm: str, *instances: str) -> list[str]:
        gaps = [r["gap"] for r in results if r["arm"] == arm and r["instance"] in instances]
        return [f"{fmean(gaps):z.3%}", f"{max(gaps):z.3%}"]

    names = options.instances
    header = ["Instance", *(f"{arm} {figure}" for arm in arms for figure in ("mean", "worst"))]
    rows = ([name, *(cell for arm in arms for cell in cells(arm, name))] for name in names)
    harness.print_details("Each instance", header, rows)
    title = f"Gap to the best known cost of {len(names)} instances after {options.seconds:g} s"
    rows = ([arm, *cells(arm, *names)] for arm in arms)
    harness.print_table(title, ["Arm", "Mean", "Worst"], rows)
