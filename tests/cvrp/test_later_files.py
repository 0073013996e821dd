"""What a workspace does with files for a day that it already has."""

import datetime as dt

import pytest

import planloop
from planloop.pipeline.ingest.inbox import ingest_inbox
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline

pytestmark = pytest.mark.slow

ORDERS = "customer,demand,zone\n1,4,east\n2,5,east\n"
ROUTES = "route,stop,customer\n1,1,1\n1,2,2\n"


@pytest.fixture
def root(tmp_path, file, four_text):
    root = tmp_path / "workspace"
    planloop.init(root)
    planloop.new("north", "cvrp", file("four.vrp", four_text), workspace=root)
    planloop.ingest("north", file("2026-03-24/orders.csv", ORDERS), workspace=root)
    return root


@pytest.fixture
def ingest(root, file, cli, monkeypatch):
    monkeypatch.chdir(root)
    return lambda name, text, *flags: cli(
        "ingest", "north", file(f"2026-03-24/{name}.csv", text), *flags
    )


def stored(root):
    return Pipeline.open(Workspace.find(root), "north").period(dt.date(2026, 3, 24)).instance


def test_routes_come_later_and_only_other_routes_need_replace(root, ingest):
    assert "Recorded what was executed in 1 period." in ingest("executed", ROUTES).err
    again = ingest("executed", ROUTES, "--json")
    assert (again.json["replaced"], "Recorded" in again.err) == (0, False)
    assert ingest("orders", ORDERS, "--json").json["replaced"] == 0
    other = ROUTES.replace("1,2,2", "2,1,2")
    assert "executed routes. Nothing was added. Pass --replace" in ingest("executed", other).err
    assert stored(root).executed.routes == ((1, 2),)
    assert ingest("executed", other, "--replace").code == 0
    assert stored(root).executed.routes == ((1,), (2,))


def test_only_other_limits_need_replace_and_outlast_corrected_orders_as_routes_do(root, ingest):
    ingest("executed", ROUTES)
    assert ingest("days", "capacity\n9\n").code == 0
    assert stored(root).capacity == 9
    assert "What differs: capacity. Nothing" in ingest("days", "capacity\n8\n").err
    assert "What differs: orders. Nothing" in ingest("orders", "customer,demand\n1,6\n").err
    assert ingest("days", "capacity\n8\n", "--replace").code == 0
    assert ingest("orders", "customer,demand\n1,6\n", "--replace").code == 0
    day = stored(root)
    assert (day.customers, day.capacity, day.executed.distance) == ((1,), 8, 12)


def test_features_may_be_added_and_changed_without_replace(root, ingest):
    (root / "data/north/periods/2026-03-24/features.csv").unlink()
    assert ingest("orders", ORDERS).code == 0
    assert stored(root).features == {"zone": (None, "east", "east")}
    assert ingest("orders", ORDERS.replace("east", "west")).code == 0
    assert stored(root).features == {"zone": (None, "west", "west")}
    assert "--replace" in ingest("orders", ORDERS.replace("4,east", "3,north")).err


def test_routes_with_demands_give_the_orders_of_only_the_days_that_lack_them(root, file):
    rows = ["date,route,stop,customer,demand", "2026-03-24,1,1,1,9", "2026-03-25,1,1,3,2"]
    planloop.ingest("north", file("routes.csv", "\n".join(rows)), workspace=root)
    old, new = (
        Pipeline.open(Workspace.find(root), "north").period(dt.date(2026, 3, day)).instance
        for day in (24, 25)
    )
    assert (old.demands.tolist(), old.executed.routes) == ([0, 4, 5], ((1,),))
    assert (new.customers, new.demands.tolist(), new.executed.routes) == ((3,), [0, 2], ((3,),))


def test_orders_repair_a_damaged_period(root, ingest):
    (root / "data/north/periods/2026-03-24/period.json").write_text("{")
    assert "cannot be read" in ingest("orders", ORDERS, "--replace").err
    assert stored(root).customers == (1, 2)


def test_bad_routes_leave_the_workspace_as_it_was(root, ingest, snapshot):
    before = snapshot(root)
    ran = ingest("executed", ROUTES + "1,3,77\n")
    assert (ran.code, snapshot(root)) == (2, before)
    assert "executed.csv, line 4: customer '77' is unknown" in ran.err


def test_the_inbox_takes_later_routes_and_rejects_those_without_orders(root):
    workspace = Workspace.find(root)
    for name in ("executed-2026-03-24.csv", "executed-2026-03-25.csv"):
        (workspace.inbox("north") / name).write_text(ROUTES)
    result = ingest_inbox(workspace, "north")
    assert (len(result["ingested"]), len(result["rejected"])) == (1, 1)
    assert stored(root).executed.distance == 12
