"""How much sooner the exact solver finishes with the paper's edge fixing, and what that costs.

Run `python -m benchmarks.exact`. The instances are all A, B, E, F, M and P files in the data,
whatever their size, with a free fleet. Each gets a history in scenario 20M and its own network, and
both arms solve the periods that follow from the same reference plan, with the same seed and limit.
A time runs from the loaded instance to the checked plan, so prediction and shrinking count.
"""

import argparse
import datetime as dt
import hashlib
import json
import math
import multiprocessing
import os
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from planloop.core.method import Dataset, Example
from planloop.core.solving import Deadline, Plan, Request, Solution
from planloop.methods.edge_fixing.method import EdgeFixing
from planloop.methods.edge_fixing.paper import PaperModel, fit_paper, solve_paper
from planloop.methods.edge_fixing.settings import EdgeFixingSettings
from planloop.problems.cvrp.instance import Instance
from planloop.problems.cvrp.problem import Cvrp
from planloop.problems.cvrp.settings import CvrpSimulation

ROOT = Path(__file__).parent.parent
CACHE = ROOT / "benchmarks" / ".cache" / "exact"
FAMILIES = "ABEFMP"
PROOFS = {"E-n22-k4": 375, "A-n32-k5": 784}
PROOF_SECONDS = 60
TRAIN, VALIDATION, TEST = 40, 10, 3
LABEL_SECONDS, REFERENCE_SECONDS = 0.1, 1.0

CVRP = Cvrp()
METHOD = EdgeFixing(EdgeFixingSettings(), CVRP)


@dataclass(frozen=True)
class Run:
    seconds: float
    cost: float
    finished: bool
    fixed_share: float


@dataclass(frozen=True)
class Pair:
    """Both arms on one test period."""

    plain: Run
    fixing: Run


def timed(solve: Callable[[Request[Instance]], Solution], request: Request, seconds: float) -> Run:
    began = time.perf_counter()
    solution = solve(replace(request, deadline=Deadline.after(seconds), exact=True))
    verdict = CVRP.check(request.instance, solution.plan)
    elapsed = time.perf_counter() - began
    if not verdict.feasible:
        raise RuntimeError(f"{request.instance.name}: {verdict.violations}")
    finished = solution.optimal or bool(solution.metrics.get("restricted_optimal"))
    return Run(elapsed, verdict.cost, finished, solution.metrics.get("fixed_share", 0.0))


def cached_label(path: Path, instance: Instance, reference: Plan | None, seconds: float) -> Plan:
    key = [instance.demands.tolist(), reference, seconds, METHOD.label_settings()]
    content = json.dumps(key).encode()
    file = CACHE / f"{hashlib.sha256(path.read_bytes() + content).hexdigest()}.json"
    if not file.exists():
        plan = METHOD.label(Request(instance, Deadline.after(seconds), reference=reference))
        CACHE.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(plan))
    return json.loads(file.read_text())


def prepare(path: Path, seed: int) -> tuple[PaperModel, list[Instance]]:
    """A network trained on the earlier periods, and the later ones to test it on."""
    base = CVRP.read_instance(path)
    reference = cached_label(path, base, None, REFERENCE_SECONDS)
    dates = [dt.date(2025, 1, 1) + dt.timedelta(day) for day in range(TRAIN + VALIDATION + TEST)]
    periods = list(CVRP.simulate(base, dates, CvrpSimulation(scenario="20M"), seed))
    examples = [
        Example(p.date, p.instance, cached_label(path, p.instance, reference, LABEL_SECONDS))
        for p in periods[:-TEST]
    ]
    data = Dataset(base, reference, examples[:TRAIN], examples[TRAIN:])
    return fit_paper("network", data, seed).model, [period.instance for period in periods[-TEST:]]


def compare(prepared: tuple[PaperModel, list[Instance]], seconds: float) -> list[Pair]:
    model, instances = prepared
    requests = [Request(day, Deadline.after(0), reference=model.reference) for day in instances]
    fixing = partial(solve_paper, model)
    return [Pair(timed(CVRP.solve, r, seconds), timed(fixing, r, seconds)) for r in requests]


def proof_table(folder: Path) -> list[str]:
    lines = ["| Instance | Published | Found | Proven | Seconds |", "|---|--:|--:|---|--:|"]
    for name, published in PROOFS.items():
        request = Request(CVRP.read_instance(folder / f"{name}.vrp"), Deadline.after(0))
        run = timed(CVRP.solve, request, PROOF_SECONDS)
        proven = "yes" if run.finished else "no"
        lines.append(f"| {name} | {published} | {run.cost:g} | {proven} | {run.seconds:.3f} |")
    return lines


def comparison_row(name: str, pairs: Sequence[Pair]) -> str:
    """Times and losses are of the periods that the plain arm finished, if there are any."""
    finished = [pair for pair in pairs if pair.plain.finished]
    shown = finished or pairs
    plain = statistics.fmean(pair.plain.seconds for pair in shown)
    fixing = statistics.fmean(pair.fixing.seconds for pair in shown)
    cells = [
        name,
        f"{len(finished)}/{len(pairs)}",
        f"{sum(pair.fixing.finished for pair in pairs)}/{len(pairs)}",
        f"{plain:.3f}" if finished else "limit",
        f"{fixing:.3f}",
        f"{plain / fixing:.1f}" if finished else "-",
        f"{statistics.fmean(pair.fixing.fixed_share for pair in shown):.0%}",
        f"{statistics.fmean(pair.fixing.cost / pair.plain.cost - 1 for pair in shown):+.2%}",
    ]
    return f"| {' | '.join(cells)} |"


def comparison_table(results: dict[str, list[Pair]]) -> list[str]:
    pairs = [pair for own in results.values() for pair in own]
    lines = [
        "| Instance | Finished plain | Finished with fixing | Seconds plain | Seconds with fixing"
        " | Ratio | Edges fixed | Cost lost |",
        "|---|--:|--:|--:|--:|--:|--:|--:|",
        *(comparison_row(name, own) for name, own in results.items()),
        comparison_row("All", pairs),
    ]
    if ratios := [p.plain.seconds / p.fixing.seconds for p in pairs if p.plain.finished]:
        lines += [
            "",
            f"Over the {len(ratios)} periods that the plain solver finished, the ratio has the"
            f" median {statistics.median(ratios):.1f} and the geometric mean"
            f" {statistics.geometric_mean(ratios):.1f}. It is at least 10 on"
            f" {sum(ratio >= 10 for ratio in ratios)} of them. The ratio in the table is that of"
            " the mean times over those periods.",
        ]
    return lines


def instance_files(folder: Path, most_nodes: float) -> list[Path]:
    files = folder.glob(f"[{FAMILIES}]-n*.vrp")
    sized = sorted((int(path.stem.split("-")[1][1:]), path) for path in files)
    return [path for nodes, path in sized if nodes <= most_nodes]


def warm_up() -> None:
    METHOD.warm_up(exact=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=6, help="the limit of each solve")
    parser.add_argument("--most-nodes", type=int, default=math.inf, help="for a quick trial")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0, help="of the histories and the networks")
    arguments = parser.parse_args()
    data = os.environ.get("PLANLOOP_BENCHMARK_DATA", ROOT.parent / "shared" / "data")
    folder = Path(data) / "cvrp"
    if not (files := instance_files(folder, arguments.most_nodes)):
        sys.exit(f"There are no instances in {folder}. Set PLANLOOP_BENCHMARK_DATA.")
    warm_up()
    print(*proof_table(folder), "", sep="\n", flush=True)
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(arguments.workers, context, warm_up) as pool:
        prepared = list(pool.map(partial(prepare, seed=arguments.seed), files))
    # Fresh processes, because garbage collection is slow in one that has imported torch.
    with ProcessPoolExecutor(arguments.workers, context, warm_up) as pool:
        pairs = pool.map(partial(compare, seconds=arguments.seconds), prepared)
        results = {file.stem: own for file, own in zip(files, pairs, strict=True)}
    print(*comparison_table(results), sep="\n")


if __name__ == "__main__":
    main()
