"""The tables of `benchmarks.load_plans`."""

import sys
from collections.abc import Sequence
from statistics import fmean, median

from benchmarks.harness import print_table
from planloop.core.metrics import SHIFTS, shifted_geometric_mean, variations
from planloop.core.paired import paired_interval
from planloop.core.solving import Json

_COLUMNS = ["Arm", "Plans", "Mean gap", "Geometric", "Worst", "Seconds", "Slowest", "Distance"]


def report(name: str, days: Sequence[Json]) -> None:
    arms = {arm: [day["same"][arm] for day in days] for arm in days[0]["same"]}
    for arm in days[0]["longer"]:
        arms[f"{arm}, longer"] = [day["longer"][arm]["result"] for day in days]
    bounds = [max(run["bound"] for run in runs if run) for runs in zip(*arms.values(), strict=True)]
    rows = [_row(arm, runs, bounds) for arm, runs in arms.items()]
    print_table(name, [*_COLUMNS, "Normalised", "Variation", "Declined"], rows)
    races = [_race(arm, days) for arm, run in days[0]["longer"].items() if "limit" in run]
    header = ["Solver", "Days reached", "Median ratio, at least", "Least ratio"]
    print_table(f"{name}: time to the proxy's cost, over the proxy's", header, races)
    rivals = [_paired(arm, arms) for arm in ("baseline", "no_history", "nearest_day", "labels")]
    print_table(f"{name}: the proxy less another arm", ["Arm", "Cost, %", "Distance"], rivals)
    sys.stdout.flush()


def _row(arm: str, runs: Sequence[Json | None], bounds: Sequence[float]) -> list[str]:
    made = sorted(filter(None, runs), key=lambda run: run["volume"])
    if not made:
        return [arm, "0", *["-"] * 9]
    gaps = [run["cost"] / bound - 1 for run, bound in zip(runs, bounds, strict=True) if run]
    seconds = [run["seconds"] for run in made]
    shares = (run["normalised_distance"] for run in made)
    return [
        arm,
        str(len(made)),
        f"{fmean(gaps):.3%}",
        f"{shifted_geometric_mean(gaps, SHIFTS['bound_gap']):.3%}",
        f"{max(gaps):.3%}",
        f"{fmean(seconds):.2f}",
        f"{max(seconds):.2f}",
        f"{fmean(run['distance'] for run in made):.1f}",
        f"{shifted_geometric_mean(shares, SHIFTS['normalised_distance']):.2%}",
        f"{sum(variations([dict(enumerate(run['trailers'])) for run in made])):.1f}",
        str(sum(run["declined"] for run in made)),
    ]


def _race(arm: str, days: Sequence[Json]) -> list[str]:
    """A solver that never reaches the cost counts with its time limit."""
    ratios, reached = [], 0
    for day in days:
        proxy, race = day["same"]["proxy"], day["longer"][arm]
        times = [at for at, cost in race["incumbents"] if cost <= proxy["cost"] * (1 + 1e-9)]
        reached += bool(times)
        ratios.append(min(times, default=race["limit"]) / proxy["seconds"])
    return [arm, f"{reached} of {len(days)}", f"{median(ratios):.1f}", f"{min(ratios):.1f}"]


def _paired(arm: str, arms: Json) -> list[str]:
    pairs = list(zip(arms["proxy"], arms[arm], strict=True))
    costs = [100 * (own["cost"] / other["cost"] - 1) for own, other in pairs]
    distances = [own["distance"] - other["distance"] for own, other in pairs]
    cells = (
        "{:+.3f} ({:+.3f} to {:+.3f})".format(fmean(each), *paired_interval(each, 0.95))
        for each in (costs, distances)
    )
    return [arm, *cells]
