"""The restricted master problem: an LP over duties, with like trucks and all days merged.

Rows and columns are both written over one vector of amounts: tonnes by lane, trips by lane and size
of truck, uses of each loader's slot, and each truck type's duties and trips. A matrix entry is a
row's weights times a column's amounts. A trip in a column is full or empty, so that mixtures give
the part loads.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from planloop.core.arrays import Floats
from planloop.core.solving import Deadline
from planloop.optimisation.solvers.highs import LinearProgramme
from planloop.optimisation.solvers.rows import Row
from planloop.problems.timber.solver.bound.cuts import Cut, LpSolution
from planloop.problems.timber.solver.graph import Duty, duty_costs, nodes_of
from planloop.problems.timber.solver.search.state import Week


class DutyColumn(NamedTuple):
    """A duty of one truck type, and whether each of its trips is full or empty."""

    truck_type: int
    duty: Duty
    full: tuple[bool, ...]


class Duals(NamedTuple):
    """What the rows charge for each amount. `tonne` includes the gain of meeting demand."""

    tonne: Floats
    trip: Floats
    node: Floats
    duty: Floats
    type_trip: Floats
    constant: float
    """With each truck type's cheapest duty on all its shifts, this makes a bound."""


class DutyMaster:
    """The master LP, to which columns, cuts and loader rows are added as they are needed."""

    def __init__(self, week: Week) -> None:
        sites, shifts = week.sites, week.shifts
        self.week = week
        self.columns: dict[DutyColumn, None] = {}
        _, self.first_shift, self.shifts_by_type = np.unique(
            shifts.truck_type, return_index=True, return_counts=True
        )
        lanes, truck_types = len(sites.source), len(self.shifts_by_type)
        sizes = [lanes, sites.payload.size, len(shifts.loaders), truck_types, truck_types]
        self._starts = np.cumsum([0, *sizes])
        self._programme = LinearProgramme()
        self._amounts = sparse.csc_array((self._starts[-1], 0))
        self._weights, self._limits = np.zeros((0, self._starts[-1])), np.zeros(0)
        self._values, self._duals = np.zeros(0), np.zeros(0)
        self._all_unmet = -sites.tonne_cost * float(sites.balance[sites.balance < 0].sum())
        self.objective = self._all_unmet

        numbers = np.arange(len(sites.balance))[:, None]
        trips = self.shifts_by_type // shifts.days * shifts.weekly_trips
        self._add_rows(3, np.eye(2 * truck_types), np.concatenate([self.shifts_by_type, trips]))
        self._add_rows(0, (sites.source == numbers) | (sites.sink == numbers), abs(sites.balance))
        self._lasting_rows = len(self._limits)

    def add(self, columns: Iterable[DutyColumn]) -> int:
        """Add columns, and return how many of them were new."""
        new = [column for column in dict.fromkeys(columns) if column not in self.columns]
        if not new:
            return 0
        costs, amounts = zip(*map(self._entries, new), strict=True)
        places, values = np.concatenate(amounts).T
        owners = np.repeat(np.arange(len(new)), list(map(len, amounts)))
        shape = (self._starts[-1], len(new))
        block = sparse.csc_array((values, (places.astype(int), owners)), shape)
        self._programme.add_dense_columns(np.array(costs), self._weights @ block)
        self._amounts = sparse.hstack([self._amounts, block], "csc")
        self._values = np.append(self._values, np.zeros(len(new)))
        self.columns |= dict.fromkeys(new)
        return len(new)

    def solve(self, deadline: Deadline) -> bool:
        """Solve the LP again, and return whether that ended in time."""
        optimum = self._programme.solve(deadline) if self.columns else None
        if optimum is not None:
            self.objective = self._all_unmet + optimum.objective
            self._values, self._duals = optimum.values, np.maximum(0, -optimum.duals)
        return optimum is not None or not self.columns

    def duals(self) -> Duals:
        """The last solution's duals, as prices of the amounts."""
        tonne, trip, node, duty, type_trip = self._parts(self._duals @ self._weights)
        sites, truck_types = self.week.sites, len(self.shifts_by_type)
        constant = self._all_unmet - self._duals[truck_types:] @ self._limits[truck_types:]
        trip = trip.reshape(sites.payload.shape)
        return Duals(tonne - sites.tonne_cost, trip, node, duty, type_trip, float(constant))

    def point(self) -> LpSolution:
        """The last solution as tonnes and trips, in which to look for violated cuts."""
        sites = self.week.sites
        tonnes, trips, *_ = self._parts(self._amounts @ self._values)
        moved = (np.bincount(end, tonnes, len(sites.balance)) for end in (sites.source, sites.sink))
        return LpSolution(
            tonnes, trips.reshape(sites.payload.shape), abs(sites.balance) - sum(moved)
        )

    def add_cuts(self, cuts: Iterable[Cut]) -> None:
        """Add these cuts as rows."""
        rows = np.array([[*cut.tonnes, *cut.trips.ravel(), cut.least] for cut in cuts])
        self._add_rows(0, -rows[:, :-1], -rows[:, -1])

    def add_overused_loaders(self) -> int:
        """Add a row for each slot that the last solution overuses, and return how many."""
        limits = self.week.shifts.loaders * self.week.shifts.days
        overused = np.flatnonzero(self._parts(self._amounts @ self._values)[2] > limits + 1e-5)
        self._add_rows(
            2, np.arange(len(limits)) == overused[:, None], limits[overused].astype(float)
        )
        return len(overused)

    def drop_slack_rows(self) -> None:
        """Remove the cuts and loader rows that do not bind."""
        slack = self._limits - self._weights @ (self._amounts @ self._values) > 0.05
        slack[: self._lasting_rows] = False
        self._programme.drop_rows(np.flatnonzero(slack))
        self._weights, self._limits = self._weights[~slack], self._limits[~slack]
        self._duals = self._duals[~slack]

    def drop_columns(self, keeping: int) -> None:
        """Remove the columns with the highest reduced costs, down to this many."""
        dropped = self._programme.drop_dearest_columns(keeping)
        kept = np.setdiff1d(np.arange(len(self.columns)), dropped)
        columns = list(self.columns)
        self.columns = dict.fromkeys(columns[index] for index in kept)
        self._amounts, self._values = self._amounts[:, kept], self._values[kept]

    def _add_rows(self, part: int, weights: Floats, limits: Floats) -> None:
        """The weights begin at this part of the amounts."""
        rows = np.zeros((len(limits), self._starts[-1]))
        rows[:, self._starts[part] : self._starts[part] + weights.shape[1]] = weights
        dense = np.round(rows @ self._amounts, 12)
        self._programme.add_rows(
            [Row.of(row, -np.inf, most) for row, most in zip(dense, limits, strict=True)]
        )
        self._weights = np.vstack([self._weights, rows])
        self._limits = np.append(self._limits, limits)
        self._duals = np.append(self._duals, np.zeros(len(limits)))

    def _parts(self, amounts: Floats) -> list[Floats]:
        return np.split(amounts, self._starts[1:-1])

    def _entries(self, column: DutyColumn) -> tuple[float, list[tuple[int, float]]]:
        graph, sites, shifts = self.week.graph, self.week.sites, self.week.shifts
        shift, (_, trips, nodes, duties, type_trips, _) = (
            self.first_shift[column.truck_type],
            self._starts,
        )
        size, lanes = shifts.size[shift], [lane for lane, _, _ in column.duty]
        loads = [
            sites.payload[lane, size] * full for lane, full in zip(lanes, column.full, strict=True)
        ]
        amounts = [(duties + column.truck_type, 1.0), (type_trips + column.truck_type, len(lanes))]
        amounts += zip(lanes, loads, strict=True)
        amounts += [(trips + lane * len(sites.sizes) + size, 1.0) for lane in lanes]
        if shifts.needs_loader[shift]:
            amounts += [(nodes + node, 1.0) for node in nodes_of(graph, column.duty)]
        cost = duty_costs(graph, column.duty)[shifts.base[shift]]
        return cost - sites.tonne_cost * sum(loads), amounts
