"""A trained set surrogate on later synthetic periods, against the baseline with up to 3 times
as long.

Run `python -m benchmarks.batching_history`.
"""

import datetime as dt
from dataclasses import dataclass
from functools import cache, partial
from statistics import fmean
from typing import Any

from benchmarks import harness
from benchmarks.batching import load, warm_up
from planloop.core.method import Dataset, Example
from planloop.core.metrics import relative_gap
from planloop.core.paired import paired_interval
from planloop.core.solving import Deadline, Json, Plan, Request
from planloop.methods.set_surrogate.method import SetSurrogate
from planloop.methods.set_surrogate.settings import SetSurrogateSettings

BASES = (
    "Golden_1-C49-N241",
    "Golden_7-C61-N361",
    "Golden_19-C73-N361",
    "instances_d10_ord75",
    "instances_ord500_fsd10",
    "instances_ord5000_fsd10",
)
LONGER, REFERENCE_FACTOR = 3, 5


@dataclass(frozen=True)
class Case:
    name: str
    seed: int
    seconds: float
    label_seconds: float


@cache
def base_of(name: str) -> tuple[Any, Any]:
    return load("golden" if name.startswith("Golden") else "foodmart", name)


def method_of(case: Case) -> SetSurrogate:
    return SetSurrogate(SetSurrogateSettings(rivals=()), base_of(case.name)[0])


def label_of(case: Case, instance: Any, reference: Plan | None, seconds: float) -> Plan:
    problem = base_of(case.name)[0]
    request = Request(instance, Deadline.after(0), reference=reference)
    return harness.cached(
        "batching_labels",
        [problem.fingerprint(instance), reference, seconds],
        lambda: harness.checked(problem.solve, request, seconds, problem).solution.plan,
    )


def reference_of(case: Case) -> Plan:
    return label_of(case, base_of(case.name)[1], None, REFERENCE_FACTOR * case.label_seconds)


def period_of(case: Case, day: int) -> Any:
    problem, base = base_of(case.name)
    date = dt.date(2026, 1, 5) + dt.timedelta(days=day)
    return next(problem.simulate(base, [date], problem.simulation_type(), case.seed))


def example(case: Case, day: int) -> Example[Any]:
    period = period_of(case, day)
    label = label_of(case, period.instance, reference_of(case), case.label_seconds)
    samples = [method_of(case).sample(period.instance, label, 0, case.seed)]
    return Example(period.date, period.instance, label, samples=samples)


def solve_day(case: Case, model: Any, day: int) -> Json:
    problem, method = base_of(case.name)[0], method_of(case)
    instance = period_of(case, day).instance
    request = Request(instance, Deadline.after(0), case.seed, reference=reference_of(case))
    arms = {
        "champion": (partial(method.solve, model), 1),
        "on the spot": (partial(method.solve, method.on_the_spot()), 1),
        "baseline": (problem.solve, 1),
        "baseline, longer": (problem.solve, LONGER),
    }
    return {
        name: harness.checked(solve, request, factor * case.seconds, problem).cost
        for name, (solve, factor) in arms.items()
    }


def row_of(name: str, days: list[Json]) -> list[str]:
    gaps = {arm: [relative_gap(d[arm], min(d.values())) for d in days] for arm in days[0]}
    ahead = [a - b for a, b in zip(gaps["champion"], gaps["baseline, longer"], strict=True)]
    low, high = paired_interval(ahead, 0.95)
    return [name, *(f"{fmean(own):.3%}" for own in gaps.values()), f"{low:+.3%} to {high:+.3%}"]


def main() -> None:
    parser = harness.parser(__doc__, every=1)
    parser.add_argument("--bases", nargs="+", default=BASES)
    for name, count in (("train", 30), ("test", 12)):
        parser.add_argument(f"--{name}", type=int, default=count)
    for name, seconds in (("seconds", 1.0), ("label-seconds", 3.0)):
        parser.add_argument(f"--{name}", type=float, default=seconds)
    options, results = parser.parse_args(), {}
    run = partial(harness.in_parallel, workers=options.workers, warm_up=warm_up)
    warm_up(False)
    for name in options.bases[:: options.every]:
        case = Case(name, options.seed, options.seconds, options.label_seconds)
        reference = reference_of(case)
        train = run(f"{name}: labels", partial(example, case), range(options.train))
        data = Dataset(base_of(name)[1], reference, train)
        model = method_of(case).fit("default", data, options.seed).model
        test = range(options.train, options.train + options.test)
        results[name] = run(f"{name}: arms", partial(solve_day, case, model), test)
    header = ["Base", *results[name][0], "Champion less the longer baseline, 95%"]
    rows = [row_of(name, days) for name, days in results.items()]
    harness.print_table("Mean gap to the best arm", header, rows)
    harness.write_results("batching_history", options, results)


if __name__ == "__main__":
    main()
