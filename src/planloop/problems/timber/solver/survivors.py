"""The duties that survive pricing: for each shift, those with the least reduced cost."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from planloop.problems.timber.solver.bound.generation import prices_of
from planloop.problems.timber.solver.graph import Duty, Graph, duty_costs, soonest
from planloop.problems.timber.solver.solve import Solved

Route = tuple[int, ...]
"""A duty's lanes, without their times."""


def survivors(solved: Solved, per_shift: int, seed: int) -> dict[int, dict[Duty, float]]:
    """Each with its cost. A shift keeps its own duty, also at other times and less a trip."""
    week, master, duals = solved.week, solved.relaxation.master, solved.relaxation.duals
    graph, random = week.graph, np.random.default_rng(seed)
    used = [_route(duty) for duty in solved.roster.values()]
    known = [
        *(part for route in used for part in _parts(route)),
        *(_route(c.duty) for c in master.columns),
    ]
    routes = list(dict.fromkeys(known))
    floors = np.array([_floors(solved, route) for route in routes]).reshape(len(routes), -1)
    timings: dict[Route, list[tuple[Duty, list[float]]]] = {}

    def timed(route: Route, base: int, count: int) -> Iterator[tuple[Duty, float]]:
        if route not in timings:
            timings[route] = list(_timings(graph, route))
        options = [(duty, costs[base]) for duty, costs in timings[route] if costs[base] < np.inf]
        # At random among the cheapest, so that the days of a truck differ.
        order = np.lexsort((random.random(len(options)), np.round([cost for _, cost in options])))
        return (options[index] for index in order[:count])

    found: dict[int, dict[Duty, float]] = defaultdict(dict)
    for crew in range(len(master.crew_shifts)):
        prices = prices_of(master, duals, crew)
        gains = (prices.lane - graph.lane_cost).tolist()
        reduced = floors[:, prices.base] + [sum(gains[lane] for lane in route) for route in routes]
        ranked = [routes[at] for at in np.argsort(reduced, kind="stable") if reduced[at] < np.inf]
        for shift in np.flatnonzero(week.shifts.crew == crew).tolist():
            if own := solved.roster.get(shift):
                found[shift][own] = float(duty_costs(graph, own)[prices.base])
                for route in _parts(_route(own)):
                    found[shift].update(timed(route, prices.base, 1 + per_shift // 10))
            for route in ranked:
                if len(found[shift]) >= per_shift:
                    break
                found[shift].update(timed(route, prices.base, 1))
    return {shift: duties for shift, duties in sorted(found.items()) if duties}


def _route(duty: Duty) -> Route:
    return tuple(lane for lane, _, _ in duty)


def _parts(route: Route) -> list[Route]:
    shorter = (route[:place] + route[place + 1 :] for place in range(len(route)))
    return [route, *filter(None, shorter)]


def _floors(solved: Solved, route: Route) -> list[float]:
    """By base, the least that a route could cost."""
    graph, floors, lanes = solved.week.graph, solved.week.floors, list(route)
    forests, mills = graph.lane_forest[lanes], graph.lane_mill[lanes]
    middle = floors.lane_cost[lanes].sum() + floors.back_cost[mills[:-1], forests[1:]].sum()
    return list(middle + graph.out_cost[:, forests[0]] + graph.home_cost[mills[-1]])


def _timings(graph: Graph, route: Route) -> Iterator[tuple[Duty, list[float]]]:
    for time in range(len(graph.load_time)):
        if (duty := soonest(graph, route, time)) is None:
            return
        yield duty, duty_costs(graph, duty).tolist()
