"""The `packing` problem, as the platform sees it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import ClassVar

from planloop.core.problem import Known
from planloop.core.settings import Settings, TableSettings
from planloop.core.solving import Json, Plan, Request, Solution, Verdict
from planloop.problems.packing.check import check
from planloop.problems.packing.draw import draw
from planloop.problems.packing.instance import Instance
from planloop.problems.packing.plans import PLAN, plan_rows, read_plan
from planloop.problems.packing.reading import read_instance
from planloop.tables.header import check_column_names


class Packing:
    """The part of `Problem` that `solve` and `check` use. There is no history to learn from."""

    settings_type: ClassVar[type[Settings]] = Settings
    default_method: ClassVar[str | None] = None
    has_pipeline: ClassVar[bool] = False

    def __init__(
        self, settings: Settings | None = None, tables: TableSettings | None = None
    ) -> None:
        self.settings = settings or Settings()
        self.tables = tables or TableSettings()
        check_column_names(self.tables, (PLAN,))

    def read_instance(self, path: Path, known: Known[Instance] | None = None) -> Instance:
        return read_instance(path, self.tables)

    def warm_up(self, exact: bool) -> None:
        # The checker brings numba, which reading and checking should not wait for.
        from planloop.packing.checker import warm_up

        warm_up()

    def solve(self, request: Request[Instance]) -> Solution:
        from planloop.problems.packing.solve import solve

        return solve(request)

    def check(self, instance: Instance, plan: Plan) -> Verdict:
        return check(instance, plan)

    def read_plan(self, path: Path, instance: Instance) -> Plan:
        return read_plan(path, instance, self.tables)

    def plan_rows(self, instance: Instance, plan: Plan) -> list[Json]:
        return plan_rows(instance, plan)

    def plan_writers(self) -> Mapping[str, Callable[[Instance, Plan, float], str]]:
        return {}

    def draw(self, instance: Instance, plan: Plan) -> str:
        return draw(instance, plan)
