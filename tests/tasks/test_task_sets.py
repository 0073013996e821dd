"""Each method's tasks on plain files, called as programs for the first release call them."""

from importlib import import_module
from pathlib import Path

import pytest
from prefect import Flow, Task, flow, unmapped

from planloop import InputError
from planloop.problems.loading.problem import Loading
from planloop.problems.loadplan.synthetic.demo import write_tables
from planloop.problems.loadplan.synthetic.generate import generate_terminal
from planloop.tasks import (
    edge_fixing,
    implicit_rules,
    learned_function,
    load_proxy,
    packing_filter,
    route_preferences,
    set_surrogate,
)
from tests.conftest import ROOT
from tests.implicit_rules import porters
from tests.manual.pages import blocks, files, write

pytestmark = pytest.mark.slow

QUICK = {"label.seconds": 0.02, "solve.seconds": 0.3}
BRIEF = {"method.training.max_epochs": 3}
STALL = """\
import pyomo.environ as pyo
from planloop.embedding import embed

def build(tables, predictor):
    model = pyo.ConcreteModel()
    model.price = pyo.Var(bounds=(1, 5))
    model.demand = pyo.Block()
    (units,) = embed(model.demand, predictor, {"price": model.price}).outputs
    model.sales = pyo.Objective(expr=units, sense=pyo.maximize)
    return model
"""


@pytest.fixture(autouse=True)
def folder(prefect_server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(name, header, rows):
    Path(name).write_text("\n".join([header, *rows]))


def test_edge_fixing_as_documented():
    write({"shops.csv": "id,x,y,demand\ndepot,0,0,\na,3,0,4\nb,3,4,5\nc,-3,0,3\nd,-3,-4,7\n"})
    rows = [f"2026-03-0{day},{shop},{day},," for day in range(1, 9) for shop in "abcd"]
    table("orders.csv", "date,customer,demand,x,y", [*rows, "2026-03-02,new,1,0,5"])
    table("tomorrow.csv", "customer,demand", ["a,4", "b,5", "c,3", "d,7", "new,10"])
    exec(blocks("own_flow", "python")[1], names := {})
    keys = {"problem.capacity": 10, **QUICK}
    result = names["plan_tomorrow"]("shops.csv", "orders.csv", "tomorrow.csv", keys)
    assert (result["cost"], result["fallback"]) == (34, None)

    study = edge_fixing.prepare("shops.csv", keys)
    first = edge_fixing.read_history(study, "orders.csv")[0]
    assert edge_fixing.plan_routes(study, None, first)["cost"] == pytest.approx(16 + 52**0.5)
    with pytest.raises(InputError, match="there are no examples"):
        edge_fixing.train(study, [])


def test_route_preferences():
    write({**files("executed_routes"), "tomorrow.csv": "customer,demand\nHotel,1\nBakery,1"})
    study = route_preferences.prepare("customers.csv", {"problem.capacity": 25})
    history = route_preferences.read_history(study, "orders.csv", "executed.csv")
    model = route_preferences.train(study, history)
    assert route_preferences.rules_of(model)["rules"] == []
    result = route_preferences.plan(study, model, "tomorrow.csv", history)
    assert result["plan"] == {"routes": [["Bakery", "Hotel"]]}


def test_pins_hold_without_a_model_and_nothing_is_dropped_in_silence(capfd):
    write({**files("executed_routes"), "tomorrow.csv": "customer,demand\nHotel,1\nBakery,1"})
    for first in ("Hotel", "Bakery"):
        keys = {"problem.capacity": 25, "method.pin": [{"first": first}], **QUICK}
        study = route_preferences.prepare("customers.csv", keys)
        (route,) = route_preferences.plan(study, None, "tomorrow.csv")["plan"]["routes"]
        assert route[0] == first
    assert route_preferences.read_history(study, "orders.csv") == []
    assert "left out: 2026-03-23, 2026-03-24." in capfd.readouterr().err
    with pytest.raises(InputError, match="is not a `datetime"):
        route_preferences.plan(study, None, "tomorrow.csv", date="2026-03-27")


def test_implicit_rules():
    write({"model.py": porters.MODEL})
    weeks = [porters.write_week(Path("weeks"), week) for week in range(12)]
    study = implicit_rules.prepare("pyomo", "model.py", porters.OVERRIDES)
    periods = implicit_rules.read_history(study, *weeks)
    examples = [implicit_rules.label(study, period) for period in periods]
    model = implicit_rules.train(study, examples[:-2], validation=examples[-2:])
    assert implicit_rules.rules_of(model)["rules"][0]["pattern"] == porters.RULE
    week = porters.write_week(Path("next"), 21, records=())
    assert not porters.breaches(implicit_rules.plan(study, model, week, periods))


def test_load_proxy():
    base = generate_terminal(12, 150, seed=1)
    volumes = list(zip(base.terminal.commodities, base.volumes, strict=True))
    rows = (f"2026-03-0{d},{name},{v * (1 + d / 50)}" for d in range(1, 5) for name, v in volumes)
    table("history.csv", "date,commodity,volume", rows)
    terminal = write_tables(base, Path("terminal"))
    study = load_proxy.prepare("loadplan", terminal, QUICK | BRIEF)
    examples = [load_proxy.label(study, d) for d in load_proxy.read_history(study, "history.csv")]
    result = load_proxy.plan(study, load_proxy.train(study, examples), terminal / "volumes.csv")
    assert result["fallback"] is None
    assert result["bound"] <= result["cost"]


@pytest.mark.parametrize("variant", ["default", "paper"])
def test_set_surrogate(variant):
    rows = (f"{n},{n * 7 % 40},{n * 11 % 30},Z{n // 3},1" for n in range(24))
    table("base.csv", "customer,x,y,cluster,demand", ["depot,0,0,,", *rows])
    rows = (f"2026-03-0{day},Z{n},{1 + (n + day) % 4}" for day in range(1, 4) for n in range(8))
    table("days.csv", "date,cluster,demand", rows)
    keys = {"problem.capacity": 14, "method.samples": 60, "method.batch": 25, **QUICK}
    tasks = set_surrogate

    @flow
    def plan_a_day():
        study = tasks.prepare("clustered", "base.csv", keys | {"method.variant": variant})
        if variant == "paper":
            samples = tasks.sample_base.map(unmapped(study), tasks.base_batches(study))
            model = tasks.train(study, samples=samples)
        else:
            days = [tasks.label(study, day) for day in tasks.read_history(study, "days.csv")]
            model = tasks.train(study, tasks.sample.map(unmapped(study), days))
        return tasks.plan(study, model, "base.csv")

    result = plan_a_day()
    assert (len(result["plan"]["routes"]), result["fallback"]) == (2, None)


def test_packing_filter():
    demo, tasks = Loading().write_demo(Path("base")), packing_filter
    rows = (
        f"2026-03-0{day},S{shop:02},0.{3 + (shop * day) % 7},{1 + (shop + day) % 3}"
        for day in range(1, 5)
        for shop in range(1, 16)
    )
    table("days.csv", "date,customer,width,length", rows)
    table("tomorrow.csv", "customer,width,length", ["S01,2,3", "S02,2,3"])

    @flow
    def plan_tomorrow():
        study = tasks.prepare(demo.base, {**demo.overrides, "method.samples": 200, **BRIEF})
        days = tasks.sample.map(unmapped(study), tasks.read_history(study, "days.csv")).result()
        model = tasks.train(study, days[:-2], days[-2:-1])
        return tasks.score(model, days[-1:]), tasks.plan(study, model, "tomorrow.csv")

    scores, result = plan_tomorrow()
    assert scores
    assert (len(result["plan"]["routes"]), result["fallback"]) == (2, None)


def test_learned_function():
    write({"model.py": STALL})
    rows = (f"2026-03-0{d},{price},{20 - 2 * price}" for d in range(1, 9) for price in range(1, 6))
    table("sales.csv", "date,price,units", rows)
    keys = {"method.target": "units", "method.features": ["price"], "method.predictors": ["linear"]}
    study = learned_function.prepare("model.py", keys)
    periods = learned_function.read_history(study, "sales.csv")
    model = learned_function.train(study, periods=periods[:4], validation=periods[4:6])
    assert learned_function.score(study, model, periods[6:])["mean_error"] < 0.01
    assert learned_function.predictor_of(model).predict([[3]]) == pytest.approx(14, abs=0.1)
    result = learned_function.plan(study, model, periods[-1], periods)
    assert (result["cost"], result["fallback"]) == (pytest.approx(18, abs=0.1), None)
    with pytest.raises(InputError, match="the history is empty"):
        learned_function.plan(study, model, periods[-1], [])


def test_every_task_and_flow_scrubs_its_errors():
    paths = [*(ROOT / "tasks").glob("[!_]*.py"), *(ROOT / "flows").glob("[!_]*.py")]
    modules = [import_module(f"planloop.{path.parent.name}.{path.stem}") for path in paths]
    found = [v for module in modules for v in vars(module).values() if isinstance(v, Task | Flow)]
    assert len(found) > 30
    assert [each.name for each in found if each.fn.__code__.co_name != "scrubbing"] == []
