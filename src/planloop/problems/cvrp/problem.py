"""The `cvrp` problem, as the platform sees it."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import ClassVar

from planloop.core.problem import Demo, Known, Period, Profile
from planloop.core.settings import Settings, TableSettings
from planloop.core.solving import Json, Plan, Request, Solution, Verdict
from planloop.problems.cvrp.check import check, plan_change
from planloop.problems.cvrp.columns import TABLES
from planloop.problems.cvrp.demo import write_demo
from planloop.problems.cvrp.draw import draw
from planloop.problems.cvrp.fingerprint import fingerprint
from planloop.problems.cvrp.inputs import Inputs
from planloop.problems.cvrp.instance import Instance
from planloop.problems.cvrp.plans import plan_rows, read_plan, sol_text
from planloop.problems.cvrp.profile import profile
from planloop.problems.cvrp.settings import CvrpSettings, CvrpSimulation
from planloop.problems.cvrp.simulate import simulate
from planloop.problems.cvrp.storage import load_period, store_period
from planloop.tables.header import check_column_names


class Cvrp:
    settings_type: ClassVar[type[Settings]] = CvrpSettings
    simulation_type: ClassVar[type[Settings]] = CvrpSimulation
    default_method: ClassVar[str | None] = "edge_fixing"

    def __init__(
        self, settings: CvrpSettings | None = None, tables: TableSettings | None = None
    ) -> None:
        self.settings = settings or CvrpSettings()
        self.tables = tables or TableSettings()
        check_column_names(self.tables, TABLES)
        self._inputs = Inputs(self.settings, self.tables)

    def read_instance(self, path: Path, known: Known[Instance] | None = None) -> Instance:
        return self._inputs.instance(path, known)

    def read_periods(
        self, paths: Sequence[Path], known: Known[Instance], date: dt.date | None = None
    ) -> list[Period[Instance]]:
        return self._inputs.periods(paths, known, date)

    def store_period(self, instance: Instance, base: Instance, folder: Path) -> None:
        store_period(instance, base, folder)

    def load_period(self, folder: Path, base: Instance) -> Instance:
        return load_period(folder, base)

    def fingerprint(self, instance: Instance) -> str:
        return fingerprint(instance)

    def profile(self, instance: Instance) -> Profile:
        return profile(instance)

    def simulate(
        self, base: Instance, dates: Iterable[dt.date], settings: CvrpSimulation, seed: int
    ) -> Iterator[Period[Instance]]:
        return simulate(base, dates, settings, seed)

    def write_demo(self, folder: Path) -> Demo:
        return write_demo(folder)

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

    def read_plan(self, path: Path, instance: Instance) -> Plan:
        return read_plan(path, instance, self.tables)

    def plan_rows(self, instance: Instance, plan: Plan) -> list[Json]:
        return plan_rows(instance, plan)

    def plan_writers(self) -> Mapping[str, Callable[[Instance, Plan, float], str]]:
        return {".sol": sol_text}

    def draw(self, instance: Instance, plan: Plan) -> str:
        return draw(instance, plan)
