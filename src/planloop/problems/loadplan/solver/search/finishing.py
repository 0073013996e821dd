"""Spend the time that the annealing leaves on a MIP over the same mixes at the same prices.

Annealing takes small steps, and on a small terminal the best plan may be a large one away.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from planloop.core.arrays import Floats, Ints
from planloop.core.solving import Deadline
from planloop.optimisation.solvers.arrays import Programme, solve_programme
from planloop.problems.loadplan.solver.freight import Freight, programme_of
from planloop.problems.loadplan.solver.search.core import Core
from planloop.problems.loadplan.solver.search.flow import flow_of, settle

# Handing a model over and presolving it take about this long, and cannot be cut short.
_LEAST_SECONDS, _SECONDS_PER_COLUMN = 0.02, 1e-4


def finished(core: Core, price: Floats, mixes: Ints, deadline: Deadline, seed: int) -> Ints:
    """By tight lane, mixes that carry the day and cost no more than these."""
    needed = _LEAST_SECONDS + _SECONDS_PER_COLUMN * (len(price) + len(core.groups.arc_lane))
    if not len(mixes) or deadline.remaining < 2 * needed:
        return mixes
    flow = flow_of(core.groups, core.menus.capacity[mixes])
    settle(flow)
    start = np.append(np.zeros(len(price)), flow.arc_volume / core.trailer_size)
    start[mixes] = 1
    values, _ = solve_programme(
        _programme(core, price), Deadline(deadline.at - needed), seed, start=start, close_gap=True
    )
    if values is None:
        return mixes
    found = core.least(-values[: len(price)])
    # The solver may overfill a lane within its tolerance.
    overflows = settle(flow_of(core.groups, core.menus.capacity[found])).any()
    return mixes if overflows or price[found].sum() >= price[mixes].sum() else found


def _programme(core: Core, price: Floats) -> Programme:
    """Each lane takes one mix. Volumes count in trailers, whatever the user's unit."""
    size, count, ones = core.trailer_size, len(price), np.ones(len(core.lanes))
    freight, capacity = Freight.merged(core.groups, size), core.menus.capacity / size
    # A step in the price is far below a trailer's cost, and must stay above the solver's tolerance.
    scaled = 1000 * price / core.trailer_cost
    carrying = programme_of(freight, core.mix_lane, capacity, scaled, np.ones(count))
    shape = len(ones), len(carrying.costs)
    one_mix = sparse.csr_array((np.ones(count), (core.mix_lane, np.arange(count))), shape)
    return replace(
        carrying,
        matrix=sparse.vstack([carrying.matrix, one_mix], format="csr"),
        lowers=np.append(carrying.lowers, ones),
        uppers=np.append(carrying.uppers, ones),
    )
