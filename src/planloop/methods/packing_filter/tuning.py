"""Choose the thresholds that save the most time on the validation periods."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline, Milestone, Request, common_goal, seconds_to, shifted
from planloop.methods.packing_filter.model import Model
from planloop.methods.packing_filter.solving import solve
from planloop.optimisation.packing.checker import Checker
from planloop.optimisation.packing.network import predicted_to_fit
from planloop.optimisation.routing.branch_price.options import PRICING_OPTIONS
from planloop.optimisation.routing.branch_price.solve import prepare, solve_root
from planloop.optimisation.routing.solve import routing_model
from planloop.problems.loading.instance import Instance

THRESHOLDS = (0.05, 0.2, 0.5, 0.8, 0.95)
SEARCH_THRESHOLDS = (0.0, 0.02, 0.1, 0.3)
_MAX_SECONDS, _MAX_SEARCH_SECONDS = 10.0, 1.0
_MIN_PERIODS, _ENOUGH_SECONDS = 6, 15.0

Timer = Callable[[Instance], Sequence[float]]


def quickest(thresholds: Sequence[float], timer: Timer, periods: Sequence[Instance]) -> float:
    """The threshold with the least geometric mean time over the newest periods.

    Short solves are noisy, so more periods are timed while there is time.
    """
    enough, seconds = Deadline.after(_ENOUGH_SECONDS), []
    for instance in reversed(periods):
        seconds.append(timer(instance))
        if len(seconds) >= _MIN_PERIODS and not enough.remaining:
            break
    return thresholds[int(np.log(seconds).sum(axis=0).argmin())]


def generation_seconds(model: Model, budget: float, instance: Instance) -> list[float]:
    """The seconds of the root's column generation, for each of `THRESHOLDS`."""
    routing, taken = routing_model(instance.sites), []
    for threshold in THRESHOLDS:
        began = time.perf_counter()
        predict = partial(predicted_to_fit, model.forecast(threshold), instance.cargo)
        routing_data, column_filter = prepare(routing, Checker(instance.cargo), predict)
        deadline = Deadline.after(min(budget, _MAX_SECONDS))
        done = solve_root(routing_data, column_filter, PRICING_OPTIONS["default"], deadline)
        seconds = time.perf_counter() - began
        # Of those that run out of time, the one whose master got furthest is the quickest.
        lateness = (
            1.0
            if done.has_ended
            else 1 + (done.solution.value if done.solution else routing_data.upper_bound)
        )
        taken.append(seconds * lateness)
    return taken


def search_seconds(model: Model, budget: float, seed: int, instance: Instance) -> list[float]:
    """For each of `SEARCH_THRESHOLDS`, the seconds to a cost that all of them reach."""
    budget, runs = min(budget, _MAX_SEARCH_SECONDS), []
    for threshold in SEARCH_THRESHOLDS:
        began, request = time.perf_counter(), Request(instance, Deadline.after(budget), seed)
        try:
            found = solve(replace(model, search_threshold=threshold), request)
            runs.append(shifted(found.progress, -began))
        except NoPlanError:
            runs.append(())
    goal = common_goal([run[-1] for run in runs if run] or [Milestone(0, 0)])
    return [seconds_to(goal, run) or 2 * budget for run in runs]
