"""Keyed models that are small enough to enumerate."""

import itertools

import pandas as pd

from planloop.core.solving import Deadline, Request
from tests.pyomo.models import instance_of, problem_of

PEOPLE, SHIFTS = ("007", "Bob", "Zoë"), ("early", "late")
KEYS = list(itertools.product(PEOPLE, SHIFTS))
PRICES = dict(zip(KEYS, (3, 4, 5.5, 9, 8, 6.25), strict=True))
STAFF = pd.DataFrame({"person": PEOPLE, "role": ["trainee", "nurse", "nurse"], "km": [2.5, 30, 9]})


def ward(var="domain=Binary", maximise=False, need=2, prices=PRICES, **tables):
    """Each shift takes exactly `need` units of work."""
    sense = "maximize" if maximise else "minimize"
    body = f"""
        price = {prices!r}
        m.work = Var(list(price), {var})
        m.cover = Constraint({SHIFTS!r}, rule=lambda m, s: sum(m.work[:, s]) == {need})
        m.cost = Objective(expr=sum(price[k] * m.work[k] for k in price), sense={sense})
    """
    return instance_of(body, **{"staff": STAFF, **tables})


def keyed(**settings):
    return problem_of(**{"decision": "work", "keys": ("person", "shift"), **settings})


def request(instance):
    return Request(instance, Deadline.after(20))


def plan_with(values):
    return {"decisions": [{"person": p, "shift": s, "value": v} for (p, s), v in values.items()]}


def values_in(plan):
    return {(each["person"], each["shift"]): each["value"] for each in plan["decisions"]}


def feasible_plans(levels=(0, 1), need=2):
    for values in itertools.product(levels, repeat=len(KEYS)):
        if sum(values[::2]) == sum(values[1::2]) == need:
            yield plan_with(dict(zip(KEYS, values, strict=True)))


def cost_of(plan):
    return sum(PRICES[key] * value for key, value in values_in(plan).items())
