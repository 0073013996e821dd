"""Cost, time and peak memory on 10,000 uniformly scattered customers, without a history.

Run `python -m benchmarks.large`. Each arm has a process of its own, one after the other, and
its memory is that process's peak resident size.
"""

import argparse
import resource
import sys
from functools import partial

import numpy as np

from benchmarks.harness import CVRP, in_parallel, parser, print_table, timed, write_results
from benchmarks.peer import solve_pyvrp
from planloop.core.solving import Deadline, Json, Request
from planloop.optimisation.routing.model.distances import Computed
from planloop.optimisation.routing.model.instance import Instance

ARMS = {"baseline": CVRP.solve, "PyVRP": solve_pyvrp}


def scattered(customers: int, seed: int) -> Instance:
    """Demands of 1 to 100, and about 20 stops to a route."""
    generator = np.random.default_rng(seed)
    points = generator.integers(0, 10_000, (customers + 1, 2)).astype(np.float64)
    points[0] = 5_000
    return Instance(
        name=f"scattered-{customers}",
        customers=tuple(range(1, customers + 1)),
        demands=np.append(0.0, generator.integers(1, 101, customers)),
        capacity=1_000,
        distances=Computed(points, "rounded"),
        service_times=np.zeros(customers + 1),
        coordinates=points,
    )


def measure(arm: str, options: argparse.Namespace) -> Json:
    instance = scattered(options.customers, options.seed)
    run = timed(ARMS[arm], Request(instance, Deadline.after(0), options.seed), options.seconds)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    return {"cost": run["cost"], "seconds": run["seconds"], "peak_gb": peak / 1e9}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--customers", type=int, default=10_000)
    arguments.add_argument("--seconds", type=float, default=20)
    options = arguments.parse_args()
    work = partial(measure, options=options)
    results = {arm: in_parallel(arm, work, [arm], workers=1)[0] for arm in ARMS}
    rows = (
        [arm, f"{run['cost']:,.0f}", f"{run['seconds']:.1f}", f"{run['peak_gb']:.2f}"]
        for arm, run in results.items()
    )
    title = f"{options.customers:,} customers, {options.seconds:g} s"
    print_table(title, ["Arm", "Cost", "Seconds", "Peak memory, GB"], rows)
    write_results("large", options, results)


if __name__ == "__main__":
    main()
