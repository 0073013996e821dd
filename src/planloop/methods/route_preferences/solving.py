"""Plan one day by a blend of the distances and the learned costs, with any pins and vetoes."""

import datetime as dt
from collections.abc import Sequence

from planloop.core.console import say
from planloop.core.errors import NoPlanError, OutOfScopeError
from planloop.core.solving import Request, Solution
from planloop.methods.route_preferences import rivals
from planloop.methods.route_preferences.habits.patterns import Pattern
from planloop.methods.route_preferences.habits.steering import keeping
from planloop.methods.route_preferences.preferences import Preferences
from planloop.methods.route_preferences.search import plan_routes
from planloop.methods.route_preferences.settings import RoutePreferencesSettings
from planloop.optimisation.routing.model.arrays import Routes
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.model.protocol import RoutingProblem
from planloop.optimisation.routing.solve import search_deadline, to_plan
from planloop.tables.cells.ids import loosely


def solve(
    problem: RoutingProblem,
    model: Preferences,
    request: Request[Instance],
    settings: RoutePreferencesSettings,
) -> Solution:
    """The routes that cost the least in the eyes of the model, or of the rival that it names."""
    if request.exact:
        raise OutOfScopeError("--exact proves the shortest routes, so it follows no habits.")
    instance, date = request.instance, request.date or request.instance.date
    if model.rival:
        return Solution(to_plan(instance, _rival_routes(problem, model, request, date)))
    _warn_of_unknown_customers(settings, instance, model)
    pins = [pattern for pattern in settings.pin if pattern.holds_on(date)]
    if date is None and len(pins) < len(settings.pin):
        say("Warning: a habit is pinned for some weekdays, but this day has no date. Pass --date.")
    if not pins and not (model.arcs and settings.adherence):
        return problem.solve(request)

    routing = problem.routing_model(instance)
    costs = routing.distances
    if model.arcs:
        vetoes = [pattern for pattern in settings.veto if pattern.holds_on(date)]
        freed = {instance.customers[node - 1] for veto in vetoes for node in veto.nodes(instance)}
        learned = model.arcs.costs(instance, date, freed, [v.finish for v in vetoes if v.finish])
        weight = settings.adherence * model.full_weight
        costs = (1 - weight) * costs + weight * learned
    routing, costs = keeping(pins, instance, routing, costs)
    try:
        routes = plan_routes(routing, costs, search_deadline(request), request.seed)
    except NoPlanError:
        if not routing.together:
            raise
        raise OutOfScopeError("No plan within the limits keeps the pinned habits.") from None
    _warn_of_broken(pins, instance, routes)
    return Solution(to_plan(instance, routes))


def _rival_routes(
    problem: RoutingProblem, model: Preferences, request: Request[Instance], date: dt.date | None
) -> Routes:
    assert model.arcs is not None
    instance, memory = request.instance, model.arcs.memory
    routing, deadline = problem.routing_model(instance), search_deadline(request)
    if model.rival == "last_weekday":
        return rivals.last_weekday_routes(memory, instance, date, routing, deadline, request.seed)
    costs = rivals.markov_costs(memory, instance, date, routing.distances)
    return plan_routes(routing, costs, deadline, request.seed)


def _warn_of_unknown_customers(
    settings: RoutePreferencesSettings, instance: Instance, model: Preferences
) -> None:
    if not settings.pin and not settings.veto:
        return
    known = {*map(str, instance.customers), *model.customers}
    for place, name in settings.unknown_customers(known):
        meant = sorted(each for each in known if loosely(each) == loosely(name))
        remedy = f"Did you mean {meant[0]!r}?" if meant else "Check its spelling."
        say(
            f"Warning: {place} names {name!r}, which has no order on this day and is on no route "
            f"that was learned from. {remedy}"
        )


def _warn_of_broken(pins: Sequence[Pattern], instance: Instance, routes: Routes) -> None:
    for pattern in pins:
        if pattern.breaches(instance, routes):
            say(f"Warning: no plan was found that keeps this pinned habit: {pattern.words}.")
