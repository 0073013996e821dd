"""The filter's samples, features and models."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from planloop.core.errors import PlanloopError
from planloop.core.method import Dataset, Example
from planloop.core.solving import Deadline, Request
from planloop.learning.classifiers import Logistic
from planloop.methods.packing_filter.loads import Loads, collect, described
from planloop.methods.packing_filter.method import PackingFilter
from planloop.methods.packing_filter.model import Model
from planloop.methods.packing_filter.settings import PackingFilterSettings
from planloop.optimisation.packing.features import PAPER_FEATURES
from planloop.optimisation.packing.network import predicted_to_fit
from planloop.problems.loading.problem import Loading
from planloop.problems.loading.settings import LoadingSettings, LoadingSimulation

FLOOR = (20, 10)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    demo = Loading().write_demo(tmp_path_factory.mktemp("demo"))
    keys = {k.removeprefix("problem."): v for k, v in demo.overrides.items() if "problem." in k}
    problem = Loading(LoadingSettings(**keys))
    base, dates = problem.read_instance(demo.base), [dt.date(2026, 3, d) for d in range(1, 8)]
    days = problem.simulate(base, dates, LoadingSimulation(), 0)
    return problem, [
        Example(d.date, d.instance, {}, samples=[collect(d.instance, 600)]) for d in days
    ]


@pytest.fixture(scope="module")
def trained(history):
    problem, days = history
    method = PackingFilter(PackingFilterSettings(training={"max_epochs": 8}), problem)
    data = Dataset(days[0].instance, {}, days[:5], days[5:6], seconds=0.1)
    return method, {name: method.fit(name, data, 0) for name in method.predictors()}


def test_the_first_features_are_the_papers_seventeen():
    items = np.random.default_rng(0).integers(1, 10, (6, 2))
    widths, heights = items.T
    shares = widths / heights, widths / 20, heights / 10, widths * heights / 200
    expected = [shares[3].sum(), *(f(s) for s in shares for f in (np.mean, np.std, np.max, np.min))]
    assert described(FLOOR, [items])[0, :PAPER_FEATURES] == pytest.approx(expected)
    assert described((40, 20), [2 * items]) == pytest.approx(described(FLOOR, [items]))


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_sketch_sees_items_that_must_cross(unit):
    crossing, apart = ([[20, 2], [2, 10]], [[18, 2], [2, 10]])
    sets = [unit * np.array(items) for items in (crossing, apart)]
    assert described((20 * unit, 10 * unit), sets)[:, -1] == pytest.approx([0.1, 0])


def test_an_item_set_counts_once_in_any_order_and_unit():
    one, other = np.array([[2, 3], [4, 5]]), np.array([[3, 2], [4, 5]])
    train = Loads.of(FLOOR, [one, one[::-1]], [True, True]).unseen()
    later = Loads.of((200, 100), [10 * one, 10 * other], [True, False]).unseen(train.keys)
    assert (train.fits.tolist(), later.fits.tolist()) == ([True], [False])


def test_samples_repeat_and_have_both_answers(history):
    day = history[1][0]
    again = collect(day.instance, 600)
    assert np.array_equal(again.keys, day.samples[0].keys)
    assert 0 < again.fits.mean() < 1


@pytest.mark.slow
def test_a_model_is_scored_only_on_sets_that_it_has_not_seen(history, trained):
    (method, fits), days = trained, history[1]
    assert method.score(fits["default"].model, days[:6]) == {}
    score = method.score(fits["default"].model, days[6:])
    assert score["true_positives"] > score["false_negatives"]
    assert score["true_negatives"] > score["false_positives"]


@pytest.mark.slow
@pytest.mark.parametrize("predictor", ["default", "paper", "logistic"])
def test_compiled_inference_agrees_with_the_saved_classifier(history, trained, predictor, tmp_path):
    method, fits = trained
    method.save(fits[predictor].model, tmp_path)
    model, cargo = method.load(tmp_path), history[1][6].instance.cargo
    random = np.random.default_rng(0)
    groups = [1 + random.choice(25, random.integers(3, 9), replace=False) for _ in range(200)]
    chances = fits[predictor].model.chances(described(cargo.floor, [*map(cargo.of, groups)]))
    for threshold in (0.1, 0.5, 0.9):
        guesses = predicted_to_fit(model.forecast(threshold), cargo, groups)
        assert guesses.tolist() == (chances >= threshold).tolist()
        assert 0 < guesses.sum() < len(groups)
    assert model.threshold == fits[predictor].tuned.get("threshold", 0.5)


@pytest.mark.slow
def test_every_arm_and_any_bias_ends_at_the_proven_cost(history, trained):
    (problem, days), (method, fits) = history, trained
    request = Request(days[6].instance, Deadline.after(600), exact=True)
    best = problem.solve(request)
    zeros = np.zeros(PAPER_FEATURES)
    sure = {
        bias: Model("default", Logistic(zeros, zeros + 1, zeros, np.array([bias])), zeros, 0.5, 0.5)
        for bias in (-9.0, 9.0)
    }
    for arm, model in {"default": fits["default"].model, **method.rivals(fits), **sure}.items():
        found = method.solve(model, replace(request, deadline=Deadline.after(600)))
        verdict = problem.check(request.instance, found.plan)
        assert verdict.feasible
        assert found.optimal == (arm != "approximate")
        assert verdict.cost == pytest.approx(best.bound, rel=0.02 if arm == "approximate" else 1e-6)


def test_a_damaged_model_is_named():
    with pytest.raises(PlanloopError, match="is not a saved packing filter"):
        Model.load(Path("nowhere"))
