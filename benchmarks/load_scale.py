"""Time and memory of the load proxy as a synthetic terminal grows to ten times the large one.

Each size runs in a fresh process, which trains on a few days and then plans another: first
without any search, for the time that cannot be saved, and then in a time that grows with the size.

Run `python -m benchmarks.load_scale`.
"""

import datetime as dt
import resource
from functools import partial

from benchmarks import harness
from benchmarks.load_plans import METHOD, PROBLEM, SECONDS
from planloop.core.method import Dataset, Example
from planloop.core.solving import Deadline, Json, Request
from planloop.problems.loadplan.synthetic.generate import generate_terminal

LANES, COMMODITIES, DAYS = 1602, 20_000, 4


def measure(seed: int, factor: int) -> Json:
    base = generate_terminal(factor * LANES, factor * COMMODITIES, seed)
    dates = [dt.date(2026, 1, 5) + dt.timedelta(days=day) for day in range(DAYS + 1)]
    simulation = PROBLEM.simulation_type.model_validate({"kind": "paper"})
    days = PROBLEM.simulate(base, dates, simulation, seed)
    past = sorted(days, key=lambda day: day.instance.volumes.sum())
    # The middle one, since so few days would leave another out of scope.
    today = past.pop(DAYS // 2)
    examples = [
        Example(day.date, day.instance, METHOD.label(Request(day.instance, Deadline.after(factor))))
        for day in past
    ]
    model = METHOD.fit(METHOD.choose({}), Dataset(base, {}, examples), seed).model
    request, results = Request(today.instance, Deadline.after(0), seed), {}
    for name, seconds in (("at once", 0.0), ("searched", factor * SECONDS["large"])):
        run = harness.checked(partial(METHOD.solve, model), request, seconds, PROBLEM)
        results[name] = {"seconds": run.seconds, "gap": run.cost / (run.solution.bound or 0) - 1}
    return {**results, "gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20}


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--factors", nargs="+", type=int, default=[1, 3, 10])
    options = parser.parse_args()
    work, factors = partial(measure, options.seed), options.factors
    results = harness.in_parallel("Sizes", work, factors, 1, METHOD.warm_up, 1)
    rows = [
        [
            f"{factor * LANES:,}",
            *(
                cell
                for run in (each["at once"], each["searched"])
                for cell in (f"{run['seconds']:.2f}", f"{run['gap']:.2%}")
            ),
            f"{each['gigabytes']:.2f}",
        ]
        for factor, each in zip(factors, results, strict=True)
    ]
    header = ["Lanes", "At once, s", "Gap to its bound", "Searched, s", "Gap", "Peak GB"]
    harness.print_table("A growing terminal", header, rows)
    harness.write_results("load_scale", options, results)


if __name__ == "__main__":
    main()
