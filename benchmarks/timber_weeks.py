"""The 16 public weeks of log trucks without learning: cost, bound, time and memory."""

import resource
from statistics import fmean

from benchmarks import harness
from planloop.core.solving import Deadline, Json, Request
from planloop.problems.timber.problem import Timber

TIMBER = Timber()


def solved(job: tuple[str, float, int]) -> Json:
    name, seconds, seed = job
    week = TIMBER.read_instance(harness.data_file(f"{name}.json", "timber"))
    run = harness.checked(TIMBER.solve, Request(week, Deadline.after(0), seed), seconds, TIMBER)
    assert run.solution.bound is not None
    return {
        "week": name,
        "trucks": len(week.trucks),
        "trips": len(run.solution.plan["trips"]),
        "cost": run.cost,
        "bound": run.solution.bound,
        "gap": run.cost / run.solution.bound - 1,
        "seconds": run.seconds,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def main() -> None:
    parser = harness.parser(__doc__, every=1)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--weeks", nargs="+", default=[f"W{week:02}" for week in range(1, 17)])
    options = parser.parse_args()
    jobs = [(name, options.seconds, options.seed) for name in options.weeks[:: options.every]]
    rows = harness.in_parallel("Weeks", solved, jobs, options.workers, TIMBER.warm_up, 1)
    formats = {"week": "", "trucks": "d", "trips": "d", "cost": ",.0f", "bound": ",.0f"}
    formats |= {"gap": ".2%", "seconds": ".1f", "megabytes": ".0f"}
    harness.print_table(
        f"The public weeks, at a mean gap of {fmean(row['gap'] for row in rows):.2%}",
        [name.capitalize() for name in formats],
        ([format(row[name], spec) for name, spec in formats.items()] for row in rows),
    )
    harness.write_results("timber_weeks", options, rows)


if __name__ == "__main__":
    main()
