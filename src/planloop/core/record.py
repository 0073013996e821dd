"""What one retraining did and found. Each run keeps it, and reports are drawn from it."""

import datetime as dt

from pydantic import BaseModel, ConfigDict

from planloop.core.gate import Decision
from planloop.core.metrics import summarise
from planloop.core.solving import Json
from planloop.core.split import Split


class Stored(BaseModel):
    """A value that a workspace keeps as JSON. A new field needs a default, for older files."""

    model_config = ConfigDict(frozen=True)


class PredictorRecord(Stored):
    tuned: Json
    metrics: dict[str, float]
    curves: dict[str, list[float]]


class RunRecord(Stored):
    run: str
    name: str
    pipeline: str
    started: dt.datetime
    data_version: str
    config: Json
    versions: dict[str, str]
    """Of the code and the libraries."""
    split: Split
    synthetic_periods: int
    labels: dict[str, int]
    """How many periods were `solved` for this run, and how many were `cached`."""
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
