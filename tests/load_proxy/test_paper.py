import datetime as dt
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import torch
from pydantic import ValidationError

from planloop.core.errors import InputError, PlanloopError
from planloop.core.method import Dataset, Example
from planloop.core.solving import Deadline
from planloop.methods.load_proxy.paper.proxy import (
    PaperModel,
    fit_paper,
    grid_names,
    repair,
    solve_paper,
    warm_up,
)
from planloop.methods.load_proxy.paper.settings import PaperSettings
from planloop.optimisation.kernels.budget import Steps
from planloop.predictors.plain import Predictor
from planloop.predictors.steps import Dense
from planloop.problems.loadplan.solver.assembly import plan_of, slot_keys, trailers_in
from planloop.problems.loadplan.solver.bound import lower_bound
from planloop.problems.loadplan.solver.merged import merge
from planloop.problems.loadplan.solver.solve import choose_trailers
from planloop.problems.loadplan.synthetic.generate import generate_terminal
from tests.loadplan.tiny import (
    checked_cost,
    instance_of,
    least_diversion_cost,
    random_instance,
    request_for,
    three_lanes,
)

SETTINGS = PaperSettings(layers=(3,), widths=(32,), epochs=60, patience=8, batch_size=16)
NAME = "paper_lr0.01_3x32"
PUP = [("pup", 10, 7, 0)]


def labelled(instance):
    plan = plan_of(instance.terminal, choose_trailers(merge(instance), Steps(300), 0), None)
    return Example(dt.date(2025, 1, 1), instance, plan)


@pytest.fixture(scope="module")
def data():
    base, random = generate_terminal(12, 150, 0), np.random.default_rng(0)
    factors = random.uniform(0.5, 3, (80, 1)) * random.normal(1, 0.05, (80, 150))
    days = [labelled(replace(base, volumes=base.volumes * factor)) for factor in factors]
    return Dataset(base, {}, days[:65], days[65:])


@pytest.fixture(scope="module")
def fit(data):
    return fit_paper(NAME, data, 0, None, SETTINGS)


def always(instance, trailers):
    terminal, inputs = instance.terminal, len(instance.volumes)
    layer = Dense(np.zeros((len(trailers), inputs)), np.array(trailers, float))
    return PaperModel(Predictor((layer,), inputs), terminal.commodities, tuple(slot_keys(terminal)))


def loss(predict, examples):
    errors = np.array(
        [predict(e.instance) - trailers_in(e.instance.terminal, e.plan) for e in examples]
    )
    return np.where(abs(errors) < 1, errors**2 / 2, abs(errors) - 0.5).sum(axis=1).mean()


def test_the_grid_is_the_papers():
    names = grid_names(PaperSettings())
    assert names[0] == "paper_lr0.01_5x128"
    assert sorted(names) == [
        f"paper_lr{rate}_{layers}x{width}"
        for rate in (0.01, 0.1)
        for layers in (3, 4, 5)
        for width in (128, 256)
    ]
    assert len(grid_names(PaperSettings(learning_rates=(0.1, 0.1)))) == 6


@pytest.mark.parametrize("bad", [{"layers": ()}, {"batch_size": 1}, {"dropout": 1}])
def test_settings_that_cannot_train_are_refused(bad):
    with pytest.raises(ValidationError, match=next(iter(bad))):
        PaperSettings(**bad)


def test_a_name_off_the_grid_is_refused(data):
    with pytest.raises(InputError, match=NAME):
        fit_paper("paper_lr1_1x1", data, 0, None, SETTINGS)


def test_the_network_learns_more_than_the_mean_plan(data, fit):
    mean = np.mean([trailers_in(data.base.terminal, e.plan) for e in data.train], axis=0)
    assert fit.metrics["validation_loss"] < loss(lambda _: mean, data.validation)
    days, capacity = [e.instance for e in data.validation], data.base.terminal.slots.capacity
    planned = [fit.model.predict(day) @ capacity for day in days]
    assert np.corrcoef(planned, [day.volumes.sum() for day in days])[0, 1] > 0.9


def test_the_plain_arrays_are_the_network_of_the_best_epoch(data, fit):
    losses, epochs = fit.curves["validation_loss"], fit.tuned["epochs"]
    assert len(losses) == len(fit.curves["train_loss"]) == min(epochs + 8, 60)
    assert fit.metrics["validation_loss"] == min(losses) == losses[epochs - 1]
    assert loss(fit.model.predict, data.validation) == pytest.approx(min(losses), rel=1e-4)


def test_a_refit_repeats_the_network_and_leaves_torchs_seed_alone(data, fit):
    state = torch.get_rng_state()
    again = fit_paper(NAME, replace(data, validation=()), 0, fit.tuned, SETTINGS)
    assert np.array_equal(again.model.predict(data.base), fit.model.predict(data.base))
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.parametrize("layers", [1, 3])
def test_one_day_is_enough_to_train(layers):
    example, settings = labelled(three_lanes()), PaperSettings(layers=(layers,), epochs=3)
    data = Dataset(example.instance, {}, [example])
    model = fit_paper(grid_names(settings)[0], data, 0, None, settings).model
    assert model.predict(example.instance).round().tolist() == [1, 0, 0]


def test_training_days_may_differ_in_commodities_and_lanes():
    first = instance_of({"A": PUP}, {"x": (15, {"A": 0})})
    second = instance_of({"B": PUP, "A": PUP}, {"y": (25, {"B": 0}), "x": (15, {"A": 0})})
    data = Dataset(first, {}, [labelled(first), labelled(second)] * 4)
    model = fit_paper(NAME, data, 0, None, SETTINGS).model
    assert model.predict(first).round().tolist() == [2]
    assert model.predict(second).round().tolist() == [3, 2]


def test_commodities_and_slots_are_matched_by_id():
    network = Predictor((Dense(np.array([[1, 10, 100], [0, 1, 0.0]]), np.zeros(2)),), 3)
    model = PaperModel(network, ("x", "y", "gone"), (("A", "pup"), ("B", "pup")))
    commodities = {"new": (9, {"C": 0}), "y": (3, {"B": 0}), "x": (2, {"A": 0})}
    assert model.predict(instance_of(dict.fromkeys("CBA", PUP), commodities)).tolist() == [0, 3, 32]


def test_a_saved_model_predicts_the_same_without_torch(data, fit, tmp_path):
    fit.model.save(tmp_path)
    script = (
        "import pathlib, pickle, sys\n"
        "from planloop.methods.load_proxy.paper.proxy import PaperModel\n"
        "model = PaperModel.load(pathlib.Path(sys.argv[1]))\n"
        "print(model.predict(pickle.load(sys.stdin.buffer)).tolist(), 'torch' in sys.modules)"
    )
    command, day = [sys.executable, "-c", script, tmp_path], pickle.dumps(data.base)
    printed = subprocess.run(command, input=day, capture_output=True, check=True).stdout.decode()
    assert printed.strip() == f"{fit.model.predict(data.base).tolist()} False"
    (tmp_path / "paper.json").write_text("[]")
    with pytest.raises(PlanloopError, match="is not a saved proxy"):
        PaperModel.load(tmp_path)


def test_the_repair_adds_one_trailer_for_two_violations_that_can_share_it():
    """Without time for the MIP, each violation gets its own."""
    commodities = {"x": (10, {"A": 0}), "y": (11, {"B": 0}), "z": (1, {"A": 0, "B": 1})}
    day = merge(instance_of({"A": PUP, "B": PUP, "C": PUP}, commodities))
    trailers, integers = repair(day, np.array([1, 1, 1]), Deadline.after(30), 0)
    assert (trailers.tolist(), integers) == ([1, 2, 1], 2)
    assert repair(day, np.array([1, 1, 1]), Deadline.after(0), 0).trailers.tolist() == [2, 2, 1]


@pytest.mark.parametrize("seed", range(20))
def test_the_repair_only_adds_and_only_to_a_plan_that_is_short(seed):
    instance, predicted = random_instance(seed), np.random.default_rng(seed).integers(2, size=4)
    trailers, integers = repair(merge(instance), predicted, Deadline.after(30), 0)
    was_short = least_diversion_cost(instance, predicted) is None
    assert (trailers >= predicted).all()
    assert (trailers > predicted).any() == (integers > 0) == was_short
    assert least_diversion_cost(instance, trailers) is not None


def test_a_solve_rounds_repairs_and_reports_what_the_repair_added():
    instance = three_lanes()
    solution = solve_paper(always(instance, [0.4, 0.6, 2.4]), request_for(instance))
    assert trailers_in(instance.terminal, solution.plan).tolist() == [1, 1, 2]
    assert solution.metrics == {"repair_integers": 1, "repair_share": 0.25}
    assert (solution.bound, solution.optimal) == (7, False)


def test_a_day_without_volume_needs_no_repair():
    instance = replace(three_lanes(), volumes=np.zeros(3))
    solution = solve_paper(always(instance, [0, 0, 0]), request_for(instance))
    assert solution.metrics == {"repair_integers": 0, "repair_share": 0}


@pytest.mark.parametrize("seconds", [0, 0.2])
def test_new_days_get_checked_plans_even_at_the_deadline(data, fit, seconds):
    warm_up()
    for instance in [*(e.instance for e in data.validation[:4]), generate_terminal(20, 200, 1)]:
        solution = solve_paper(fit.model, request_for(instance, seconds))
        assert checked_cost(instance, solution) >= solution.bound == lower_bound(merge(instance))
