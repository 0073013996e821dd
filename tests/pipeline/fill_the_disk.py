"""Ingest and retrain on a small disk with ever more room, until each succeeds.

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


def with_room(room, *arguments):
    filler = Path("../filler")
    filler.write_bytes(bytes(max(shutil.disk_usage(".").free - room * KILOBYTE, 0)))
    with contextlib.redirect_stdout(io.StringIO()) as out:
        code = run([*arguments, "--json"])
    planned = planloop.solve(tomorrow, pipeline="rolls")
    filler.unlink()
    result = json.loads(out.getvalue())
    assert code == 0 or "space" in result["error"] or "full" in result["error"], result
    return code, planned["model"]["version"]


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
