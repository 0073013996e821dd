"""A period's label, which is its unlearned plan, and what a labelled period teaches."""

from collections.abc import Iterable
from statistics import fmean
from typing import Any

import numpy as np

from planloop.core.method import Example
from planloop.core.solving import Plan, Request
from planloop.optimisation.decisions.keyed import Keyed

PRICED = "priced_keys"
"""A label keeps its sample of these, since another timed solve would price other ones."""


def label(problem: Keyed[Any], request: Request[Any], count: int) -> Plan:
    offer = problem.offer(request)
    return {**offer.unlearned.plan, PRICED: [list(k) for k in offer.sample(count, request.seed)]}


def unlearned(example: Example[Any]) -> Plan:
    return {key: value for key, value in example.plan.items() if key != PRICED}


def proposed(problem: Keyed[Any], example: Example[Any]) -> Plan:
    return example.proposed or problem.planned(example.instance) or unlearned(example)


def with_executed(
    problem: Keyed[Any], examples: Iterable[Example[Any]]
) -> list[tuple[Example[Any], Plan]]:
    found = ((example, problem.executed(example.instance)) for example in examples)
    return [(example, executed) for example, executed in found if executed is not None]


def cost_unit(problem: Keyed[Any], plans: Iterable[tuple[Any, Plan]]) -> float:
    """The mean absolute cost of one unit of a decision in these plans, each with its instance."""
    units = []
    for instance, plan in plans:
        cost = problem.check(instance, plan).cost
        if cost and (taken := np.abs(problem.decisions(instance, plan).values).sum()):
            units.append(abs(cost) / float(taken))
    return fmean(units) if units else 1.0
