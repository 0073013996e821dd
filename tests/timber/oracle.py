"""The optimum of a small week, from every duty that passes the check. It shares no solver code."""

from itertools import product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from planloop.problems.timber.instance import Instance, RoadNetwork, Roads, Truck


def small_week(seed):
    """Two or three slots a mill, so that trucks compete for them."""
    random = np.random.default_rng(seed)
    bases, forests, mills = (random.uniform(0, 90, (count, 2)) for count in (2, 3, 2))

    def roads(origins, destinations):
        km = np.linalg.norm(origins[:, None] - destinations, axis=2).round() + 1
        return Roads(km, km.copy())

    slots = tuple(
        tuple(sorted(random.choice(range(300, 900, 60), 3, False).tolist())) for _ in mills
    )
    legs = (bases, forests), (forests, mills), (mills, forests), (mills, bases)
    ids = ("B1", "B2"), ("F1", "F2", "F3"), ("M1", "M2")
    network = RoadNetwork(*ids, slots, *(roads(*ends) for ends in legs))
    trucks = (Truck("V1", "B1", 40), Truck("V2", "B2", 30), Truck("V3", "B2", 40, seed % 2 == 0))
    supply, demand = (10.0 * random.integers(0, 9, (count, 2)) for count in (3, 2))
    return Instance(network, trucks, ("pine", "spruce"), supply, demand, days=1 + seed % 2)


def duties(problem, week, truck):
    """Each with its cost. Its loads are left to the programme."""
    network, settings = week.network, problem.settings
    wood = week.products[0]
    trips = [
        {"truck": truck.id, "day": 0, "forest": forest, "mill": mill, "product": wood}
        | {"tonnes": 1e-4, "load_start": load, "unload_start": slot}
        for forest, (mill, slots) in product(
            network.forests, zip(network.mills, network.slots, strict=True)
        )
        for slot in slots
        for load in range(0, slot, settings.loading_step)
    ]
    plenty = Instance(network, week.trucks, week.products, week.supply + 1, week.demand + 1, 1)
    pending = [[]]
    while pending:
        duty = pending.pop()
        for trip in trips:
            if duty and trip["load_start"] <= duty[-1]["unload_start"]:
                continue
            verdict = problem.check(plenty, {"trips": [*duty, trip]})
            if verdict.feasible:
                unmet = plenty.demand.sum() - 1e-4 * (len(duty) + 1)
                pending.append([*duty, trip])
                yield pending[-1], verdict.cost - settings.unmet_tonne_cost * unmet


def optimum(problem, week, allowed=lambda trips: True):
    settings, network = problem.settings, week.network
    costs, is_whole, rows, limits = [], [], [], {}

    def column(cost, whole, entries):
        rows.extend((row, len(costs), value) for row, value in entries)
        costs.append(cost)
        is_whole.append(whole)

    for truck in week.trucks:
        own = [(trips, cost) for trips, cost in duties(problem, week, truck) if allowed(trips)]
        for day, (trips, cost) in product(range(week.days), own):
            shift = (truck.id, day)
            limits[shift], entries = 1, [(shift, 1)]
            for trip in trips:
                entries.append(((trip["forest"], trip["mill"], truck.capacity), -1))
                for place, start in (("forest", "load_start"), ("mill", "unload_start")):
                    slot = (trip[place], day, trip[start], "loaders")
                    limits[slot] = getattr(settings, f"{place}_loaders")
                    entries.append((slot, 1 - truck.self_loading))
            column(cost, True, entries)
    lanes = product(enumerate(network.forests), enumerate(network.mills), range(len(week.products)))
    for (f, forest), (m, mill), wood in lanes:
        lane = ("room", forest, mill, wood)
        limits["supply", f, wood], limits["demand", m, wood] = (
            week.supply[f, wood],
            week.demand[m, wood],
        )
        for size in {truck.capacity for truck in week.trucks}:
            column(0, True, [((forest, mill, size), 1), (lane, -size)])
        stocks = [(lane, 1), (("supply", f, wood), 1), (("demand", m, wood), 1)]
        column(-settings.unmet_tonne_cost, False, stocks)
    numbers = {row: number for number, row in enumerate(dict.fromkeys(row for row, _, _ in rows))}
    matrix = np.zeros((len(numbers), len(costs)))
    for row, at, value in rows:
        matrix[numbers[row], at] += value
    upper = [limits.get(row, 0) for row in numbers]
    best = milp(
        costs,
        constraints=LinearConstraint(matrix, ub=upper),
        integrality=is_whole,
        bounds=Bounds(0, np.inf),
        options={"mip_rel_gap": 0},
    )
    return best.fun + settings.unmet_tonne_cost * week.demand.sum()
