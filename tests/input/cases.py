"""For each problem and format, a few clean files, and all that planloop makes of them."""

import json
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path

import planloop
from planloop.core.problem import Known
from planloop.pipeline.plan.planning import Planner
from tests.input import texts
from tests.loading import samples
from tests.picking.floors import layout_text
from tests.timber import tiny


@dataclass(frozen=True)
class Case:
    """A file's name gives its role: `base`, `history` and `plan`, or else a key names it."""

    problem: str
    files: dict[str, str | bytes]
    keys: dict[str, object] = field(default_factory=dict)

    @property
    def tables(self):
        return {name: text for name, text in self.files.items() if name.endswith(".csv")}

    def changed(self, files=(), keys=()):
        return replace(self, files=self.files | dict(files), keys=self.keys | dict(keys))

    def write(self, folder):
        """The overrides, with the files that they name in this folder."""
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return {
            key: str(folder / value) if isinstance(value, str) and value in self.files else value
            for key, value in self.keys.items()
        }

    def outcome(self, folder):
        """The instance, each plan's check and rows, and the periods as they would be stored."""
        overrides, (base,) = self.write(folder), folder.glob("base*")
        problem = Planner.open(None, self.problem, overrides, None).problem
        instance = problem.read_instance(base)
        found = {"instance": getattr(problem, "fingerprint", repr)(instance)}
        for plan in sorted(folder.glob("plan*")):
            result = planloop.check(base, plan, problem=self.problem, overrides=overrides)
            read = problem.read_plan(plan, instance)
            found[plan.name] = result, result["feasible"] and problem.plan_rows(instance, read)
        if history := sorted(folder.glob("history*")):
            for period in problem.read_periods(history, Known(instance)):
                with tempfile.TemporaryDirectory() as stored:
                    problem.store_period(period.instance, instance, Path(stored))
                    files = (file for file in Path(stored).rglob("*") if file.is_file())
                    found[str(period.date)] = {file.name: file.read_bytes() for file in files}
        return found


def _json(document):
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


_ROUTES = "route,stop,customer\n1,1,007\n1,2,NA\n2,1,Zoë\n"
_ORDERS = (
    "date,customer,demand\n2026-03-02,007,1250.5\n2026-03-02,Zoë,3\n"
    "2026-03-24,NA,0.25\n2026-03-24,007,2000\n"
)
_TRIPS = (
    "date,truck,day,forest,mill,product,tonnes,load_start,unload_start\n"
    "2026-03-23,007,0,Zoë,M1,NA,10.5,05:15,07:00\n"
)
_WEEK = {
    "supply": "forest,product,tonnes\nZoë,NA,1250.5\nF2,NA,80\n",
    "demand": "mill,product,tonnes\nM1,NA,100.25\nM2,NA,10\n",
}
_MODEL = """\
from pyomo.environ import Binary, ConcreteModel, Constraint, Objective, Var


def build(tables):
    offers = tables["offers"]
    price = dict(zip(zip(offers["person"], offers["shift"]), offers["price"]))
    m = ConcreteModel()
    m.work = Var(list(price), domain=Binary)
    m.cover = Constraint(["early", "late"], rule=lambda m, s: sum(m.work[:, s]) == 1)
    m.cost = Objective(expr=sum(price[key] * m.work[key] for key in price))
    return m
"""
_OFFERS = "person,shift,price\n007,early,1250.5\nNA,early,3\nZoë,late,0.25\n007,late,2000\n"
_WORK = "person,shift,value\n007,early,1\nZoë,late,1\n"

TABLES = {
    "cvrp": Case(
        "cvrp",
        {
            "base.csv": "customer,x,y,demand,earliest,latest\ndepot,0,0,0,08:00,18:00\n"
            "007,3,0,1250.5,08:30,12:00\nNA,3,4.5,5,08:00,17:00\nZoë,-3,0,2000,13:00,14:00\n",
            "history.csv": _ORDERS,
            "plan.csv": _ROUTES,
            "plan.json": _json({"routes": [["007", "NA"], ["Zoë"]]}),
        },
        {"problem.capacity": 2500, "problem.speed": 30},
    ),
    "cvrp with a matrix": Case(
        "cvrp",
        {
            "base.csv": "customer,demand\n007,1\nNA,2\nZoë,3\n",
            "roads.csv": "from,depot,007,NA,Zoë\ndepot,0,1250.5,2,3\n007,4,0,5.25,6\n"
            "NA,7,8,0,9\nZoë,10,11,12,0\n",
            "plan.csv": _ROUTES,
        },
        {"problem.capacity": 5, "problem.depot": "depot", "problem.distances": "roads.csv"},
    ),
    "clustered": Case(
        "clustered",
        {
            "base.csv": "customer,cluster\n007,01\nNA,01\nZoë,Süd\n",
            "demands.csv": "cluster,demand\n01,1250.5\nSüd,2000\n",
            "roads.csv": "from,to,distance\ndepot,007,1250.5\ndepot,NA,2\ndepot,Zoë,3\n"
            "007,NA,4.25\n007,Zoë,5\nNA,Zoë,6\n",
            "history.csv": "date,cluster,demand\n2026-03-02,01,1250.5\n2026-03-24,Süd,3\n",
            "plan.csv": _ROUTES,
        },
        {
            "problem.capacity": 2500,
            "problem.depot": "depot",
            "problem.demands": "demands.csv",
            "problem.distances": "roads.csv",
        },
    ),
    "loading": Case(
        "loading",
        {
            "base/customers.csv": "customer,x,y\ndepot,0,0\n007,3,0\nNA,3,4.5\nZoë,-3,0\n",
            "base/items.csv": "customer,width,length,quantity,weight\n007,1.2,0.8,1,1250.5\n"
            "NA,2.4,2.2,1,5\nZoë,0.6,0.4,1,2000\n",
            "history.csv": "date,customer,width,length,weight\n2026-03-02,007,1.2,0.8,1250.5\n"
            "2026-03-24,Zoë,1,2,3\n2026-03-24,NA,0.5,2,3\n",
            "plan.csv": "route,stop,customer,item,x,y\n1,1,007,0,0,0\n1,2,NA,0,0,0.8\n"
            "2,1,Zoë,0,1.5,0\n",
        },
        {"problem.capacity": 2500, "problem.floor": [2.4, 4]},
    ),
    "picking": Case(
        "picking",
        {
            "base.csv": "order,product,quantity\n007,Zoë,1250\n007,NA,2\nZoë,007,3\n",
            "places.csv": "product,aisle,position\nZoë,1,2\nNA,2,1\n007,2,3\n",
            "history.csv": "date,order,product,quantity\n2026-03-02,007,Zoë,1250\n"
            "2026-03-24,NA,007,3\n",
            "plan.csv": "batch,stop,order,vertex\n1,1,007,2\n1,2,Zoë,6\n1,3,007,4\n",
            "plan.json": _json({"batches": [{"orders": [1, 2], "tour": [0, 2, 6, 4, 0]}]}),
        },
        {
            "problem.aisles": 2,
            "problem.positions": 3,
            "problem.basket_units": 1000,
            "problem.locations": "places.csv",
        },
    ),
    "loadplan": Case(
        "loadplan",
        {
            "base/lanes.csv": "lane,trailer,capacity,cost,reference\n007,pup,1250.5,100,1\n"
            "Zoë,pup,1250.5,120.25,0\nZoë,van,2000,150,1\n",
            "base/options.csv": "commodity,lane,primary,diversion_cost\nNA,007,yes,0\n"
            "NA,Zoë,no,1.5\nZoë,Zoë,yes,0\n",
            "base/volumes.csv": "commodity,volume\nNA,1200.5\nZoë,30\n",
            "history.csv": "date,commodity,volume\n2026-03-02,NA,1250.5\n2026-03-24,Zoë,3\n",
            "plan.csv": "lane,trailer,count,commodity,volume\n007,pup,1,NA,1200.5\n"
            "Zoë,van,1,Zoë,30\n",
            "plan.json": _json(
                {
                    "trailers": [{"lane": "Zoë", "trailer": "van", "count": 1}],
                    "flows": [
                        {"commodity": "NA", "lane": "Zoë", "volume": 1200.5},
                        {"commodity": "Zoë", "lane": "Zoë", "volume": 30},
                    ],
                }
            ),
        },
    ),
    "timber": Case(
        "timber",
        {
            "base/trucks.csv": "truck,base,capacity,self_loading\n007,HB1,40.5,no\nV2,HB1,35,yes\n",
            **{f"base/{name}.csv": text for name, text in _WEEK.items()},
            "base/slots.csv": "mill,start\nM1,07:00\nM1,13:45\n",
            "base/hours.csv": "mill,opens,closes\nM2,08:00,16:30\n",
            "base/roads.csv": "from,to,km,minutes\nHB1,Zoë,10,15\nHB1,F2,30,30\nZoë,M1,50.5,60\n"
            "F2,M2,70,60\nM1,HB1,20,25\nM2,HB1,60,50\n",
            "history/demand.csv": "date,mill,product,tonnes\n2026-03-02,M1,NA,1250.5\n"
            "2026-03-23,M1,NA,30\n",
            "history/executed.csv": _TRIPS,
            "plan.csv": _TRIPS,
        },
    ),
    "pyomo": Case(
        "pyomo",
        {
            "model.py": _MODEL,
            "base/offers.csv": _OFFERS,
            "history/2026-03-02/offers.csv": _OFFERS,
            "history/2026-03-02/executed.csv": _WORK,
            "history/offers.csv": "date,person,shift,price\n2026-03-24,007,early,1250.5\n"
            "2026-03-24,Zoë,late,3\n",
            "plan.csv": _WORK,
            "plan.json": _json(
                {
                    "decisions": [
                        {"person": "007", "shift": "early", "value": 1},
                        {"person": "Zoë", "shift": "late", "value": 1},
                    ]
                }
            ),
        },
        {"problem.model": "model.py", "problem.decision": "work", "problem.keys": "person,shift"},
    ),
    "packing": Case(
        "packing",
        {
            "base.json": _json({"floor": [2000, 10], "items": [[1250.5, 5], [9, 2]]}),
            "plan.csv": "item,x,y,fits\n0,0,0,yes\n1,1250.5,2,yes\n",
            "plan.json": _json({"fits": True, "positions": [[0, 0], [1250.5, 2]]}),
        },
    ),
}
_SOL = "Route #1: 1 2\nRoute #2: 3\nCost 18\n"
FORMATS = {
    "VRPLIB": Case("cvrp", {"base.vrp": texts.VRPLIB, "plan.sol": _SOL}),
    "VRPLIB with weights": Case("cvrp", {"base.vrp": texts.WEIGHTS, "plan.sol": _SOL}),
    "Solomon": Case("cvrp", {"base.txt": texts.SOLOMON, "plan.sol": _SOL}),
    "GVRP": Case("clustered", {"base.gvrp": texts.GVRP, "plan.sol": _SOL}),
    "Iori": Case("loading", {"base.txt": samples.IORI, "plan.json": _json(samples.PLAN)}),
    "Khebbache": Case("loading", {"base.txt": texts.KHEBBACHE}),
    "Solomon with items": Case(
        "loading", {"base.csv": texts.SOLOMON_ITEMS}, {"problem.capacity": 2500}
    ),
    "Foodmart": Case(
        "picking",
        {
            "base": "2\nnumProducts product quantity\n2 7 40 8 1\n1 8 3\n",
            "products": "2\nid location\n7 101\n8 124\n",
            "layout": layout_text(),
        },
        {"problem.layout": "layout", "problem.locations": "products"},
    ),
    "Clautiaux": Case(
        "packing",
        {
            "base.json": _json(
                {
                    "Name": "Zoë",
                    "Objects": [{"Length": 20, "Height": 10}],
                    "Items": [{"Length": 4, "Height": 5, "Demand": 2}, {"Length": 9, "Height": 2}],
                }
            )
        },
    ),
    "timber JSON": Case(
        "timber", {"base.json": _json(tiny.document()), "plan.json": _json(tiny.plan(tiny.trip()))}
    ),
}
CASES = TABLES | FORMATS
