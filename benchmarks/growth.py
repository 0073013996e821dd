"""The disk that one daily pipeline of 100 customers takes in three years, after `planloop gc`.

The history is synthetic, around X-n101-k25. Each day has an ingest and a `solve --date`, and each
week a retraining, with the default config but for budgets near zero. Sizes count whole blocks.

Real: the periods of all days, DVC's cache of them, and `gc` at the end of each year. So are the
retrainings on the days of `--real`, and a `solve --date` before each.
Made as planloop would make them: the other days' kept plans (that plan, with its routes shuffled),
DVC's listing after each day's two pins, and a bare MLflow run that names each week's listing.
Extrapolated: all other retrainings. Between the real ones their sizes are interpolated. After the
last, whose test window must be full, they stay the same, except for the models' files and bundle,
which grow in proportion to the history, the bundle up to its limit. The labels count once for the
cache and once for all runs, and Prefect's records as five times those of the last real run.

Run `python -m benchmarks.growth`.
"""

import datetime as dt
import hashlib
import json
import random
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import planloop
from benchmarks.harness import data_file, parser, print_table, write_results
from benchmarks.startup import QUICK
from planloop.api.gc import gc
from planloop.workspace.data.cache import read_listing
from planloop.workspace.data.compat import cache_path
from planloop.workspace.data.journal import holding_data
from planloop.workspace.data.packed import as_dvc_writes
from planloop.workspace.data.repository import repository
from planloop.workspace.data.versions import pin_change
from planloop.workspace.layout import Workspace
from planloop.workspace.models.bundle import HISTORY_BYTES
from planloop.workspace.tracking.client import open_client

NAME, YEAR, WEEK, PREFECT_WEEKS = "north", 365, 7, 5
FIRST = dt.date(2026, 1, 5)
BUDGETS = QUICK | {"label.seconds": 0.02, "solve.seconds": 0.02}


def disk(*paths: Path) -> float:
    """In MB, as `du` counts."""
    found = (each.stat() for path in paths for each in (path, *path.rglob("*")) if each.exists())
    return sum({stat.st_ino: stat.st_blocks for stat in found}.values()) * 512 / 1e6


def date_of(day: int) -> str:
    return str(FIRST + dt.timedelta(days=day - 1))


def live(workspace: Workspace, days: range, base: Path, seed: int) -> None:
    """Leave behind what these days' commands would, but for the retrainings' results."""
    planloop.simulate(NAME, len(days), seed=seed, workspace=workspace.root)
    plan = planloop.solve(base, pipeline=NAME, date=date_of(days[-1]), workspace=workspace.root)
    routes: Any = plan["plan"]["routes"]
    for day in days:
        random.Random(day).shuffle(routes)
        kept = workspace.data / NAME / "proposed" / f"{date_of(day)}.json"
        kept.write_text(json.dumps(plan["plan"]))
    with holding_data(workspace):
        newest = pin_change(workspace)
    client = open_client(workspace)
    with repository(workspace) as repo:
        files = read_listing(workspace, repo, newest)
        for day, planned in ((day, day - lag) for day in days for lag in (1, 0)):
            last = {"base": "~", "periods": f"{date_of(day)}~", "proposed": f"{date_of(planned)}~"}
            parts = ((path, *path.split("/")[1:3]) for path in files)
            content = as_dvc_writes({p: files[p] for p, kind, name in parts if name < last[kind]})
            version = f"{hashlib.md5(content).hexdigest()}.dir"
            if not (path := cache_path(repo, version)).exists():
                path.parent.mkdir(exist_ok=True)
                path.write_bytes(content)
            if day == planned and day % WEEK == 0:
                client.create_run("0", tags={"data_version": version})


def retrain(workspace: Workspace) -> dict[str, float]:
    """The MB that a real retraining adds, by part."""
    parts = {
        "files": (workspace.artifacts, workspace.mlruns / "reports"),
        "database": (workspace.database,),
        "prefect": (workspace.prefect_home / "prefect.db",),
    }
    before = {part: disk(*paths) for part, paths in parts.items()}
    run = planloop.retrain(NAME, workspace=workspace.root)
    planloop.promote(NAME, run["version"], workspace=workspace.root)
    gc(workspace=workspace.root)
    folder = workspace.run_folder(NAME, run["run"])
    added = {part: disk(*paths) - before[part] for part, paths in parts.items()}
    apart = {"models": "model*/files", "bundle": "model/pipeline.zip", "labels": "labels*"}
    added |= {part: disk(*folder.glob(pattern)) for part, pattern in apart.items()}
    added["files"] -= sum(added[part] for part in apart)
    return added | {f"/{each.name}": disk(each) for each in folder.iterdir()}


def all_weeks(runs: dict[int, dict[str, float]], part: str, until: int) -> float:
    """The sum over all weekly retrainings up to that day."""
    weeks = np.arange(WEEK, until + 1, WEEK)
    sizes = np.interp(weeks, list(runs), [run[part] for run in runs.values()])
    if part in ("models", "bundle"):
        sizes *= np.maximum(weeks / max(runs), 1)
    return float(sum(np.minimum(sizes, HISTORY_BYTES / 1e6) if part == "bundle" else sizes))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--years", type=int, default=3)
    arguments.add_argument("--real", type=int, nargs="+", default=[28, 280], metavar="DAY")
    options = arguments.parse_args()
    base, ends = data_file("X-n101-k25.vrp"), range(YEAR, YEAR * options.years + 1, YEAR)
    runs: dict[int, dict[str, float]] = {}
    years: dict[int, dict[str, float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace.find(planloop.init(folder)["workspace"])
        config = BUDGETS | {"workers": options.workers, "seed": options.seed}
        planloop.new(NAME, "cvrp", base, overrides=config, workspace=folder)
        stops = sorted({*options.real, *ends})
        for last, day in zip([0, *stops], stops, strict=False):
            live(workspace, range(last + 1, day + 1), base, options.seed)
            if day in ends:
                began = time.perf_counter()
                gc(workspace=folder)
                data = disk(workspace.data, workspace.root / ".dvc", workspace.local / "dvc")
                years[day] = {"data": data, "seconds": time.perf_counter() - began}
            if day in options.real:
                runs[day] = retrain(workspace)
        label = disk(*workspace.mlruns.glob("labels/*/*")) / max(runs)
        folders = disk(*workspace.mlruns.glob("labels/*")) - label * max(runs)
    rows = []
    for day, year in years.items():
        sizes = [year["data"], (label + runs[max(runs)]["labels"] / max(runs)) * day + folders]
        sizes += [all_weeks(runs, part, day) for part in ("models", "bundle", "files", "database")]
        sizes.append(PREFECT_WEEKS * runs[max(runs)]["prefect"])
        rows.append(
            [str(day // YEAR), *(f"{x:.0f}" for x in (*sizes, sum(sizes), year["seconds"]))]
        )
    header = [
        "Years",
        "Data and DVC",
        "Labels",
        "Models",
        "Bundles",
        "Runs' other files",
        "MLflow",
        "Prefect",
        "All",
    ]
    print_table("MB after gc", [*header, "Seconds of gc"], rows)
    parts = sorted(runs[max(runs)])
    rows = [[part, *(f"{run.get(part, 0):.2f}" for run in runs.values())] for part in parts]
    print_table("MB of one retraining", ["Part", *(f"Day {day}" for day in runs)], rows)
    write_results("growth", options, {"runs": runs, "years": years})


if __name__ == "__main__":
    main()
