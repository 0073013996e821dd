"""The `loading` problem, as the platform sees it."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import ClassVar

from planloop.core.problem import Demo, Known, Period, Profile
from planloop.core.settings import Settings, TableSettings
from planloop.core.solving import Json, Plan, Request, Solution, Verdict
from planloop.problems.cvrp.check import plan_change
from planloop.problems.cvrp.plans import sol_text
from planloop.problems.loading.check import check
from planloop.problems.loading.columns import TABLES
from planloop.problems.loading.demo import write_demo
from planloop.problems.loading.draw import draw
from planloop.problems.loading.fingerprint import fingerprint
from planloop.problems.loading.inputs import Inputs
from planloop.problems.loading.instance import Instance
from planloop.problems.loading.plans import plan_rows, read_plan
from planloop.problems.loading.profile import profile
from planloop.problems.loading.settings import LoadingSettings, LoadingSimulation
from planloop.problems.loading.simulate import simulate
from planloop.problems.loading.storage import load_period, store_period
from planloop.tables.header import check_column_names


class Loading:
    settings_type: ClassVar[type[Settings]] = LoadingSettings
    simulation_type: ClassVar[type[Settings]] = LoadingSimulation
    default_method: ClassVar[str | None] = "packing_filter"

    def __init__(
        self, settings: LoadingSettings | None = None, tables: TableSettings | None = None
    ) -> None:
        self.settings = settings or LoadingSettings()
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
        return load_period(folder, base, self.settings.weight_limit)

    def fingerprint(self, instance: Instance) -> str:
        return fingerprint(instance)

    def profile(self, instance: Instance) -> Profile:
        return profile(instance)

    def simulate(
        self, base: Instance, dates: Iterable[dt.date], settings: LoadingSimulation, seed: int
    ) -> Iterator[Period[Instance]]:
        return simulate(base, dates, settings, seed)

    def write_demo(self, folder: Path) -> Demo:
        return write_demo(folder)

    def warm_up(self, exact: bool) -> None:
        # The solvers bring numba, which reading and checking should not wait for.
        from planloop.problems.loading.solve import warm_up

        warm_up(exact)

    def solve(self, request: Request[Instance]) -> Solution:
        from planloop.problems.loading.solve import solve

        return solve(request, self.settings)

    def check(self, instance: Instance, plan: Plan) -> Verdict:
        return check(instance, plan)

    def plan_change(self, before: Plan, after: Plan) -> float:
        return plan_change(before, after)

    def read_plan(self, path: Path, instance: Instance) -> Plan:
        return read_plan(path, instance, self.tables)

    def plan_rows(self, instance: Instance, plan: Plan) -> list[Json]:
        return plan_rows(instance, plan)

    def plan_writers(self) -> Mapping[str, Callable[[Instance, Plan, float], str]]:
        return {".sol": lambda instance, plan, cost: sol_text(instance.sites, plan, cost)}

    def draw(self, instance: Instance, plan: Plan) -> str:
        return draw(instance, plan)
