"""A small synthetic roster, whose planners keep one rule: trainees work no nights."""

import datetime as dt
import random

MODEL = """\
import pyomo.environ as pyo


def build(tables):
    cost = tables["costs"].set_index(["person", "day", "shift"])["cost"].to_dict()
    people, days, shifts = (list(dict.fromkeys(part)) for part in zip(*cost))
    m = pyo.ConcreteModel()
    m.work = pyo.Var(list(cost), domain=pyo.Binary)
    m.cover = pyo.Constraint(days, shifts, rule=lambda m, d, s: sum(m.work[:, d, s]) == 1)
    m.rest = pyo.Constraint(people, days, rule=lambda m, p, d: sum(m.work[p, d, :]) <= 1)
    total = sum(cost[key] * m.work[key] for key in cost)
    # A profit, so that every figure is tested with the unusual sign.
    m.profit = pyo.Objective(expr=3000 - total, sense=pyo.maximize)
    return m
"""
OVERRIDES = {
    "problem.decision": "work",
    "problem.keys": ["person", "day", "shift"],
    "problem.solver": "highs",
    "method.arms": [],
    "method.tuning_periods": 1,
    "split.validation": 2,
    "split.test": 3,
    "solve.seconds": 5,
    "workers": 1,
}
ROLES = {"Ann": "porter", "Ben": "porter", "Cleo": "porter", "Tim": "trainee", "Tia": "trainee"}
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri")
RULE = {"role": ["trainee"], "shift": ["night"]}


def monday(week):
    return dt.date(2026, 1, 5) + dt.timedelta(weeks=week)


def write_week(root, week, habit="rule", records=("planned", "executed")):
    """`habit` is `rule`, `none`, or `sick` for one random absence."""
    chance = random.Random(week)
    cost = {
        (person, day, shift): round(100 + 4 * chance.random() - 3 * (role == "trainee"), 3)
        for person, role in ROLES.items()
        for day in DAYS
        for shift in ("early", "night")
    }
    planned = _cheapest(cost, lambda key: True)
    sick = chance.choice(planned)[:2]
    allowed = {
        "rule": lambda key: not breaks(*key),
        "sick": lambda key: key[:2] != sick,
        "none": lambda key: True,
    }
    plans = {"planned": planned, "executed": _cheapest(cost, allowed[habit])}
    tables = {
        "staff": [("person", "role"), *ROLES.items()],
        "costs": [("person", "day", "shift", "cost"), *((*key, c) for key, c in cost.items())],
        **{name: [("person", "day", "shift"), *plans[name]] for name in records},
    }
    folder = root / str(monday(week))
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("".join(",".join(map(str, r)) + "\n" for r in rows))
    return folder


def breaks(person, day, shift):
    return ROLES[person] == "trainee" and shift == "night"


def keys(result):
    return [(each["person"], each["day"], each["shift"]) for each in result["plan"]["decisions"]]


def breaches(result):
    return sum(breaks(*key) for key in keys(result))


def _cheapest(cost, allowed):
    plan = []
    for day in DAYS:
        pairs = [((a, day, "early"), (b, day, "night")) for a in ROLES for b in ROLES if a != b]
        usable = (pair for pair in pairs if all(map(allowed, pair)))
        plan += min(usable, key=lambda pair: sum(map(cost.get, pair)))
    return plan
