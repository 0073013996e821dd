"""The `clustered` problem, as the platform sees it."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from planloop.core.problem import Demo, Known, Period, Profile
from planloop.core.settings import Settings, TableSettings
from planloop.core.solving import Json, Plan, Request, Solution, Verdict
from planloop.problems.clustered.check import check
from planloop.problems.clustered.columns import TABLES
from planloop.problems.clustered.demo import write_demo
from planloop.problems.clustered.draw import draw
from planloop.problems.clustered.fingerprint import fingerprint
from planloop.problems.clustered.inputs import Inputs
from planloop.problems.clustered.instance import Instance
from planloop.problems.clustered.plans import plan_rows
from planloop.problems.clustered.profile import profile
from planloop.problems.clustered.settings import ClusteredSettings, ClusteredSimulation
from planloop.problems.clustered.simulate import simulate
from planloop.problems.clustered.storage import load_period, store_period
from planloop.problems.cvrp.check import plan_change
from planloop.problems.cvrp.plans import read_plan, sol_text
from planloop.tables.header import check_column_names

if TYPE_CHECKING:
    from planloop.batching.seam import Batching


class Clustered:
    settings_type: ClassVar[type[Settings]] = ClusteredSettings
    simulation_type: ClassVar[type[Settings]] = ClusteredSimulation
    default_method: ClassVar[str | None] = "set_surrogate"

    def __init__(
        self, settings: ClusteredSettings | None = None, tables: TableSettings | None = None
    ) -> None:
        self.settings = settings or ClusteredSettings()
        self.tables = tables or TableSettings()
        check_column_names(self.tables, TABLES)
        self._inputs = Inputs(self.settings, self.tables)

    def read_instance(self, path: Path, known: Known[Instance] | None = None) -> Instance:
        return self._inputs.instance(path, known.base if known else None)

    def read_periods(
        self, paths: Sequence[Path], known: Known[Instance], date: dt.date | None = None
    ) -> list[Period[Instance]]:
        return self._inputs.periods(paths, known.base, date)

    def store_period(self, instance: Instance, base: Instance, folder: Path) -> None:
        store_period(instance, base, folder)

    def load_period(self, folder: Path, base: Instance) -> Instance:
        return load_period(folder, base)

    def fingerprint(self, instance: Instance) -> str:
        return fingerprint(instance)

    def profile(self, instance: Instance) -> Profile:
        return profile(instance)

    def simulate(
        self, base: Instance, dates: Iterable[dt.date], settings: ClusteredSimulation, seed: int
    ) -> Iterator[Period[Instance]]:
        return simulate(base, dates, settings, seed)

    def write_demo(self, folder: Path) -> Demo:
        return write_demo(folder)

    def warm_up(self, exact: bool) -> None:
        # The search brings numba, which reading and checking should not wait for.
        from planloop.problems.clustered.solve import warm_up

        warm_up()

    def solve(self, request: Request[Instance]) -> Solution:
        from planloop.problems.clustered.solve import solve

        return solve(request)

    def batching(self, instance: Instance) -> "Batching":
        from planloop.problems.clustered.batches import ClusterBatching

        return ClusterBatching(instance)

    def check(self, instance: Instance, plan: Plan) -> Verdict:
        return check(instance, plan)

    def plan_change(self, before: Plan, after: Plan) -> float:
        return plan_change(before, after)

    def read_plan(self, path: Path, instance: Instance) -> Plan:
        return read_plan(path, instance.sites, self.tables)

    def plan_rows(self, instance: Instance, plan: Plan) -> list[Json]:
        return plan_rows(instance, plan)

    def plan_writers(self) -> Mapping[str, Callable[[Instance, Plan, float], str]]:
        return {".sol": lambda instance, plan, cost: sol_text(instance.sites, plan, cost)}

    def draw(self, instance: Instance, plan: Plan) -> str:
        return draw(instance, plan)
