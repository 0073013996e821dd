"""A habit's pattern: what it says about routes, as the config's `pin` and `veto` spell it."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any, Literal, Self, TypeAlias, get_args

from pydantic import ConfigDict, Field, field_validator, model_serializer, model_validator

from planloop.core.settings import Settings
from planloop.core.solving import Json
from planloop.optimisation.routing.model.arrays import Routes
from planloop.optimisation.routing.model.instance import Instance
from planloop.tables.cells.ids import match_ids

Weekday: TypeAlias = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_KINDS = ("together", "sequence", "first", "last", "finish")


class Pattern(Settings):
    """One of five kinds of habit, on some weekdays or on all."""

    model_config = ConfigDict(coerce_numbers_to_str=True)
    together: tuple[str, ...] = Field(default=(), min_length=2)
    """These customers share a route."""
    sequence: tuple[str, ...] = Field(default=(), min_length=2)
    """These customers come directly one after the other."""
    first: str | None = None
    """This customer is the first stop of its route."""
    last: str | None = None
    finish: str | None = None
    """Each group of this feature column is finished before the next is started."""
    weekday: tuple[Weekday, ...] = ()

    @field_validator("weekday", mode="before")
    @classmethod
    def _short_names(cls, value: Any) -> Any:
        short = dict(zip(_DAY_NAMES, WEEKDAYS, strict=True))
        names = (
            str(each).title() for each in (value if isinstance(value, list | tuple) else [value])
        )
        return [short.get(name, name) for name in names]

    @field_validator("together", "sequence", "first", "last", "finish", mode="before")
    @classmethod
    def _no_truth_values(cls, value: Any) -> Any:
        parts = value if isinstance(value, list | tuple) else [value]
        if any(isinstance(part, bool) for part in parts):
            raise ValueError("write a name like No or On in quotes, so that YAML reads it as text")
        return value

    @field_validator("finish")
    @classmethod
    def _as_a_feature_name(cls, heading: str | None) -> str | None:
        """Features are named by their headings in lower case."""
        return heading and " ".join(heading.lower().split())

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if sum(bool(getattr(self, kind)) for kind in _KINDS) != 1:
            raise ValueError(f"give a pattern exactly one of the keys {', '.join(_KINDS)}")
        if len(set(self.customers)) < len(self.customers):
            raise ValueError("a pattern names a customer twice. Name each once")
        return self

    @model_serializer
    def _as_written(self) -> Json:
        return {key: list(v) if isinstance(v, tuple) else v for key, v in self if v}

    @property
    def kind(self) -> str:
        """The one key that is given, such as `together`."""
        return next(kind for kind in _KINDS if getattr(self, kind))

    @property
    def customers(self) -> tuple[str, ...]:
        """The customers that the pattern names, in order."""
        return self.together or self.sequence or tuple(filter(None, (self.first, self.last)))

    @property
    def words(self) -> str:
        """The pattern as a sentence without its full stop."""
        names = self.customers
        text = {
            "together": f"{_and(names)} share a route",
            "sequence": f"{' → '.join(names)} are driven directly in this order",
            "first": f"{self.first} is the first stop of its route",
            "last": f"{self.last} is the last stop of its route",
            "finish": f"each {self.finish} is finished before the next is started",
        }[self.kind]
        days = [f"{_DAY_NAMES[WEEKDAYS.index(day)]}s" for day in self.weekday]
        return f"{text} on {_and(days)}" if days else text

    def holds_on(self, date: dt.date | None) -> bool:
        """Whether the pattern applies on a date. One for some weekdays needs the date."""
        return not self.weekday or (date is not None and WEEKDAYS[date.weekday()] in self.weekday)

    def nodes(self, instance: Instance) -> list[int]:
        """The nodes of the pattern's customers who have an order."""
        node_of = {str(customer): node for customer, node in instance.node_of.items()}
        matches = match_ids(self.customers, node_of)
        return [node_of[matches[name]] for name in self.customers if name in matches]

    def arcs(self, instance: Instance) -> list[tuple[int, int]]:
        """The arcs that the pattern asks for. Node 0 is the depot."""
        nodes = [] if self.together else self.nodes(instance)
        return list(pairwise([*[0] * bool(self.first), *nodes, *[0] * bool(self.last)]))

    def breaches(self, instance: Instance, routes: Routes) -> int:
        """How many further routes, missing arcs or split groups these routes have."""
        if self.finish:
            return sum(count > 1 for count in group_visits(instance, self.finish, routes).values())
        if self.together:
            nodes = set(self.nodes(instance))
            return int(bool(nodes) and not any(map(nodes.issubset, routes)))
        driven = {arc for route in routes for arc in pairwise([0, *route, 0])}
        return sum(arc not in driven for arc in self.arcs(instance))


def group_visits(instance: Instance, column: str, routes: Routes) -> Counter[str]:
    """How often the routes enter each group of a feature column that has several customers."""
    cells = instance.features.get(column)
    if cells is None:
        return Counter()
    sizes = Counter(cells)
    visits = (group for route in routes for group, _ in groupby(cells[node] for node in route))
    return Counter(group for group in visits if group is not None and sizes[group] > 1)


def _and(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
