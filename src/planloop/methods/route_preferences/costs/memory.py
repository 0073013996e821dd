"""The executed days that a model remembers, and their stops in the nodes of a day to plan."""

import datetime as dt
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from planloop.core.arrays import Ints
from planloop.core.method import Example
from planloop.optimisation.routing.model.instance import CustomerId, Instance

MAX_DAYS = 300
ABSENT = -1


class ExecutedDay(NamedTuple):
    """One executed day, in the user's ids."""

    date: dt.date
    customers: tuple[CustomerId, ...]
    """Those who ordered."""
    routes: tuple[tuple[CustomerId, ...], ...]
    """As executed: a customer may be on two routes, or not among those who ordered."""


class Stops(NamedTuple):
    """Remembered stops in driving order, oldest first, with an entry per stop in each array."""

    day: Ints
    """An index into `Memory.days`."""
    route: Ints
    """Routes are numbered through all days."""
    node: Ints
    """The customer's node on the day to plan, or `ABSENT`."""


@dataclass(frozen=True)
class Memory:
    """The newest `MAX_DAYS` executed days, oldest first."""

    days: tuple[ExecutedDay, ...] = ()

    def adding(self, examples: Iterable[Example[Instance]]) -> Self:
        """The memory with these examples' executed days, except for dates that it has."""
        by_date = {day.date: day for day in self.days}
        for example in examples:
            if (record := example.instance.executed) is not None:
                day = ExecutedDay(example.date, example.instance.customers, record.routes)
                by_date.setdefault(day.date, day)
        return type(self)(tuple(by_date[date] for date in sorted(by_date)[-MAX_DAYS:]))

    def before_week_of(self, date: dt.date) -> Self:
        """The days that a model which is retrained each Monday knows on this date."""
        monday = date - dt.timedelta(date.weekday())
        return type(self)(tuple(day for day in self.days if day.date < monday))

    def stops(
        self, instance: Instance, date: dt.date | None, forgotten: Collection[CustomerId] = ()
    ) -> Stops:
        """The stops made before `date`, or all without one, except at forgotten customers."""
        code_of, (day, route, code) = self._table
        node_of = np.full(len(code_of), ABSENT)
        for customer, node in instance.node_of.items():
            if customer in code_of:
                node_of[code_of[customer]] = node
        kept = day < sum(date is None or each.date < date for each in self.days)
        kept &= ~np.isin(code, [code_of[customer] for customer in forgotten if customer in code_of])
        return Stops(day[kept], route[kept], node_of[code[kept]])

    @cached_property
    def _table(self) -> tuple[dict[CustomerId, int], Ints]:
        """A code for each customer, and three rows with every stop's day, route and code."""
        code_of: dict[CustomerId, int] = {}
        routes = [(index, route) for index, day in enumerate(self.days) for route in day.routes]
        stops = [
            (index, number, code_of.setdefault(customer, len(code_of)))
            for number, (index, route) in enumerate(routes)
            for customer in route
        ]
        return code_of, np.array(stops, np.int64).reshape(-1, 3).T.copy()
