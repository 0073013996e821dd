"""The seam between the platform and a kind of optimisation."""

import datetime as dt
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Generic, Protocol, runtime_checkable

from planloop.core.results.commands import Breach
from planloop.core.settings import Settings, TableSettings
from planloop.core.solving import InstanceT, Json, Plan, Request, Solution, Verdict


@dataclass(frozen=True)
class Period(Generic[InstanceT]):
    """One day or week of a history: its date and its instance."""

    date: dt.date
    instance: InstanceT


@dataclass(frozen=True)
class Known(Generic[InstanceT]):
    """What a pipeline already knows, which a file of one day may leave out."""

    base: InstanceT
    history: Callable[[], Iterator[InstanceT]] = lambda: iter(())
    """Stored periods, newest first. Each is read on demand, so stop as soon as you can."""
    stored: Callable[[dt.date], InstanceT | None] = lambda date: None
    """The stored period of one date, if there is one."""
    labels: Collection[Path] = ()
    """The files that `is_label` picked out. `read_periods` passes over them in any folder."""


@dataclass(frozen=True)
class Demo:
    """A generated base instance, and the pipeline that `planloop demo` builds around it."""

    base: Path
    periods: int
    overrides: Mapping[str, Any]


@dataclass(frozen=True)
class Profile:
    """An instance in a few quantities, each named as a planner would name it."""

    amounts: Mapping[str, float]
    ids: Mapping[str, Collection[Hashable]] = field(default_factory=dict)
    """The things that it has, by their kind. The platform works out the share that is new."""


class ProblemDefaults(Protocol):
    """The members that a problem may leave out. A plug-in gets them without inheriting."""

    default_method: ClassVar[str | None] = None
    period_days: ClassVar[int] = 1
    """The days from one synthetic period to the next."""
    suffixes: ClassVar[tuple[str, ...]] = ()
    """Its own file formats, which a served model then accepts."""
    incidental_files: ClassVar[tuple[str, ...]] = ()
    """The files of a stored period that an ingest may change without `--replace`."""
    has_pipeline: ClassVar[bool] = True
    """Without one, a problem needs only what `solve` and `check` call."""
    has_cost: ClassVar[bool] = True
    """Without one, it only answers a question, and no page or message shows a cost."""

    def maximises(self, instance: Any, plan: Plan) -> bool:
        """Whether a higher cost is better."""
        return False

    def plan_warnings(self, instance: Any, plan: Plan) -> list[str]:
        """What looks wrong in a feasible plan, each as a cause and a remedy."""
        return []

    def is_label(self, path: Path, known: Known[Any]) -> bool:
        """Whether an ingested file is surely a period's solution, so that it needs no --labels."""
        return False

    def completed(self, instance: Any, plan: Plan) -> Plan:
        """A feasible plan from `read_plan`, with all that a solver's plan would have."""
        return plan

    def breaches(self, instances: Sequence[Any]) -> list[Breach]:
        """How often the executed plans of these periods break the model."""
        return []

    def overwrites(self, stored: Any, new: Any, base: Any) -> list[str] | None:
        """Name what a new period would overwrite of the stored one, such as "orders".

        An empty list lets `ingest` go on without `--replace`. None leaves it to the stored files.
        """
        return None


class Problem(ProblemDefaults, Protocol[InstanceT]):
    """Reads, solves without learning, checks and draws one kind of instance.

    Register the class under the `planloop.problems` entry points. Importing it must be cheap.
    Readers raise `InputError`, and call `core.warnings.warn` for what they pass over or assume.
    Instances must pickle, because workers are processes.
    """

    settings_type: ClassVar[type[Settings]]
    """The `problem.*` keys."""
    simulation_type: ClassVar[type[Settings]]
    """The `simulate.*` keys."""

    def __init__(self, settings: Any, tables: TableSettings) -> None: ...

    def read_instance(self, path: Path, known: Known[InstanceT] | None = None) -> InstanceT:
        """Read a user's file. `known` is None for a base, and outside a pipeline."""

    def read_periods(
        self, paths: Sequence[Path], known: Known[InstanceT], date: dt.date | None = None
    ) -> list[Period[InstanceT]]:
        """Read and validate a user's history: at most one period per date, oldest first."""

    def store_period(self, instance: InstanceT, base: InstanceT, folder: Path) -> None:
        """Write a period into an empty folder. Equal instances give equal bytes."""

    def load_period(self, folder: Path, base: InstanceT) -> InstanceT:
        """Read back what `store_period` wrote, and validate it with pandera."""

    def fingerprint(self, instance: InstanceT) -> str:
        """A hash of all in an instance that a solver sees. Labels are cached by it."""

    def simulate(
        self, base: InstanceT, dates: Iterable[dt.date], settings: Any, seed: int
    ) -> Iterator[Period[InstanceT]]:
        """Synthetic periods. Each depends on its date and the seed, not on the other dates."""

    def write_demo(self, folder: Path) -> Demo:
        """Generate a base instance, with the same bytes on every machine.

        A problem with demos for other methods than its default takes the name as a second argument.
        """

    def warm_up(self, exact: bool) -> None:
        """Import and compile what `solve` needs, before any clock starts."""

    def solve(self, request: Request[InstanceT]) -> Solution:
        """The baseline. Raises `NoPlanError` where it finds no feasible plan."""

    def check(self, instance: InstanceT, plan: Plan) -> Verdict:
        """Recompute the cost and every constraint, sharing no logic with a solver."""

    def plan_change(self, before: Plan, after: Plan) -> float:
        """The share of `after` that is new since `before`, from 0 to 1."""

    def read_plan(self, path: Path, instance: InstanceT) -> Plan:
        """Read a plan in any format that `solve --out` writes, but for the page."""

    def plan_rows(self, instance: InstanceT, plan: Plan) -> list[Json]:
        """The plan as the rows of a table."""

    def plan_writers(self) -> Mapping[str, Callable[[InstanceT, Plan, float], str]]:
        """The problem's own text formats by suffix, each from instance, plan and cost."""

    def draw(self, instance: InstanceT, plan: Plan) -> str:
        """The plan as an HTML fragment that loads nothing, with the user's text escaped."""


@runtime_checkable
class Recording(Protocol):
    """The extra members of a `Problem` whose periods record plans. No fingerprint covers those."""

    def executed(self, instance: Any) -> Plan | None:
        """What was really done."""

    def planned(self, instance: Any) -> Plan | None:
        """What the optimiser had proposed."""


@runtime_checkable
class Profiling(Protocol):
    """The extra member of a `Problem` whose reports should show drift."""

    def profile(self, instance: Any) -> Profile:
        """The inputs alone, and cheaply: every period is profiled at every retraining."""
