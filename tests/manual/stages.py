"""What the reader of each page is taken to have, and the keys that make its commands quick."""

import json
import subprocess
from pathlib import Path

import planloop
from planloop.problems.cvrp.problem import Cvrp
from planloop.problems.loadplan.synthetic.demo import write_tables
from planloop.problems.loadplan.synthetic.generate import generate_terminal
from planloop.problems.pyomo.problem import Pyomo
from planloop.problems.timber.problem import Timber
from planloop.tables.files.write import write_rows
from tests.implicit_rules import porters
from tests.manual.pages import blocks, write

DAYS = [f"2026-03-{day:02}" for day in range(2, 18)]
QUICK = ["label.seconds=0.05", "solve.seconds=0.1", "split.window=6", "workers=1"]
_ONE_NETWORK = ["method.rivals=[]", "method.training.max_epochs=2"]
_FEW = "split={validation: 1, test: 2, window: 6}"
_ROUTES = ["method.rivals=[]", "method.paper_classifiers=[logistic]", "method.classifier=logistic"]
KEYS = {
    "tutorial": _ROUTES,
    "implicit_rules": ["split.window=null", "solve.seconds=5"],
    "load_proxy": _ONE_NETWORK,
    "loadplan": _ONE_NETWORK,
    "load_proxy_pyomo": [*_ONE_NETWORK, _FEW, "label.seconds=1", "solve.seconds=1"],
    "packing_filter": [*_ONE_NETWORK, "method.samples=50", "solve.seconds=0.3"],
    "set_surrogate": ["method.rivals=[]", "method.period_sets=50"],
    "papers": [
        *(_FEW, "solve.seconds=1", "label.seconds=0.2"),
        *("method.arms=[]", "method.paper_weights=[50]", "method.paper.epochs=2"),
        "method.weights=[8]",
    ],
}


def _dated(name, rows):
    write_rows([{"date": day, **row} for day in DAYS for row in rows], Path(name))


def _dispatcher(_):
    """Sixteen days on which the shops are served in the order of their names."""
    places = [{"customer": f"S{n}", "latitude": 52 + n % 4 / 10} for n in range(12)]
    places = [row | {"longitude": 13 + n / 50} for n, row in enumerate(places)]
    orders = [{"customer": row["customer"], "demand": 7} for row in places[1:]]
    places[0]["customer"] = "depot"
    write_rows([places[0], *(row | {"demand": 6} for row in places[1:])], Path("customers.csv"))
    _dated("orders.csv", orders)
    stops = [{"route": n // 3, "stop": n, "customer": f"S{n}"} for n in range(1, 12)]
    _dated("executed.csv", stops)
    write_rows(orders, Path("tomorrow.csv"))
    write_rows([{"date": "2026-03-18", **row} for row in orders], Path("week.csv"))


def _depot(name):
    return lambda _: Cvrp().write_demo(Path()).base.rename(name)


def _bakery(name):
    def stage(_):
        write({"base.txt": "10"})
        planloop.new(name, "bakery", "base.txt", overrides={"simulate.step": 14, "workers": 1})
        planloop.simulate(name, 8)

    return stage


def _tagged(page):
    """The page's git commands, which `follow` does not run."""
    _bakery("north")(page)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "First"], ["tag", "q1"]):
        subprocess.run(["git", *identity, *words], check=True)


def _porters(_):
    write({"model.py": porters.MODEL})
    planloop.new("north", "pyomo", "model.py", overrides=porters.OVERRIDES)
    for week in range(12):
        porters.write_week(Path("weeks"), week)
    porters.write_week(Path(), 21, records=()).rename("next-week")


def _terminal(history, day):
    def stage(_):
        base = generate_terminal(30, 300, seed=0)
        write_tables(base, Path("terminal"))
        volumes = zip(base.terminal.commodities, base.volumes.tolist(), strict=True)
        rows = [{"commodity": name, "volume": volume} for name, volume in volumes]
        _dated(history, rows)
        write_rows(rows, Path(day))

    return stage


def _warehouse(_):
    rows = [
        {"order": f"SO-{n // 2}", "aisle": 1 + n % 12, "position": 1 + n * 7 % 20, "quantity": 30}
        for n in range(40)
    ]
    for name in ("orders.csv", "today.csv"):
        write_rows(rows, Path(name))
    _dated("order_lines.csv", rows)


def _small_network(_):
    Timber().write_demo(Path()).base.replace("W04.json")


def _week(page):
    _small_network(page)
    week, plan = blocks(page, "json")
    write({"week.json": week, "history/week.json": week})
    write_rows(json.loads(plan)["trips"], Path("plan.csv"))


def _roster_demo(_):
    """The demo without its retraining, which `tests/pyomo` covers."""
    demo, root = Pyomo().write_demo(Path("made")), planloop.init("planloop-demo")["workspace"]
    planloop.new("demo-pyomo", "pyomo", demo.base, overrides=demo.overrides, workspace=root)
    last = {"simulate.start": "2027-02-22"}
    planloop.simulate("demo-pyomo", 1, overrides=last, workspace=root)


STAGES = {
    "README": _dispatcher,
    "backtest": _bakery("ward"),
    "edge_fixing": _depot("depot.vrp"),
    "solvers": _depot("today.vrp"),
    "implicit_rules": _porters,
    "load_proxy": _terminal("volumes.csv", "tomorrow.csv"),
    "loading": lambda page: write({"customers.csv": blocks(page, "csv")[0]}),
    "loadplan": _terminal("history.csv", "volumes.csv"),
    "operations": _bakery("north"),
    "packing": lambda page: write({"floor.json": blocks(page, "json")[0]}),
    "packing_filter": lambda _: write({"today.txt": Path("2l-CVRP-A802.txt").read_text()}),
    "pyomo": _roster_demo,
    "route_preferences": _dispatcher,
    "papers": _small_network,
    "set_surrogate": _warehouse,
    "storage": _tagged,
    "timber": _week,
}
