"""`load_proxy` on a user's own model, the demo's synthetic depots, against SCIP and HiGHS alone.

The solvers alone have their default settings and get the model as arrays, as the proxy hands it
over, which is quicker than through Pyomo. Every time runs from the tables to the checked plan.
"""

import argparse
import datetime as dt
import math
import time
from dataclasses import replace
from functools import partial
from statistics import fmean, median
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE

from benchmarks.harness import cached, checked, in_parallel, parser, print_table, write_results
from planloop.core.errors import NoPlanError, OutOfScopeError
from planloop.core.method import Dataset, Example
from planloop.core.metrics import relative_gap
from planloop.core.solving import Deadline, Json, Plan, Request, Solution
from planloop.methods.load_proxy.own_model.model import Model
from planloop.methods.load_proxy.own_model.proxy import ModelProxy
from planloop.methods.load_proxy.settings import LoadProxySettings
from planloop.optimisation.solvers.handover import highs_of, scip_of
from planloop.optimisation.solvers.pyomo_models import Solver
from planloop.optimisation.solvers.restricted import Effort
from planloop.problems.pyomo.demos.depots import MODEL
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.problem import Pyomo
from planloop.problems.pyomo.settings import PyomoSettings, PyomoSimulation

SOLVERS: tuple[Solver, ...] = ("scip", "highs")
FIRST_DAY = dt.date(2026, 1, 5)


def proxy_for(solver: Solver) -> ModelProxy:
    settings = PyomoSettings(decision="hire", keys=("depot",), solver=solver)
    return ModelProxy(LoadProxySettings(), Pyomo(settings))


def warm_up(exact: bool) -> None:
    for solver in SOLVERS:
        proxy_for(solver).warm_up(exact)


def base_instance(options: argparse.Namespace) -> Instance:
    text = MODEL.replace("REGION = 0", f"REGION = {options.seed}")
    text += f"DEPOTS, CUSTOMERS = {options.depots}, {2 * options.depots}\n"
    empty = Instance(text, "model.py", {})
    region: Any = empty.code.function("region")
    return replace(empty, tables=region())


def label(solver: Solver, seconds: float, reference: Plan | None, instance: Instance) -> Plan:
    proxy, request = proxy_for(solver), Request(instance, Deadline.after(0), reference=reference)

    def solve() -> Plan:
        run = checked(lambda own: Solution(proxy.label(own)), request, seconds, proxy.problem)
        return run.solution.plan

    key = [proxy.problem.fingerprint(instance), reference, solver, seconds]
    return cached("own_model_labels", key, solve)


def alone(problem: Pyomo, request: Request[Instance]) -> Solution:
    mip = problem.mip(request.instance)
    deadline = mip.before_check(request.deadline)
    attempt = mip.solve(*mip.bounds, Effort(deadline, request.seed))
    if attempt.values is None:
        raise NoPlanError("No plan in time.")
    return Solution(mip.plan_of(attempt.values))


def same_time(
    solver: Solver, arms: dict[str, Model], seconds: float, reference: Plan, instance: Instance
) -> Json:
    proxy = proxy_for(solver)
    solves = {name: partial(proxy.solve, model) for name, model in arms.items()}
    solves |= {name: partial(alone, proxy_for(name).problem) for name in SOLVERS}
    proxy.problem.build(instance)  # Runs the model's file, before any clock starts.
    results = {}
    for name, solve in solves.items():
        try:
            request = Request(instance, Deadline.after(0), reference=reference)
            run = checked(solve, request, seconds, proxy.problem)
            results[name] = {"cost": run.cost, "seconds": run.seconds, **run.solution.metrics}
        except (NoPlanError, OutOfScopeError):
            results[name] = {"cost": math.inf, "seconds": seconds}
    return results


def long_run(seconds: float, job: tuple[Instance, Solver]) -> Json:
    """When each better plan could have been delivered, checked."""
    instance, solver = job
    problem = proxy_for(solver).problem
    problem.build(instance)
    began, trace = time.perf_counter(), []
    mip = problem.mip(instance)
    matrix = mip.matrix

    def note(cost: float) -> None:
        trace.append((time.perf_counter() - began, cost))

    def result(values: Any, bound: float) -> Json:
        ended = time.perf_counter()
        problem.check(instance, mip.plan_of(np.array(values)))
        checking = time.perf_counter() - ended
        return {"trace": [(at + checking, cost) for at, cost in trace], "bound": bound}

    if solver == "highs":
        highs = highs_of(matrix)
        highs.setOptionValue("time_limit", seconds)
        highs.cbMipImprovingSolution.subscribe(lambda e: note(e.data_out.objective_function_value))
        highs.run()
        return result(highs.getSolution().col_value, highs.getInfo().mip_dual_bound)
    scip, variables = scip_of(matrix)
    scip.setParam("limits/time", seconds)
    scip.attachEventHandlerCallback(
        lambda model, _: note(model.getSolObjVal(model.getBestSol())), [SCIP_EVENTTYPE.BESTSOLFOUND]
    )
    scip.optimize()
    return result([scip.getVal(variable) for variable in variables], scip.getDualbound())


def report(days: list[Json], options: argparse.Namespace) -> None:
    rows = []
    for arm in days[0]["arms"]:
        gaps = [relative_gap(day["arms"][arm]["cost"], day["best"]) for day in days]
        planned = [gap for gap in gaps if math.isfinite(gap)]
        shown = [f"{f(planned):.2%}" if planned else "none" for f in (fmean, max)]
        seconds = fmean(day["arms"][arm]["seconds"] for day in days)
        rows.append([arm, *shown, f"{seconds:.2f}", f"{len(planned)} of {len(days)}"])
    header = ["Arm", "Mean gap to the best known", "Worst", "Seconds", "Plans"]
    print_table(f"With {options.seconds:g} s each", header, rows)
    rows, ratios = [], []
    for day in days:
        own, times = day["arms"]["proxy"], []
        for solver in SOLVERS:
            reached = (at for at, cost in day[solver]["trace"] if cost <= own["cost"] * (1 + 1e-6))
            times.append(next(reached, math.inf))
        ratios.append(min(*times, options.long_seconds) / own["seconds"])
        bound = max(day[solver]["bound"] for solver in SOLVERS)
        gaps = [relative_gap(own["cost"], day["best"]), relative_gap(own["cost"], bound)]
        shown = [f"{at:.1f}" if at < math.inf else f"> {options.long_seconds:g}" for at in times]
        rows.append([day["date"], *(f"{gap:.2%}" for gap in gaps), *shown, f"{ratios[-1]:.1f}"])
    header = ["Day", "Proxy's gap", "To the best bound", "SCIP, s", "HiGHS, s", "Times faster"]
    print_table("The time that a solver alone needs to reach the proxy's cost", header, rows)
    print(f"Times faster: median {median(ratios):.1f}, least {min(ratios):.1f}.")
    print("A solver that never reaches the cost counts with the length of its run.")


def main() -> None:
    flags = parser(__doc__)
    flags.add_argument("--depots", type=int, default=400, help="with twice as many customers")
    flags.add_argument("--solver", choices=SOLVERS, default="highs", help="the proxy's")
    for name, count in (("train", 48), ("validation", 6), ("test", 8)):
        flags.add_argument(f"--{name}", type=int, default=count)
    for name, seconds in (("seconds", 2.5), ("label-seconds", 12.0), ("long-seconds", 40.0)):
        flags.add_argument(f"--{name}", type=float, default=seconds)
    options = flags.parse_args()
    run = partial(in_parallel, workers=options.workers, warm_up=warm_up)
    proxy, base = proxy_for(options.solver), base_instance(options)
    seen = options.train + options.validation
    dates = [FIRST_DAY + dt.timedelta(days) for days in range(seen + options.test)]
    periods = proxy.problem.simulate(base, dates, PyomoSimulation(), options.seed)
    instances = [period.instance for period in periods]

    reference = label(options.solver, 2 * options.label_seconds, None, base)
    labeller = partial(label, options.solver, options.label_seconds, reference)
    plans = run("Labels", labeller, instances)
    examples = [Example(*each) for each in zip(dates, instances, plans, strict=True)]
    train, validation = examples[: options.train], examples[options.train : seen]
    fit = proxy.fit("network", Dataset(base, reference, train, validation, (), options.seconds), 0)
    arms = {"proxy": fit.model, **proxy.rivals({"network": fit}), "no_history": "no_history"}
    del arms["labels"]

    test = instances[seen:]
    timed = run(
        "Same time", partial(same_time, options.solver, arms, options.seconds, reference), test
    )
    jobs = [(instance, solver) for instance in test for solver in SOLVERS]
    long = iter(run("Long runs", partial(long_run, options.long_seconds), jobs))
    days = []
    for example, results in zip(examples[seen:], timed, strict=True):
        day: Json = {"date": str(example.date), "arms": results, **{s: next(long) for s in SOLVERS}}
        costs = [cost for solver in SOLVERS for _, cost in day[solver]["trace"]]
        costs.append(proxy.problem.check(example.instance, example.plan).cost)
        days.append({**day, "best": min(*costs, *(arm["cost"] for arm in results.values()))})
    report(days, options)
    results = {"tuned": fit.tuned, "metrics": fit.metrics, "days": days}
    write_results(f"own_model_{options.depots}", options, results)


if __name__ == "__main__":
    main()
