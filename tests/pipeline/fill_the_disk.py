"""Solve, ingest and retrain on a small disk with ever more room, until each succeeds.

Usage, in a mount namespace of its own: fill_the_disk.py WORKSPACE EMPTY_FOLDER
"""

import contextlib
import io
import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import planloop
from planloop.cli.main import run

KILOBYTE = 1024


def solve_with_room(room, date, *options):
    code, result, _ = run_with_room(
        room, "solve", str(tomorrow), "--pipeline=rolls", f"--date={date}", *options
    )
    assert (code, result.get("plan")) == (0, {"loaves": 22}), result
    return result["warnings"]


def with_room(room, *arguments):
    code, _, champion = run_with_room(room, *arguments)
    return code, champion


def run_with_room(room, *arguments):
    filler = Path("../filler")
    filler.write_bytes(bytes(max(shutil.disk_usage(".").free - room * KILOBYTE, 0)))
    with contextlib.redirect_stdout(io.StringIO()) as out:
        code = run([*arguments, "--json"])
    planned = planloop.solve(tomorrow, pipeline="rolls")
    filler.unlink()
    result = json.loads(out.getvalue())
    assert code == 0 or "space" in result["error"] or "full" in result["error"], result
    return code, result, planned["model"]["version"]


def stored():
    return {path: path.read_bytes() for path in Path().glob("data*/**/*.txt")}, (
        Path("data.dvc").read_text()
    )


if __name__ == "__main__":
    workspace, disk = map(Path, sys.argv[1:])
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=24m", "tmpfs", disk], check=True)
    os.chdir(shutil.copytree(workspace, disk / "workspace"))
    tomorrow = disk.parent / "2026-02-01.txt"
    tomorrow.write_text("11")

    for room, out in enumerate(["plan.csv", "plan.json", *[None] * 12]):
        options = ["--out", out] if out else []
        warnings = solve_with_room(4 * max(room - 1, 0), f"2026-03-{room + 10}", *options)
        assert all("space" in each or "full" in each for each in warnings), warnings
        assert not out or (len(warnings), Path(out).exists()) == (2, False), warnings
    planloop.solve(tomorrow, pipeline="rolls", date="2026-04-01")

    before = stored()
    for room in (4 * step + step**2 // 2 for step in itertools.count()):
        if with_room(room, "ingest", "rolls", str(tomorrow)) == (0, 1):
            break
        assert stored() == before, room
    assert room > 0

    for room in (0, 40, 120, 260, 8000):
        code, champion = with_room(room, "retrain", "rolls")
        assert (champion == 1) == (code != 0), room
        assert "running" not in [each["status"] for each in planloop.runs("rolls")["runs"]]
        if code == 0:
            break
    assert code == 0
    assert room > 0
