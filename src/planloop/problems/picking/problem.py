"""The `picking` problem, as the platform sees it."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from planloop.core.problem import Demo, Known, Period, Profile
from planloop.core.settings import Settings, TableSettings
from planloop.core.solving import Json, Plan, Request, Solution, Verdict
from planloop.problems.picking.check import check, plan_change
from planloop.problems.picking.columns import TABLES
from planloop.problems.picking.demo import write_demo
from planloop.problems.picking.draw import draw
from planloop.problems.picking.inputs import Inputs
from planloop.problems.picking.instance import Instance, fingerprint, profile
from planloop.problems.picking.plans import plan_rows, read_plan
from planloop.problems.picking.settings import PickingSettings, PickingSimulation
from planloop.problems.picking.simulate import simulate
from planloop.problems.picking.storage import load_period, store_period
from planloop.tables.header import check_column_names

if TYPE_CHECKING:
    from planloop.batching.seam import Batching


class Picking:
    settings_type: ClassVar[type[Settings]] = PickingSettings
    simulation_type: ClassVar[type[Settings]] = PickingSimulation
    default_method: ClassVar[str | None] = "set_surrogate"

    def __init__(
        self, settings: PickingSettings | None = None, tables: TableSettings | None = None
    ) -> None:
        self.settings = settings or PickingSettings()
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
        store_period(instance, folder)

    def load_period(self, folder: Path, base: Instance) -> Instance:
        return load_period(folder, base, self.settings)

    def fingerprint(self, instance: Instance) -> str:
        return fingerprint(instance)

    def profile(self, instance: Instance) -> Profile:
        return profile(instance)

    def simulate(
        self, base: Instance, dates: Iterable[dt.date], settings: PickingSimulation, seed: int
    ) -> Iterator[Period[Instance]]:
        return simulate(base, dates, settings, seed)

    def write_demo(self, folder: Path) -> Demo:
        return write_demo(folder)

    def warm_up(self, exact: bool) -> None:
        # The solver brings numba, which reading and checking should not wait for.
        from planloop.problems.picking.solve import warm_up

        warm_up()

    def batching(self, instance: Instance) -> "Batching":
        from planloop.problems.picking.batching import OrderBatching

        return OrderBatching(instance)

    def solve(self, request: Request[Instance]) -> Solution:
        from planloop.problems.picking.solve import solve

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
        return {}

    def draw(self, instance: Instance, plan: Plan) -> str:
        return draw(instance, plan)
