"""Label a simulated history, train on its earlier periods, and solve the last with every arm.

The reference plan is made as a pipeline makes it, by solving the base ten times longer than a
label. The arms solve each test period one after the other in one process, and all of an arm's work
counts against its time. Plan change is measured as at the gate, from the arm's own plan of the day
before; on the first test period that is the last label. A gap is to the cheapest plan known for its
period: of any arm, of the label, or of the baseline run 30 times longer.

Labels, models and the long runs are cached. The arms are timed anew on every run.
"""

import argparse
import datetime as dt
import json
import operator
import os
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.harness import (
    CVRP,
    METHOD,
    Solver,
    cache_path,
    cached,
    cached_label,
    in_parallel,
    read_cvrp,
    timed,
    write_results,
)
from benchmarks.history_tables import print_tables
from benchmarks.peer import solve_pyvrp
from planloop.config.sections import LabelSettings, SimulateSettings
from planloop.core.method import Dataset, Example, Fit
from planloop.core.solving import Deadline, Json, Plan, Request
from planloop.methods.edge_fixing.model import Model
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.model.settings import CvrpSimulation, Scenario

LONGER = 30


@dataclass(frozen=True)
class History:
    data: Dataset[Instance]
    test: Sequence[Example[Instance]]


def add_options(
    options: argparse.ArgumentParser, instances: Sequence[str], train: int, test: int, label: float
) -> argparse.ArgumentParser:
    options.add_argument("--instances", nargs="+", default=instances)
    options.add_argument("--train", type=int, default=train, help="periods, validation included")
    options.add_argument("--test", type=int, default=test, help="periods")
    options.add_argument("--label-seconds", type=float, default=label)
    options.add_argument("--seconds", type=float, default=1.0, help="the candidate's budget")
    return options


def run(name: str, scenario: Scenario, options: argparse.Namespace) -> None:
    options.instances = options.instances[:: options.every]
    histories = _label_histories(scenario, options)
    train = partial(_train, seed=options.seed)
    folders = in_parallel("Training", train, [own.data for own in histories], options.workers)
    compare = partial(_compare, seconds=options.seconds, seed=options.seed)
    long_run = partial(_long_run, seconds=LONGER * options.seconds, seed=options.seed)
    # An instance's periods depend on each other, so the long runs fill the workers left idle.
    jobs: list[Callable[[], Any]] = [
        partial(compare, *pair) for pair in zip(histories, folders, strict=True)
    ]
    jobs += [partial(long_run, day, own.data.reference) for own in histories for day in own.test]
    done = iter(in_parallel("Solving", operator.call, jobs, options.workers))
    compared = [next(done) for _ in histories]
    periods = [[_with_gaps(period, next(done)) for period in own] for own in compared]
    results = {
        instance: {
            "periods": periods[position],
            "training_seconds": json.loads((folder / "seconds.json").read_text()),
            "scores": {
                arm: METHOD.score(own, history.test) for arm, own in _models(folder).items()
            },
        }
        for position, (instance, history, folder) in enumerate(
            zip(options.instances, histories, folders, strict=True)
        )
    }
    print_tables(results)
    write_results(name, options, results)


def _label_histories(scenario: Scenario, options: argparse.Namespace) -> list[History]:
    bases = [read_cvrp(name) for name in options.instances]
    long_label = partial(_label, seconds=options.label_seconds * LabelSettings().reference_factor)
    references = in_parallel("References", long_label, [(b, None) for b in bases], options.workers)
    count = options.train + options.test
    dates = [SimulateSettings().start + dt.timedelta(day) for day in range(count)]
    settings = CvrpSimulation(scenario=scenario)
    jobs = [
        (period.instance, reference)
        for base, reference in zip(bases, references, strict=True)
        for period in CVRP.simulate(base, dates, settings, options.seed)
    ]
    label = partial(_label, seconds=options.label_seconds)
    plans = in_parallel("Labels", label, jobs, options.workers)
    labelled = iter(zip((instance for instance, _ in jobs), plans, strict=True))
    first_validation = options.train - max(1, options.train // 5)
    histories = []
    for base, reference in zip(bases, references, strict=True):
        days = [Example(date, *next(labelled)) for date in dates]
        train, validation = days[:first_validation], days[first_validation : options.train]
        histories.append(
            History(Dataset(base, reference, train, validation), days[options.train :])
        )
    return histories


def _label(job: tuple[Instance, Plan | None], seconds: float) -> Plan:
    return cached_label(*job, seconds)


def _train(data: Dataset[Instance], seed: int) -> Path:
    """A folder with each predictor's saved model."""
    days = [[CVRP.fingerprint(day.instance), day.plan] for day in (*data.train, *data.validation)]
    folder = cache_path("models", [days, len(data.train), data.reference, seed])
    if not folder.exists():
        draft, seconds = folder.with_suffix(f".{os.getpid()}"), {}
        for predictor in METHOD.predictors():
            began = time.perf_counter()
            model = METHOD.fit(predictor, data, seed).model
            seconds[predictor] = time.perf_counter() - began
            (draft / predictor).mkdir(parents=True, exist_ok=True)
            METHOD.save(model, draft / predictor)
        (draft / "seconds.json").write_text(json.dumps(seconds))
        draft.replace(folder)
    return folder


def _models(folder: Path) -> Mapping[str, Model]:
    fits = {name: Fit(METHOD.load(folder / name)) for name in METHOD.predictors()}
    return {"candidate": fits[METHOD.choose(fits)].model, **METHOD.rivals(fits)}


def _compare(history: History, folder: Path, seconds: float, seed: int) -> list[Json]:
    """Every arm on one instance's test periods."""
    models = _models(folder)
    solvers: dict[tuple[str, float], Solver] = {
        **{(name, seconds): partial(METHOD.solve, model) for name, model in models.items()},
        **{("baseline", factor * seconds): CVRP.solve for factor in (1, 3)},
        **{("PyVRP", factor * seconds): solve_pyvrp for factor in (1, 5)},
    }
    arms, reference = list(solvers), history.data.reference
    previous = dict.fromkeys(arms, history.data.validation[-1].plan)
    periods = []
    for index, day in enumerate(history.test):
        runs = {}
        # Each period begins with another arm, so that none always finds the processor cold.
        for arm in arms[index % len(arms) :] + arms[: index % len(arms)]:
            name, budget = arm
            request = Request(
                day.instance,
                Deadline.after(0),
                seed + index,
                reference=reference,
                previous=previous[arm] if name in models else None,
                answer=day.plan if name == "oracle" else None,
            )
            runs[arm] = timed(solvers[arm], request, budget)
            plan = runs[arm].pop("plan")
            runs[arm]["plan_change"], previous[arm] = CVRP.plan_change(previous[arm], plan), plan
        named = {f"{name} {budget:g} s": runs[name, budget] for name, budget in arms}
        label_cost = CVRP.check(day.instance, day.plan).cost
        periods.append({"date": str(day.date), "label_cost": label_cost, "arms": named})
    return periods


def _long_run(day: Example[Instance], reference: Plan, seconds: float, seed: int) -> Json:
    request = Request(day.instance, Deadline.after(0), seed, reference=reference)
    key = [CVRP.fingerprint(day.instance), reference, seconds, seed]
    return cached("long", key, lambda: timed(CVRP.solve, request, seconds) | {"plan": None})


def _with_gaps(period: Json, long_run: Json) -> Json:
    arms = period["arms"] | {f"baseline, {LONGER} times longer": long_run}
    best = min(period["label_cost"], *(run["cost"] for run in arms.values()))
    arms = {name: run | {"gap": run["cost"] / best - 1} for name, run in arms.items()}
    return period | {"best": best, "arms": arms}
