"""Convert between a plan in the user's ids and arrays by slot and by option."""

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.solving import Plan
from planloop.problems.loadplan.instance import Terminal


def plan_of(terminal: Terminal, trailers: Ints, carried: Floats | None) -> Plan:
    """The plan with these trailers by slot, and these volumes by option.

    Without `carried` its flows are None, as in a label: a history of flows would be huge.
    """
    lanes, slots, options = terminal.lanes, terminal.slots, terminal.options
    used = np.flatnonzero(trailers)
    counts = zip(used.tolist(), slots.lane[used].tolist(), trailers[used].tolist(), strict=True)
    chosen = [{"lane": lanes[a], "trailer": slots.trailer[s], "count": n} for s, a, n in counts]
    if carried is None:
        return {"trailers": chosen, "flows": None}
    names, used = terminal.commodities, np.flatnonzero(carried)
    columns = (column[used].tolist() for column in (options.commodity, options.lane, carried))
    flows = [
        {"commodity": names[commodity], "lane": lanes[lane], "volume": volume}
        for commodity, lane, volume in zip(*columns, strict=True)
    ]
    return {"trailers": chosen, "flows": flows}


def slot_keys(terminal: Terminal) -> list[tuple[str, str]]:
    """Each slot's lane and trailer type, in the user's ids."""
    lanes = (terminal.lanes[lane] for lane in terminal.slots.lane.tolist())
    return list(zip(lanes, terminal.slots.trailer, strict=True))


def trailers_in(terminal: Terminal, plan: Plan) -> Ints:
    """A plan's trailer counts by slot. Trailers that this terminal lacks are left out."""
    counts = {(each["lane"], each["trailer"]): each["count"] for each in plan["trailers"]}
    return np.array([counts.get(key, 0) for key in slot_keys(terminal)], np.int64)
