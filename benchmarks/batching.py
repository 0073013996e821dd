"""The set surrogate without a history, beside the published variant and the baseline.

Sampling counts as time. Run `python -m benchmarks.batching golden`, `foodmart` or `large`.
"""

import resource
from dataclasses import dataclass
from functools import partial
from statistics import fmean
from typing import Any

from benchmarks import harness
from planloop.core.metrics import relative_gap
from planloop.core.solving import Deadline, Json, Request, Solution
from planloop.methods.set_surrogate.method import SetSurrogate
from planloop.methods.set_surrogate.settings import SetSurrogateSettings
from planloop.problems.clustered.problem import Clustered
from planloop.problems.picking.problem import Picking
from planloop.problems.picking.solver import rules_of_thumb

SECONDS = {"golden": 20.0, "foodmart": 5.0, "large": 60.0}
LARGE = ("instances_ord500_fsd10", "instances_ord5000_fsd10")
RULES = {"first come": rules_of_thumb.first_come_first_served, "savings": rules_of_thumb.savings}
# The published optima are given to two decimals.
ROUNDING = 0.011


@dataclass(frozen=True)
class Case:
    suite: str
    name: str
    arm: str
    seconds: float
    seed: int


def foodmart() -> Picking:
    files = {"layout": "warehouse_8_1_3_1560", "locations": "productsDB_1560_locations"}
    paths = {key: harness.data_file(name, "picking") for key, name in files.items()}
    settings: Any = Picking.settings_type.model_validate(paths)
    return Picking(settings)


def load(suite: str, name: str) -> tuple[Any, Any]:
    if suite == "golden":
        path = harness.data_file(f"golden/{name}.cluvrp", "clustered")
        return Clustered(), Clustered().read_instance(path)
    return foodmart(), foodmart().read_instance(harness.data_file(f"orders/{name}", "picking"))


def best_known(suite: str) -> dict[str, Json]:
    if suite == "large":
        return {name: {} for name in LARGE}
    rows = harness.data_rows("best_known.csv", "clustered" if suite == "golden" else "picking")
    return {
        r["instance"]: {**r, "cost": float(r.get("cost") or r["optimal_distance"])} for r in rows
    }


def warm_up(exact: bool) -> None:
    for problem in Clustered(), Picking():
        SetSurrogate(SetSurrogateSettings(), problem).warm_up(exact)


def by_rule(problem: Any, rule: Any, request: Request[Any]) -> Solution:
    batching = problem.batching(request.instance)
    return Solution(batching.plan_of(rule(batching)))


def run(case: Case) -> Json:
    problem, instance = load(case.suite, case.name)
    solve = partial(by_rule, problem, RULES[case.arm]) if case.arm in RULES else problem.solve
    if case.arm in ("default", "paper"):
        method = SetSurrogate(SetSurrogateSettings.model_validate({"variant": case.arm}), problem)
        solve = partial(method.solve, method.on_the_spot())

    def measure() -> Json:
        request = Request(instance, Deadline.after(0), case.seed)
        done = harness.checked(solve, request, case.seconds, problem)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        return {"cost": done.cost, "seconds": done.seconds, "gb": peak, **done.solution.metrics}

    return harness.cached("batching_runs", vars(case), measure)


def report_gaps(known: dict[str, Json], results: dict[str, dict[str, Json]]) -> None:
    rows = []
    for arm, own in results.items():
        gaps = [relative_gap(own[name]["cost"], known[name]["cost"]) for name in known]
        matched = sum(own[name]["cost"] <= known[name]["cost"] + ROUNDING for name in known)
        seconds = fmean(each["seconds"] for each in own.values())
        figures = f"{fmean(gaps):.3%}", f"{max(gaps):.2%}", f"{matched} of {len(gaps)}"
        rows.append([arm, *figures, f"{seconds:.1f}"])
    if all("paper_mean_cost" in row for row in known.values()):
        gaps = [relative_gap(float(r["paper_mean_cost"]), r["cost"]) for r in known.values()]
        seconds = fmean(float(row["paper_seconds"]) for row in known.values())
        rows.append(
            ["in the paper", f"{fmean(gaps):.3%}", f"{max(gaps):.2%}", "", f"{seconds:.1f}"]
        )
    harness.print_table("Gaps", ["Arm", "Mean", "Worst", "At the best known", "Seconds"], rows)


def report_savings(results: dict[str, dict[str, Json]]) -> None:
    rows = [
        [
            f"{name}, {arm}",
            f"{own[name]['cost']:,.0f}",
            *(f"{1 - own[name]['cost'] / results[r][name]['cost']:.2%}" for r in RULES),
            f"{own[name]['seconds']:.1f}",
            f"{own[name]['gb']:.2f}",
        ]
        for name in LARGE
        for arm, own in results.items()
    ]
    saved = [f"Saved on {rule}" for rule in RULES]
    harness.print_table("Large days", ["Case", "Cost", *saved, "Seconds", "Peak GB"], rows)


def main() -> None:
    parser = harness.parser(__doc__, every=1)
    parser.add_argument("suite", choices=SECONDS)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--arms", nargs="+", default=["default", "paper", "baseline"])
    parser.add_argument("--most-clusters", type=int)
    options = parser.parse_args()
    known, arms, is_large = best_known(options.suite), options.arms, options.suite == "large"
    if most := options.most_clusters:
        known = {n: row for n, row in known.items() if int(n.split("-")[1][1:]) <= most}
    known = dict(list(known.items())[:: options.every])
    if is_large:
        arms = [*(arm for arm in arms if arm != "paper"), *RULES]
    seconds = options.seconds or SECONDS[options.suite]
    cases = [
        Case(options.suite, name, arm, seconds, options.seed) for name in known for arm in arms
    ]
    # A process of its own for each, where memory is measured.
    done = harness.in_parallel("Solving", run, cases, options.workers, warm_up, is_large or None)
    results: dict[str, dict[str, Json]] = {arm: {} for arm in arms}
    for case, result in zip(cases, done, strict=True):
        results[case.arm][case.name] = result
    if is_large:
        report_savings(results)
    else:
        report_gaps(known, results)
    harness.write_results(f"batching_{options.suite}", options, results)


if __name__ == "__main__":
    main()
