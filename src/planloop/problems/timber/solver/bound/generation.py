"""Column generation with cuts. Every round gives a valid bound, so it can stop at any time."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.solving import Deadline
from planloop.optimisation.solvers.highs import LinearProgramme
from planloop.optimisation.solvers.rows import Row
from planloop.problems.timber.solver.bound.cuts import violated_cuts
from planloop.problems.timber.solver.bound.master import Duals, DutyColumn, DutyMaster
from planloop.problems.timber.solver.bound.pricing import DutyDuals, best_duties
from planloop.problems.timber.solver.graph import Duty
from planloop.problems.timber.solver.search.state import Week

_NARROW, _WIDE = 3, 32
_COLUMNS_PER_TYPE, _COLUMNS_KEPT = 3, 1500
_CUT_WALKS, _CUTS_PER_ROUND = 10, 50
# As shares of the objective: how far to price before cutting, and what cuts must still gain.
_ROUGHLY, _CLOSELY, _STALLED = 3e-3, 2e-5, 1e-4
_SMOOTHING = 0.7


class DutyRelaxation:
    """The LP relaxation of a week. It ignores locks and rules, so it bounds every plan."""

    def __init__(self, week: Week, start: Mapping[int, Duty]) -> None:
        self.master = master = DutyMaster(week)
        self.bound = -np.inf
        self.duals = master.duals()
        """Those that gave the best bound."""
        truck_types = week.shifts.truck_type
        master.add(
            DutyColumn(int(truck_types[s]), duty, (True,) * len(duty)) for s, duty in start.items()
        )

    def improve(self, deadline: Deadline) -> None:
        """Add columns and cuts until the bound stalls or the time is up."""
        master, reached = self.master, []
        while self._generate(deadline, _ROUGHLY):
            reached.append(master.objective)
            if len(reached) > 4 and reached[-1] < max(reached[:-3]) * (1 + _STALLED):
                break
            point, seed = master.point(), len(reached)
            cuts = violated_cuts(master.week.sites, point, seed, _CUT_WALKS, _CUTS_PER_ROUND)
            if not cuts:
                break
            master.drop_slack_rows()
            master.add_cuts(cuts)
        self._generate(deadline, _CLOSELY)

    def _generate(self, deadline: Deadline, tolerance: float) -> bool:
        """Price until the bound is this near to the master. False if the time ran out."""
        master, width = self.master, _NARROW
        while deadline.remaining and master.solve(deadline):
            if len(master.columns) > 1.5 * _COLUMNS_KEPT:
                master.drop_columns(_COLUMNS_KEPT)
            if master.add_overused_loaders():
                continue
            if master.objective - self.bound <= tolerance * abs(master.objective):
                return True
            present = master.duals()
            # The master's duals swing widely, so a blend with the best ones finds better columns.
            blends = (_SMOOTHING, 0.0) if self.bound > -np.inf else (0.0,)
            for share in blends:
                parts: Iterable[tuple[Any, Any]] = zip(self.duals, present, strict=True)
                duals = Duals(*(share * best + (1 - share) * now for best, now in parts))
                if added := master.add(self._price(duals, width)):
                    break
            if not added and width == _WIDE:
                return True
            width = width if added else _WIDE
        return False

    def _price(self, duals: Duals, width: int) -> Iterator[DutyColumn]:
        master, bound = self.master, duals.constant
        for truck_type, shifts in enumerate(master.shifts_by_type.tolist()):
            prices, worth = prices_of(master, duals, truck_type), -float(duals.duty[truck_type])
            trips, costs, least = best_duties(master.week.graph, prices, worth - 1e-6, width)
            bound += shifts * min(0, least)
            for mill in np.argsort(costs, kind="stable")[:_COLUMNS_PER_TYPE]:
                if duty := tuple(map(tuple, trips[mill, trips[mill, :, 0] >= 0][::-1].tolist())):
                    yield DutyColumn(
                        truck_type, duty, tuple(bool(duals.tonne[t[0]] < 0) for t in duty)
                    )
        if bound > self.bound:
            self.bound, self.duals = bound, duals


def prices_of(master: DutyMaster, duals: Duals, truck_type: int) -> DutyDuals:
    """What a duty of this truck type pays for each lane and each loader's slot."""
    graph, sites, shifts = master.week.graph, master.week.sites, master.week.shifts
    shift = master.first_shift[truck_type]
    size = shifts.size[shift]
    trip: Floats = duals.trip[:, size] + sites.payload[:, size] * np.minimum(0, duals.tonne)
    lane = graph.lane_cost + trip + duals.type_trip[truck_type]
    return DutyDuals(int(shifts.base[shift]), lane, duals.node * shifts.needs_loader[shift])


def transport_bound(week: Week) -> float:
    """A quick, weak lower bound from a transport problem.

    Each tonne pays its share of a full trip, and of the shortest empty run to that trip.
    """
    graph, sites, minimums = week.graph, week.sites, week.minimums
    all_unmet = -sites.tonne_cost * float(sites.balance[sites.balance < 0].sum())
    approach = np.vstack([graph.out_cost, minimums.back_cost]).min(axis=0, initial=np.inf)
    largest = sites.payload.max(axis=1, initial=1e-9)
    gains = (minimums.lane_cost + approach[graph.lane_forest]) / largest - sites.tonne_cost
    if not (gains < 0).any():
        return all_unmet
    programme = LinearProgramme()
    programme.add_columns(np.minimum(gains, 0), np.full(len(gains), np.inf))
    programme.add_rows(
        [
            Row.of((sites.source == site) | (sites.sink == site), -np.inf, abs(amount))
            for site, amount in enumerate(sites.balance)
        ]
    )
    optimum = programme.solve(Deadline.after(60))
    return max(0.0, all_unmet + optimum.objective) if optimum else 0.0
