"""`status`, `runs` and one more `ingest`, in a small workspace and in one that has grown for years.

The history is synthetic, around X-n143-k7. One retraining is real. The other runs are copies of its
rows in MLflow's database, with its children, metrics and model version.

Run `python -m benchmarks.scale`.
"""

import datetime as dt
import os
import sqlite3
import tempfile
import uuid
from contextlib import closing
from pathlib import Path
from statistics import median

import planloop
from benchmarks.harness import data_file, parser, print_table, write_results
from benchmarks.startup import PROGRAM, QUICK, timed
from planloop.workspace.layout import Workspace

SMALL = 20
RUN_TABLES = ("runs", "tags", "params", "metrics", "latest_metrics")
VERSION_TABLES = ("model_versions", "model_version_tags")


def copy_rows(
    database: sqlite3.Connection, table: str, key: str, old: object, **new: object
) -> None:
    columns = [row[1] for row in database.execute(f"PRAGMA table_info({table})")]
    values = ", ".join(f":{column}" if column in new else f'"{column}"' for column in columns)
    database.execute(
        f"INSERT INTO {table} SELECT {values} FROM {table} WHERE {key} = :old", {"old": old, **new}
    )


def multiply_the_run(workspace: Workspace, count: int) -> None:
    """The copies are older than the real run, which so stays the one that `status` reads."""
    with closing(sqlite3.connect(workspace.database)) as database, database:
        family = database.execute("SELECT run_uuid, start_time FROM runs").fetchall()
        for number in range(2, count + 1):
            for run, started in family:
                changes = {"run_uuid": uuid.uuid4().hex, "start_time": started - number * 10**6}
                for table in RUN_TABLES:
                    copy_rows(database, table, "run_uuid", run, **changes)
            for table in VERSION_TABLES:
                copy_rows(database, table, "version", 1, version=number)


def measure(folder: str, base: Path, repeats: int) -> dict[str, list[float]]:
    def ingest() -> float:
        date = max((Path(folder) / "data/north/periods").iterdir()).name
        later = dt.date.fromisoformat(date) + dt.timedelta(days=1)
        return timed(folder, PROGRAM, "ingest", "north", str(base), "--date", str(later))[0]

    return {
        "`status`": [timed(folder, PROGRAM, "status")[0] for _ in range(repeats)],
        "`runs`": [timed(folder, PROGRAM, "runs", "north")[0] for _ in range(repeats)],
        "`ingest` of one period": [ingest() for _ in range(repeats)],
    }


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--periods", type=int, default=2000)
    arguments.add_argument("--runs", type=int, default=500)
    arguments.add_argument("--repeats", type=int, default=5)
    options = arguments.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    base = data_file("X-n143-k7.vrp")
    with tempfile.TemporaryDirectory() as folder:
        planloop.init(folder)
        planloop.new("north", "cvrp", base, overrides=QUICK, workspace=folder)
        planloop.simulate("north", SMALL, seed=options.seed, workspace=folder)
        timed(folder, PROGRAM, "retrain", "north")
        planloop.promote("north", 1, workspace=folder)
        small = measure(folder, base, options.repeats)
        planloop.simulate("north", options.periods - SMALL, seed=options.seed, workspace=folder)
        multiply_the_run(Workspace.find(folder), options.runs)
        assert len(planloop.runs("north", workspace=folder)["runs"]) == options.runs
        large = measure(folder, base, options.repeats)
    rows = [
        [name, *(f"{value:.2f}" for value in (before, after, max(large[name]), after / before))]
        for name in small
        for before, after in [(median(small[name]), median(large[name]))]
    ]
    sizes = [f"{SMALL} periods, 1 run", f"{options.periods} periods, {options.runs} runs"]
    print_table("Seconds", ["Command", *sizes, "Slowest", "Ratio"], rows)
    write_results("scale", options, {"small": small, "large": large})


if __name__ == "__main__":
    main()
