"""What the API returns, which is also what `--json` prints. Keys may be added, never removed."""

from typing import Any, NotRequired, TypeAlias, TypedDict

from planloop.core.solving import Json, Plan

ArmMetrics: TypeAlias = dict[str, dict[str, float | None]]


class InitResult(TypedDict):
    """The result of `init`."""

    workspace: str


class NewResult(TypedDict):
    """The result of `new`. `config` is the path of the pipeline's config file."""

    pipeline: str
    problem: str
    method: str
    config: str
    data_version: str
    warnings: list[str]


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
    """The result of `ingest` and `simulate`: what changed, and the history as it now is."""

    data_version: str
    periods: int
    added: int
    replaced: int
    first: str
    last: str
    breaches: list[Breach]
    """Those of the periods that were given."""
    warnings: list[str]
    labels: NotRequired[int]
    """Only where solutions were given: how many were taken as labels."""


class ModelUsed(TypedDict):
    """The registered model behind a plan, with the run and the data that made it."""

    version: int
    run: str
    data_version: str


class BrokenRule(TypedDict):
    """A learned rule, and how often the plans without and with learning break it."""

    number: int
    text: str
    unlearned: float
    """How many decisions of the unlearned plan break it."""
    learned: float


class Unlearned(TypedDict):
    """The cost of the plan without learned rules, and the rules that either plan breaks."""

    cost: float
    rules: list[BrokenRule]


class SolveResult(TypedDict):
    """The result of `solve`. `fallback` says why the baseline planned in place of a model."""

    problem: str
    cost: float
    bound: float | None
    optimal: bool
    seconds: float
    plan: Plan
    model: ModelUsed | None
    fallback: str | None
    warnings: list[str]
    unlearned: NotRequired[Unlearned]
    """Only where a page shows the plan beside the one without rules."""
    on_the_spot: NotRequired[Json]
    """Only where a method learned on this instance: its name as `method`, and its figures."""
    caveat: NotRequired[str]
    """Only where the plan claims something that the check cannot confirm."""


class CheckResult(TypedDict):
    """The result of `check`. `cost` is None where the plan is too broken to price."""

    problem: str
    feasible: bool
    cost: float | None
    violations: list[str]
    warnings: list[str]
    model: NotRequired[ModelUsed | None]
    """Only where the check rests on a model. None for the baseline's."""
    caveat: NotRequired[str]


class GridPoint(TypedDict):
    """One combination of a grid's values, and its metrics."""

    values: dict[str, Any]
    predictor: str | None
    """None where the point failed to train."""
    metrics: dict[str, float]
    fault: str | None
    """Why it failed, or why the gate would refuse it."""


class GridResult(TypedDict):
    """A grid search: the winning values by dotted key, and every point that was tried."""

    winner: dict[str, Any]
    points: list[GridPoint]


class RetrainResult(TypedDict):
    """The result of `retrain`: the gate's decision, and each arm's metrics."""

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
    seeds: int
    """How many seeds the gate used: more than one where the first left it unclear."""
    warnings: list[str]


class RetrainAllResult(TypedDict):
    """The result of `retrain --all`: a result or an error for each pipeline."""

    pipelines: dict[str, RetrainResult]
    errors: dict[str, str]


class DemoResult(RetrainResult):
    """The result of `demo`. `open` has the commands that open the UIs."""

    workspace: str
    open: dict[str, str]
    learned: list[str]
    """The rules in words, where the method learns any."""


class DemosResult(TypedDict):
    """The result of `demo` with several problems."""

    pipelines: dict[str, DemoResult]
    workspace: str
    open: dict[str, str]


class ReproduceResult(TypedDict):
    """The result of `reproduce`: whether training again gave the same predictions."""

    run: str
    name: str
    reproduced: bool
    differences: list[str]
    changed_versions: dict[str, list[str | None]]
    metrics: dict[str, ArmMetrics]
    primary_metric: str
    method: str


class RunListing(TypedDict):
    """One retraining, as `runs` lists it."""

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
    """The result of `runs`, newest first."""

    pipeline: str
    champion: int | None
    runs: list[RunListing]


class CompareResult(TypedDict):
    """The result of `compare`. `differences` has each run's value of the keys that differ."""

    runs: list[RetrainResult]
    differences: dict[str, list[Any]]


class RuleListing(TypedDict):
    """One rule in words, with its pattern and its evidence."""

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
    """A model's rules: those in force, and those that were retired, vetoed or left unused."""

    rules: list[RuleListing]
    """Those in force."""
    retired: list[RuleListing]
    vetoed: list[RuleListing]
    unused: list[RuleListing]
    notes: list[str]


class RulesResult(Rulebook):
    """The result of `rules`. `in_use` says whether `solve` applies these rules now."""

    pipeline: str
    model: ModelUsed | None
    in_use: bool


class ChampionResult(TypedDict):
    """The result of `promote` and `rollback`: the champion's version now and before."""

    pipeline: str
    version: int | None
    previous: int | None
