"""Every decision that a period's model has, with its features."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.errors import InputError
from planloop.core.solving import Plan
from planloop.optimisation.decisions.table import Decisions
from planloop.problems.pyomo.decisions import parse_entry
from planloop.problems.pyomo.guidance.features import FeatureValues, features_of, names_of
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.keys import Key, label, match_keys
from planloop.problems.pyomo.model import BuiltModel, all_tables
from planloop.problems.pyomo.settings import PyomoSettings


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The keys of one period's decision variable, and their features."""

    variable: str
    names: tuple[str, ...]
    """Those of `problem.keys`."""
    place: str
    maximises: bool
    rows: Mapping[Key, int]
    """In the order of the model's variable."""
    found: Sequence[FeatureValues]

    def table(self, values: Floats | None = None) -> Decisions:
        """Every key as a decision, with these values or zero.

        A feature also answers to its full name, which holds in any period.
        """
        called = names_of(self.found)
        columns = {name: f.column for f in self.found for name in (called[f.full], f.full)}
        amounts = np.zeros(len(self.rows)) if values is None else values
        return Decisions(list(self.rows), columns, amounts)

    def values(self, plan: Plan, what: str = "the plan") -> Floats:
        """A plan's value for each key. `what` names the plan in a message."""
        parsed = [parse_entry(entry, self.names) for entry in plan["decisions"]]
        entries = [entry for entry in parsed if entry is not None]
        if len(entries) < len(parsed):
            raise InputError(
                f"{self.place}: each decision of {what} must have {', '.join(self.names)} and a "
                "number as value. Use the same problem.decision and problem.keys throughout."
            )
        values = np.zeros(len(self.rows))
        matches = match_keys([key for key, _ in entries], self.rows)
        for (key, value), match in zip(entries, matches, strict=True):
            if match is None:
                raise InputError(
                    f"{self.place}: {what} has {label(self.variable, key)}, which the model has "
                    "not. Correct that row, or the model and tables that should offer it."
                )
            values[self.rows[match]] += value
        return values

    def decisions(self, plan: Plan) -> Decisions:
        """The decisions that a plan takes, with their features."""
        values = self.values(plan)
        return self.table(values).where(values != 0)

    def plan(self, values: Floats) -> Plan:
        """The plan with these values by key. It has the decisions, and no other variables."""
        entries = [
            {**dict(zip(self.names, key, strict=True)), "value": value if value % 1 else int(value)}
            for key, value in zip(self.rows, values.tolist(), strict=True)
            if value
        ]
        return {"sense": "maximise" if self.maximises else "minimise", "decisions": entries}


# Only `build` knows the keys, and it is too slow to call for every plan of a period.
_KEPT: WeakKeyDictionary[Instance, Catalogue] = WeakKeyDictionary()


def catalogue_of(
    instance: Instance, settings: PyomoSettings, build: Callable[[], BuiltModel]
) -> Catalogue:
    """The period's catalogue. `build` is called only if none is cached for this instance."""
    variable, names = settings.keyed_decision(), settings.keys
    kept = _KEPT.get(instance)
    if kept is None or (kept.variable, kept.names) != (variable, names):
        built = build()
        rows = {key: row for row, key in enumerate(built.decisions[variable])}
        found = features_of(list(rows), names, all_tables(instance))
        kept = Catalogue(variable, names, instance.place, built.maximises, rows, found)
        _KEPT[instance] = kept
    return kept
