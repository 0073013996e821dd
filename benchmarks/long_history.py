"""The CPU time of a weekly retraining on a long history, whose labels are cached.

The days are synthetic, around X-n101-k25. Each solve takes 0.02 s, so that planloop's own cost
shows, and all else has its default. The gate has no rules, so every retraining also refits. The
time is that of the command, its workers and its Prefect server together.

Run `python -m benchmarks.long_history`. The workspace is kept in the cache for the next run.
"""

import json
import resource
import shutil
import tempfile
from argparse import Namespace
from pathlib import Path
from statistics import median

import planloop
from benchmarks.harness import CACHE, data_file, parser, print_table, write_results
from benchmarks.startup import PROGRAM, WEEK, timed
from planloop.core.solving import Json

CONFIG = {"label.seconds": 0.02, "solve.seconds": 0.02, "gate.rules": []}
SPLITS = {
    "Bounded, as in a new pipeline": (),
    "Unbounded": ("--set=split.max_test=null", "--set=split.max_validation=null"),
}


def workspace_after_a_week(options: Namespace) -> Path:
    """A workspace with a champion, and one week of days that no retraining has seen."""
    folder = CACHE / "long_history" / f"{options.days}-{options.workers}-{options.seed}"
    if not folder.exists():
        with tempfile.TemporaryDirectory() as new:
            config = CONFIG | {"workers": options.workers, "seed": options.seed}
            planloop.init(new)
            planloop.new(
                "north", "cvrp", data_file("X-n101-k25.vrp"), overrides=config, workspace=new
            )
            planloop.simulate("north", options.days - WEEK, seed=options.seed, workspace=new)
            timed(new, PROGRAM, "retrain", "north")
            planloop.simulate("north", WEEK, seed=options.seed + 1, workspace=new)
            shutil.copytree(new, folder)
    return folder


def cpu_seconds() -> float:
    """The CPU time of all processes below this one that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def retrain_a_copy(workspace: Path, *flags: str) -> Json:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(workspace, folder, dirs_exist_ok=True)
        before = cpu_seconds()
        seconds, output = timed(folder, PROGRAM, "retrain", "north", "--json", *flags)
    periods = json.loads(output)["metrics"]["candidate"]["periods"]
    return {"cpu": cpu_seconds() - before, "seconds": seconds, "test_periods": periods}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--days", type=int, default=1000)
    arguments.add_argument("--runs", type=int, default=3)
    options = arguments.parse_args()
    workspace = workspace_after_a_week(options)
    runs = [
        {name: retrain_a_copy(workspace, *flags) for name, flags in SPLITS.items()}
        for _ in range(options.runs)
    ]
    columns = {"test_periods": "Test periods", "cpu": "CPU, s", "seconds": "Elapsed, s"}
    rows = [
        [name, *(f"{median(run[name][key] for run in runs):.0f}" for key in columns)]
        for name in SPLITS
    ]
    print_table(f"A retraining on {options.days} days", ["Split", *columns.values()], rows)
    write_results("long_history", options, runs)


if __name__ == "__main__":
    main()
