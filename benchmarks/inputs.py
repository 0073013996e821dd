"""What it costs to refuse input past the limits, and how reading grows below them.

Each refusal is one run of the command line, from its start to its exit. The target is 2 s and
500 MB. Reading is measured in this process: the least CPU time of a few runs, and the peak of what
Python and numpy allocate. Ten times the file should cost about ten times as much, or less.

Run `python -m benchmarks.inputs`.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from benchmarks.harness import parser, print_details, print_table, write_results
from benchmarks.input_bombs import BOMBS, Bomb
from benchmarks.input_sizes import FORMATS, Format
from planloop.core.solving import Json

PROGRAM = str(Path(sys.executable).with_name("planloop"))
MAX_SECONDS, MAX_MEGABYTES = 2, 500
HUGE_ROWS = 2_000_000

# A child's peak memory starts at its parent's, so a bare interpreter stands between.
_MEASURE = """
import os, sys, time
began = time.perf_counter()
_, status, used = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
peak = used.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10)
cpu = used.ru_utime + used.ru_stime
print([os.waitstatus_to_exitcode(status), time.perf_counter() - began, cpu, peak])
"""


def refusal(name: str, bomb: Bomb) -> Json:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-S", "-c", _MEASURE, PROGRAM]
        command += bomb.write(Path(folder), HUGE_ROWS)
        ran = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    code, seconds, cpu, megabytes = json.loads(ran.stdout.splitlines()[-1])
    if code != 2 or bomb.words not in ran.stderr:
        sys.exit(f"{name} was not refused for its size: exit {code}, {ran.stderr[:500]}")
    return {"seconds": seconds, "cpu": cpu, "megabytes": megabytes}


def reading(kind: Format, size: int, runs: int) -> Json:
    with tempfile.TemporaryDirectory() as folder:
        read, times = kind.reading(Path(folder), size), []
        for _ in range(runs):
            began = time.process_time()
            read()
            times.append(time.process_time() - began)
        tracemalloc.start()
        read()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return {"seconds": min(times), "megabytes": peak / 2**20}


def print_refusals(refusals: Json) -> None:
    header = ["Input", "Seconds", "CPU seconds", "Peak MB"]

    def row(name: str, label: str = "") -> list[str]:
        own = refusals[name]
        return [
            label + name,
            f"{own['seconds']:.2f}",
            f"{own['cpu']:.2f}",
            f"{own['megabytes']:.0f}",
        ]

    ordered = sorted(refusals, key=lambda name: refusals[name]["seconds"])
    largest = max(refusals, key=lambda name: refusals[name]["megabytes"])
    within = sum(
        own["seconds"] <= MAX_SECONDS and own["megabytes"] <= MAX_MEGABYTES
        for own in refusals.values()
    )
    print_details("Each refusal", header, map(row, refusals))
    print_table(
        f"Refusals: {within} of {len(refusals)} within {MAX_SECONDS} s and {MAX_MEGABYTES} MB",
        header,
        [
            row(ordered[len(ordered) // 2], "The median: "),
            row(ordered[-1], "The slowest: "),
            row(largest, "The largest: "),
        ],
    )


def print_readings(readings: Json) -> None:
    rows = [
        [
            name,
            f"{FORMATS[name].usual:,} {FORMATS[name].unit}",
            f"{1000 * usual['seconds']:.0f}",
            f"{usual['megabytes']:.1f}",
            *(f"{tenfold[key] / usual[key]:.1f}" for key in ("seconds", "megabytes")),
        ]
        for name, (usual, tenfold) in readings.items()
    ]
    header = ["Format", "Usual size", "CPU ms", "Peak MB", "Time ratio", "Memory ratio"]
    print_table("Reading at ten times the usual size", header, rows)


def main() -> None:
    options = parser(__doc__).parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # A user's bytecode is cached.
    subprocess.run([PROGRAM, "--help"], capture_output=True, check=True)
    refusals = {name: refusal(name, bomb) for name, bomb in BOMBS.items()}
    print_refusals(refusals)
    readings = {
        name: [reading(kind, kind.usual, 3), reading(kind, 10 * kind.usual, 1)]
        for name, kind in FORMATS.items()
    }
    print_readings(readings)
    write_results("inputs", options, {"refusals": refusals, "readings": readings})


if __name__ == "__main__":
    main()
