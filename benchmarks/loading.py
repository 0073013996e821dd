"""Routes with loads on the public instances.

Run `python -m benchmarks.loading small`, `fifty`, `large`, `solomon` or `iori`.
"""

from dataclasses import dataclass
from functools import partial
from statistics import fmean
from typing import Any

from benchmarks import harness
from planloop.core.metrics import relative_gap
from planloop.core.solving import Deadline, Json, Request
from planloop.problems.loading.problem import Loading
from planloop.problems.loading.settings import LoadingSettings

SECONDS = {"small": 30.0, "fifty": 600.0, "large": 120.0, "solomon": 60.0, "iori": 60.0}
SIZES = {"small": range(1, 8), "fifty": [8], "large": [9, 10]}
# Each even base of up to 100 customers in turn, with the five classes in turn.
IORI = [f"2l_cvrp{2 + 2 * (n % 13):02}{1 + n % 5:02}" for n in range(30)]
ROUNDING = 0.011


@dataclass(frozen=True)
class Case:
    file: str
    keys: Json
    exact: bool
    known: float | None


def known_costs(name: str, column: str = "cost") -> dict[str, float]:
    rows = harness.data_rows(f"{name}_best_known.csv", "loading")
    return {row["instance"]: float(row[column]) for row in rows if row[column]}


def cases(suite: str) -> list[Case]:
    if suite == "iori":
        known = known_costs("iori")
        return [Case(f"iori/{name}.txt", {}, False, known[name]) for name in IORI]
    if suite == "solomon":
        keys = {"customers": 25, "distance": "truncated"}
        return [
            Case(f"solomon/{name.removesuffix('.25')}.txt", keys, True, cost)
            for name, cost in known_costs("solomon").items()
            if name.endswith(".25")
        ]
    weighed, table = (known_costs("khebbache", c) for c in ("with_weight_limit", "paper_table_6"))
    names = [f"2l-CVRP-A{size}0{kind}" for size in SIZES[suite] for kind in (1, 2, 3)]
    unlimited = [
        Case(f"khebbache/{name}.txt", {"weight_limit": False}, suite != "large", table[name])
        for name in names
        if name in table
    ]
    limited = [Case(f"khebbache/{name}.txt", {}, True, weighed.get(name)) for name in names]
    return [*limited, *unlimited] if suite == "small" else unlimited


def load(file: str, keys: Json) -> tuple[Loading, Any]:
    problem = Loading(LoadingSettings.model_validate(keys))
    return problem, problem.read_instance(harness.data_file(file, "loading"))


def warm_up(exact: bool) -> None:
    Loading().warm_up(True)


def run(seconds: float, seed: int, pricing: str, case: Case) -> Json:
    problem, instance = load(case.file, {**case.keys, "pricing": pricing})

    def measure() -> Json:
        request = Request(instance, Deadline.after(0), seed, case.exact)
        done = harness.checked(problem.solve, request, seconds, problem)
        claims = {"bound": done.solution.bound, "optimal": done.solution.optimal}
        return {"cost": done.cost, "seconds": done.seconds, **claims, **done.solution.metrics}

    return harness.cached("loading_runs", [vars(case), seconds, seed, pricing], measure)


def report(done: list[tuple[Case, Json]]) -> None:
    rows = [
        [
            case.file + ("" if case.keys.get("weight_limit", True) else ", any weight"),
            *("" if v is None else f"{v:,.2f}" for v in (case.known, own["cost"], own["bound"])),
            "yes" if own["optimal"] else "",
            f"{own['seconds']:.1f}",
        ]
        for case, own in done
    ]
    header = ["Instance", "Known", "Cost", "Bound", "Proven", "Seconds"]
    (harness.print_details if len(rows) > 8 else harness.print_table)("Each", header, rows)
    pairs = [(own["cost"], case.known) for case, own in done if case.known is not None]
    gaps, seconds = [relative_gap(*pair) for pair in pairs], [own["seconds"] for _, own in done]
    figures = {
        "Proven": f"{sum(own['optimal'] for _, own in done)} of {len(done)}",
        "Above the known cost": str(sum(cost > known + ROUNDING for cost, known in pairs)),
        "Below it": str(sum(cost < known - ROUNDING for cost, known in pairs)),
        "Mean gap": f"{fmean(gaps):.2%}",
        "Worst": f"{max(gaps):.2%}",
        "Mean seconds": f"{fmean(seconds):.1f}",
        "Most": f"{max(seconds):.1f}",
    }
    harness.print_table("All", [*figures], [[*figures.values()]])


def main() -> None:
    parser = harness.parser(__doc__, every=1)
    parser.add_argument("suite", choices=SECONDS)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--pricing", choices=["default", "exact", "approximate"], default="default")
    options = parser.parse_args()
    work = partial(run, options.seconds or SECONDS[options.suite], options.seed, options.pricing)
    listed = cases(options.suite)[:: options.every]
    results = harness.in_parallel("Solving", work, listed, options.workers, warm_up)
    report(list(zip(listed, results, strict=True)))
    harness.write_results(f"loading_{options.suite}", options, results)


if __name__ == "__main__":
    main()
