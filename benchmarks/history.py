"""Label a simulated history, train on its earlier periods, and solve the last with every arm.

The reference plan is made as a pipeline makes it, by solving the base ten times longer than a
label. Plan change is measured from the label of the day before. A gap is to the cheapest plan
known for its period: of any arm, of the label, or of the baseline run 30 times longer.
"""

import argparse
import datetime as dt
import json
import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from benchmarks.harness import (
    CVRP,
    METHOD,
    Solver,
    cache_path,
    cached,
    content,
    data_file,
    in_parallel,
    timed,
    write_results,
)
from benchmarks.history_tables import print_tables
from benchmarks.peer import solve_pyvrp
from planloop.core.config import LabelSettings, SimulateSettings
from planloop.core.method import Dataset, Example, Fit
from planloop.core.solving import Deadline, Json, Plan, Request, Solution
from planloop.methods.edge_fixing.model import Model
from planloop.problems.cvrp.instance import Instance
from planloop.problems.cvrp.settings import CvrpSimulation, Scenario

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
    histories = _label_histories(scenario, options)
    train = partial(_train, seed=options.seed)
    folders = in_parallel("Training", train, [own.data for own in histories], options.workers)
    jobs = [
        (history, folder, index)
        for index in range(options.test)
        for history, folder in zip(histories, folders, strict=True)
    ]
    compare = partial(_compare, seconds=options.seconds, seed=options.seed)
    periods = in_parallel("Solving", compare, jobs, options.workers)
    results = {
        instance: {
            "periods": periods[position :: len(histories)],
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
    bases = [CVRP.read_instance(data_file(f"{name}.vrp")) for name in options.instances]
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
    instance, reference = job
    request = Request(instance, Deadline.after(0), reference=reference)

    def solve() -> Plan:
        plan: Plan = timed(lambda own: Solution(METHOD.label(own)), request, seconds)["plan"]
        return plan

    return cached("labels", [content(instance), reference, seconds], solve)


def _train(data: Dataset[Instance], seed: int) -> Path:
    """A folder with each predictor's saved model."""
    days = [[content(day.instance), day.plan] for day in (*data.train, *data.validation)]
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


def _compare(job: tuple[History, Path, int], seconds: float, seed: int) -> Json:
    """Every arm on one test period, one after the other in one process."""
    history, folder, index = job
    day, previous = history.test[index], [history.data.validation[-1], *history.test][index].plan
    plain = Request(day.instance, Deadline.after(0), seed + index, reference=history.data.reference)
    informed = replace(plain, date=day.date, previous=previous)
    arms: list[tuple[str, Solver, Request[Instance], float]] = []
    for name, model in _models(folder).items():
        request = replace(informed, answer=day.plan) if name == "oracle" else informed
        arms.append((name, partial(METHOD.solve, model), request, seconds))
    arms += [("baseline", CVRP.solve, plain, factor * seconds) for factor in (1, 3, LONGER)]
    arms += [("PyVRP", solve_pyvrp, plain, factor * seconds) for factor in (1, 5)]

    def solve_all() -> Json:
        runs: Json = {f"{name} {budget:g} s": None for name, _, _, budget in arms}
        # Each period begins with another arm, so that none always finds the processor cold.
        first = index % len(arms)
        for name, solver, request, budget in arms[first:] + arms[:first]:
            outcome = timed(solver, request, budget)
            outcome["plan_change"] = CVRP.plan_change(previous, outcome.pop("plan"))
            runs[f"{name} {budget:g} s"] = outcome
        label_cost = CVRP.check(day.instance, day.plan).cost
        best = min([label_cost, *(outcome["cost"] for outcome in runs.values())])
        for outcome in runs.values():
            outcome["gap"] = outcome["cost"] / best - 1
        return {"date": str(day.date), "best": best, "label_cost": label_cost, "arms": runs}

    key = [folder.name, content(day.instance), day.plan, previous, seconds, seed]
    return cached("periods", key, solve_all)
