"""Run one benchmark as a process, with nothing cached from an earlier run."""

import os
import re
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parent.parent


@dataclass(frozen=True)
class Run:
    command: str
    """What follows `python -m`."""
    minutes: float
    code: int
    printed: str


def run(command: str, results: Path) -> Run:
    """Its raw results stay in a folder below `results` until the same command runs again."""
    folder = results.resolve() / re.sub(r"\W+", "_", command)
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    print(f"python -m {command}", file=sys.stderr, flush=True)
    line, tables = [sys.executable, "-m", *command.split()], folder / "tables.md"
    variables = os.environ | {"PLANLOOP_BENCHMARK_CACHE": str(folder), "PYTHONIOENCODING": "utf-8"}
    began = time.perf_counter()
    # A pipe would stay open for as long as any server that a failed benchmark left behind.
    with tables.open("wb") as output:
        code = subprocess.run(line, cwd=ROOT, env=variables, stdout=output, check=False).returncode
    minutes = (time.perf_counter() - began) / 60
    printed = tables.read_text(encoding="utf-8", errors="replace").strip()
    print(printed, f"{'Failed after' if code else 'Took'} {minutes:.2f} minutes.\n", sep="\n\n")
    sys.stdout.flush()
    return Run(command, minutes, code, printed)
