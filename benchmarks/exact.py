"""How much sooner the exact solver finishes with the paper's edge fixing, and what that costs.

Run `python -m benchmarks.exact`. The instances are all A, B, E, F, M and P files in the data,
whatever their size, with a free fleet. Each gets a history in scenario 20M and its own network, and
both arms solve the periods that follow from the same reference plan, with the same seed and limit.
A time runs from the loaded instance to the checked plan, so prediction and shrinking count.
"""

import datetime as dt
import statistics
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial

from benchmarks import harness
from benchmarks.harness import CVRP, METHOD, cached_label
from planloop.core.method import Dataset, Example
from planloop.core.solving import Deadline, Request
from planloop.methods.edge_fixing.paper.solving import PaperModel, fit_paper, solve_paper
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.model.settings import CvrpSimulation

FAMILIES = "ABEFMP"
PROOFS = {"E-n22-k4": 375, "A-n32-k5": 784}
PROOF_SECONDS = 60
TRAIN, VALIDATION, TEST = 40, 10, 3
LABEL_SECONDS, REFERENCE_SECONDS = 0.1, 1.0
TARGET_RATIO = 10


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


def timed(solve: harness.Solver, request: Request[Instance], seconds: float) -> Run:
    run = harness.checked(solve, replace(request, exact=True), seconds)
    metrics = run.solution.metrics
    finished = run.solution.optimal or bool(metrics.get("restricted_optimal"))
    return Run(run.seconds, run.cost, finished, metrics.get("fixed_share", 0.0))


def read(name: str) -> Instance:
    return CVRP.read_instance(harness.data_file(f"{name}.vrp"))


def prepare(name: str, seed: int) -> tuple[PaperModel, list[Instance]]:
    """A network trained on the earlier periods, and the later ones to test it on."""
    base = read(name)
    reference = cached_label(base, None, REFERENCE_SECONDS)
    dates = [dt.date(2025, 1, 1) + dt.timedelta(day) for day in range(TRAIN + VALIDATION + TEST)]
    periods = list(CVRP.simulate(base, dates, CvrpSimulation(scenario="20M"), seed))
    examples = [
        Example(p.date, p.instance, cached_label(p.instance, reference, LABEL_SECONDS))
        for p in periods[:-TEST]
    ]
    data = Dataset(base, reference, examples[:TRAIN], examples[TRAIN:])
    return fit_paper("network", data, seed).model, [period.instance for period in periods[-TEST:]]


def compare(prepared: tuple[PaperModel, list[Instance]], seconds: float) -> list[Pair]:
    METHOD.warm_up(exact=True)
    model, instances = prepared
    requests = [Request(day, Deadline.after(0), reference=model.reference) for day in instances]
    fixing = partial(solve_paper, model)
    return [Pair(timed(CVRP.solve, r, seconds), timed(fixing, r, seconds)) for r in requests]


def proof_row(name: str) -> list[str]:
    run = timed(CVRP.solve, Request(read(name), Deadline.after(0)), PROOF_SECONDS)
    proven = "yes" if run.finished else "no"
    return [name, str(PROOFS[name]), f"{run.cost:g}", proven, f"{run.seconds:.3f}"]


def comparison_row(name: str, pairs: Sequence[Pair]) -> list[str]:
    """Times and losses are of the periods that the plain arm finished, if there are any."""
    finished = [pair for pair in pairs if pair.plain.finished]
    shown = finished or pairs
    plain = statistics.fmean(pair.plain.seconds for pair in shown)
    fixing = statistics.fmean(pair.fixing.seconds for pair in shown)
    return [
        name,
        f"{len(finished)}/{len(pairs)}",
        f"{sum(pair.fixing.finished for pair in pairs)}/{len(pairs)}",
        f"{plain:.3f}" if finished else "limit",
        f"{fixing:.3f}",
        f"{plain / fixing:.1f}" if finished else "-",
        f"{statistics.fmean(pair.fixing.fixed_share for pair in shown):.0%}",
        f"{statistics.fmean(pair.fixing.cost / pair.plain.cost - 1 for pair in shown):+.2%}",
    ]


def print_comparison(results: dict[str, list[Pair]]) -> None:
    pairs = [pair for own in results.values() for pair in own]
    header = ["Instance", "Finished plain", "Finished with fixing", "Seconds plain"]
    header += ["Seconds with fixing", "Ratio of the means", "Edges fixed", "Cost lost"]
    rows = [comparison_row(name, own) for name, own in {**results, "All": pairs}.items()]
    harness.print_table("The exact solver with and without the paper's fixing", header, rows)
    if finished := [pair for pair in pairs if pair.plain.finished]:
        ratios = [pair.plain.seconds / pair.fixing.seconds for pair in finished]
        print(
            f"Over the {len(ratios)} periods that the plain solver finished, the ratio has the"
            f" median {statistics.median(ratios):.1f} and the geometric mean"
            f" {statistics.geometric_mean(ratios):.1f}. It is at least {TARGET_RATIO} on"
            f" {sum(ratio >= TARGET_RATIO for ratio in ratios)} of them. With fixing,"
            f" {sum(not pair.fixing.finished for pair in finished)} of them reached the limit,"
            " which counts as their time."
        )


def instance_names() -> list[str]:
    files = harness.data_file("A-n32-k5.vrp").parent.glob(f"[{FAMILIES}]-n*.vrp")
    sized = sorted((int(path.stem.split("-")[1][1:]), path.stem) for path in files)
    return [name for _, name in sized]


def main() -> None:
    parser = harness.parser(__doc__, every=1)
    parser.add_argument("--seconds", type=float, default=5, help="the limit of each solve")
    options = parser.parse_args()
    names = instance_names()[:: options.every]
    METHOD.warm_up(exact=True)
    header = ["Instance", "Published", "Found", "Proven", "Seconds"]
    harness.print_table("Published optima", header, map(proof_row, PROOFS))
    learn, solve = partial(prepare, seed=options.seed), partial(compare, seconds=options.seconds)
    prepared = harness.in_parallel("Labelling and training", learn, names, options.workers)
    pairs = harness.in_parallel("Solving", solve, prepared, options.workers)
    results = dict(zip(names, pairs, strict=True))
    print_comparison(results)
    periods = {name: [asdict(pair) for pair in own] for name, own in results.items()}
    harness.write_results("exact", options, periods)


if __name__ == "__main__":
    main()
