"""The load proxy beside every other arm, on the three synthetic terminals.

Days are perturbed as in the paper. All arms get the terminal's time. The MIP solvers and the greedy
heuristic then get 15 times as long, to show when they reach the proxy's cost.

Run `python -m benchmarks.load_plans`.
"""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from benchmarks import harness
from benchmarks.load_plan_tables import report
from planloop.core.errors import NoPlanError, OutOfScopeError
from planloop.core.method import Dataset, Example, Fit
from planloop.core.metrics import distances
from planloop.core.solving import Deadline, Json, Plan, Request, Solution
from planloop.methods.load_proxy.method import LoadProxy
from planloop.methods.load_proxy.settings import LoadProxySettings
from planloop.problems.loadplan.instance import Instance
from planloop.problems.loadplan.problem import Loadplan
from planloop.problems.loadplan.solver.assembly import trailers_in
from planloop.problems.loadplan.solver.greedy import solve_greedy
from planloop.problems.loadplan.solver.plain import solve_plain

PROBLEM = Loadplan()
METHOD = LoadProxy(LoadProxySettings(), PROBLEM)
WITH_GRID = LoadProxy(LoadProxySettings(variant="paper"), PROBLEM)
# A solver's budget lies a little under the target, which covers the check and any overrun.
SECONDS = {"small": 0.27, "medium": 0.55, "large": 1.4}
LABEL_SECONDS = {"small": 1.0, "medium": 2.0, "large": 3.0}
LONGER, VALIDATION_DAYS = 15, 12
RACERS = {
    "highs": ("highs", "published"),
    "scip": ("scip", "published"),
    "highs by lane": ("highs", "by_lane"),
    "merged": ("highs", "merged"),
}


@dataclass(frozen=True)
class Case:
    name: str
    kind: str
    seed: int
    days: int
    tests: int
    label_share: float

    @property
    def label_seconds(self) -> float:
        return self.label_share * LABEL_SECONDS[self.name]

    @property
    def test_days(self) -> range:
        return range(self.days - self.tests, self.days)


@cache
def base_of(name: str) -> Instance:
    return PROBLEM.read_instance(harness.data_file(f"{name}/lanes.csv", "loadplan").parent)


def label_of(instance: Instance, start: Plan | None, seconds: float) -> Plan:
    def solve() -> Plan:
        return METHOD.label(Request(instance, Deadline.after(seconds), reference=start))

    return harness.cached("load_labels", [PROBLEM.fingerprint(instance), start, seconds], solve)


@cache
def start_of(name: str) -> Plan:
    return label_of(base_of(name), None, 10 * LABEL_SECONDS[name])


def example(case: Case, day: int) -> Example[Instance]:
    date = dt.date(2026, 1, 5) + dt.timedelta(days=day)
    simulation = PROBLEM.simulation_type.model_validate({"kind": case.kind})
    (period,) = PROBLEM.simulate(base_of(case.name), [date], simulation, case.seed)
    label = label_of(period.instance, start_of(case.name), case.label_seconds)
    return Example(date, period.instance, label)


def label(case: Case, day: int) -> None:
    example(case, day)


@cache
def dataset(case: Case) -> Dataset[Instance]:
    known = [example(case, day) for day in range(case.test_days.start)]
    parts = known[:-VALIDATION_DAYS], known[-VALIDATION_DAYS:]
    return Dataset(base_of(case.name), start_of(case.name), *parts)


def fit(case: Case, predictor: str) -> Fit[Any]:
    return WITH_GRID.fit(predictor, dataset(case), case.seed)


def trial(
    case: Case, day: Example[Instance], solve: Callable[[Request[Any]], Solution], seconds: float
) -> Json | None:
    """None without a plan. A declined day is the baseline's, as it would be for a user."""
    instance, start, declined = day.instance, start_of(case.name), False

    def or_baseline(request: Request[Instance]) -> Solution:
        nonlocal declined
        try:
            return solve(request)
        except OutOfScopeError:
            declined = True
            return PROBLEM.solve(request)

    request = Request(instance, Deadline.after(0), case.seed, reference=start, answer=day.plan)
    try:
        run = harness.checked(or_baseline, request, seconds, PROBLEM)
    except NoPlanError:
        return None
    plan = run.solution.plan
    found = distances(METHOD.counts(instance, plan), METHOD.usual_counts(instance, start))
    found |= {"cost": run.cost, "bound": run.solution.bound, "seconds": run.seconds}
    trailers = trailers_in(instance.terminal, plan).tolist()
    return {**found, "declined": declined, "trailers": trailers, "volume": METHOD.size(instance)}


def in_the_same_time(case: Case, models: dict[str, Any], day: int) -> Json:
    own, seconds = example(case, day), SECONDS[case.name]
    arms = [(name, partial(METHOD.solve, model)) for name, model in models.items()]
    arms.append(("baseline", PROBLEM.solve))
    first = day % len(arms)
    return {name: trial(case, own, solve, seconds) for name, solve in arms[first:] + arms[:first]}


def given_longer(case: Case, day: int) -> Json:
    own, seconds, results = example(case, day), LONGER * SECONDS[case.name], {}

    def race(solver: Any, flows: Any) -> Json:
        found: list[tuple[float, float]] = []
        hear = lambda *better: found.append(better)  # noqa: E731
        solve = partial(solve_plain, solver=solver, flows=flows, on_incumbent=hear)
        return {"result": trial(case, own, solve, seconds), "incumbents": found, "limit": seconds}

    key = [PROBLEM.fingerprint(own.instance), seconds, case.seed]
    for name, racer in RACERS.items():
        results[name] = harness.cached("load_races", [*key, name], partial(race, *racer))
    greedy = lambda: {"result": trial(case, own, solve_greedy, seconds)}  # noqa: E731
    return results | {"greedy": harness.cached("load_races", [*key, "greedy"], greedy)}


def measure(case: Case, workers: int) -> list[Json]:
    def on_all(title: str, work: Callable[..., Any], jobs: Any) -> list[Any]:
        return harness.in_parallel(f"{case.name}: {title}", work, jobs, workers, METHOD.warm_up)

    METHOD.warm_up(False)
    start_of(case.name)
    on_all("labels", partial(label, case), range(case.days))
    names = WITH_GRID.predictors()
    fits = dict(zip(names, on_all("training", partial(fit, case), names), strict=True))
    models = {"proxy": fits[METHOD.choose(fits)].model, **METHOD.rivals(fits)}
    del models["solver"]  # It is the baseline here.
    same = on_all("arms", partial(in_the_same_time, case, models), case.test_days)
    longer = on_all("solvers", partial(given_longer, case), case.test_days)
    return [{"same": a, "longer": b} for a, b in zip(same, longer, strict=True)]


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--terminals", nargs="+", choices=SECONDS, default=[*SECONDS])
    parser.add_argument("--kind", choices=("paper", "calendar"), default="paper")
    parser.add_argument("--days", type=int, default=200)
    parser.add_argument("--tests", type=int, default=12)
    parser.add_argument("--label-share", type=float, default=1.0, help="of their usual time")
    options, results = parser.parse_args(), {}
    for name in options.terminals:
        case = Case(
            name, options.kind, options.seed, options.days, options.tests, options.label_share
        )
        results[name] = measure(case, options.workers)
        harness.write_results("load_plans", options, results)
        report(name, results[name])


if __name__ == "__main__":
    main()
