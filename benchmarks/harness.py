"""What the benchmarks share: data, a cache, worker processes, timing and tables."""

import argparse
import csv
import hashlib
import json
import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import track

import planloop
from planloop.core.problem import Problem
from planloop.core.solving import Deadline, Json, Plan, Request, Solution
from planloop.methods.edge_fixing.method import EdgeFixing
from planloop.methods.edge_fixing.settings import EdgeFixingSettings
from planloop.optimisation.routing.model.instance import Instance
from planloop.pipeline.solving import CheckedSolution
from planloop.problems.cvrp.problem import Cvrp
from planloop.workspace.files import write_json

ROOT = Path(__file__).parent.parent
CACHE = Path(os.environ.get("PLANLOOP_BENCHMARK_CACHE", ROOT / "benchmarks" / ".cache"))
CVRP = Cvrp()
# The paper's variant solves with its network, so its rival classifiers need not be trained.
METHOD = EdgeFixing(EdgeFixingSettings(paper_classifiers=("network",)), CVRP)

_ROUTING = (
    *(f"optimisation/routing/{name}.py" for name in ("model/*", "search/*", "solve")),
    "methods/edge_fixing/**/*.py",
)
_TIMBER = ("problems/timber/solver/search/*.py", "problems/timber/synthetic/*.py")
_LOADS = ("problems/loadplan/solver/search/*.py", "problems/loadplan/synthetic/*.py")
_BATCHING = ("optimisation/batching/*.py", "problems/clustered/**/*.py", "problems/picking/**/*.py")
_LOADING = (
    "optimisation/packing/**/*.py",
    "optimisation/routing/**/*.py",
    "problems/loading/**/*.py",
)
_MIP = ("methods/load_proxy/own_model/*.py", "optimisation/mip/*.py")
# By kind of cached result, the code that it depends on.
_SOURCES = {
    **dict.fromkeys(("labels", "models", "long"), _ROUTING),
    **dict.fromkeys(("rosters", "weeks"), _TIMBER),
    **dict.fromkeys(("load_labels", "load_races"), _LOADS),
    **dict.fromkeys(("own_model_labels", "recurring_labels"), _MIP),
    "loading_runs": _LOADING,
    "batching_labels": _BATCHING,
    "batching_runs": (*_BATCHING, "methods/set_surrogate/**/*.py"),
}

Solver = Callable[[Request[Instance]], Solution]
ResultT = TypeVar("ResultT")


def parser(description: str | None, every: int | None = None) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=description)
    if every:
        options.add_argument("--every", type=int, default=every, help="take every n-th case")
    options.add_argument("--workers", type=int, default=2)
    options.add_argument("--seed", type=int, default=0)
    return options


def data_file(name: str, problem: str = "cvrp") -> Path:
    folder = os.environ.get("PLANLOOP_BENCHMARK_DATA", ROOT.parent / "shared" / "data")
    path = Path(folder) / problem / name
    if not path.is_file():
        sys.exit(f"There is no {path}. Set PLANLOOP_BENCHMARK_DATA to the folder above {problem}.")
    return path


def data_rows(name: str, problem: str = "cvrp") -> list[dict[str, str]]:
    return list(csv.DictReader(data_file(name, problem).read_text().splitlines()))


def read_cvrp(name: str) -> Instance:
    return CVRP.read_instance(data_file(f"{name}.vrp"))


def cache_path(kind: str, key: object) -> Path:
    """A place for what `key` describes. Any edit to its sources leads to a new one."""
    digest = hashlib.sha256(json.dumps([key, _code_digest(kind)], default=str).encode())
    (CACHE / kind).mkdir(parents=True, exist_ok=True)
    return CACHE / kind / digest.hexdigest()[:32]


def cached(kind: str, key: object, compute: Callable[[], Json]) -> Json:
    path = cache_path(kind, key).with_suffix(".json")
    if not path.exists():
        write_json(path, compute())
    stored: Json = json.loads(path.read_text())
    return stored


def in_parallel(
    title: str,
    work: Callable[[Any], ResultT],
    jobs: Sequence[Any],
    workers: int,
    warm_up: Callable[[bool], None] = METHOD.warm_up,
    jobs_per_process: int | None = None,
) -> list[ResultT]:
    """Each call has fresh processes, so that no timed solve shares one with a trained network."""
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    warm_up(False)
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(
        workers, context, warm_up, (False,), max_tasks_per_child=jobs_per_process
    ) as pool:
        return list(track(pool.map(work, jobs), title, len(jobs), console=Console(stderr=True)))


def checked(
    solve: Callable[[Request[Any]], Solution],
    request: Request[Any],
    seconds: float,
    problem: Problem[Any] = CVRP,
) -> CheckedSolution:
    """The time runs from the loaded instance to the checked plan.

    Unlike `run_checked`, it keeps none of the budget back, so that the peer's is whole too.
    """
    began = time.perf_counter()
    solution = solve(replace(request, deadline=Deadline.after(seconds)))
    verdict = problem.check(request.instance, solution.plan)
    elapsed = time.perf_counter() - began
    if verdict.cost is None or not verdict.feasible:
        raise RuntimeError(f"A plan failed the check: {' '.join(verdict.violations)}")
    return CheckedSolution(solution, verdict.cost, elapsed)


def timed(solve: Solver, request: Request[Instance], seconds: float) -> Json:
    run = checked(solve, request, seconds)
    return {"cost": run.cost, "seconds": run.seconds, "plan": run.solution.plan}


def cached_label(instance: Instance, reference: Plan | None, seconds: float) -> Plan:
    request = Request(instance, Deadline.after(0), reference=reference)

    def solve() -> Plan:
        return checked(lambda own: Solution(METHOD.label(own)), request, seconds).solution.plan

    return cached("labels", [CVRP.fingerprint(instance), reference, seconds], solve)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"### {title}", "", *_table(header, rows), "", sep="\n")


def print_details(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A row for each instance, which would bury the summary on the page."""
    print(title, *_table(header, rows), "", sep="\n", file=sys.stderr)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    rule = ["---", *["--:"] * (len(header) - 1)]
    return [f"| {' | '.join(cells)} |" for cells in (header, rule, *rows)]


def write_results(name: str, options: argparse.Namespace, results: object) -> None:
    path = CACHE / f"{name}.json"
    CACHE.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"options": vars(options), "results": results}, indent=1))
    print(f"Wrote {path}", file=sys.stderr)


@cache
def _code_digest(kind: str) -> str:
    package = Path(planloop.__file__).parent
    if os.environ.get("PLANLOOP_BENCHMARK_KEEP_CACHE"):  # For tuning on the same labels.
        return ""
    files = sorted(path for pattern in _SOURCES[kind] for path in package.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
