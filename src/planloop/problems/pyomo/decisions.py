"""A plan from the values in a model, and the values that a plan gives its variables."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from planloop.core.solving import Json, Plan
from planloop.problems.pyomo.keys import Key, label, match_keys
from planloop.problems.pyomo.model import BuiltModel, Variables, each
from planloop.tables.faults import quoted


def plan_of(built: BuiltModel) -> Plan:
    """The plan that lists the model's nonzero variables, at their present values."""
    return {
        "sense": "maximise" if built.maximises else "minimise",
        "decisions": list(_entries(built.decisions, built.keys)),
        "variables": list(_entries(built.others, ())),
    }


def is_partial(built: BuiltModel, plan: Plan) -> bool:
    """Whether the plan leaves variables for a solver to fill in."""
    return "variables" not in plan and any(not other.fixed for other in each(built.others))


def assign(built: BuiltModel, plan: Plan) -> list[str]:
    """Give the variables the plan's values, and zero where it has none. Returns its faults."""
    faults = _assign(built.decisions, plan.get("decisions"), built.keys, "decisions")
    if "variables" in plan:
        faults += _assign(built.others, plan["variables"], (), "variables")
    return faults


def _entries(variables: Variables, keys: tuple[str, ...]) -> Iterator[Json]:
    for name, named in variables.items():
        for key, variable in named.items():
            if value := float(variable.value or 0):
                which = (
                    dict(zip(keys, key, strict=True))
                    if keys
                    else {"variable": name, "index": list(key)}
                )
                yield {**which, "value": int(value) if value.is_integer() else value}


def _assign(variables: Variables, entries: Any, keys: tuple[str, ...], section: str) -> list[str]:
    if not isinstance(entries, list):
        return [f"The plan's `{section}` must be a list."]
    faults = []
    given: dict[str, list[tuple[Key, float]]] = defaultdict(list)
    for number, entry in enumerate(entries, 1):
        parsed = parse_entry(entry, keys)
        if parsed is None:
            wanted = ", ".join(keys or ("variable", "index"))
            faults.append(
                f"Entry {number} of `{section}` must have {wanted} and a number as value. "
                "Use the same problem.decision and problem.keys as the solve."
            )
        else:
            given[next(iter(variables)) if keys else entry["variable"]].append(parsed)
    values: dict[int, float] = {}
    for name, pairs in given.items():
        if name not in variables:
            faults.append(f"{quoted(name)} is not among the model's {section}.")
            continue
        matches = match_keys([key for key, _ in pairs], variables[name])
        for (key, value), match in zip(pairs, matches, strict=True):
            if match is None:
                faults.append(f"The model has no {label(name, key)}.")
            elif id(variables[name][match]) in values:
                faults.append(f"{label(name, key)} is given twice.")
            else:
                values[id(variables[name][match])] = value
    for variable in each(variables):
        value = values.get(id(variable), 0)
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
        elif not math.isclose(value, variable.value or 0, rel_tol=1e-6, abs_tol=1e-6):
            faults.append(f"{variable.name} is {value:g}, but is fixed at {variable.value:g}.")
    return faults


def parse_entry(entry: Any, keys: tuple[str, ...]) -> tuple[Key, float] | None:
    """The key and the value of one entry of a plan, or None where it is malformed."""
    if not isinstance(entry, dict) or not (keys or isinstance(entry.get("variable"), str)):
        return None
    key = [entry.get(name) for name in keys] if keys else entry.get("index", [])
    value = entry.get("value", 1)
    if not isinstance(key, list) or not all(isinstance(part, str | int | float) for part in key):
        return None
    # The comparison also refuses NaN, and whole numbers too large for a float.
    return (tuple(key), value) if isinstance(value, int | float) and abs(value) < 1e300 else None
