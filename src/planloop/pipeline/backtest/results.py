"""What a backtest returns, which is also what `--json` prints. Keys may be added, never removed."""

from typing import Literal, TypeAlias, TypedDict

from planloop.core.results.commands import ArmMetrics, Rulebook

RETRAINED, FROZEN, BASELINE = ARMS = ("retrained", "frozen", "baseline")

Ruling: TypeAlias = Literal["promoted", "refused", "withdrawn", "failed"]
Verdict: TypeAlias = Literal["better", "worse", "same", "unclear"]


class ReplayedRetraining(TypedDict):
    """What one retraining of a backtest decided, and which rules that changed."""

    date: str
    known_periods: int
    decision: Ruling
    reason: str
    champion: str | None
    """The date of the retraining whose model plans from here on."""
    rules_added: list[str]
    rules_retired: list[str]
    """Both are changes to the champion's rules."""
    rules_waiting: list[str]
    """Found, but not in use, since the gate refused their model."""


class ReplayedPeriod(TypedDict):
    """Each arm's metrics on one planned period."""

    date: str
    retraining: str
    """The date of the last one before it."""
    metrics: dict[str, dict[str, float]]
    fallbacks: dict[str, str]
    """Why an arm's model made no plan of its own."""


class Comparison(TypedDict):
    """One arm's metric minus another's, over the periods on which both have it."""

    arm: str
    against: str
    metric: str
    periods: int
    mean: float | None
    low: float | None
    high: float | None
    verdict: Verdict


class BacktestResult(TypedDict):
    """What `backtest` returns."""

    run: str
    name: str
    pipeline: str
    data_version: str
    primary_metric: str
    method: str
    confidence: float
    synthetic_periods: int
    frozen: str | None
    """The date of the retraining whose model the arm `frozen` keeps."""
    retrainings: list[ReplayedRetraining]
    periods: list[ReplayedPeriod]
    left_out: dict[str, str]
    metrics: ArmMetrics
    comparisons: list[Comparison]
    conclusions: list[str]
    yardstick: Rulebook | None
    report: str
