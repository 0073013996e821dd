"""The packing filter: its accuracy on later periods, and column generation with it and without.

Run `python -m benchmarks.packing_filter`.
"""

import datetime as dt
import json
import time
from collections.abc import Sequence
from functools import partial
from itertools import accumulate, pairwise, product, starmap
from statistics import geometric_mean
from typing import Any

import numpy as np

from benchmarks import harness
from benchmarks.loading import load
from planloop.core.method import Dataset, Example
from planloop.core.solving import Deadline, Json
from planloop.methods.packing_filter import solving
from planloop.methods.packing_filter.loads import Loads, collect
from planloop.methods.packing_filter.method import PackingFilter
from planloop.methods.packing_filter.model import Model
from planloop.methods.packing_filter.settings import PackingFilterSettings
from planloop.methods.packing_filter.training import confusion
from planloop.optimisation.packing.checker import Checker
from planloop.optimisation.packing.network import fit_network, predicted_to_fit
from planloop.optimisation.routing.branch_price.options import PRICING_OPTIONS
from planloop.optimisation.routing.branch_price.solve import prepare, solve_root
from planloop.optimisation.routing.solve import routing_model
from planloop.problems.loading.settings import LoadingSimulation

BASE = "solomon_items/2L_VRPTW-R101-25-PC2.csv"
KINDS = list(product(("narrow", "wide"), ("R", "C", "RC")))
SETTINGS = PackingFilterSettings()
# The published column generation has neither our quick pricing nor exact dominance.
ARMS = {
    "default": ("plain", "default", "logistic", "always fits"),
    "approximate": ("plain", "paper", "logistic"),
}


def warm_up(exact: bool) -> None:
    solving.warm_up()


def example(seed: int, job: tuple[int, int]) -> Example[Any]:
    (day, packing_class), (problem, base) = job, load(BASE, {})
    windows, geography = KINDS[day % len(KINDS)]
    keys = {"packing_class": packing_class, "geography": geography, "windows": windows}
    date = dt.date(2026, 1, 5) + dt.timedelta(days=day)
    period = next(problem.simulate(base, [date], LoadingSimulation.model_validate(keys), seed))
    return Example(date, period.instance, {}, samples=[collect(period.instance, SETTINGS.samples)])


def labelled(packing_class: int) -> Loads:
    text = harness.data_file(f"labelled_class{packing_class}.jsonl", "packing").read_text()
    rows = [json.loads(line) for line in text.splitlines()]
    sets = [np.array(row["items"], np.int64) for row in rows]
    return Loads.of(tuple(rows[0]["floor"]), sets, [row["fits"] for row in rows])


def report_accuracy(models: dict[str, Model], tests: dict[str, Loads]) -> Json:
    found = {
        f"{test}, {name}": confusion(model, loads.unseen(model.seen))
        for (test, loads), (name, model) in product(tests.items(), models.items())
    }
    rows = [
        [name, f"{accuracy:.1%}", *(f"{count:,.0f}" for count in counts)]
        for name, (accuracy, *counts) in ((name, own.values()) for name, own in found.items())
    ]
    header = ["Sets", "Accuracy", "Fit, said so", "Fit, said not", "Misfit, said fit", "Said not"]
    harness.print_table("Predictions", header, rows)
    return found


def spread(every: int, first: int) -> list[str]:
    folder = harness.data_file(BASE, "loading").parent
    names = sorted(path.name for path in folder.glob("*.csv") if "PC1" not in path.name)
    return [f"solomon_items/{name}" for name in names[first::every]]


def generate(models: dict[str, Model], seconds: float, job: tuple[str, str]) -> Json:
    """An instance on which the plain arm runs out of time is left out."""
    (file, recipe), results = job, {}
    instance = load(file, {})[1]
    forecasts = {name: model.forecast(model.threshold) for name, model in models.items()}
    for arm in ARMS[recipe]:
        began, checker = time.perf_counter(), Checker(instance.cargo)
        predict = partial(predicted_to_fit, forecasts.get(arm, fit_network()), instance.cargo)
        model = routing_model(instance.sites)
        routing_data, column_filter = prepare(model, checker, None if arm == "plain" else predict)
        limit = seconds if arm == "plain" else 3 * seconds
        done = solve_root(
            routing_data, column_filter, PRICING_OPTIONS[recipe], Deadline.after(limit)
        )
        if arm == "plain" and not done.has_ended:
            break
        results[arm] = {
            "value": done.solution.value if done.solution and done.has_ended else np.inf,
            "seconds": time.perf_counter() - began,
            "calls": checker.calls,
            "checking": checker.seconds,
        }
    return results


def report_generation(recipe: str, results: Sequence[Json]) -> None:
    ended, rows = [each for each in results if each], []
    for arm in ARMS[recipe] if ended else ():
        own, plain = ([each[name] for each in ended] for name in (arm, "plain"))
        ratios = {
            key: np.array([a[key] / b[key] for a, b in zip(own, plain, strict=True)])
            for key in ("value", "calls", "seconds")
        }
        seconds, checking = (sum(each[key] for each in own) for key in ("seconds", "checking"))
        rows.append(
            [
                arm,
                f"{np.abs(ratios['value'] - 1).max():.4%}",
                f"{1 - ratios['calls'].mean():.1%}",
                f"{1 - geometric_mean(ratios['seconds']):.1%}",
                f"{seconds:.1f}",
                f"{checking / seconds:.1%}",
            ]
        )
    header = ["Arm", "Largest change of the bound", "Fewer calls", "Time saved", "Seconds"]
    title = f"Pricing `{recipe}`, on the {len(ended)} of {len(results)} that end in time"
    harness.print_table(title, [*header, "In the checker"], rows)


def main() -> None:
    parser = harness.parser(__doc__, every=5)
    parser.add_argument("--seconds", type=float, default=10)
    for name, count in (("train", 60), ("validation", 12), ("test", 12)):
        parser.add_argument(f"--{name}", type=int, default=count)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    run = partial(harness.in_parallel, workers=options.workers, warm_up=warm_up)
    ends = accumulate((0, options.train, options.validation, options.test))
    train, validation, test = starmap(range, pairwise(ends))
    jobs = [*product([*train, *validation, *test], [2]), *product(test, (3, 4, 5))]
    days = dict(zip(jobs, run("Sampling", partial(example, options.seed), jobs), strict=True))
    problem, base = load(BASE, {})
    data = Dataset(base, {}, *([days[d, 2] for d in part] for part in (train, validation)))
    method = PackingFilter(SETTINGS, problem)
    models = {name: method.fit(name, data, options.seed).model for name in method.predictors()}
    tests = {
        f"Later periods, class {kind}": Loads.joined([days[d, kind].samples[0] for d in test])
        for kind in (2, 3, 4, 5)
    }
    tests |= {f"Zhang et al.'s, class {kind}": labelled(kind) for kind in (2, 3)}
    results = {"accuracy": report_accuracy(models, tests), "threshold": models["default"].threshold}
    print(f"Validation chose the threshold {results['threshold']}.\n")
    for recipe in ARMS:
        cases = list(product(spread(options.every, options.first), [recipe]))
        results[recipe] = run(recipe, partial(generate, models, options.seconds), cases)
        report_generation(recipe, results[recipe])
    harness.write_results("packing_filter", options, results)


if __name__ == "__main__":
    main()
