"""Histories with disruptions and no rule, through the whole loop: nothing may be learned."""

import tempfile
from argparse import Namespace
from pathlib import Path

import planloop
from benchmarks import harness
from benchmarks.timber_networks import part_of
from planloop.core.solving import Json
from planloop.problems.timber.formats.weekly_json import write_json
from planloop.problems.timber.problem import Timber


def retrained(base: Path, disruptions: float, seed: int, options: Namespace) -> Json:
    name, workspace = f"share-{100 * disruptions:.0f}-seed-{seed}", base.parent
    overrides = {"simulate.rules": [], "simulate.disruptions": disruptions, "simulate.effort": 100}
    overrides |= {"split.validation": options.validation, "split.test": options.test}
    overrides |= {"label.seconds": 0.1, "solve.seconds": options.seconds, "method.arms": []}
    planloop.new(name, "timber", base, overrides=overrides, workspace=workspace)
    weeks = options.train + options.validation + options.test
    planloop.simulate(name, weeks, seed=seed, workspace=workspace)
    result = planloop.retrain(name, workspace=workspace)
    book = planloop.rules(name, workspace=workspace)
    rules = [*book["rules"], *book["retired"], *book["unused"]]
    return {"history": name, "rules": len(rules), "promoted": result["promoted"]}


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--network", default="W04")
    parser.add_argument("--disruptions", nargs="+", type=float, default=[0.05, 0.05, 0.2])
    for name, count in (("train", 40), ("validation", 10), ("test", 10)):
        parser.add_argument(f"--{name}", type=int, default=count)
    parser.add_argument("--seconds", type=float, default=0.5)
    options = parser.parse_args()
    week = Timber().read_instance(harness.data_file(f"{options.network}.json", "timber"))
    with tempfile.TemporaryDirectory() as folder:
        base = Path(planloop.init(folder)["workspace"]) / "part.json"
        write_json(part_of(week), base)
        shares = enumerate(options.disruptions, options.seed)
        rows = [retrained(base, share, seed, options) for seed, share in shares]
    table = ([str(value) for value in row.values()] for row in rows)
    harness.print_table("No rule", ["History", "Rules reported", "Promoted"], table)
    harness.write_results("no_rule", options, rows)


if __name__ == "__main__":
    main()
