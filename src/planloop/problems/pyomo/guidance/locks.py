"""`problem.lock` and `problem.forbid`: the decisions that each of their boxes stands for."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

from planloop.core.errors import InputError
from planloop.optimisation.decisions.boxes import Between, Box
from planloop.optimisation.decisions.table import Decisions
from planloop.problems.pyomo.guidance.catalogue import catalogue_of
from planloop.problems.pyomo.guidance.features import names_of
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.model import BuiltModel, each
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.tables.cells.ids import match_ids
from planloop.tables.faults import quoted


@dataclass(frozen=True)
class Restriction:
    """One lock or ban, with the model's variables that it covers."""

    name: str
    """The key and the box, as messages name them."""
    is_lock: bool
    """Whether one of the variables must be taken. Otherwise none may."""
    variables: Sequence[Any]


def restrictions_of(
    built: BuiltModel, instance: Instance, settings: PyomoSettings
) -> list[Restriction]:
    """The settings' locks and bans on this model. Raises `InputError` if one matches nothing."""
    if not settings.lock and not settings.forbid:
        return []
    catalogue = catalogue_of(instance, settings, lambda: built)
    table, restrictions = catalogue.table(), []
    for key, boxes in (("lock", settings.lock), ("forbid", settings.forbid)):
        for box in boxes:
            name = f"problem.{key} {json.dumps(box.model_dump(), ensure_ascii=False)}"
            for feature in (feature for feature in box.root if feature not in table.columns):
                known = ", ".join(names_of(catalogue.found).values())
                raise InputError(
                    f"{instance.place}: {name} names {quoted(feature)}, which no decision has. "
                    f"Use one of {known}."
                )
            variables = list(compress(each(built.decisions), _respelt(box, table).holds(table)))
            if not variables:
                raise InputError(
                    f"{instance.place}: {name} matches no decision. Check its values against "
                    "the period's tables, or remove it."
                )
            if key == "lock" and not all(map(is_count, variables)):
                raise InputError(
                    f"{instance.place}: {name} needs decisions that are whole and not negative. "
                    f"Give {catalogue.variable} the domain Binary or NonNegativeIntegers."
                )
            restrictions.append(Restriction(name, key == "lock", variables))
    return restrictions


def is_count(variable: Any) -> bool:
    """Whether a variable is whole and cannot be negative."""
    return bool(variable.is_integer()) and variable.lb is not None and variable.lb >= 0


def _respelt(box: Box, table: Decisions) -> Box:
    """YAML reads 007 as 7."""
    conditions = dict(box.root)
    for name, values in box.root.items():
        if not isinstance(values, Between) and table.columns[name].dtype == object:
            matches = match_ids(values, set(table.columns[name].tolist()) - {None})
            conditions[name] = tuple(matches.get(value, value) for value in values)
    return Box(conditions)
