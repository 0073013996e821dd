"""How many weekly retrainings it takes until plans obey a new rule, and give up a lifted one."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

import planloop
from benchmarks import harness
from benchmarks.backtest_cases import Case, Weeks, monday
from planloop.config.document import parse_assignments
from planloop.core.solving import Json
from planloop.optimisation.decisions.keyed import Keyed
from planloop.pipeline.backtest.results import ARMS, BacktestResult
from planloop.problems.timber.problem import Timber
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline

TARGET = 4
# Each rule with the one that stands beside it, if any. The slow timber cases come first.
CASES = (
    *[("R1", None), ("R1", "R4")],
    *[("trainees", None), ("Wednesday", None), ("overtime", None), ("mixing", None)],
    *[("trainees", "overtime"), ("Wednesday", "trainees")],
    *[("overtime", "trainees"), ("mixing", "trainees")],
)

Breaches = Mapping[int, float]
"""Of the hidden rule, by week."""


def replayed(overrides: Json, case: Case) -> Json:
    weeks = case.weeks
    with tempfile.TemporaryDirectory() as folder:
        root = Path(planloop.init(folder)["workspace"])
        problem, base, keys, hidden = case.write(root)
        planloop.new("case", problem, base, overrides={**keys, "workers": 1}, workspace=root)
        planloop.simulate("case", weeks.count, seed=case.seed, workspace=root)
        result = planloop.backtest(
            "case", start=monday(weeks.before), overrides=overrides, workspace=root
        )
        workspace = Workspace.find(root)
        plans = json.loads((workspace.run_folder("case", result["run"]) / "plans.json").read_text())
        pipeline = Pipeline.open(workspace, "case")
        keyed: Keyed[object] = pipeline.setup.problem  # type: ignore[assignment]
        breaches: dict[str, dict[int, float]] = {arm: {} for arm in (*ARMS, "executed")}
        for week in range(weeks.before, weeks.count):
            instance = pipeline.period(monday(week)).instance
            own = {arm: plans[arm][str(monday(week))] for arm in ARMS}
            for arm, plan in {**own, "executed": keyed.executed(instance)}.items():
                breaches[arm][week] = float(hidden.breaches(keyed.decisions(instance, plan)).sum())
    row = {"rule": case.rule, "standing": case.standing, "seed": case.seed}
    return {**row, **delays(result, breaches, weeks), "breaches": breaches, "backtest": result}


def delays(
    result: BacktestResult, breaches: Mapping[str, Breaches], weeks: Weeks
) -> dict[str, int | None]:
    """The retraining before week `start + n` is the n-th since week `start`. None is never."""
    plans, lifted = breaches["retrained"], weeks.lifted
    held, later = range(weeks.before, lifted), range(lifted, weeks.count)
    obeyed = next((w for w in held if not any(plans[rest] for rest in range(w, lifted))), None)
    contradicted = next((week for week in later if breaches["executed"][week]), None)
    log = dict(enumerate(result["retrainings"], weeks.before))
    since = [] if obeyed is None or contradicted is None else range(contradicted + 1, later.stop)

    def first(among: Sequence[int], start: int | None) -> int | None:
        return among[0] - start if among and start is not None else None

    has_champion = log[weeks.before]["champion"] is not None
    found = [w for w in held[1:] if log[w]["rules_added"] or log[w]["rules_waiting"]]
    return {
        # Beside another rule, a listed change need not be about this one.
        "found": None
        if has_champion or log[weeks.before]["rules_waiting"]
        else first(found, weeks.before),
        "obeyed": None if obeyed is None else obeyed - weeks.before,
        "freed": first([week for week in since if plans[week]], contradicted),
    }


def report(rows: Sequence[Json], weeks: Weeks) -> None:
    def broken(row: Json, arm: str) -> list[float]:
        return [row["breaches"][arm][week] for week in range(weeks.before, weeks.lifted)]

    def cells(row: Json) -> list[str]:
        return [
            row["rule"],
            row["standing"] or "",
            "yes" if row["backtest"]["retrainings"][0]["champion"] else "no",
            f"{sum(map(bool, broken(row, 'baseline')))} of {weeks.held}",
            *("-" if row[key] is None else str(row[key]) for key in ("found", "obeyed", "freed")),
            " / ".join(f"{sum(broken(row, arm)):g}" for arm in ARMS),
        ]

    header = ["Rule", "Beside", "Champion", "Weeks it binds", "Found", "Obeyed", "Given up"]
    header.append(f"Breaches: {' / '.join(ARMS)}")
    harness.print_table("Retrainings until", header, map(cells, rows))
    for title, key, own in (
        ("A first rule is obeyed", "obeyed", [row for row in rows if not row["standing"]]),
        ("A further rule is obeyed", "obeyed", [row for row in rows if row["standing"]]),
        ("A lifted rule is given up", "freed", [r for r in rows if r["obeyed"] is not None]),
    ):
        met = sum(row[key] is not None and row[key] <= TARGET for row in own)
        print(f"{title} within {TARGET} retrainings in {met} of {len(own)} histories.")


def main() -> None:
    parser = harness.parser(__doc__)
    everything = range(len(CASES))
    parser.add_argument("--cases", nargs="+", type=int, choices=everything, default=[*everything])
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    for name, count in asdict(Weeks()).items():
        parser.add_argument(f"--{name}", type=int, default=count, help="weeks")
    options = parser.parse_args()
    weeks = Weeks(options.before, options.held, options.after)
    cases = [Case(*CASES[index], options.seed + index, weeks) for index in options.cases]
    replay = partial(replayed, parse_assignments(options.set))
    rows = harness.in_parallel("Cases", replay, cases, options.workers, Timber().warm_up, 1)
    harness.write_results("backtest", options, rows)
    report(rows, weeks)


if __name__ == "__main__":
    main()
