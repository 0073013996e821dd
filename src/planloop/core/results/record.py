"""What one retraining did and found. Each run keeps it, and reports are drawn from it."""

import datetime as dt
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from planloop.core.gate import Decision
from planloop.core.metrics import summarise
from planloop.core.solving import Json
from planloop.core.split import Split

Direction: TypeAlias = Literal["higher", "lower", "more variable"]


class Stored(BaseModel):
    """A value that a workspace keeps as JSON. A new field needs a default, for older files."""

    model_config = ConfigDict(frozen=True)


class PredictorRecord(Stored):
    """One predictor's training: its tuned values, its metrics and its loss curves."""

    tuned: Json
    metrics: dict[str, float]
    curves: dict[str, list[float]]


class PointRecord(Stored):
    """One combination of a grid's values, and its metrics."""

    values: Json
    """By dotted key."""
    predictor: str | None = None
    """None where the point failed to train."""
    metrics: dict[str, float] = Field(default_factory=dict)
    fault: str | None = None
    """Why it failed, or why the gate would refuse it."""

    @property
    def name(self) -> str:
        return point_name(self.values)


class GridRecord(Stored):
    """A grid search: every point that was tried, and the winner."""

    points: list[PointRecord]
    winner: int
    """Its place among the points."""
    method: Json
    """The winner's whole `method` section."""


class QuantityRecord(Stored):
    """The drift test of one quantity, between the training and the test periods."""

    name: str
    train: tuple[float, float, float]
    """The first decile, the median and the last decile of the periods."""
    test: tuple[float, float, float]
    shift: float
    """Cliff's delta, from -1 to 1."""
    p: float
    """Corrected for the number of tests."""
    drifted: Direction | None
    is_share: bool = False


class DriftRecord(Stored):
    """The drift tests of all of a problem's quantities."""

    quantities: list[QuantityRecord]
    """Those that vary, the most changed first."""
    constant: list[str]
    testable: bool
    """Whether there are enough periods for any change to count."""

    @property
    def drifted(self) -> list[QuantityRecord]:
        return [each for each in self.quantities if each.drifted]


class RunRecord(Stored):
    """The whole record of one retraining, which its run keeps as `record.json`."""

    run: str
    name: str
    pipeline: str
    started: dt.datetime
    data_version: str
    config: Json
    """The user's own, whichever point of its grid won."""
    versions: dict[str, str]
    """Of the code and the libraries."""
    split: Split
    synthetic_periods: int
    labels: dict[str, int]
    """How many periods were `solved` for this run, and how many were `cached`.

    `ingested` counts the user's own, where there are any.
    """
    unsolved: dict[dt.date, str]
    """Periods left out because labelling found no plan, with the reason."""
    predictors: dict[str, PredictorRecord]
    chosen: str
    primary_metric: str = "gap"
    results: dict[str, dict[dt.date, dict[str, float]]]
    """By arm, period and metric."""
    fallbacks: dict[str, dict[dt.date, str]]
    """Why an arm's own plan was not used, by arm and period."""
    decision: Decision
    refitted: bool
    version: int
    champion_before: int | None
    baseline: str | None = None
    """The arm that the validation periods chose as the baseline, where there was a choice."""
    grid: GridRecord | None = None
    drift: DriftRecord | None = None
    breaches: list[Json] = Field(default_factory=list)
    """How often the history's executed plans break the model."""
    warnings: list[str] = Field(default_factory=list)

    @property
    def method(self) -> str:
        return str(self.config["method"]["name"])

    @property
    def trained_config(self) -> Json:
        """The config that gives this run's models: with the winner's values, and no grid."""
        return {**self.config, "method": self.grid.method, "grid": {}} if self.grid else self.config

    @property
    def metrics(self) -> dict[str, dict[str, float | None]]:
        return {arm: summarise(results) for arm, results in self.results.items()}

    @property
    def best_costs(self) -> dict[dt.date, float]:
        """The best cost that any arm reached on each test period."""
        solved = [
            (metrics["gap"], date, metrics["cost"])
            for results in self.results.values()
            for date, metrics in results.items()
            if "gap" in metrics
        ]
        return {date: cost for _, date, cost in sorted(solved, reverse=True)}

    @property
    def spans(self) -> dict[str, list[str]]:
        """The first and last date of each side of the split."""
        return {part: [str(dates[0]), str(dates[-1])] for part, dates in self.split.parts.items()}


def flatten(values: Json, prefix: str = "") -> Json:
    """Nested sections as the dotted keys that `--set` takes."""
    flat: Json = {}
    for name, value in values.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = {str(index): item for index, item in enumerate(value)}
        if isinstance(value, dict) and value:
            flat |= flatten(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = value
    return flat


def point_name(values: Json) -> str:
    """A grid point's values as a name, such as "stability=0.1, predictor=forest"."""
    return ", ".join(f"{key.removeprefix('method.')}={as_text(v)}" for key, v in values.items())


def as_text(value: Any) -> str:
    """A string as it is, and any other value as JSON."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


@dataclass(frozen=True)
class DriftSamples:
    """One quantity's value in each training and each test period, oldest first."""

    train: Sequence[float]
    test: Sequence[float]
    is_novelty: bool = False
    """A share of unseen ids. It falls as a history grows, so only a rise counts."""
