"""Give a day's customers the features of their rows, over those of the base or of earlier days."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from planloop.core.problem import Known
from planloop.optimisation.routing.io.order_table import DayOrders, last_seen
from planloop.optimisation.routing.model.instance import CustomerId, Instance
from planloop.problems.cvrp.days.tables import Date
from planloop.tables.declaration import StackedRows


class Features:
    """The other columns of order tables. Describe the days oldest first."""

    def __init__(
        self,
        rows: StackedRows,
        days: Mapping[Date, DayOrders],
        known: Known[Instance],
        with_distances: Collection[Date],
    ) -> None:
        self._base, self._columns = known.base.listed or known.base, rows.others()
        self._given: dict[CustomerId, dict[str, str]] = defaultdict(dict)
        self._earlier: dict[CustomerId, Instance] = {}
        # With neither coordinates nor features, nothing hints that a search could find any.
        if self._columns or self._base.features or self._base.coordinates is not None:
            asked = _unplaced(rows, days, with_distances, self._base)
            self._earlier = last_seen(asked, known.history()) if asked else {}

    def describe(self, day: Instance, rows: Sequence[int], stored: Instance | None) -> Instance:
        """The day with its customers' features.

        `day` has the base's features, and `rows` has each customer's row.
        """
        columns: dict[str, list[str | None]] = defaultdict(lambda: [None] * len(day.demands))
        columns |= {name: list(values) for name, values in day.features.items()}
        for node, (customer, row) in enumerate(zip(day.customers, rows, strict=True), 1):
            own = {name: text for name, cells in self._columns.items() if (text := cells[row])}
            if customer not in self._base.node_of:
                self._given[customer] |= own
                own = self._remembered(customer, stored) | self._given[customer]
            for name, text in own.items():
                columns[name][node] = text
        return replace(day, features={name: tuple(values) for name, values in columns.items()})

    def _remembered(self, customer: CustomerId, stored: Instance | None) -> dict[str, str]:
        # A day that is ingested again must not take on what later days have said.
        day = stored if stored and customer in stored.node_of else self._earlier.get(customer)
        if day is None:
            return {}
        node = day.node_of[customer]
        return {name: text for name, values in day.features.items() if (text := values[node])}


def _unplaced(
    rows: StackedRows,
    days: Mapping[Date, DayOrders],
    with_distances: Collection[Date],
    base: Instance,
) -> set[CustomerId]:
    """The newcomers whose first row brings no place. The others spare a search of the history."""
    east, north = rows.get("x"), rows.get("latitude")
    placed: dict[CustomerId, bool] = {}
    for date, day in days.items():
        for customer, row in zip(day.orders.customers, day.rows, strict=True):
            if customer not in base.node_of and customer not in placed:
                placed[customer] = date in with_distances or (east[row], north[row]) != (None, None)
    return {customer for customer, is_placed in placed.items() if not is_placed}
