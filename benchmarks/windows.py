"""The baseline and PyVRP with time windows, on every fourth Solomon instance of 100 customers.

Run `python -m benchmarks.windows`. Distances are truncated to one decimal, as for the best known
costs. Both arms solve each instance with each seed, one after the other in one process. Our time
runs from the loaded instance to the checked plan; PyVRP's set-up comes on top of its budget.
"""

import csv
from functools import partial
from statistics import fmean

from benchmarks.harness import data_file, in_parallel, parser, print_table, timed, write_results
from benchmarks.peer import solve_pyvrp
from planloop.core.metrics import relative_gap
from planloop.core.solving import Deadline, Json, Request
from planloop.problems.cvrp.problem import Cvrp
from planloop.problems.cvrp.settings import CvrpSettings

TRUNCATED = Cvrp(CvrpSettings(distance="truncated"))
ARMS = {"baseline": TRUNCATED.solve, "PyVRP": partial(solve_pyvrp, scale=10)}


def best_known() -> dict[str, float]:
    with data_file("solomon_best_known.csv", "loading").open() as file:
        rows = [row for row in csv.DictReader(file) if row["instance"].endswith(".100")]
    return {row["instance"].removesuffix(".100"): float(row["cost"]) for row in rows}


def compare(job: tuple[str, int], seconds: float) -> Json:
    name, seed = job
    instance = TRUNCATED.read_instance(data_file(f"solomon/{name}.txt", "loading"))
    request = Request(instance, Deadline.after(0), seed)
    return {arm: timed(ARMS[arm], request, seconds) for arm in sorted(ARMS, reverse=seed % 2 == 1)}


def main() -> None:
    known = best_known()
    arguments = parser(__doc__)
    arguments.add_argument("--instances", nargs="+", default=sorted(known)[3::4], choices=known)
    arguments.add_argument("--seconds", type=float, default=5)
    arguments.add_argument("--runs", type=int, default=2, help="seeds for each instance")
    options = arguments.parse_args()
    seeds = range(options.seed, options.seed + options.runs)
    jobs = [(name, seed) for name in options.instances for seed in seeds]
    runs = in_parallel("Solving", partial(compare, seconds=options.seconds), jobs, options.workers)
    results = [
        {"instance": name, "seed": seed, "arm": arm, "gap": relative_gap(own["cost"], known[name])}
        | {"cost": own["cost"], "seconds": own["seconds"]}
        for (name, seed), arms in zip(jobs, runs, strict=True)
        for arm, own in arms.items()
    ]
    groups = {name: [r for r in results if r["instance"] == name] for name in options.instances}
    rows = []
    for name, group in (groups | {"All": results}).items():
        gaps = [[result["gap"] for result in group if result["arm"] == arm] for arm in ARMS]
        rows.append([name, *(f"{summary(own):z.3%}" for own in gaps for summary in (fmean, max))])
    header = ["Instance", *(f"{arm} {summary}" for arm in ARMS for summary in ("mean", "worst"))]
    print_table(f"Gap to the best known cost after {options.seconds:g} s", header, rows)
    write_results("windows", options, results)


if __name__ == "__main__":
    main()
