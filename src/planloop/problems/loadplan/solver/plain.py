"""Least trailer cost by a MIP solver alone, with no start and no regard for the reference plan."""

import time
from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from planloop.core.arrays import Ints
from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline, Request, Solution
from planloop.optimisation.solvers.arrays import Programme, Solver, solve_programme
from planloop.problems.loadplan.instance import Instance, starts
from planloop.problems.loadplan.solver.freight import Freight, programme_of
from planloop.problems.loadplan.solver.merged import MergedDay
from planloop.problems.loadplan.solver.repair import with_enough_trailers
from planloop.problems.loadplan.solver.solve import solve_and_prove

Flows: TypeAlias = Literal["published", "by_lane", "merged"]
"""What has a flow: an option and trailer type, an option, or a group and lane. All allow the same
trailers."""


def solve_plain(
    request: Request[Instance],
    solver: Solver = "highs",
    flows: Flows = "published",
    on_incumbent: Callable[[float, float], bool | None] | None = None,
) -> Solution:
    """Plan with a MIP solver alone.

    `on_incumbent(seconds since the call, cost)` is called for each better plan. True stops the
    solve.
    """
    started = time.perf_counter()

    def timed(cost: float) -> bool | None:
        return on_incumbent and on_incumbent(time.perf_counter() - started, cost)

    def choose(day: MergedDay, deadline: Deadline) -> tuple[Ints, float]:
        programme = programme_with(day, flows)
        values, bound = solve_programme(
            programme, deadline, request.seed, solver, on_incumbent=on_incumbent and timed
        )
        if values is None:
            raise NoPlanError(f"{solver} alone found no plan in the time.")
        return with_enough_trailers(day, values[: len(day.capacity)].astype(np.int64)), bound

    return solve_and_prove(request, choose)


def published_programme(instance: Instance) -> Programme:
    """Model 1 of Ojha et al.: a flow for each option and trailer type, and a row for each slot."""
    slots, options = instance.terminal.slots, instance.terminal.options
    first = starts(slots.lane, len(instance.terminal.lanes))
    types = np.diff(first)[options.lane]
    option = np.repeat(np.arange(len(options)), types)
    slot = first[options.lane[option]] + np.arange(len(option)) - (np.cumsum(types) - types)[option]
    # Each slot stands for a lane of its own.
    freight = Freight(instance.volumes, options.commodity[option], slot, np.zeros(len(slots)))
    return programme_of(freight, np.arange(len(slots)), slots.capacity, slots.cost)


def programme_with(day: MergedDay, flows: Flows) -> Programme:
    """The day's trailer model as a matrix, in one of the three formulations."""
    instance, slots = day.instance, day.instance.terminal.slots
    if flows == "published":
        return published_programme(instance)
    freight = (
        Freight.merged(day.groups, day.scale) if flows == "merged" else Freight.whole(instance)
    )
    return programme_of(freight, slots.lane, slots.capacity, slots.cost)
