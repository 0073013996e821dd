"""The demo's synthetic terminal, and a terminal written as the tables that a user would bring."""

from pathlib import Path

from planloop.core.problem import Demo
from planloop.problems.loadplan.formats.terminal_tables import Columns, lane_columns, option_columns
from planloop.problems.loadplan.instance import Instance
from planloop.problems.loadplan.synthetic.generate import generate_terminal
from planloop.tables.files.write import csv_bytes


def write_demo(folder: Path) -> Demo:
    """Write the demo's terminal into the folder, and return it with the demo's settings."""
    base = write_tables(generate_terminal(400, 12_000, seed=1), folder / "synthetic_terminal")
    return Demo(base, periods=120, overrides={"label.seconds": 1, "solve.seconds": 0.6})


def write_tables(instance: Instance, folder: Path) -> Path:
    """Write a day as `lanes.csv`, `options.csv` and `volumes.csv`, and return the folder."""
    terminal = instance.terminal
    options = option_columns(terminal)
    options["primary"] = ["yes" if primary else "no" for primary in options["primary"]]
    volumes: Columns = {"commodity": [*terminal.commodities], "volume": instance.volumes.tolist()}
    folder.mkdir(parents=True, exist_ok=True)
    tables = {"lanes": lane_columns(terminal), "options": options, "volumes": volumes}
    for name, columns in tables.items():
        records = [list(columns), *zip(*columns.values(), strict=True)]
        (folder / f"{name}.csv").write_bytes(csv_bytes(records))
    return folder
