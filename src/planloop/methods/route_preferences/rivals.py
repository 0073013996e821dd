"""Two simple ways to plan from executed routes, against which the learned costs are reported."""

import datetime as dt

import numpy as np

from planloop.core.arrays import Floats
from planloop.methods.route_preferences.costs.features import relative_lengths
from planloop.methods.route_preferences.costs.memory import ExecutedDay, Memory
from planloop.optimisation.kernels.budget import Budget, Steps
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel, to_tour
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.search.annealer import Annealer, Cooling
from planloop.optimisation.routing.search.explore import explore
from planloop.optimisation.routing.solve import to_routes

# Both were tuned, like the candidate's.
_WEEKLY_DECAY = 0.3
_PRIOR_DAYS = 0.1
"""How many days' worth of weight the distances get in the Markov model."""


def last_weekday_routes(
    memory: Memory,
    instance: Instance,
    date: dt.date | None,
    model: RoutingModel,
    budget: Budget,
    seed: int,
) -> Routes:
    """The last same weekday's routes, with new customers put in and the limits restored."""
    days = _same_weekdays(memory, date)
    start = once_each(to_routes(instance, {"routes": days[-1].routes if days else ()}))
    annealer = Annealer(model, seed)
    repaired = annealer.anneal(start, Steps(0), Cooling(1, 1))
    # A tight fleet may leave no repair but a search.
    found = repaired if np.isfinite(repaired.cost) else explore(annealer, start, budget)
    return found.feasible_routes()


def markov_costs(
    memory: Memory, instance: Instance, date: dt.date | None, distances: Floats
) -> Floats:
    """Minus the log of each arc's transition probability on this weekday (Canoy and Guns 2019)."""
    counts, days = np.zeros(distances.shape), _same_weekdays(memory, date)
    for weeks, day in enumerate(reversed(days)):
        tour = to_tour(to_routes(instance, {"routes": day.routes}))
        np.add.at(counts, (tour[:-1], tour[1:]), _WEEKLY_DECAY**weeks)
    closeness = 1 / (1 + relative_lengths(distances)) ** 2
    np.fill_diagonal(closeness, 0)
    weights = counts + _PRIOR_DAYS * closeness / closeness.sum(axis=1, keepdims=True)
    np.fill_diagonal(weights, 0)
    chances = weights / weights.sum(axis=1, keepdims=True)
    # The depot is left once for each route. Without this, the likeliest plan has too few.
    chances[0] = np.minimum(chances[0] * (len(days[-1].routes) if days else 1), 1)
    np.fill_diagonal(chances, 1)
    costs: Floats = -np.log(chances)
    return costs


def once_each(routes: Routes) -> Routes:
    """The routes with only the last visit to a customer who has several."""
    last = {
        node: (number, stop) for number, own in enumerate(routes) for stop, node in enumerate(own)
    }
    kept = (
        [n for stop, n in enumerate(own) if last[n] == (number, stop)]
        for number, own in enumerate(routes)
    )
    return list(filter(None, kept))


def _same_weekdays(memory: Memory, date: dt.date | None) -> list[ExecutedDay]:
    """The earlier days of this weekday, oldest first, or all earlier days where there is none."""
    earlier = [day for day in memory.days if date is None or day.date < date]
    return [day for day in earlier if date and day.date.weekday() == date.weekday()] or earlier
