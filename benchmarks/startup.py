"""What the command line costs beyond its work, with warm caches, on 60 days around X-n143-k7.

Each command runs as a process, in turns with a bare interpreter. The retraining is that of a new
week, with budgets near zero so that its fixed cost shows. Its work is the labels' budgets, the
training and the timed solves, divided among the workers. All else counts as overhead, idle workers
and the refit too.

Run `python -m benchmarks.startup`.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import planloop
from benchmarks.harness import data_file, parser, print_table, write_results
from planloop.core.solving import Json
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.artifacts import read_record

PROGRAM = str(Path(sys.executable).with_name("planloop"))
BUDGET = 0.05
WEEK = 7
QUICK = {"label.seconds": BUDGET, "solve.seconds": BUDGET, "method.training.max_epochs": 2}
QUICK |= {"method.default_training.max_epochs": 2}


def timed(folder: str, *command: str) -> tuple[float, str]:
    began = time.perf_counter()
    ran = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return time.perf_counter() - began, ran.stdout


def retraining_overhead(folder: str, workers: int) -> float:
    planloop.simulate("north", WEEK, workspace=folder)
    seconds, output = timed(folder, PROGRAM, "retrain", "north", "--json")
    record = read_record(Workspace.find(folder).run_folder("north", json.loads(output)["run"]))
    work = record.labels["solved"] * BUDGET
    work += sum(each.metrics["train_seconds"] for each in record.predictors.values())
    work += sum(day["seconds"] for arm in record.results.values() for day in arm.values())
    return seconds - work / workers


def solve_overhead(folder: str, instance: Path) -> float:
    options = ("--pipeline", "north", "--time", "1", "--out", "routes.html", "--json")
    seconds, output = timed(folder, PROGRAM, "solve", str(instance), *options)
    if fallback := json.loads(output)["fallback"]:
        sys.exit(f"The champion did not plan: {fallback}")
    return seconds - 1


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--runs", type=int, default=3)
    arguments.add_argument("--days", type=int, default=60)
    options = arguments.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Bytecode is one of the warm caches.
    base = data_file("X-n143-k7.vrp")
    config = QUICK | {
        "workers": options.workers,
        "seed": options.seed,
        "split.window": options.days,
    }
    with tempfile.TemporaryDirectory() as folder:
        planloop.init(folder)
        planloop.new("north", "cvrp", base, overrides=config, workspace=folder)
        planloop.simulate("north", options.days, workspace=folder)
        timed(folder, PROGRAM, "retrain", "north")
        planloop.promote("north", 1, workspace=folder)
        commands = {
            "A bare interpreter": lambda: timed(folder, sys.executable, "-c", "pass")[0],
            "`--help`": lambda: timed(folder, PROGRAM, "--help")[0],
            "`solve` with a champion, to a page": lambda: solve_overhead(folder, base),
            "`retrain`": lambda: retraining_overhead(folder, options.workers),
        }
        runs = [{name: run() for name, run in commands.items()} for _ in range(options.runs)]
    results: Json = {name: [run[name] for run in runs] for name in commands}
    bare = median(results["A bare interpreter"])
    rows = [
        [name, f"{median(own):.2f}", f"{max(own):.2f}", f"{median(own) / bare:.0f}"]
        for name, own in results.items()
    ]
    print_table("Seconds beyond the work", ["Command", "Median", "Worst", "Times bare"], rows)
    write_results("startup", options, results)


if __name__ == "__main__":
    main()
