"""The tables of a benchmark on histories."""

from collections.abc import Callable, Sequence
from statistics import fmean

from benchmarks.harness import print_table
from planloop.core.paired import paired_interval
from planloop.core.solving import Json

_SCORED = ("candidate", "no_classifier", "paper")


def print_tables(results: dict[str, Json]) -> None:
    groups = {instance: own["periods"] for instance, own in results.items()}
    groups["All"] = [period for own in results.values() for period in own["periods"]]
    _by_arm("Mean gap", groups, "gap", fmean, "{:.3%}")
    _by_arm("Worst gap", groups, "gap", max, "{:.3%}")
    _by_arm("Edges new since the previous plan", groups, "plan_change", fmean, "{:.1%}")
    _by_arm("Mean seconds", groups, "seconds", fmean, "{:.3f}")
    if all(len(periods) > 1 for periods in groups.values()):
        _paired(groups)
    _learning(results)


def _by_arm(
    title: str,
    groups: dict[str, list[Json]],
    metric: str,
    statistic: Callable[[Sequence[float]], float],
    form: str,
) -> None:
    def cell(periods: list[Json], arm: str) -> str:
        return form.format(statistic([period["arms"][arm][metric] for period in periods]))

    arms = [arm for arm, run in groups["All"][0]["arms"].items() if metric in run]
    rows = ([arm, *(cell(periods, arm) for periods in groups.values())] for arm in arms)
    print_table(title, ["Arm", *groups], rows)


def _paired(groups: dict[str, list[Json]]) -> None:
    candidate, *others = groups["All"][0]["arms"]

    def cell(periods: list[Json], arm: str) -> str:
        points = [
            100 * (own["arms"][candidate]["gap"] - own["arms"][arm]["gap"]) for own in periods
        ]
        low, high = paired_interval(points, 0.95)
        return f"{fmean(points):+.3f} ± {(high - low) / 2:.3f}"

    rows = ([arm, *(cell(periods, arm) for periods in groups.values())] for arm in others)
    title = "The candidate's gap minus the arm's, in points, with a 95% interval"
    print_table(title, ["Arm", *groups], rows)


def _learning(results: dict[str, Json]) -> None:
    rows = []
    for arm in _SCORED:
        values = [own["scores"][arm]["balanced_accuracy"] for own in results.values()]
        rows.append([arm, *(f"{value:.1%}" for value in (*values, fmean(values)))])
    print_table("Balanced accuracy on the reference plan's edges", ["Arm", *results, "Mean"], rows)
    seconds = [own["training_seconds"] for own in results.values()]
    rows = [[name, *(f"{own[name]:.0f}" for own in seconds)] for name in seconds[0]]
    print_table("Seconds of training", ["Predictor", *results], rows)
