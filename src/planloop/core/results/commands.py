"""What the API returns, which is also what `--json` prints. Keys may be added, never removed."""

from typing import Any, NotRequired, TypeAlias, TypedDict

from planloop.core.solving import Json, Plan

ArmMetrics: TypeAlias = dict[str, dict[str, float | None]]


class InitResult(TypedDict):
    workspace: str


class NewResult(TypedDict):
    pipeline: str
    problem: str
    method: str
    config: str
    data_version: str


class Breach(TypedDict):
    """One way in which executed plans break the model, and how often they do."""

    kind: str
    count: int
    of: int
    """How many routes, orders or periods were looked at."""
    text: str
    suggestion: NotRequired[Json]
    """The value of a config key that the records suggest, where they often break its limit."""


class HistoryResult(TypedDict):
    data_version: str
    periods: int
    added: int
    replaced: int
    first: str
    last: str
    breaches: list[Breach]
    """Those of the periods that were given."""


class ModelUsed(TypedDict):
    version: int
    run: str
    data_version: str


class BrokenRule(TypedDict):
    number: int
    text: str
    unlearned: float
    """How many decisions of the unlearned plan break it."""
    learned: float


class Unlearned(TypedDict):
    cost: float
    rules: list[BrokenRule]


class SolveResult(TypedDict):
    problem: str
    cost: float
    bound: float | None
    optimal: bool
    seconds: float
    plan: Plan
    model: ModelUsed | None
    fallback: str | None
    unlearned: NotRequired[Unlearned]
    """Only where a page shows the plan beside the one without rules."""
    on_the_spot: NotRequired[Json]
    """Only where a method learned on this instance: its name as `method`, and its figures."""
    caveat: NotRequired[str]
    """Only where the plan claims something that the check cannot confirm."""


class CheckResult(TypedDict):
    problem: str
    feasible: bool
    cost: float | None
    violations: list[str]
    model: NotRequired[ModelUsed | None]
    """Only where the check rests on a model. None for the baseline's."""
    caveat: NotRequired[str]


class GridPoint(TypedDict):
    values: dict[str, Any]
    predictor: str | None
    """None where the point failed to train."""
    metrics: dict[str, float]
    fault: str | None
    """Why it failed, or why the gate would refuse it."""


class GridResult(TypedDict):
    winner: dict[str, Any]
    points: list[GridPoint]


class RetrainResult(TypedDict):
    run: str
    name: str
    pipeline: str
    data_version: str
    promoted: bool
    reason: str
    version: int
    split: dict[str, list[str]]
    metrics: ArmMetrics
    primary_metric: str
    labels: dict[str, int]
    synthetic_periods: int
    report: str
    withdrawn: int | None
    """The version that this run took out of use without a successor."""
    grid: GridResult | None
    method: str
    breaches: list[Breach]


class RetrainAllResult(TypedDict):
    pipelines: dict[str, RetrainResult]
    errors: dict[str, str]


class DemoResult(RetrainResult):
    workspace: str
    open: dict[str, str]
    learned: list[str]
    """The rules in words, where the method learns any."""


class DemosResult(TypedDict):
    pipelines: dict[str, DemoResult]
    workspace: str
    open: dict[str, str]


class ReproduceResult(TypedDict):
    run: str
    name: str
    reproduced: bool
    differences: list[str]
    changed_versions: dict[str, list[str | None]]
    metrics: dict[str, ArmMetrics]
    primary_metric: str
    method: str


class RunListing(TypedDict):
    run: str
    name: str
    started: str
    status: str
    data_version: str
    promoted: bool
    reason: str | None
    version: int | None
    metrics: dict[str, float]
    primary_metric: str | None
    method: str | None


class RunsResult(TypedDict):
    pipeline: str
    champion: int | None
    runs: list[RunListing]


class CompareResult(TypedDict):
    runs: list[RetrainResult]
    differences: dict[str, list[Any]]


class RuleListing(TypedDict):
    number: int | None
    """Only a rule in force has one."""
    text: str
    kind: str
    pattern: dict[str, Any]
    evidence: dict[str, Any] | None
    margin: str | None
    strength: float
    pinned: bool
    retired: str | None


class Rulebook(TypedDict):
    rules: list[RuleListing]
    """Those in force."""
    retired: list[RuleListing]
    vetoed: list[RuleListing]
    unused: list[RuleListing]
    notes: list[str]


class RulesResult(Rulebook):
    pipeline: str
    model: ModelUsed | None
    in_use: bool


class ChampionResult(TypedDict):
    pipeline: str
    version: int | None
    previous: int | None
