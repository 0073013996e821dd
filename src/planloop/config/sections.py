"""The keys of a pipeline's config. The problem and the method add their own."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any, NoReturn

from pydantic import ConfigDict, Field, model_validator

from planloop.config.grid import Grid
from planloop.config.schedule import Schedule
from planloop.core.gate import Rule
from planloop.core.settings import Settings, TableSettings
from planloop.core.split import SplitSettings

MAX_BUDGET = 1e20
"""The largest time limit that the solvers take. To them it means no limit."""
Seconds = Annotated[float, Field(gt=0)]
Budget = Annotated[float, Field(gt=0, le=MAX_BUDGET)]
MAX_SEED = 2**31 - 1
NEW_GATE = {"further_seeds": 2}
"""What `new` writes, where a config without the key means something else."""


class Choice(Settings):
    """`problem.*`: a name, and keys that the named class validates."""

    model_config = ConfigDict(extra="allow")
    name: str

    def __getattr__(self, name: str) -> NoReturn:
        """The keys are no attributes: with one called `keys`, Prefect takes this for a mapping."""
        raise AttributeError(name)


class MethodChoice(Settings):
    """`method.*`: a name, by default that of the problem's method, and that method's keys."""

    model_config = ConfigDict(extra="allow")
    name: str | None = None


class SimulateSettings(Settings):
    """`simulate.*`: the problem validates the other keys."""

    model_config = ConfigDict(extra="allow")
    start: dt.date = dt.date(2026, 1, 5)
    """The first date of an empty history. It is fixed, so that a seed fixes the data version."""
    step: int | None = Field(default=None, ge=1, le=366)
    """The days from one period to the next. By default, the problem's `period_days`, or 1."""


class LabelSettings(Settings):
    """`label.*`: the time for the solves whose plans are learned from."""

    seconds: Budget = 5.0
    reference_factor: float = Field(default=10.0, gt=0)
    """How many times longer the base instance is solved, for the reference plan."""


class SolveSettings(Settings):
    """`solve.*`: the time for a solve at the gate and in daily planning."""

    seconds: Budget = 1.0
    """The budget of every arm at the gate, and of `solve` without `--time`."""
    exact: bool = False
    """Whether every solve, also at the gate, is as with `--exact`."""
    exact_seconds: Budget = 60.0
    """The budget of `solve --exact` without `--time`."""


class GateSettings(Settings):
    """`gate.*`: when a candidate is promoted."""

    rules: tuple[Rule, ...] | None = None
    """By default, the method's own."""
    confidence: float = Field(default=0.95, ge=0.5, lt=1)
    further_seeds: int = Field(default=0, ge=0, le=100)
    """The most seeds to spend on an unclear result, beside the first."""
    refit: bool = True
    """Train an accepted candidate again on all periods, and register that."""

    @model_validator(mode="before")
    @classmethod
    def _older_rules_keep_the_interval(cls, values: Any) -> Any:
        """`new` writes every key, so a config without `further_seeds` is older than `auto`."""
        is_older = isinstance(values, dict) and "further_seeds" not in values
        if not is_older or not isinstance(given := values.get("rules"), list):
            return values
        rules = [{"statistic": "interval"} | r if isinstance(r, dict) else r for r in given]
        return {**values, "rules": rules}


class TimeoutSettings(Settings):
    """`timeout.*`: the seconds after which work counts as hung, and is ended."""

    solve: Seconds = 300.0
    """Beyond the solve's own budget. The first one after an install also compiles."""
    train: Seconds = 21_600.0
    build: Seconds = 600.0
    """For a user's own model code to read or build one period."""
    run: Seconds = 86_400.0
    """For a whole scheduled run, from the inbox to the promotion."""


class Config(Settings):
    """A pipeline's config, as `configs/NAME.yaml` holds it."""

    problem: Choice
    method: MethodChoice = MethodChoice()
    base: Path | None = None
    reference: Path | None = None
    """A plan for the base. Without one, planloop solves the base."""
    tables: TableSettings = TableSettings()
    simulate: SimulateSettings = SimulateSettings()
    label: LabelSettings = LabelSettings()
    solve: SolveSettings = SolveSettings()
    split: SplitSettings = SplitSettings()
    gate: GateSettings = GateSettings()
    grid: Grid = Field(default_factory=dict)
    schedule: Schedule | None = Schedule()
    timeout: TimeoutSettings = TimeoutSettings()
    seed: int = Field(default=0, ge=0, le=MAX_SEED)
    workers: int | None = Field(default=None, ge=1)
    """Processes that label, train and solve. By default, one per core."""
