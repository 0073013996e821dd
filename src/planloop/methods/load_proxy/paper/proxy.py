"""The published proxy: predict the trailers, round them, and repair the plan."""

from dataclasses import replace
from functools import cache
from statistics import fmean
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Ints
from planloop.core.errors import InputError
from planloop.core.method import Dataset, Example, Fit
from planloop.core.metrics import relative_gap
from planloop.core.solving import Deadline, Json, Request, Solution
from planloop.methods.load_proxy.paper.model import PaperModel
from planloop.methods.load_proxy.paper.settings import PaperSettings, grid, grid_names
from planloop.optimisation.solvers.arrays import solve_programme
from planloop.problems.loadplan.instance import Instance, Options, Slots, Terminal
from planloop.problems.loadplan.solver.assembly import trailers_in
from planloop.problems.loadplan.solver.freight import Freight, programme_of
from planloop.problems.loadplan.solver.merged import CommodityGroups, MergedDay, merge, totals
from planloop.problems.loadplan.solver.repair import cheapest_for, with_enough_trailers
from planloop.problems.loadplan.solver.search.flow import Flow, flow_of, overflow, settle
from planloop.problems.loadplan.solver.solve import solve_with
from planloop.problems.loadplan.solver.solve import warm_up as warm_up_baseline

__all__ = ["PaperModel", "fit_paper", "grid_names", "solve_paper", "warm_up"]


def fit_paper(
    name: str, data: Dataset[Instance], seed: int, tuned: Json | None, settings: PaperSettings
) -> Fit[PaperModel]:
    """The trained network of one point of the grid, with its validation gap."""
    points = grid(settings)
    if name not in points:
        raise InputError(f"method.paper has no network {name!r}. Choose from {', '.join(points)}.")
    from planloop.methods.load_proxy.paper.training import train

    fit = train(points[name], data, seed, tuned or {}, settings)
    if not data.validation:
        return fit
    gap = fmean(_gap(fit.model, example) for example in data.validation)
    return replace(fit, metrics={**fit.metrics, "validation_gap": gap})


def _gap(model: PaperModel, example: Example[Instance]) -> float:
    """The cost of a greedily repaired prediction, relative to the label's.

    The loss hardly tells what a repair will cost. This one needs no clock, so it repeats.
    """
    terminal, predicted = example.instance.terminal, np.rint(model.predict(example.instance))
    trailers = with_enough_trailers(merge(example.instance), predicted.astype(np.int64))
    costs = terminal.slots.cost
    return relative_gap(float(costs @ trailers), float(costs @ trailers_in(terminal, example.plan)))


def solve_paper(model: PaperModel, request: Request[Instance]) -> Solution:
    """The plan from the rounded prediction and its repair.

    `repair_share` is the share of the plan's capacity that the repair added.
    """
    predicted = np.rint(model.predict(request.instance)).astype(np.int64)
    capacity = request.instance.terminal.slots.capacity
    metrics: dict[str, float] = {}

    def choose(day: MergedDay, deadline: Deadline) -> Ints:
        trailers, integers = repair(day, predicted, deadline, request.seed)
        added = float((trailers - predicted) @ capacity)
        metrics["repair_integers"] = float(integers)
        metrics["repair_share"] = added and added / float(trailers @ capacity)
        return trailers

    return replace(solve_with(request, choose), metrics=metrics)


@cache
def warm_up() -> None:
    """Compile the repair and load its solver, before any clock starts."""
    warm_up_baseline()
    lane, size, none = np.arange(2), np.full(2, 2.0), np.zeros(2, np.int64)
    slots, options = Slots(lane, ("pup", "pup"), size, size, none), Options(none, lane, size)
    day = merge(Instance(Terminal(("a", "b"), ("k",), slots, options), np.array([3.0])))
    repair(day, none, Deadline.after(1), 0)


class Repaired(NamedTuple):
    """The trailers by slot after the repair."""

    trailers: Ints
    integers: int
    """The integer variables of Model 9."""


def repair(day: MergedDay, predicted: Ints, deadline: Deadline, seed: int) -> Repaired:
    """The predicted trailers, with those added that the day's freight needs.

    Unless the MIP does better by the deadline, each violation gets trailers of its own.
    """
    # Model 6 is a maximum flow, which takes a fraction of the time of the simplex method.
    flow = flow_of(day.groups, day.room(predicted))
    settle(flow)
    slots, violation = day.instance.terminal.slots, overflow(flow)
    short, added = np.flatnonzero(violation[slots.lane]), cheapest_for(day, violation)
    if len(short) and deadline.remaining:
        freight, costs = Freight.merged(_unfixed(day.groups, flow), day.scale), slots.cost[short]
        limits = np.ceil(violation[slots.lane[short]] / day.capacity[short])
        programme = programme_of(freight, slots.lane[short], slots.capacity[short], costs, limits)
        values, _ = solve_programme(programme, deadline, seed)
        if values is not None and values[: len(short)] @ costs < added[short] @ costs:
            added[short] = values[: len(short)]
    return Repaired(with_enough_trailers(day, predicted + added), len(short))


def _unfixed(groups: CommodityGroups, flow: Flow) -> CommodityGroups:
    """What may still move once the flows on all lanes without a violation are fixed, as in (9e).

    Captive volume is net of the predicted capacity, so it may be negative.
    """
    is_short = flow.load > flow.room
    arcs = np.flatnonzero(is_short[groups.arc_lane])
    owner = groups.arc_group[arcs]
    volume = totals(owner, flow.arc_volume[arcs], len(groups.volume))
    is_free = (np.bincount(owner, minlength=len(volume)) > 1) & (volume > 0)
    arcs = arcs[is_free[owner]]
    lane, number = groups.arc_lane[arcs], np.cumsum(is_free) - 1
    captive = overflow(flow) - totals(lane, flow.arc_volume[arcs], len(is_short))
    return CommodityGroups(volume[is_free], number[groups.arc_group[arcs]], lane, captive)
