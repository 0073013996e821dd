"""`assign`: the method on a problem of the user's own."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

from planloop.config.document import Document
from planloop.core.errors import InputError, NoPlanError
from planloop.core.solving import Deadline
from planloop.methods.set_surrogate.settings import SetSurrogateSettings

if TYPE_CHECKING:
    from planloop.optimisation.batching.fleet import Fleet


@dataclass(frozen=True)
class Assignment:
    """The result of `assign`: who gets which tasks, at what total price."""

    groups: list[list[int]]
    """Each busy agent's tasks, as places in the weights."""
    cost: float
    seconds: float
    metrics: Mapping[str, float]


def assign(
    weights: Sequence[float],
    capacity: float,
    price: Callable[[tuple[int, ...]], float],
    *,
    agents: int | None = None,
    exactly: bool = False,
    seconds: float = 10.0,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
) -> Assignment:
    """Share the tasks among identical agents, so that the prices of their sets add up to least.

    `price` gets a set's tasks in rising order. `overrides` are `method.*` keys.
    """
    from planloop.methods.set_surrogate.learner import MAX_PAPER_TASKS, Learner, warm_up
    from planloop.methods.set_surrogate.plain import PlainBatching

    fleet, settings = _fleet(weights, capacity, agents, exactly), _settings(overrides)
    if not 0 < seconds < math.inf:
        raise InputError(f"seconds: {seconds} is no time. Give a number above 0.")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed: {seed!r} is not a whole number of 0 or more.")
    if settings.variant == "paper" and fleet.tasks > MAX_PAPER_TASKS:
        raise InputError(f"weights: the published variant takes at most {MAX_PAPER_TASKS} tasks.")
    batching = PlainBatching(fleet, price)
    model = Learner(settings, None).on_the_spot(settings.variant)
    warm_up()
    started = time.perf_counter()
    result = model.solve(batching, settings, Deadline(started + seconds), seed)
    if not fleet.allows(result.owners):
        raise NoPlanError("the assignment did not pass the check.")
    groups = batching.plan_of(result.owners)["groups"]
    cost = math.fsum(price(tuple(group)) for group in groups)
    return Assignment(groups, cost, time.perf_counter() - started, result.metrics)


def _fleet(weights: Sequence[float], capacity: float, agents: int | None, exactly: bool) -> "Fleet":
    import numpy as np

    from planloop.optimisation.batching.fleet import Fleet

    if not 0 < capacity < math.inf:
        raise InputError(f"capacity: {capacity} holds nothing, or is no number. Give one above 0.")
    if agents is not None and not isinstance(agents, Integral):
        raise InputError(f"agents: {agents!r} is not a whole number.")
    try:
        numbers = np.array(weights, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    fleet = Fleet(numbers, float(capacity), agents, exactly)
    if fleet.weights.ndim != 1 or not fleet.tasks:
        raise InputError("weights: give a list with one number for each task.")
    for task, weight in enumerate(fleet.weights.tolist()):
        if not 0 <= weight <= fleet.limit:
            raise InputError(
                f"weights[{task}]: {weight:g} is not from 0 to the capacity {capacity:g}."
            )
    if exactly and not 0 < (agents or 0) <= fleet.tasks:
        raise InputError(
            f"agents: with `exactly`, give from 1 to {fleet.tasks}, one task for each."
        )
    if agents is not None and (agents < 1 or agents * fleet.limit < fleet.weights.sum()):
        raise InputError(
            f"agents: {agents} of capacity {capacity:g} cannot hold a total weight of "
            f"{fleet.weights.sum():g}. Allow more."
        )
    return fleet


def _settings(overrides: Mapping[str, Any] | None) -> SetSurrogateSettings:
    if others := [key for key in overrides or {} if not key.startswith("method.")]:
        raise InputError(
            f"overrides: {others[0]} is no key of the method. Those start with `method.`."
        )
    document = Document({"method": {}}).override(overrides)
    return document.validate(SetSurrogateSettings, document.values["method"], ("method",))
