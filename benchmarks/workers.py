"""How much faster two workers label than one, as local processes and on a Dask cluster.

The clock covers the whole step of a flow: sending the periods, starting the workers' processes,
solving, checking and storing the labels. A label has a fixed time, so two workers that got in each
other's way would show as dearer labels rather than slower ones. Both are reported.

Run `python -m benchmarks.workers`.
"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from statistics import fmean

from distributed import Client
from prefect import flow

import planloop
from benchmarks.harness import CVRP, METHOD, data_file, parser, print_table, write_results
from planloop import tasks
from planloop.runtime.session import flow_session
from planloop.runtime.workers.runner import on_workers
from planloop.tasks.options import opaque
from planloop.workspace.layout import MARKER, Workspace


@flow
def label(folder: str) -> tuple[float, float]:
    workspace = Workspace.find(folder)
    with tasks.open_pipeline("north", folder) as source:
        history, version = tasks.validate(opaque(source)), tasks.pin(opaque(source))
    shutil.rmtree(workspace.mlruns / "labels", ignore_errors=True)
    with tasks.track(opaque(source), opaque(history), version) as run:
        began = time.perf_counter()
        examples = tasks.label_history(run, opaque(history)).examples().values()
        seconds = time.perf_counter() - began
    return seconds, fmean(CVRP.check(each.instance, each.plan).cost or 0 for each in examples)


@contextmanager
def dask_cluster(marker: Path, workers: int) -> Iterator[None]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = str(listener.getsockname()[1])
    address, written = f"tcp://127.0.0.1:{port}", marker.read_text()
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", port], *[["worker", address, "--nthreads", "1"]] * workers]
    with ExitStack() as stack:
        for command in commands:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            line = [sys.executable, "-m", "dask", *command, *local]
            process = subprocess.Popen(line, cwd=folder, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.terminate)
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(workers)
        marker.write_text(f"{written}cluster: {{address: '{address}'}}\n")
        stack.callback(marker.write_text, written)
        yield


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--periods", type=int, default=40)
    arguments.add_argument("--seconds", type=float, default=2)
    options = arguments.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    METHOD.warm_up(False)
    base, results = data_file("X-n143-k7.vrp"), {}
    config = {"label.seconds": options.seconds, "reference": str(base.with_suffix(".sol"))}
    with tempfile.TemporaryDirectory() as folder:
        planloop.init(folder)
        planloop.new("north", "cvrp", base, overrides=config, workspace=folder)
        planloop.simulate("north", options.periods, seed=options.seed, workspace=folder)
        marker = Path(folder) / MARKER
        with flow_session(Workspace.find(folder)):
            for kind in ("Local processes", "Dask"):
                for count in (1, 2):
                    with dask_cluster(marker, count) if kind == "Dask" else nullcontext():
                        labelling = on_workers(label, Workspace.find(folder), count)
                        results.setdefault(kind, []).append(labelling(folder))
    rows = [
        [kind, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{cost_two / cost_one - 1:+.3%}"]
        for kind, ((one, cost_one), (two, cost_two)) in results.items()
    ]
    print_table("Labelling", ["Workers", "One, s", "Two, s", "Ratio", "Labels' cost"], rows)
    write_results("workers", options, results)


if __name__ == "__main__":
    main()
