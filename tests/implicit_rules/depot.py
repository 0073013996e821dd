"""A synthetic depot: whole pallets, a profit, and shops that differ every week.

Its planners keep one rule: kiosks get no frozen food.
"""

import random
from pathlib import Path

from tests.implicit_rules.porters import monday

MODEL = """\
import pyomo.environ as pyo


def build(tables):
    margin = tables["orders"].set_index(["shop", "product"])["margin"].to_dict()
    shops = list(tables["shops"]["shop"])
    m = pyo.ConcreteModel()
    m.send = pyo.Var(list(margin), domain=pyo.NonNegativeIntegers, bounds=(0, 3))
    m.shelf = pyo.Constraint(shops, rule=lambda m, s: sum(m.send[s, :]) <= 5)
    m.profit = pyo.Objective(expr=sum(margin[k] * m.send[k] for k in margin), sense=pyo.maximize)
    return m
"""
KEYED = {"problem.decision": "send", "problem.keys": ["shop", "product"]}
PRODUCTS = ("dry", "fresh", "frozen", "drinks")
RULE = {"kind": ["kiosk"], "product": ["frozen"]}


def write_week(week):
    """The folder, and what was executed. There is no `planned`, so planloop solves for it."""
    chance = random.Random(week)
    kinds = {100 * week + shop: ("kiosk", "market")[shop % 2] for shop in range(1, 7)}
    margin = {
        (shop, product): round(100 + 4 * chance.random() + (product == "frozen"), 3)
        for shop in kinds
        for product in PRODUCTS
    }
    executed = {}
    for shop, kind in kinds.items():
        allowed = [(shop, each) for each in PRODUCTS if (kind, each) != ("kiosk", "frozen")]
        executed |= zip(sorted(allowed, key=margin.get, reverse=True), (3, 2), strict=False)
    tables = {
        "shops": [("shop", "kind"), *kinds.items()],
        "orders": [("shop", "product", "margin"), *((*k, v) for k, v in margin.items())],
        "executed": [("shop", "product", "value"), *((*k, v) for k, v in executed.items())],
    }
    folder = Path("in", str(monday(week)))
    folder.mkdir(parents=True)
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("".join(",".join(map(str, r)) + "\n" for r in rows))
    return folder, executed
