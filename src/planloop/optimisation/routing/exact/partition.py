"""Set partitioning over a pool of routes: an LP for reduced costs, then a depth-first search."""

import math
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.solving import Deadline
from planloop.optimisation.kernels.compiled import compiled
from planloop.optimisation.routing.exact.pool import RoutePool
from planloop.optimisation.routing.model.arrays import Routes
from planloop.optimisation.solvers.highs import LinearProgramme
from planloop.optimisation.solvers.rows import Row

_ROUTES_PER_ROUND = 150
_MIN_GAIN = 1e-8
# The programme's costs are scaled to this cutoff, which suits the solver's tolerances.
_SCALED_CUTOFF = 1000.0
# The search cannot be interrupted, so its steps are counted, at a slow machine's pace.
_STEPS_PER_SECOND, _STEPS_PER_TURN = 2e8, 15


class Partition(NamedTuple):
    """The result of set partitioning."""

    routes: Routes | None
    """The best plan found below the cutoff."""
    complete: bool
    """Whether it is certain that the pool has no better one."""


class _Candidates(NamedTuple):
    """Routes in the order of their first stops, and then of their reduced costs."""

    members: Ints
    costs: Floats
    reduced: Floats
    root_reduced: Floats
    starts: Ints
    """By stop, where the routes begin whose first it is."""


class _Limits(NamedTuple):
    bound: float
    cutoff: float
    gap: float
    vehicles: int
    steps: int


def cheapest_partition(
    pool: RoutePool, cutoff: float, gap: float, vehicles: int | None, deadline: Deadline
) -> Partition:
    """The cheapest plan of the pool's routes that costs less than `cutoff`.

    Only plans whose reduced costs at the root add up to less than `gap` are tried.
    """
    stops = len(pool.shares)
    bound, reduced = _priced(pool, cutoff, deadline.share(0.5))
    kept = np.flatnonzero(reduced < cutoff - bound)
    members = _rarest_first(pool.members[kept], stops)
    firsts = members & -members
    order = np.lexsort((reduced[kept], firsts))
    starts = np.searchsorted(firsts[order], 1 << np.arange(stops + 1))
    kept = kept[order]
    own = members[order], pool.costs[kept], reduced[kept], pool.reduced_costs[kept]
    steps = int(min(deadline.remaining * _STEPS_PER_SECOND, 2**62))
    limits = _Limits(bound, float(cutoff), float(gap), vehicles or stops, steps)
    chosen, complete = _search(_Candidates(*own, starts), limits)
    return Partition(pool.routes(kept[chosen]) if len(chosen) else None, complete)


def _priced(pool: RoutePool, cutoff: float, deadline: Deadline) -> tuple[float, Floats]:
    """A lower bound, and each route's reduced cost. A plan costs at least their sum."""
    stops, unit = len(pool.shares), cutoff / _SCALED_CUTOFF
    needs = np.append(np.ones(stops), math.ceil(pool.shares.sum()))
    programme, nothing = LinearProgramme(), (np.empty(0, np.int64), np.empty(0))
    programme.add_rows([*[Row(*nothing, 1, 1)] * stops, Row(*nothing, needs[-1], math.inf)])
    programme.add_dense_columns(np.full(stops + 1, _SCALED_CUTOFF), np.eye(stops + 1))
    bound, reduced = 0.0, pool.costs
    while optimum := programme.solve(deadline):
        prices = np.append(optimum.duals[:-1], max(0.0, optimum.duals[-1])) * unit
        bound, reduced = float(prices @ needs), _reduced(pool.members, pool.costs, prices)
        wanted = np.flatnonzero(reduced < -_MIN_GAIN * cutoff)
        if not len(wanted):
            break
        if len(wanted) > _ROUTES_PER_ROUND:
            wanted = wanted[np.argpartition(reduced[wanted], _ROUTES_PER_ROUND)[:_ROUTES_PER_ROUND]]
        serves = (pool.members[wanted] >> np.arange(stops)[:, None]) & 1
        programme.add_dense_columns(
            pool.costs[wanted] / unit, np.vstack([serves, np.ones(len(wanted))])
        )
    least = float(reduced.min(initial=0))
    return bound + least * stops, reduced - least


@compiled
def _reduced(members: Ints, costs: Floats, prices: Floats) -> Floats:
    reduced: Floats = costs - prices[-1]
    for stop in range(len(prices) - 1):
        for route in range(len(members)):
            reduced[route] -= prices[stop] * ((members[route] >> stop) & 1)
    return reduced


def _rarest_first(members: Ints, stops: int) -> Ints:
    counts = [np.count_nonzero(members & (1 << stop)) for stop in range(stops)]
    renamed = np.zeros_like(members)
    for place, stop in enumerate(np.argsort(counts).tolist()):
        renamed |= ((members >> stop) & 1) << place
    return renamed


@compiled
def _search(routes: _Candidates, limits: _Limits) -> tuple[Ints, bool]:
    """Depth first. Each route serves the first stop still waiting, so no plan is reached twice."""
    stops, cutoff = len(routes.starts) - 1, limits.cutoff
    served, at, until = np.zeros((3, stops + 1), np.int64)
    reduced, root_reduced = np.zeros((2, stops + 1))
    best, depth, steps = at[:0].copy(), 0, 0
    at[0], until[0] = routes.starts[0] - 1, routes.starts[1]
    while depth >= 0 and steps < limits.steps:
        route, left = at[depth] + 1, cutoff - limits.bound - reduced[depth]
        while route < until[depth] and routes.reduced[route] < left:
            is_free = not routes.members[route] & served[depth]
            if is_free and root_reduced[depth] + routes.root_reduced[route] < limits.gap:
                break
            route += 1
        steps += _STEPS_PER_TURN + route - at[depth]
        if route == until[depth] or routes.reduced[route] >= left:
            depth -= 1
            continue
        at[depth], now, first = route, served[depth] | routes.members[route], 0
        while (now >> first) & 1:
            first += 1
        if first == stops:
            cost = routes.costs[at[: depth + 1]].sum()
            if cost < cutoff:
                best, cutoff = at[: depth + 1].copy(), cost
        elif depth + 1 < limits.vehicles:
            depth += 1
            served[depth], at[depth] = now, routes.starts[first] - 1
            until[depth] = routes.starts[first + 1]
            reduced[depth] = reduced[depth - 1] + routes.reduced[route]
            root_reduced[depth] = root_reduced[depth - 1] + routes.root_reduced[route]
    return best, depth < 0
