"""Timed solves of the validation periods, and the λ that they speak for."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import fmean
from typing import TypeAlias

from planloop.core.charts import Chart
from planloop.core.errors import NoPlanError
from planloop.core.solving import Json, Solution
from planloop.methods.implicit_rules.edits import Review
from planloop.methods.implicit_rules.rules import LearnedRule

Metrics: TypeAlias = Mapping[str, float]
Grid: TypeAlias = Mapping[float, Metrics]
"""By λ, the means over the validation periods."""

_SHOWN = ("edits", "satisfied_rate", "excess_cost")
_ENOUGH_SATISFACTION = 0.95
_IN_COST = "λ, in units of cost"
_EXCESS = "This is the excess cost. Below zero, a plan's objective beats the executed plan's."
_SHARES = "The stack is the paper's arm. On each decision it follows its most confident predictor."


def attempt(
    review: Review, solve: Callable[[], Solution], own: Iterable[LearnedRule] = ()
) -> Metrics:
    """The metrics of one validation solve, or none where no plan passes the check."""
    try:
        solution = solve()
    except NoPlanError:
        return {}
    verdict = review.problem.check(review.instance, solution.plan)
    if verdict.cost is None or not verdict.feasible:
        return {}
    shares = {name: value for name, value in solution.metrics.items() if name.endswith("_share")}
    return {**shares, **review.of(solution.plan, verdict.cost, own)}


def grid_of(attempts: Mapping[float, Sequence[Metrics]]) -> Grid:
    """By λ, the mean of each metric over its validation solves.

    Means are comparable only between the λ that solved the most periods, so others drop out.
    """
    solved = {weight: list(filter(None, each)) for weight, each in attempts.items()}
    most = max([1, *map(len, solved.values())])
    return {weight: _means(each) for weight, each in sorted(solved.items()) if len(each) == most}


def fewest_edits(grid: Grid, guard: float, on_ties: Callable[[list[float]], float]) -> float:
    """The λ with the fewest edits, among those within the cost guard if any is."""
    within = {w: each for w, each in grid.items() if each.get("excess_cost", 0) <= guard} or grid
    least = min(each["edits"] for each in within.values())
    return on_ties([weight for weight, each in within.items() if each["edits"] == least])


def as_published(grid: Grid) -> float:
    """The paper's choice: the least λ with no edit in 95% of the periods.

    Where there is none, it is the λ with the fewest edits.
    """
    enough = [w for w, each in grid.items() if each["satisfied_rate"] >= _ENOUGH_SATISFACTION]
    return min(enough) if enough else fewest_edits(grid, math.inf, min)


def as_columns(grid: Grid) -> Json:
    """The grid as a list per metric, which a tracker shows as one parameter."""
    rows = list(grid.values())
    names = [name for name in (rows[0] if rows else ()) if all(name in row for row in rows)]
    return {"weight": list(grid), **{name: [round(row[name], 6) for row in rows] for name in names}}


def validation_metrics(grid: Grid, weight: float) -> dict[str, float]:
    """The metrics of the chosen λ, under their names in the tracker."""
    found = grid.get(weight, {})
    return {f"validation_{name}": found[name] for name in _SHOWN if name in found}


def charts(tuned: Iterable[Json]) -> dict[str, Chart]:
    """The report's charts of each arm's metrics against λ, in units of cost."""
    tuned = list(tuned)
    trials = {
        arm: ([weight * each.get("unit", 1) for weight in columns["weight"]], columns)
        for each in tuned
        for arm, columns in each.get("trials", {}).items()
    }

    def lines(metric: str) -> dict[str, tuple[Sequence[float], Sequence[float]]]:
        return {arm: (at, own[metric]) for arm, (at, own) in trials.items() if metric in own}

    at, stack = trials.get("stack", ([], {}))
    shares = {n.removesuffix("_share"): (at, own) for n, own in stack.items() if "_share" in n}
    chosen = [f"{weight:,.6g} for {arm}" for each in tuned for arm, weight in _chosen(each).items()]
    priced = f"λ is the price of going against what was learned. Chosen: {', '.join(chosen)}."
    drawn = {
        "satisfaction": Chart("Periods with no edit", _IN_COST, lines("satisfied_rate"), priced),
        "excess_cost": Chart("Gap to the executed plan", _IN_COST, lines("excess_cost"), _EXCESS),
        "stack_shares": Chart("Share in the stack", _IN_COST, shares, _SHARES),
    }
    return {name: chart for name, chart in drawn.items() if chart.lines}


def _chosen(tuned: Json) -> dict[str, float]:
    """By each arm that was tried, its λ in units of cost."""
    own = tuned.get("weights") or {"rules": tuned["weight"] * tuned["unit"]}
    return {arm: own[arm] for arm in tuned.get("trials", {})}


def _means(attempts: Sequence[Metrics]) -> Metrics:
    names = dict.fromkeys(name for each in attempts for name in each)
    return {name: fmean(each[name] for each in attempts if name in each) for name in names}
