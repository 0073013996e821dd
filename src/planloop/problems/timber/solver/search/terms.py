"""Rules as arrays for the search. A term is a region of legs whose count has a price."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.optimisation.decisions.boxes import Box, Region
from planloop.optimisation.decisions.guidance import Guidance
from planloop.optimisation.decisions.table import Columns, labels
from planloop.optimisation.kernels.compiled import inlined
from planloop.problems.timber.instance import Instance
from planloop.problems.timber.legs import columns_of, shift_features
from planloop.problems.timber.settings import TimberSettings
from planloop.problems.timber.solver.graph import TimeSpaceGraph

AVOID, LOCK, EITHER, OTHER = range(4)
"""The kinds of term. The other side of an exclusion directly follows its first."""

_OF_SHIFTS = ("truck", "base", "capacity", "day")


class Terms(NamedTuple):
    """The locks, bans and rules of a week, with the legs to which each applies.

    Legs are numbered: lanes, then to each forest, home from each mill, and mill to forest.
    """

    leg_boxes: Ints
    """Where each leg's part of `boxes` begins: those that may hold it, in the order of terms."""
    boxes: Ints
    box_term: Ints
    box_shifts: Flags
    box_loads: Flags
    box_docks: Flags
    kind: Ints
    price: Floats
    cell: Ints
    """By term and shift, the count to which the shift's legs add."""
    locked_lanes: Flags
    """By term and lane."""
    lane_is_locked: Flags
    loading_time_matters: Flags
    """By lane, whether any box tells its loading times apart."""
    fixed_penalty: Floats
    """By shift and leg, the prices that hold at any time. They are part of a duty's minimum."""


class _Term(NamedTuple):
    kind: int
    region: Region
    price: float
    within: tuple[str, ...] = ()


def terms_of(
    instance: Instance, settings: TimberSettings, graph: TimeSpaceGraph, guidance: Guidance
) -> Terms:
    """The terms for the settings' locks and bans, and for the learned rules in `guidance`."""
    # Above all that a plan can gain, and above any penalty that it might save.
    soft = sum(a.penalty for a in guidance.avoid) + sum(e.penalty for e in guidance.exclusions)
    hard = 1e6 + settings.unmet_tonne_cost * float(instance.demand.sum()) + 100 * soft
    terms = [_Term(LOCK, (box,), hard) for box in settings.lock]
    terms += [_Term(AVOID, (box,), 2 * hard) for box in settings.forbid]
    terms += [_Term(AVOID, each.region, each.penalty) for each in guidance.avoid]
    for each in guidance.exclusions:
        sides = (EITHER, each.either), (OTHER, each.other)
        terms += [_Term(kind, region, each.penalty, each.within) for kind, region in sides]

    boxes = [box for term in terms for box in term.region]
    box_term = np.array([at for at, term in enumerate(terms) for _ in term.region], np.int64)
    kinds = np.array([term.kind for term in terms], np.int64)
    shifts = [
        shift_features(truck, day) for truck in instance.trucks for day in range(instance.days)
    ]
    of_shifts = {name: columns_of(shifts)[name] for name in _OF_SHIFTS}
    holds = _legs_in(boxes, instance, graph)
    holds[kinds[box_term] == LOCK, len(graph.lane_cost) :] = False
    locked = np.zeros((len(terms), len(graph.lane_cost)), bool)
    locked[: len(settings.lock)] = holds[: len(settings.lock), : len(graph.lane_cost)]
    of_boxes = _rows_in(boxes, of_shifts)
    loads = _rows_in(boxes, {"load_start": graph.load_time})
    docks = _rows_in(boxes, {"unload_start": graph.dock_time})
    fixed_penalty = np.zeros((len(shifts), holds.shape[1]))
    for number, term in enumerate(terms):
        own = box_term == number
        if term.kind == AVOID and loads[own].all() and docks[own].all():
            fixed_penalty += term.price * (of_boxes[own].T @ holds[own])
            holds[own] = False
    return Terms(
        leg_boxes=np.concatenate([[0], holds.sum(axis=0).cumsum()]),
        boxes=np.nonzero(holds.T)[1].copy(),
        box_term=box_term,
        box_shifts=of_boxes,
        box_loads=loads,
        box_docks=docks,
        kind=kinds,
        price=np.array([term.price for term in terms], float),
        cell=_cells(terms, len(shifts), instance.days),
        locked_lanes=locked,
        lane_is_locked=locked.sum(axis=0) > 0,
        loading_time_matters=holds[~loads.all(axis=1)].sum(axis=0) > 0,
        fixed_penalty=fixed_penalty,
    )


def _legs_in(boxes: Sequence[Box], instance: Instance, graph: TimeSpaceGraph) -> Flags:
    forests, mills = labels(instance.network.forests), labels(instance.network.mills)
    lanes = {
        "forest": forests[graph.lane_forest],
        "mill": mills[graph.lane_mill],
        "product": labels(instance.products)[graph.lane_product],
    }
    back = {"from_mill": mills.repeat(len(forests)), "to_forest": np.tile(forests, len(mills))}
    parts = []
    for legs in (lanes, {"first_forest": forests}, {"last_mill": mills}, back):
        known = (*_OF_SHIFTS, *legs, *(("load_start", "unload_start") if legs is lanes else ()))
        fits = np.array([box.names_only(known) for box in boxes], bool)
        parts.append(_rows_in(boxes, legs) & fits[:, None])
    return np.hstack(parts)


def _rows_in(boxes: Sequence[Box], columns: Columns) -> Flags:
    rows = len(next(iter(columns.values())))
    return np.array([box.holds_on(columns, rows) for box in boxes], bool).reshape(len(boxes), rows)


def _cells(terms: Sequence[_Term], shifts: int, days: int) -> Ints:
    truck, day = np.divmod(np.arange(shifts), days)
    cells = [truck * days * ("truck" in t.within) + day * ("day" in t.within) for t in terms]
    return np.array(cells, np.int64).reshape(len(terms), shifts)


@inlined
def empty_leg(graph: TimeSpaceGraph, mill: int, forest: int) -> int:
    """The number of the leg from a mill to a forest. -1 stands for the base."""
    lanes, (mills, forests) = len(graph.lane_cost), graph.back_cost.shape
    if forest < 0:
        return int(lanes + forests + mill)
    return int(lanes + forest + (forests + mills + mill * forests) * (mill >= 0))


@inlined
def leg_price(
    terms: Terms, counts: Ints, shift: int, leg: int, time: int, dock: int, change: int
) -> float:
    """What one more such leg would cost, or with a `change` of 1 or -1, what making it costs.

    An empty leg has no time.
    """
    total, counted = 0.0, -1
    for place in range(terms.leg_boxes[leg], terms.leg_boxes[leg + 1]):
        box = terms.boxes[place]
        term = terms.box_term[box]
        if term == counted or not terms.box_shifts[box, shift]:
            continue
        if time >= 0 and not (terms.box_loads[box, time] and terms.box_docks[box, dock]):
            continue
        counted, kind, cell = term, terms.kind[term], terms.cell[term, shift]
        without = counts[term, cell] + min(change, 0)
        if kind == AVOID:
            total += terms.price[term]
        elif kind == LOCK:
            total -= terms.price[term] * (without == 0)
        elif without < counts[term + 1 if kind == EITHER else term - 1, cell]:
            total += terms.price[term]
        counts[term, cell] += change
    return -total if change < 0 else total
