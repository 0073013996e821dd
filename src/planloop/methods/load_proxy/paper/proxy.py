"""The published proxy: predict the trailers, round them, and repair the plan."""

from dataclasses import replace
from functools import cache

import numpy as np

from planloop.core.errors import InputError
from planloop.core.method import Dataset, Fit
from planloop.core.solving import Deadline, Json, Request, Solution
from planloop.methods.load_proxy.paper.model import PaperModel
from planloop.methods.load_proxy.paper.repair import repair
from planloop.methods.load_proxy.paper.settings import PaperSettings, grid, grid_names
from planloop.problems.loadplan.instance import Instance, Ints, Options, Slots, Terminal
from planloop.problems.loadplan.merged import Day, merge
from planloop.problems.loadplan.solve import solve_with
from planloop.problems.loadplan.solve import warm_up as warm_up_baseline

__all__ = ["PaperModel", "fit_paper", "grid_names", "solve_paper", "warm_up"]


def fit_paper(
    name: str, data: Dataset[Instance], seed: int, tuned: Json | None, settings: PaperSettings
) -> Fit[PaperModel]:
    points = grid(settings)
    if name not in points:
        raise InputError(f"method.paper has no network {name!r}. Choose from {', '.join(points)}.")
    from planloop.methods.load_proxy.paper.training import train

    return train(points[name], data, seed, tuned or {}, settings)


def solve_paper(model: PaperModel, request: Request[Instance]) -> Solution:
    """`repair_share` is the share of the plan's capacity that the repair added."""
    predicted = np.rint(model.predict(request.instance)).astype(np.int64)
    capacity = request.instance.terminal.slots.capacity
    metrics: dict[str, float] = {}

    def choose(day: Day, deadline: Deadline) -> Ints:
        trailers, integers = repair(day, predicted, deadline, request.seed)
        added = float((trailers - predicted) @ capacity)
        metrics["repair_integers"] = float(integers)
        metrics["repair_share"] = added and added / float(trailers @ capacity)
        return trailers

    return replace(solve_with(request, choose), metrics=metrics)


@cache
def warm_up() -> None:
    warm_up_baseline()
    lane, size, none = np.arange(2), np.full(2, 2.0), np.zeros(2, np.int64)
    slots, options = Slots(lane, ("pup", "pup"), size, size, none), Options(none, lane, size)
    day = merge(Instance(Terminal(("a", "b"), ("k",), slots, options), np.array([3.0])))
    repair(day, none, Deadline.after(1), 0)
