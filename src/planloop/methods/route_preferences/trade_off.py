"""What the habits cost: distance against arc difference, over the range of `method.adherence`."""

from collections.abc import Sequence
from contextlib import suppress
from statistics import fmean

from planloop.core.charts import Chart
from planloop.core.errors import NoPlanError
from planloop.core.method import Example
from planloop.core.solving import Json
from planloop.kernels.budget import Steps
from planloop.methods.route_preferences.metrics import ARC_DIFFERENCE, EXTRA_DISTANCE, differences
from planloop.methods.route_preferences.model import ArcModel
from planloop.methods.route_preferences.search import plan_routes
from planloop.problems.cvrp.instance import Instance
from planloop.problems.cvrp.protocol import RoutingProblem
from planloop.problems.cvrp.solve import to_plan

ADHERENCES = (0.0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0)
# These bound the work.
_MAX_DAYS = 12
_STEPS_PER_CUSTOMER, _MAX_STEPS = 200, 60_000


def trade_off(
    problem: RoutingProblem, model: ArcModel, validation: Sequence[Example[Instance]], seed: int
) -> Json:
    """The mean of each metric at each adherence, on the newest validation days that have plans."""
    days = []
    for example in validation[-_MAX_DAYS:]:
        with suppress(NoPlanError):
            days.append(_measured(problem, model, example, seed))
    if not days:
        return {}
    means = {
        name: [fmean(own[name] for own in point) for point in zip(*days, strict=True)]
        for name in days[0][0]
    }
    return {"days": len(days), "adherence": list(ADHERENCES), **means}


def trade_off_chart(found: Json) -> Chart:
    line = found[ARC_DIFFERENCE.name], found[EXTRA_DISTANCE.name]
    caption = (
        f"Each point is one value of method.adherence, on the newest {found['days']} validation "
        "periods. Further left, the dispatcher has less to change. Further down, the routes are "
        "shorter. At 0% they are as long as those that were driven."
    )
    labels = [f"{adherence:g}" for adherence in found["adherence"]]
    return Chart("Extra distance", "Arc difference", {"adherence": line}, caption, labels)


def _measured(
    problem: RoutingProblem, model: ArcModel, example: Example[Instance], seed: int
) -> list[dict[str, float]]:
    """The model sees only the days before this one."""
    instance, routing = example.instance, problem.routing_model(example.instance)
    assert instance.executed is not None
    learned, points = model.costs(instance, example.date), []
    budget = Steps(min(_STEPS_PER_CUSTOMER * len(instance.customers), _MAX_STEPS))
    for adherence in ADHERENCES:
        costs = (1 - adherence) * routing.distances + adherence * learned
        plan = to_plan(instance, plan_routes(routing, costs, budget, seed))
        distance = problem.check(instance, plan).cost or 0.0
        points.append(differences(plan["routes"], distance, instance.executed))
    return points
