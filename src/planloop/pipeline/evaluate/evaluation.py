"""Solve the test periods with every arm, on equal terms."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

from planloop.core.console import some_of
from planloop.core.errors import InputError, NoPlanError, OutOfScopeError
from planloop.core.gate import Decision, Finding, decide
from planloop.core.method import Example
from planloop.core.metrics import (
    DISTANCE,
    GAP,
    MATCHING_SECONDS,
    Counts,
    Steady,
    distances,
    relative_gap,
    variations,
)
from planloop.core.solving import Milestone, Plan, common_goal, seconds_to
from planloop.core.strategies import GateEvidence, JudgedPlan
from planloop.pipeline.evaluate.arms import Arm
from planloop.pipeline.solving import CheckedSolution, SolveJob, crash_reason, solve_checked
from planloop.pipeline.train.labelling import Labelled, Study
from planloop.pipeline.train.training import finite
from planloop.workspace.models.storage import TrainedModel

_JUDGED = ("candidate", "champion", "baseline")


@dataclass(frozen=True)
class Trial:
    """One arm's result on one period. `plan` is None where the arm itself made no valid one."""

    plan: Plan | None
    metrics: Mapping[str, float] = field(default_factory=lambda: {"feasible": 0.0})
    fallback: str | None = None
    counts: Counts | None = None
    """The plan's, where the method cares for steadiness."""
    milestones: Sequence[Milestone] = ()


Trials = Mapping[str, Mapping[dt.date, Trial]]


def interleaved(
    arms: Sequence[Arm], dates: Sequence[dt.date], size: int
) -> Iterator[tuple[Arm, list[dt.date]]]:
    """Turns of `size` periods, with a rotating first arm, so a busy machine slows all alike."""
    for turn, start in enumerate(range(0, len(dates), size)):
        first = turn % len(arms)
        for arm in (*arms[first:], *arms[:first]):
            if own := [date for date in dates[start : start + size] if arm.may_solve(date)]:
                yield arm, own


def run_trial(
    study: Study, arm: str, learned: TrainedModel | None, example: Example[Any], previous: Plan
) -> Trial:
    """Solve one period with one arm's model, and measure the plan. A failure is a result too."""
    config, method = study.setup.config, study.setup.method
    gets_label = any(each.gets_label for each in method.arms if each.name == arm)
    job = SolveJob(
        example.instance,
        config.solve.seconds,
        config.seed,
        config.solve.exact,
        date=example.date,
        reference=study.reference,
        previous=previous,
        answer=example.plan if gets_label else None,
    )
    try:
        errors = _errors(study, learned, example)
    except OutOfScopeError as error:
        return Trial(None, fallback=str(error))
    unplanned = {**errors, "feasible": 0.0}
    try:
        checked = solve_checked(study.setup.problem, job, learned, lambda: study.baseline)
    except NoPlanError as error:
        return Trial(None, unplanned, str(error))
    except InputError:
        raise
    except Exception as error:
        return Trial(None, unplanned, crash_reason(error))
    if checked.model_failed:
        return Trial(None, unplanned, checked.fallback)
    counts, steadiness = _steadiness(study, checked)
    own = {} if checked.fallback else checked.solution.metrics
    judged = _judged(study, None if checked.fallback else learned, example, checked)
    metrics = {**own, **judged, **errors, **steadiness, **_measures(study, checked, previous)}
    return Trial(
        checked.solution.plan, finite(metrics), checked.fallback, counts, checked.milestones
    )


def _errors(study: Study, learned: TrainedModel | None, example: Example[Any]) -> dict[str, float]:
    """What the strategy measures on every period, whatever becomes of the solve."""
    setup, baseline = study.setup, study.baseline.model if study.baseline else None
    model = learned.model if learned else baseline
    return finite(setup.strategy.measure_model(setup.method, model, baseline, example.instance))


def _judged(
    study: Study, maker: TrainedModel | None, example: Example[Any], checked: CheckedSolution
) -> Mapping[str, float]:
    """What the strategy measures of a plan. A champion may be of a method no longer in use."""
    method, reference = study.setup.method, study.reference_model
    model = maker.model if maker and type(maker.method) is type(method) else None
    plan, reference_model = checked.solution.plan, reference.model if reference else None
    judged = JudgedPlan(example, plan, checked.cost, model, reference_model)
    return study.setup.strategy.measure_plan(method, judged)


def _measures(study: Study, checked: CheckedSolution, previous: Plan) -> dict[str, float]:
    """What every arm gets, and those of the platform's other metrics that the method names."""
    setup = study.setup
    named = {*setup.metric_names, *(["cost"] if GAP in setup.method.metrics else [])}
    on_request: dict[str, Callable[[], float]] = {
        "cost": lambda: checked.cost,
        "plan_change": lambda: setup.problem.plan_change(previous, checked.solution.plan),
        "time_share": lambda: checked.seconds / setup.config.solve.seconds,
    }
    return {
        "feasible": 1.0,
        "seconds": checked.seconds,
        "fallback": float(checked.fallback is not None),
        **{name: measure() for name, measure in on_request.items() if name in named},
    }


def _steadiness(study: Study, checked: CheckedSolution) -> tuple[Counts | None, dict[str, float]]:
    method, instance, bound = study.setup.method, checked.instance, checked.solution.bound
    if DISTANCE not in method.metrics:
        return None, {}
    steady = cast(Steady, method)
    counts = steady.counts(instance, checked.solution.plan)
    found = distances(counts, steady.usual_counts(instance, study.reference))
    return counts, found if bound is None else {**found, "bound": bound}


def with_gaps(
    labelled: Labelled, trials: Trials, known_costs: Mapping[dt.date, float] | None = None
) -> dict[str, dict[dt.date, dict[str, float]]]:
    """Each trial's metrics, and its gap to the best plan that the label or any arm has."""
    setup, examples = labelled.study.setup, labelled.examples
    problem, declared = setup.problem, setup.method.metrics
    results = {arm: {d: dict(t.metrics) for d, t in own.items()} for arm, own in trials.items()}
    if GAP not in declared:
        return results
    for date in {date for own in results.values() for date in own}:
        solved = [own[date] for own in results.values() if "cost" in own.get(date, {})]
        instance, plan = examples[date].instance, examples[date].plan
        label = problem.check(instance, plan).cost
        maximises = problem.maximises(instance, plan)
        found = [label, (known_costs or {}).get(date), *(metrics["cost"] for metrics in solved)]
        costs = [cost for cost in found if cost is not None]
        bounds = [metrics["bound"] for metrics in solved if "bound" in metrics]
        best, tightest = (max, min) if maximises else (min, max)
        for metrics in solved:
            metrics["gap"] = relative_gap(metrics["cost"], best(costs), maximises)
            if bounds:
                metrics["bound_gap"] = relative_gap(metrics["cost"], tightest(bounds), maximises)
        if MATCHING_SECONDS in declared:
            runs = {arm: own[date].milestones for arm, own in trials.items() if date in own}
            for arm, seconds in _matching(runs, setup.config.solve.seconds).items():
                results[arm][date][MATCHING_SECONDS.name] = seconds
    if DISTANCE in declared:
        for arm, own in trials.items():
            for date, step in _variation(cast(Steady, setup.method), labelled, own).items():
                results[arm][date]["variation"] = step
    return results


def _matching(runs: Mapping[str, Sequence[Milestone]], budget: float) -> dict[str, float]:
    """The arms that the gate compares set the goal. Another that misses it is charged double."""
    ends = {arm: run[-1] for arm, run in runs.items() if run}
    if not ends:
        return {}
    goal = common_goal([ends[arm] for arm in _JUDGED if arm in ends] or ends.values())
    able = [arm for arm, end in ends.items() if goal.bound is None or end.bound is not None]
    times = {arm: seconds_to(goal, runs[arm]) for arm in able}
    return {arm: 2 * budget if seconds is None else seconds for arm, seconds in times.items()}


def _variation(
    method: Steady, labelled: Labelled, trials: Mapping[dt.date, Trial]
) -> dict[dt.date, float]:
    counts = {date: trial.counts for date, trial in trials.items() if trial.counts is not None}
    dates = sorted(counts, key=lambda date: (method.size(labelled.examples[date].instance), date))
    return dict(zip(dates, variations([counts[date] for date in dates]), strict=True))


def judge(labelled: Labelled, trials: Trials, candidate: TrainedModel) -> Decision:
    """The gate's decision."""
    setup, results = labelled.study.setup, with_gaps(labelled, trials)
    method, gate, reference = setup.method, setup.config.gate, labelled.study.reference_model
    hopeless = _without_any_plan(labelled, trials)
    counted = {
        arm: {d: m for d, m in own.items() if d not in hopeless} for arm, own in results.items()
    }
    decision = _with_cause(decide(counted, setup.rules, gate.confidence, method.metrics), trials)
    if hopeless and decision.promoted:
        note = f"No arm found a plan for {some_of(hopeless)}, so that did not count."
        decision = Decision((*decision.findings, Finding(True, note)))
    models = candidate.model, reference.model if reference else None
    evidence = GateEvidence(results, *models, len(labelled.examples), gate.refit)
    return setup.strategy.amend(method, decision, evidence)


def _without_any_plan(labelled: Labelled, trials: Trials) -> list[dt.date]:
    """The test periods whose limits seem to allow no plan, such as a day that was overloaded.

    A label shows that a period has one. Where the model is a part of the instance, it is to blame.
    """
    if labelled.study.setup.strategy.binds_model:
        return []
    planned = {date for own in trials.values() for date, trial in own.items() if trial.plan}
    return [d for d in trials["candidate"] if d not in planned and not labelled.examples[d].plan]


def _with_cause(decision: Decision, trials: Trials) -> Decision:
    """A refusal also says why the candidate first made no plan of its own."""
    reasons = fallbacks(trials).get("candidate")
    if decision.promoted or not reasons:
        return decision
    date = min(reasons)
    cause = f"It made no plan of its own for {date}: {reasons[date].rstrip('.')}."
    return Decision((*decision.findings, Finding(False, cause)))


def fallbacks(trials: Trials) -> dict[str, dict[dt.date, str]]:
    """By arm and date, the reason why an arm made no plan of its own."""
    reasons = {
        arm: {date: trial.fallback for date, trial in own.items() if trial.fallback}
        for arm, own in trials.items()
    }
    return {arm: own for arm, own in reasons.items() if own}
