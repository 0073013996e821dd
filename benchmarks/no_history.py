"""The baseline and PyVRP from nothing, against the best known costs of the X set up to 303 nodes.

Run `python -m benchmarks.no_history`. Both arms solve each instance with each seed, one after the
other in one process. Our time runs from the loaded instance to the checked plan; PyVRP's set-up
comes on top of its budget.
"""

import csv
from functools import partial
from statistics import fmean

from benchmarks.harness import (
    CVRP,
    data_file,
    in_parallel,
    parser,
    print_table,
    timed,
    write_results,
)
from benchmarks.peer import solve_pyvrp
from planloop.core.solving import Deadline, Json, Request

MOST_NODES = 303
ARMS = {"baseline": CVRP.solve, "PyVRP": solve_pyvrp}


def compare(job: tuple[str, int], seconds: float) -> Json:
    name, seed = job
    request = Request(CVRP.read_instance(data_file(f"{name}.vrp")), Deadline.after(0), seed)
    order = sorted(ARMS, reverse=seed % 2 == 1)
    return {arm: timed(ARMS[arm], request, seconds) for arm in order}


def main() -> None:
    with data_file("best_known.csv").open() as file:
        known = {row["instance"]: float(row["cost"]) for row in csv.DictReader(file)}
    small = [n for n in known if n.startswith("X-") and int(n.split("-")[1][1:]) <= MOST_NODES]
    arguments = parser(__doc__)
    arguments.add_argument("--instances", nargs="+", default=small, choices=known)
    arguments.add_argument("--seconds", type=float, default=10)
    arguments.add_argument("--runs", type=int, default=2, help="seeds for each instance")
    options = arguments.parse_args()
    seeds = range(options.seed, options.seed + options.runs)
    jobs = [(name, seed) for name in options.instances for seed in seeds]
    runs = in_parallel("Solving", partial(compare, seconds=options.seconds), jobs, options.workers)
    results = [
        {"instance": name, "seed": seed, "arm": arm, "gap": own["cost"] / known[name] - 1}
        | {"cost": own["cost"], "seconds": own["seconds"]}
        for (name, seed), arms in zip(jobs, runs, strict=True)
        for arm, own in arms.items()
    ]
    groups = {name: [r for r in results if r["instance"] == name] for name in options.instances}
    rows = []
    for name, group in (groups | {"All": results}).items():
        gaps = [[result["gap"] for result in group if result["arm"] == arm] for arm in ARMS]
        rows.append(
            [name, *(f"{statistic(own):.3%}" for own in gaps for statistic in (fmean, max))]
        )
    header = [
        "Instance",
        *(f"{arm} {statistic}" for arm in ARMS for statistic in ("mean", "worst")),
    ]
    print_table(f"Gap to the best known cost after {options.seconds:g} s", header, rows)
    write_results("no_history", options, results)


if __name__ == "__main__":
    main()
