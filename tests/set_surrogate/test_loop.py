"""Both problems through the platform: with a history, without one, and in a user's flow."""

import json
from pathlib import Path

import numpy as np
import pytest

import planloop
from planloop.core.errors import OutOfScopeError
from planloop.core.method import Dataset, Example
from planloop.core.solving import Deadline, Request
from planloop.methods.set_surrogate.daily import recall
from planloop.methods.set_surrogate.method import SetSurrogate
from planloop.methods.set_surrogate.regression import programme
from planloop.methods.set_surrogate.regression.solving import minimise
from planloop.methods.set_surrogate.regression.surrogate import Surrogate
from planloop.methods.set_surrogate.settings import SetSurrogateSettings
from planloop.optimisation.batching.finishing import cost_of
from planloop.optimisation.batching.fleet import Fleet
from planloop.optimisation.batching.sets import Sets
from planloop.problems.clustered.problem import Clustered
from planloop.problems.clustered.settings import ClusteredSettings
from planloop.problems.picking.problem import Picking
from planloop.problems.picking.settings import PickingSettings
from planloop.workspace.layout import Workspace

KEYS = {
    "clustered": {"problem.capacity": 14},
    "picking": {"problem.aisles": 4, "problem.positions": 6, "problem.baskets": 4},
}
QUICK = {"label.seconds": 0.05, "solve.seconds": 0.1, "method.samples": 60, "method.batch": 25}


def write_base(problem, name="base.csv", prefix="Z"):
    random = np.random.default_rng(0)
    if problem == "picking":
        lines = (f"{n // 2},{random.integers(1, 5)},{random.integers(1, 7)},1" for n in range(28))
        rows = ["order,aisle,position,quantity", *lines]
    else:
        places = np.repeat(random.integers(-40, 40, (8, 2)), 3, 0) + random.integers(
            5, size=(24, 2)
        )
        lines = (f"{prefix}c{n},{prefix}{n // 3},{x},{y},1" for n, (x, y) in enumerate(places))
        rows = ["customer,cluster,x,y,demand", "depot,,0,0,", *lines]
    Path(name).write_text("\n".join(rows))
    return name


def flags(keys):
    return [part for key, value in keys.items() for part in ("--set", f"{key}={value}")]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("variant", ["default", "paper"])
@pytest.mark.parametrize("problem", KEYS)
def test_without_a_history_it_learns_on_the_instance(problem, variant, cli, step_clock):
    keys = {**KEYS[problem], "method.name": "set_surrogate", "method.variant": variant}
    solve = ("solve", write_base(problem), "--problem", problem, "--time", 0.6)
    ran = cli(*solve, *flags(keys), "--out", "plan.json")
    assert "Made by set_surrogate, which learned on this instance alone" in ran.out
    result = json.loads(Path("plan.json").read_text())
    assert (result["model"], result["fallback"]) == (None, None)
    assert result["on_the_spot"]["samples"] >= 1
    if variant == "default":
        assert result["cost"] == pytest.approx(
            cli(*solve, *flags(KEYS[problem]), "--json").json["cost"]
        )


def test_a_method_that_needs_a_history_is_refused_without_one():
    with pytest.raises(planloop.InputError, match=r"method\.name: only a pipeline has this"):
        planloop.solve("day.vrp", problem="cvrp", overrides={"method.name": "edge_fixing"})
    with pytest.raises(planloop.InputError, match="set_surrogate does not work on cvrp"):
        planloop.solve("day.vrp", problem="cvrp", overrides={"method.name": "set_surrogate"})


def test_a_grid_cannot_vary_the_samples():
    planloop.init()
    keys = {**KEYS["clustered"], "grid": {"method.samples": [100, 200]}}
    with pytest.raises(planloop.InputError, match="points share their samples"):
        planloop.new("north", "clustered", write_base("clustered"), overrides=keys)


@pytest.fixture
def trained():
    problem = Clustered(ClusteredSettings(capacity=14))
    base, method = (
        problem.read_instance(Path(write_base("clustered"))),
        SetSurrogate(SetSurrogateSettings(), problem),
    )
    method.warm_up(False)
    label = method.label(Request(base, Deadline.after(0.3)))
    model = method.fit("default", Dataset(base, label, [Example(None, base, label)]), 0).model
    method.save(model, Path())
    return problem, method, method.load(Path()), base, label


def test_a_remembered_plan_has_the_labels_cost_before_any_search(trained):
    problem, method, model, base, label = trained
    batching = problem.batching(base)
    plan, mix = recall(model, batching, Deadline.after(1))
    assert cost_of(batching, plan) == pytest.approx(problem.check(base, label).cost)
    assert (np.bincount(mix + 1, batching.fleet.weights)[1:] <= batching.fleet.limit).all()
    assert method.score(model, [Example(None, base, label)])["correlation"] > 0.8


def test_a_proof_is_left_to_the_baseline(trained):
    _, method, model, base, _ = trained
    with pytest.raises(OutOfScopeError, match="proof"):
        method.solve(model, Request(base, Deadline.after(1), exact=True))


@pytest.mark.parametrize("memory", [0, 1, 2, 3])
def test_a_small_memory_keeps_only_whole_plans(trained, memory):
    problem, _, _, base, label = trained
    method = SetSurrogate(SetSurrogateSettings(memory=memory), problem)
    model = method.fit("default", Dataset(base, label, [Example(None, base, label)] * 2), 0).model
    assert len(model.memory.sets) == memory
    assert model.memory.plan_starts == list(range(0, memory + 1, len(label["routes"])))
    assert problem.check(
        base, method.solve(model, Request(base, Deadline.after(0.1))).plan
    ).feasible


def test_other_clusters_are_left_to_the_baseline(trained):
    problem, method, model, *_ = trained
    other = problem.read_instance(Path(write_base("clustered", prefix="Y")))
    with pytest.raises(OutOfScopeError, match="knows the places of only 0%"):
        method.solve(model, Request(other, Deadline.after(1)))


def test_the_same_names_in_other_places_are_left_to_the_baseline(trained):
    problem, method, model, *_ = trained
    Path("moved.csv").write_text(Path("base.csv").read_text().replace("depot,,0,0", "depot,,9,9"))
    with pytest.raises(OutOfScopeError, match="knows the places of only 0%"):
        method.solve(model, Request(problem.read_instance(Path("moved.csv")), Deadline.after(1)))


def test_orders_in_other_aisles_are_left_to_the_baseline():
    near, far = (Picking(PickingSettings(aisles=count, positions=6)) for count in (4, 30))
    base = near.read_instance(Path(write_base("picking")))
    method = SetSurrogate(SetSurrogateSettings(), near)
    method.warm_up(False)
    label = method.label(Request(base, Deadline.after(0.1)))
    model = method.fit("default", Dataset(base, label, [Example(None, base, label)]), 0).model
    assert near.check(base, method.solve(model, Request(base, Deadline.after(0.1))).plan).feasible
    Path("far.csv").write_text("order,aisle,position,quantity\n1,25,1,1\n2,27,3,1\n")
    request = Request(far.read_instance(Path("far.csv")), Deadline.after(1))
    with pytest.raises(OutOfScopeError, match="knows the places of only"):
        SetSurrogate(SetSurrogateSettings(), far).solve(model, request)


def test_scip_is_left_out_where_its_model_would_take_too_long_to_write(monkeypatch):
    monkeypatch.setattr(programme, "build", None)
    fleet, surrogate = Fleet(np.ones(300), 6.0), Surrogate(300, Sets.of([[0, 299]]), np.ones(1))
    settings = SetSurrogateSettings(solver="scip")
    assert fleet.allows(minimise(surrogate, fleet, None, settings, Deadline.after(0.2), 0))


def test_codes_with_different_letters_are_refused():
    Path("zones.csv").write_text("order,location,quantity\n1,A01-05,1\n2,a02-05,1\n3,B01-05,1\n")
    with pytest.raises(planloop.InputError, match="line 4: locations begin with A and with B"):
        planloop.solve("zones.csv", problem="picking", overrides=KEYS["picking"])


@pytest.mark.slow
@pytest.mark.parametrize("problem", KEYS)
def test_a_retraining_repeats_on_any_number_of_workers(problem, prefect_server):
    planloop.init()
    planloop.new("north", problem, write_base(problem), overrides={**KEYS[problem], **QUICK})
    planloop.simulate("north", 8)
    runs = [planloop.retrain("north", overrides={"workers": count}) for count in (1, 2)]
    assert {*runs[0]["metrics"]} == {"candidate", "baseline", "paper", "on_the_spot"}
    assert {arm["feasible_rate"] for arm in runs[0]["metrics"].values()} == {1}
    assert runs[0]["metrics"]["candidate"]["fallback_rate"] == 0
    folders = [Workspace.find(None).run_folder("north", run["run"]) for run in runs]
    for name in ("parity_default", "parity_paper"):
        one, two = ((folder / "plots" / f"{name}.png").read_bytes() for folder in folders)
        assert one == two
    assert planloop.reproduce(runs[0]["run"])["reproduced"]
    planloop.promote("north", 1)
    assert planloop.solve("base.csv", pipeline="north")["model"]["version"] == 1
