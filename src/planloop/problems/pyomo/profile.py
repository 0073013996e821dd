"""A period of the user's model, as far as its tables tell: their sizes, means and ids."""

import math
from collections.abc import Collection, Hashable

from planloop.core.problem import Profile
from planloop.problems.pyomo.formats.columns import is_key
from planloop.problems.pyomo.formats.frames import holds_moments, kind_of
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.model import all_tables
from planloop.problems.pyomo.settings import PyomoSettings


def profile(instance: Instance, settings: PyomoSettings) -> Profile:
    """A period's figures and ids, for the drift tests.

    Dates are left out, since they always move on. A key's ids count once over all tables.
    """
    amounts: dict[str, float] = {}
    ids: dict[str, Collection[Hashable]] = {}
    for table, frame in all_tables(instance).items():
        amounts[f"rows of {table}"] = len(frame)
        for name in frame.columns:
            column = frame[name].dropna()
            column = column[column.abs() < math.inf] if column.dtype.kind == "f" else column
            kind = kind_of(column)
            if column.empty or kind == "date" or holds_moments(name, column):
                continue
            if is_key(settings, name):
                ids[name] = {*ids.get(name, ()), *column.unique().tolist()}
            elif kind == "text":
                ids[f"{table}.{name}"] = column.unique().tolist()
            else:
                amounts[f"mean {table}.{name}"] = float(column.mean())
    return Profile(amounts, ids)
