"""A method works on any problem that fits its protocol, and a misfit is told what it lacks."""

import datetime as dt
from importlib.metadata import EntryPoint, EntryPoints

import pytest

from planloop.config.document import Document
from planloop.config.setup import configure
from planloop.core import plugins
from planloop.core import plugins as protocols
from planloop.core.errors import InputError
from planloop.core.strategies import FromExecutedPlans, FromObservations
from planloop.problems.cvrp.problem import Cvrp
from tests.conftest import ROOT


class Milk(Cvrp):
    """A plug-in that no method has heard of."""


class Unchecked:
    has_pipeline = False
    settings_type = read_instance = solve = warm_up = plan_rows = plan_writers = draw = None


class Idle:
    settings_type = metrics = gate_rules = predictors = fit = choose = None
    save = load = predict = warm_up = None


class Unobservant(Idle):
    strategy = FromObservations()
    solve = validate = baseline = None


@pytest.fixture
def install(monkeypatch):
    installed = plugins._installed

    def add(kind, plugin):
        entry = EntryPoint("mine", f"{__name__}:{plugin.__name__}", f"planloop.{kind}s")
        more = {kind: EntryPoints([*installed(kind), entry])}
        monkeypatch.setattr(plugins, "_installed", lambda kind: more.get(kind) or installed(kind))

    yield add
    protocols.problem_type.cache_clear()
    protocols.method_type.cache_clear()


def setup_of(problem, method, **keys):
    values = {"problem": {"name": problem}, "method": {"name": method}, "base": "README.md"}
    return configure(Document(values).override(keys), ROOT)


def test_a_built_in_method_takes_a_problem_that_it_never_names(install):
    install("problem", Milk)
    assert isinstance(setup_of("mine", "edge_fixing").problem, Milk)


@pytest.mark.parametrize(
    ("problem", "method", "lacks", "fits"),
    [
        ("timber", "edge_fixing", "`routing_model`", "cvrp"),
        ("cvrp", "set_surrogate", "`batching`", "clustered, picking"),
        ("cvrp", "packing_filter", "`pricing`", "loading"),
        ("cvrp", "learned_function", "`build`", "pyomo"),
        ("cvrp", "load_proxy", "`with_comparison`", "loadplan, mip, pyomo"),
        ("loadplan", "implicit_rules", "`vocabulary`, `executed`", "pyomo, timber"),
    ],
)
def test_a_problem_that_does_not_fit_is_told_what_it_lacks(problem, method, lacks, fits):
    with pytest.raises(InputError, match=f"which lacks {lacks}.* Use it with: {fits}.$"):
        setup_of(problem, method)


@pytest.mark.parametrize(
    ("kind", "plugin", "lacks"),
    [("problem", Unchecked, "check"), ("method", Idle, "solve"), ("method", Unobservant, "errors")],
)
def test_a_plug_in_is_told_which_member_it_lacks(install, kind, plugin, lacks):
    install(kind, plugin)
    with pytest.raises(InputError, match=f"the {kind} mine lacks `{lacks}`. See planloop.core"):
        setup_of(**{"problem": "cvrp", "method": "edge_fixing", kind: "mine"})


def test_a_rule_can_name_only_the_arms_and_metrics_that_the_method_declares():
    rules = [{"metric": "gap", "against": "oracle"}]
    assert setup_of("cvrp", "edge_fixing", **{"gate.rules": rules}).rules[0].against == "oracle"
    with pytest.raises(InputError, match="set_surrogate has no arm 'oracle'"):
        setup_of("picking", "set_surrogate", **{"gate.rules": rules})
    with pytest.raises(InputError, match="no metric 'satisfied_rate'"):
        setup_of("timber", "implicit_rules", **{"gate.rules": [{"metric": "satisfied_rate"}]})


@pytest.mark.parametrize(("days", "expected"), [(1, [1, 2, 7, 8, 9]), (7, [7, 9])])
def test_a_walking_predictor_is_updated_as_often_as_its_strategy_says(days, expected):
    test = [dt.date(2026, 3, day) for day in (1, 2, 7, 8, 9, 30)]
    assert [date.day for date in FromExecutedPlans("rules", days).update_dates(test)] == expected
