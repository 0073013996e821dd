"""`route_preferences` on two real histories: a firm's days, and parcel drivers' routes.

The firm's model is trained anew each Monday on all earlier days, and the drivers' only once.
"""

import datetime as dt
from argparse import Namespace
from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks import harness
from benchmarks.route_picture import draw_day
from benchmarks.route_scores import challenge_score
from planloop.core.method import Dataset, Example
from planloop.core.problem import Known
from planloop.core.solving import Json
from planloop.core.split import SplitSettings, split_by_date
from planloop.methods.route_preferences.method import RoutePreferences
from planloop.methods.route_preferences.metrics import differences
from planloop.methods.route_preferences.settings import RoutePreferencesSettings
from planloop.optimisation.routing.model.distances import full_matrix
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.model.settings import CvrpSettings
from planloop.optimisation.routing.solve import to_routes
from planloop.pipeline.solving import SolveJob, solve_checked
from planloop.problems.cvrp.problem import Cvrp
from planloop.workspace.models.storage import TrainedModel

METHOD = RoutePreferences(RoutePreferencesSettings(), harness.CVRP)
ARMS = ("candidate", "baseline", "last_weekday", "markov")
Day = Example[Instance]


def history(base: Path, paths: list[Path], capacity: float) -> list[Day]:
    problem = Cvrp(CvrpSettings(capacity=capacity))
    periods = problem.read_periods(paths, Known(problem.read_instance(base)))
    return [Example(period.date, period.instance, {}) for period in periods]


def train(days: list[Day], seed: int) -> TrainedModel:
    """Tuned and then refitted on all days, with the split and the limits of a retraining."""
    split, name = split_by_date([day.date for day in days], SplitSettings()), METHOD.choose({})
    parts = [[day for day in days if day.date in own] for own in (split.train, split.validation)]
    limits = {r.metric: r.tolerance for r in METHOD.gate_rules if r.comparison == "at_most"}
    first = Dataset(days[0].instance, {}, *parts, limits=limits, is_provisional=True)
    tuned = METHOD.fit(name, first, seed).tuned
    fit = METHOD.fit(name, Dataset(days[0].instance, {}, days), seed, tuned)
    return TrainedModel(METHOD, fit.model, {}, frozenset())


def plan(job: tuple[TrainedModel, Day], options: Namespace) -> dict[str, Json]:
    """Each arm's plan for a day, through the solve that users get."""
    learned, day = job
    rivals = {arm: replace(learned, model=replace(learned.model, rival=arm)) for arm in ARMS[2:]}
    unseen, results = replace(day.instance, executed=None), {}
    assert day.instance.executed
    for arm, model in {"candidate": learned, "baseline": None, **rivals}.items():
        run = solve_checked(
            harness.CVRP, SolveJob(unseen, options.seconds, options.seed, date=day.date), model
        )
        assert run.fallback is None, run.fallback
        routes = run.solution.plan["routes"]
        figures = differences(routes, run.cost, day.instance.executed)
        results[arm] = {"routes": routes, "distance": run.cost, "seconds": run.seconds, **figures}
    return results


def in_parallel(title: str, work: Any, jobs: list[Any], options: Namespace) -> list[Any]:
    return harness.in_parallel(title, work, jobs, options.workers, METHOD.warm_up)


def firm(options: Namespace) -> None:
    files = [
        harness.data_file(f"{name}.csv", "firm") for name in ("customers", "orders", "executed")
    ]
    days, stated = history(files[0], files[1:], 25), harness.data_rows("days.csv", "firm")
    capacities = {row["date"]: float(row["capacity"]) for row in stated}
    tested = [day for day, row in zip(days, stated, strict=True) if row["test"] == "1"]
    weeks = [list(own) for _, own in groupby(tested, key=lambda day: day.date.isocalendar()[:2])]
    weeks = weeks[:: options.every]
    mondays = [week[0].date - dt.timedelta(week[0].date.weekday()) for week in weeks]
    known = [[day for day in days if day.date < monday] for monday in mondays]
    # The source's own arcs, of which executed.csv is a reconstruction.
    arcs = defaultdict(set)
    for row in harness.data_rows("arcs.csv", "firm"):
        arcs[row["date"]].add((row["from"], row["to"]))

    def as_stated(day: Day) -> Day:
        return replace(day, instance=replace(day.instance, capacity=capacities[str(day.date)]))

    for title, limited in (("capacity 25", lambda day: day), ("stated capacities", as_stated)):
        lessons = [list(map(limited, own)) for own in known]
        models = in_parallel("Training", partial(train, seed=options.seed), lessons, options)
        jobs = [
            (model, limited(d)) for model, week in zip(models, weeks, strict=True) for d in week
        ]
        results = in_parallel("Planning", partial(plan, options=options), jobs, options)
        for (_, day), arms in zip(jobs, results, strict=True):
            for own in arms.values():
                planned = {arc for r in own["routes"] for arc in pairwise(["depot", *r, "depot"])}
                own["arc_difference"] = len(arcs[str(day.date)] - planned) / len(
                    arcs[str(day.date)]
                )
        report(f"The firm, {title}", [day for _, day in jobs], results)
        if options.picture and limited is not as_stated:
            order = sorted(
                range(len(jobs)), key=lambda at: results[at]["candidate"]["arc_difference"]
            )
            median = order[len(order) // 2]
            draw_day(jobs[median][1].instance, results[median], Path(options.picture))


def drivers(options: Namespace) -> None:
    first = harness.data_file("2021-01-04/orders.csv", "drivers").parent
    days = history(first, [first.parent], 1000)
    model, tested = train(days[140 - options.train : 140], options.seed), days[140 :: options.every]
    jobs = [(model, day) for day in tested]
    results = in_parallel("Planning", partial(plan, options=options), jobs, options)
    for day, arms in zip(tested, results, strict=True):
        instance, times = day.instance, full_matrix(day.instance.distances)
        assert instance.executed
        (driven,) = to_routes(instance, {"routes": instance.executed.routes})
        for own in arms.values():
            tour = [node for route in to_routes(instance, own) for node in route]
            own["score"] = challenge_score(driven, tour, times)
    report("The drivers", tested, results)


def report(title: str, days: list[Day], results: list[dict[str, Json]]) -> None:
    columns = {"score": ".4f", "arc_difference": ".1%", "route_difference": ".1%"}
    columns |= {"distance": ",.1f", "seconds": ".2f"}
    shown = [name for name in columns if name in results[0]["candidate"]]
    rows = [
        [arm, *(format(fmean(day[arm][name] for day in results), columns[name]) for name in shown)]
        for arm in ARMS
    ]
    driven = fmean(day.instance.executed.distance for day in days if day.instance.executed)
    rows.append(["driven", *(f"{driven:,.1f}" if name == "distance" else "" for name in shown)])
    header = ["Arm", *(name.replace("_", " ").capitalize() for name in shown)]
    harness.print_table(f"{title}, {len(days)} test days", header, rows)


def main() -> None:
    parser = harness.parser(__doc__, every=1)
    parser.add_argument("suite", choices=["firm", "drivers"])
    parser.add_argument("--seconds", type=float, default=1.0)
    parser.add_argument("--train", type=int, default=140, help="the drivers' routes to learn from")
    parser.add_argument("--picture", help="where to draw the firm's median day")
    options = parser.parse_args()
    (firm if options.suite == "firm" else drivers)(options)


if __name__ == "__main__":
    main()
