"""What alternate lanes are worth on one day, as in Section 8 of Ojha et al."""

from dataclasses import replace

import numpy as np

from planloop.core.solving import Json, Plan
from planloop.optimisation.kernels.budget import Steps
from planloop.problems.loadplan.fill import Fill
from planloop.problems.loadplan.instance import Instance, Options, Terminal
from planloop.problems.loadplan.solver.merged import MergedDay, merge
from planloop.problems.loadplan.solver.repair import with_enough_trailers
from planloop.problems.loadplan.solver.solve import choose_trailers

_STEPS_PER_LANE, _MIN_STEPS, _MAX_STEPS = 10, 5_000, 200_000


def compare(instance: Instance, plan: Plan) -> list[Json]:
    """Trailers and cost with primary lanes only, the reference plan, one alternate and `plan`.

    Each is one row, and the same input gives the same rows. Savings are against the reference plan,
    once trailers have been added to it so that it carries the day.
    """
    terminal, day = instance.terminal, merge(instance)
    slots, volume = terminal.slots, float(instance.volumes.sum())
    steps = Steps(min(max(_STEPS_PER_LANE * len(terminal.lanes), _MIN_STEPS), _MAX_STEPS))
    days = [_limited(instance, alternates) for alternates in (0, 1)]
    alone, with_one = (choose_trailers(each, steps, 0) for each in days)
    # The search is a heuristic, and what needs no alternate also does with one.
    with_one = min(with_one, alone, key=lambda trailers: float(trailers @ slots.cost))
    reference = Fill.of_trailers(day, with_enough_trailers(day, slots.reference))
    usual, added = float(reference.capacity.sum()), reference.trailers - slots.reference

    def row(name: str, fill: Fill) -> Json:
        capacity, diverted = float(fill.capacity.sum()), float(fill.diverted.sum())
        return {
            "name": name,
            "trailers": int(fill.trailers.sum()),
            "capacity": capacity,
            "cost": float(fill.trailers @ slots.cost),
            "capacity_saved": usual - capacity,
            "capacity_saved_share": 1 - capacity / usual if usual else 0.0,
            "volume_diverted": diverted,
            "volume_diverted_share": diverted / volume if volume else 0.0,
            "trailers_added": int(added.sum()) if fill is reference else 0,
            "capacity_added": float(added @ slots.capacity) if fill is reference else 0.0,
        }

    return [
        row("primary only", Fill.of_trailers(days[0], alone)),
        row("reference plan", reference),
        row("one alternate", Fill.of_trailers(days[1], with_one)),
        row("all alternates", Fill.of_plan(instance, plan)),
    ]


def _limited(instance: Instance, alternates: int) -> MergedDay:
    """Each commodity keeps its primary lane and so many of its cheapest alternates."""
    terminal, options = instance.terminal, instance.terminal.options
    order = np.lexsort((options.diversion_cost, ~options.primary, options.commodity))
    rank = np.arange(len(options)) - np.searchsorted(options.commodity, options.commodity)
    kept = order[rank <= alternates]
    fewer = Options(options.commodity[kept], options.lane[kept], options.diversion_cost[kept])
    limited = Terminal(terminal.lanes, terminal.commodities, terminal.slots, fewer)
    return merge(replace(instance, terminal=limited))
