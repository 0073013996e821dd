"""Call the user's `build`, and find the objective and the variables in what it returns."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from planloop.core.errors import InputError
from planloop.problems.pyomo.formats.frames import with_integers
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.keys import Key, key_of, label
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.tables.faults import quoted

FindEmbeddings: TypeAlias = Callable[[Any], Sequence[Any]]
Variables: TypeAlias = Mapping[str, Mapping[Key, Any]]
"""Pyomo's variables, by name and then by key."""

_LISTED = 12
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
        raise InputError(f"{place}: `build` returned {found}. Return a Pyomo ConcreteModel.")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = f"the objectives {_listed([o.name for o in objectives])}"
        remedy = "Deactivate all but one" if objectives else "Add a pyo.Objective"
        raise InputError(
            f"{place}: the model has {names if objectives else 'no objective'}. {remedy}."
        )
    # A solver would pass over these without a word.
    for logic in model.component_data_objects((Disjunction, pyo.LogicalConstraint), active=True):
        way = "gdp.bigm" if logic.ctype is Disjunction else "core.logical_to_linear"
        raise InputError(
            f"{place}: {logic.name} is logic that no solver takes as it is. "
            f"End `build` with pyo.TransformationFactory({way!r}).apply_to(model)."
        )
    embeddings = find(model)
    variables = _own_variables(model, embeddings)
    if settings.decision is None:
        return BuiltModel(model, objectives[0], variables, {}, (), embeddings)
    if settings.decision not in variables:
        raise InputError(
            f"{place}: the model has no variable {quoted(settings.decision)}. "
            f"Set problem.decision to one of {_listed(list(variables))}."
        )
    decision = variables.pop(settings.decision)
    for key in decision if settings.keys else ():
        if len(key) != len(settings.keys):
            raise InputError(
                f"{place}: problem.keys names {len(settings.keys)} ({', '.join(settings.keys)}), "
                f"but the index of {label(settings.decision, key)} has {len(key)}. "
                "Name one column for each position of the index."
            )
    decisions = {settings.decision: decision}
    return BuiltModel(model, objectives[0], decisions, variables, settings.keys, embeddings)


def _call_build(instance: Instance) -> Any:
    code = instance.code
    build, second = code.build, code.predictor_parameter()
    if instance.predictor is None and instance.needs_predictor:
        raise InputError(
            f"{code.place(instance.origin, code.line_of('build'))}: `build` needs a predictor, "
            "and there is none. Train one with `planloop retrain NAME` and use --pipeline NAME, "
            "or give the parameter a default."
        )
    given = [] if second is None or instance.predictor is None else [instance.predictor]
    with code.running(instance.origin, partial(_advice, instance)):
        try:
            return build({name: frame.copy() for name, frame in instance.tables.items()}, *given)
        except (TypeError, IndexError) as error:
            if not _WANTS_INTEGER.search(str(error)):
                raise
        # Amounts are floats in every period, but `range` and `iloc` refuse even a whole float.
        return build({name: with_integers(t) for name, t in instance.tables.items()}, *given)


def _own_variables(model: Any, embeddings: Sequence[Any]) -> dict[str, dict[Key, Any]]:
    embedded = {id(block) for e in embeddings for block in e.block.block_data_objects()}
    variables = {}
    for block in model.block_data_objects(descend_into=(pyo.Block, Disjunct)):
        if id(block) not in embedded:
            for variable in block.component_objects(pyo.Var, descend_into=False):
                if not variable.is_reference():
                    variables[variable.name] = {key_of(i): v for i, v in variable.items()}
    return variables


def _advice(instance: Instance, error: BaseException) -> str:
    """What the tables hold, for the errors that a table's shape causes."""
    if isinstance(error, KeyError) or (
        isinstance(error, AttributeError) and re.search("DataFrame|Pandas", str(error))
    ):
        tables = [f"{name} ({_listed(list(frame))})" for name, frame in instance.tables.items()]
        held = f"The tables are {_listed(tables)}" if tables else "There are no tables"
        return f"{held}. Add the table or column that `build` asks for, or correct its name."
    return ""


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_LISTED]) + (", ..." if len(names) > _LISTED else "")
