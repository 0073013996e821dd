"""The `cvrp` problem, as the platform sees it."""

import datetime as dt
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import ClassVar

from planloop.core.problem import Known, Period
from planloop.core.settings import Settings, TableSettings
from planloop.core.solving import Plan, Request, Solution, Verdict
from planloop.problems.cvrp.check import check, plan_change
from planloop.problems.cvrp.instance import Instance
from planloop.problems.cvrp.settings import CvrpSettings, CvrpSimulation
from planloop.problems.cvrp.simulate import simulate
from planloop.problems.cvrp.vrplib import parse_vrplib
from planloop.tables.text import read_text


class Cvrp:
    settings_type: ClassVar[type[Settings]] = CvrpSettings
    simulation_type: ClassVar[type[Settings]] = CvrpSimulation
    default_method: ClassVar[str | None] = "edge_fixing"

    def __init__(
        self, settings: CvrpSettings | None = None, tables: TableSettings | None = None
    ) -> None:
        self.settings = settings or CvrpSettings()
        self.tables = tables or TableSettings()

    def read_instance(self, path: Path, known: Known[Instance] | None = None) -> Instance:
        return parse_vrplib(read_text(path, self.tables.encoding), path, self.settings)

    def simulate(
        self, base: Instance, dates: Iterable[dt.date], settings: CvrpSimulation, seed: int
    ) -> Iterator[Period[Instance]]:
        return simulate(base, dates, settings, seed)

    def warm_up(self, exact: bool) -> None:
        # The solver brings numba, which reading and checking should not wait for.
        from planloop.problems.cvrp.solve import warm_up

        warm_up(exact)

    def solve(self, request: Request[Instance]) -> Solution:
        from planloop.problems.cvrp.solve import solve

        return solve(request)

    def check(self, instance: Instance, plan: Plan) -> Verdict:
        return check(instance, plan)

    def plan_change(self, before: Plan, after: Plan) -> float:
        return plan_change(before, after)
