"""The tables `executed` and `planned`, checked against the decisions that the model has."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from planloop.problems.pyomo.formats.frames import frame_of, kind_of, values_of
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.keys import Key, key_of, label, match_keys
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.problems.pyomo.solve import build
from planloop.tables.faults import Faults, Place, figure


def checked_records(
    instance: Instance,
    places: Mapping[str, Sequence[Place]],
    settings: PyomoSettings,
    faults: Faults,
) -> Instance:
    """The instance with only the keys and `value` in its records. `places` are their rows'."""
    if not instance.records:
        return instance
    name, columns = settings.decision or "", [*settings.keys, "value"]
    # A model that waits for its predictor cannot say yet which keys it has.
    known = None if instance.needs_predictor else build(instance, settings).decisions[name]
    cleaned = {}
    for table, frame in instance.records.items():
        values = {column: values_of(frame[column]) for column in columns}
        given = [key_of(row) for row in zip(*map(values.__getitem__, settings.keys), strict=True)]
        first: dict[Key, Place] = {}
        for row, match in enumerate(given if known is None else match_keys(given, known)):
            place, decision = places[table][row], label(name, given[row])
            if gaps := [column for column in columns if values[column][row] is None]:
                faults.add(place, f"the {gaps[0]} is missing. Fill it in, or remove the row.")
            elif math.isinf(values["value"][row]):
                faults.add(place, "the value is infinite. Write the amount that was decided.")
            elif match is None:
                fault = f"there is no decision {decision} in {instance.place}."
                faults.add(place, f"{fault} Correct the row, or the tables that should offer it.")
            elif known is not None and _has_wrong_sign(values["value"][row], known[match]):
                fault = f"the value {figure(values['value'][row])} is negative, which"
                faults.add(place, f"{fault} {decision} cannot be. Write 0 or more.")
            elif first.setdefault(match, place) is not place:
                earlier = first[match]
                faults.add(
                    place, f"{decision} repeats {earlier.unit} {earlier.line}. Keep one row."
                )
        cleaned[table] = frame_of(values, {column: kind_of(frame[column]) for column in columns})
    return replace(instance, executed=cleaned.get("executed"), planned=cleaned.get("planned"))


def _has_wrong_sign(value: float, variable: Any) -> bool:
    """Planners may pass the model's other bounds. A solver's rounding may dip just below 0."""
    return value < -1e-6 and variable.lb is not None and variable.lb >= 0
