"""The disk that one daily pipeline of 100 customers takes in three years, after `planloop gc`.

The history is synthetic, around X-n101-k25. Each day has an ingest and a `solve --date`, and each
week a retraining, with the default config but for budgets near zero. The gate has no rules, so
every run keeps a refitted model too. Sizes count whole blocks.

Real: the periods of all days, DVC's cache of them, their labels, and `gc`. So are the retrainings
of the weeks in `--real` and of the week before each, with a `solve --date` before each.
Made as planloop would make them: the other days' kept plans (that plan, with its routes shuffled),
DVC's listing after each day's two pins, and a bare MLflow run that names each week's listing.
Interpolated: the other retrainings. What the second run of a real pair adds after `gc` is the size
of a week at that age. Prefect's records count as those of five weeks, since `gc` keeps 30 days.

Run `python -m benchmarks.growth`.
"""

import datetime as dt
import hashlib
import json
import random
import tempfile
from itertools import pairwise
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
from planloop.workspace.tracking.client import open_client

NAME, WEEK, WEEKS_A_YEAR, PREFECT_WEEKS = "north", 7, 52, 5
FIRST = dt.date(2026, 1, 5)
BUDGETS = QUICK | {"label.seconds": 0.02, "solve.seconds": 0.02, "gate.rules": []}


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


def sizes(workspace: Workspace) -> dict[str, float]:
    """The MB of each part of the workspace, after `gc`."""
    gc(workspace=workspace.root)
    return {
        "Data and DVC": disk(workspace.data, workspace.root / ".dvc", workspace.local / "dvc"),
        "Cached labels": disk(workspace.mlruns / "labels"),
        "Runs and models": disk(workspace.artifacts, workspace.mlruns / "reports"),
        "MLflow's database and its copy": disk(workspace.database, workspace.backups),
        "Prefect": disk(workspace.prefect_home),
    }


def whole(
    now: dict[str, float], added: dict[int, dict[str, float]], real: list[int]
) -> dict[str, float]:
    """The sizes `now`, with the retrainings that were left out. `added` is by week."""
    left_out = [week for week in range(1, real[-1]) if week not in real]
    result = now | {"Prefect": PREFECT_WEEKS * added[real[-1]]["Prefect"]}
    for part in ("Runs and models", "MLflow's database and its copy"):
        weekly = np.interp(left_out, list(added), [each[part] for each in added.values()])
        result[part] += float(weekly.sum())
    return result


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--real", type=int, nargs="+", default=[4, 20, 52, 104, 156])
    options = arguments.parse_args()
    base = data_file("X-n101-k25.vrp")
    real = sorted({week - before for week in options.real for before in (0, 1)})
    measured: dict[int, dict[str, float]] = {}
    added: dict[int, dict[str, float]] = {}
    years: dict[int, dict[str, float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace.find(planloop.init(folder)["workspace"])
        config = BUDGETS | {"workers": options.workers, "seed": options.seed}
        planloop.new(NAME, "cvrp", base, overrides=config, workspace=folder)
        for last, week in pairwise([0, *real]):
            live(workspace, range(last * WEEK + 1, week * WEEK + 1), base, options.seed)
            planloop.retrain(NAME, workspace=folder)
            now = measured[week] = sizes(workspace)
            if week in options.real:
                added[week] = {part: now[part] - measured[last][part] for part in now}
            if week % WEEKS_A_YEAR == 0:
                years[week // WEEKS_A_YEAR] = whole(now, added, list(measured))
    rows = [
        [str(year), *(f"{size:.0f}" for size in (*parts.values(), sum(parts.values())))]
        for year, parts in years.items()
    ]
    print_table("MB after gc", ["Years", *now, "All"], rows)
    rows = [[str(week), *(f"{x:.2f}" for x in parts.values())] for week, parts in added.items()]
    print_table("MB that one week adds", ["Week", *now], rows)
    write_results("growth", options, {"added": added, "years": years})


if __name__ == "__main__":
    main()
