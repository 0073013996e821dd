"""Call the user's `build`, and find the objective and the variables in what it returns."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import pyomo.environ as pyo
from pyomo.gdp import Disjunct

from planloop.core.console import some_of
from planloop.core.errors import InputError
from planloop.core.warnings import warn
from planloop.problems.pyomo.advice import LISTED, advice
from planloop.problems.pyomo.components import unread_components
from planloop.problems.pyomo.dat.loading import Values, construct, load, warn_of_unused
from planloop.problems.pyomo.dat.tables import tables_of
from planloop.problems.pyomo.empty_cells import empty_cell_fault
from planloop.problems.pyomo.formats.frames import with_durations, with_integers
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.keys import Key, key_of, label
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.tables.faults import quoted
from planloop.tables.old_reading import is_mended

FindEmbeddings: TypeAlias = Callable[[Any], Sequence[Any]]
Variables: TypeAlias = Mapping[str, Mapping[Key, Any]]
"""Pyomo's variables, by name and then by key."""

_WANTS_INTEGER = re.compile(r"integer|non-int")


@dataclass(frozen=True)
class BuiltModel:
    """A freshly built model, with its objective, its variables and its embedded predictors."""

    model: Any
    objective: Any
    decisions: Variables
    """`problem.decision`, or else all of the user's variables."""
    others: Variables
    """The rest of them. Those inside an embedding are not the user's."""
    keys: tuple[str, ...]
    embeddings: Sequence[Any]

    @property
    def maximises(self) -> bool:
        return bool(self.objective.sense == pyo.maximize)


def each(*groups: Variables) -> Iterator[Any]:
    """Every single variable in these groups."""
    return (variable for group in groups for named in group.values() for variable in named.values())


def build_model(instance: Instance, settings: PyomoSettings, find: FindEmbeddings) -> BuiltModel:
    """Call the user's `build` for a new model, and validate what it returns.

    `find` lists its embedded predictors. It is an argument because the check may import no solver.
    """
    model = _call_build(instance)
    place = instance.code.place(instance.origin, instance.code.line_of("build"))
    if not isinstance(model, pyo.Block) or model.is_indexed() or not model.is_constructed():
        found = "nothing" if model is None else f"a value of the type {type(model).__name__}"
        raise InputError(f"{place}: `build` returned {found}. Return a Pyomo model.")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = f"the objectives {some_of([o.name for o in objectives], LISTED)}"
        remedy = "Deactivate all but one" if objectives else "Add a pyo.Objective"
        raise InputError(
            f"{place}: the model has {names if objectives else 'no objective'}. {remedy}."
        )
    _require_known_components(model, instance, place)
    embeddings = find(model)
    own = {variable.name: variable for variable in _own_variables(model, embeddings)}
    variables = {name: _by_key(v, place) for name, v in own.items() if not v.is_reference()}
    if fault := _bound_fault(variables):
        if (timed := _with_durations(instance)) is not instance:
            return build_model(timed, settings, find)
        refuse_empty_cell(instance)
        remedy = advice(instance, TypeError(fault)) or "Look for a lookup that finds no number."
        raise InputError(f"{place}: {fault} {remedy}")
    if settings.decision is None:
        return BuiltModel(model, objectives[0], variables, {}, (), embeddings)
    if settings.decision not in own:
        in_blocks = " For the variables of indexed blocks, name a pyo.Reference to them."
        raise InputError(
            f"{place}: the model has no variable {quoted(settings.decision)}. "
            f"Set problem.decision to one of {some_of(list(own), LISTED)}."
            + (in_blocks if any("]." in name for name in own) else "")
        )
    if settings.decision in variables:
        decision = variables.pop(settings.decision)
    else:
        decision = _by_key(own[settings.decision], place)
        variables = _without(variables, decision)
    for key in decision if settings.keys else ():
        if len(key) != len(settings.keys):
            raise InputError(
                f"{place}: problem.keys names {len(settings.keys)} ({', '.join(settings.keys)}), "
                f"but the index of {label(settings.decision, key)} has {len(key)}. "
                "Name one column for each position of the index."
            )
    decisions = {settings.decision: decision}
    return BuiltModel(model, objectives[0], decisions, variables, settings.keys, embeddings)


def refuse_empty_cell(instance: Instance) -> None:
    """Raise an `InputError` that names an empty cell, if one reaches the model."""
    if fault := traced_empty_cell(instance):
        raise InputError(fault) from None


def traced_empty_cell(instance: Instance) -> str | None:
    """The message on an empty cell that reaches the model, if any. It builds the model again."""
    return empty_cell_fault(instance, _call_build)


_TABLES: WeakKeyDictionary[Instance, Mapping[str, Any]] = WeakKeyDictionary()


def all_tables(instance: Instance) -> Mapping[str, Any]:
    """The period's tables, and one for each set and parameter of its `.dat` files."""
    if not instance.all_dat:
        return instance.tables
    if instance not in _TABLES:
        _TABLES[instance] = {**tables_of(*dat_values(instance)), **instance.tables}
    return _TABLES[instance]


def dat_values(instance: Instance) -> tuple[Any, Values]:
    """The `AbstractModel`, and what the period's `.dat` files give it, if there are any."""
    if not instance.all_dat or (instance.needs_predictor and instance.predictor is None):
        return None, {}
    model = _declared(instance)
    return model, load(model, instance).values if _is_abstract(model) else {}


def check_dat(instance: Instance, may_be_base: bool) -> None:
    """Refuse a fault in the period's `.dat` files, and warn of what the model does not read."""
    if not instance.dat or instance.needs_predictor:
        return
    try:
        model = _declared(instance)
    except InputError:
        if may_be_base:  # It may lack the periods' tables.
            return
        raise
    if _is_abstract(model):
        warn_of_unused(model, instance)
        return
    for file in instance.dat:
        warn(
            file.place,
            "the model is concrete, so this file is not read. Return the AbstractModel from "
            "`build` without calling `create_instance`, or list the file in tables.unused.",
        )


def _is_abstract(model: Any) -> bool:
    return isinstance(model, pyo.AbstractModel) and not model.is_constructed()


def _call_build(instance: Instance) -> Any:
    model = _declared(instance)
    return construct(model, instance) if _is_abstract(model) else model


def _declared(instance: Instance) -> Any:
    """What `build` returns."""
    code = instance.code
    build, second = code.build, code.predictor_parameter()
    if instance.predictor is None and instance.needs_predictor:
        raise InputError(
            f"{code.place(instance.origin, code.line_of('build'))}: `build` needs a predictor, "
            "and there is none. Train one with `planloop retrain NAME` and use --pipeline NAME, "
            "or give the parameter a default."
        )
    given = [] if second is None or instance.predictor is None else [instance.predictor]

    def built_from(tables: Mapping[str, Any]) -> Any:
        try:
            return build({name: frame.copy() for name, frame in tables.items()}, *given)
        except (TypeError, IndexError) as error:
            if not _WANTS_INTEGER.search(str(error)):
                raise
        # Amounts are floats in every period, but `range` and `iloc` refuse even a whole float.
        return build({name: with_integers(frame) for name, frame in tables.items()}, *given)

    with code.running(instance.origin, partial(advice, instance)):
        try:
            return built_from(instance.tables)
        except (TypeError, ValueError):
            if (timed := _with_durations(instance)) is instance:
                raise
        return built_from(timed.tables)


def _with_durations(instance: Instance) -> Instance:
    """Times are text, which `build` may parse itself. One that fails may want them as numbers."""
    timed = {name: with_durations(frame) for name, frame in instance.tables.items()}
    is_same = all(timed[name] is frame for name, frame in instance.tables.items())
    return instance if is_same else replace(instance, tables=timed)


def _require_known_components(model: Any, instance: Instance, place: str) -> None:
    for cause, remedy, is_logic in unread_components(model):
        if is_logic or is_mended(instance.reading, place, f"{cause} The plan may break it."):
            raise InputError(f"{place}: {cause} {remedy}")


def _own_variables(model: Any, embeddings: Sequence[Any]) -> Iterator[Any]:
    """The user's variables, and their references to variables."""
    embedded = {id(block) for e in embeddings for block in e.block.block_data_objects()}
    for block in model.block_data_objects(descend_into=(pyo.Block, Disjunct)):
        if id(block) not in embedded:
            yield from block.component_objects(pyo.Var, descend_into=False)


def _by_key(variable: Any, place: str) -> dict[Key, Any]:
    named = {key_of(index): member for index, member in variable.items()}
    if len(named) < len(variable):
        # Such as the two hours that share a time of day when the clocks go back.
        named = {key_of(index, in_full=True): member for index, member in variable.items()}
    if len(named) < len(variable):
        raise InputError(
            f"{place}: two indices of {variable.name} are written alike, so a plan could not tell "
            "them apart. Index it by texts and numbers."
        )
    return named


def _bound_fault(variables: Variables) -> str | None:
    """Pyomo takes any value as a bound, and fails only when it is asked for it."""
    for variable in each(variables):
        try:
            _ = variable.bounds
        except (TypeError, ValueError) as error:
            cause = " ".join(str(error).split()).rstrip(".")
            return f"a bound of {variable.name} is not a number ({cause})."
    return None


def _without(variables: Variables, taken: Mapping[Key, Any]) -> dict[str, dict[Key, Any]]:
    """The variables that a reference does not stand for."""
    ids = set(map(id, taken.values()))
    left = {
        name: {key: variable for key, variable in named.items() if id(variable) not in ids}
        for name, named in variables.items()
    }
    return {name: named for name, named in left.items() if named or not variables[name]}
