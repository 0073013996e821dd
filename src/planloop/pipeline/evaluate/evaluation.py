"""Solve the test periods with every arm, on equal terms."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

from planloop.core.console import some_of
from planloop.core.errors import InputError, NoPlanError, OutOfScopeError
from planloop.core.gate import Decision, Finding, Rule, decide
from planloop.core.method import Example
from planloop.core.metrics import (
    BOUND_GAP,
    COST,
    DISTANCE,
    GAP,
    MATCHING_SECONDS,
    Counts,
    Steady,
    distances,
    mean_of_seeds,
    relative_gap,
    variations,
)
from planloop.core.solving import Milestone, Plan, common_goal, seconds_to
from planloop.core.strategies import GateEvidence, JudgedPlan
from planloop.pipeline.evaluate.arms import Arm
from planloop.pipeline.evaluate.seeds import arms_named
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
    certain: frozenset[str] = frozenset()
    """The metrics that no seed changes: a model's errors, and the cost of a proven optimum."""
    further: tuple["Trial", ...] = ()
    """The same solve with each further seed."""

    @property
    def seeds(self) -> tuple["Trial", ...]:
        return (self, *self.further)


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
    measures = {**_measures(study, checked, previous), **_bounds(study, checked)}
    metrics = finite({**own, **judged, **errors, **steadiness, **measures})
    certain = frozenset([*errors, *([COST.name, GAP.name] if checked.solution.optimal else [])])
    plan = checked.solution.plan
    return Trial(plan, metrics, checked.fallback, counts, checked.milestones, certain)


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


def _bounds(study: Study, checked: CheckedSolution) -> dict[str, float]:
    """The arm's own bound, and its gap to that. `with_gaps` takes the best bound of all arms."""
    # Where each arm optimises its own predictions, no bound says anything of the true cost.
    if (bound := checked.solution.bound) is None or study.setup.strategy.binds_model:
        return {}
    maximises = study.setup.problem.maximises(checked.instance, checked.solution.plan)
    return {"bound": bound, BOUND_GAP.name: relative_gap(checked.cost, bound, maximises)}


def _steadiness(study: Study, checked: CheckedSolution) -> tuple[Counts | None, dict[str, float]]:
    method, instance = study.setup.method, checked.instance
    if DISTANCE not in method.metrics:
        return None, {}
    steady = cast(Steady, method)
    counts = steady.counts(instance, checked.solution.plan)
    return counts, distances(counts, steady.usual_counts(instance, study.reference))


def with_gaps(
    labelled: Labelled, trials: Trials, known_costs: Mapping[dt.date, float] | None = None
) -> dict[str, dict[dt.date, dict[str, float]]]:
    """Each trial's metrics, and its gap to the best plan that the label or any arm has.

    Those of several seeds are averaged, since a seed is no new period.
    """
    count = max((len(t.seeds) for own in trials.values() for t in own.values()), default=1)
    by_seed = [_results_of(labelled, _of_seed(trials, seed)) for seed in range(count)]
    if GAP in labelled.study.setup.method.metrics:
        for date in {date for own in trials.values() for date in own}:
            found = [own.get(date, {}) for results in by_seed for own in results.values()]
            solved = [metrics for metrics in found if "cost" in metrics]
            _add_gaps(labelled, date, solved, (known_costs or {}).get(date))
    return {
        arm: {
            date: mean_of_seeds([results[arm][date] for results in by_seed[: len(trial.seeds)]])
            for date, trial in own.items()
        }
        for arm, own in trials.items()
    }


def _of_seed(trials: Trials, seed: int) -> Trials:
    return {
        arm: {date: trial.seeds[seed] for date, trial in own.items() if seed < len(trial.seeds)}
        for arm, own in trials.items()
    }


def _add_gaps(
    labelled: Labelled, date: dt.date, solved: Sequence[dict[str, float]], known: float | None
) -> None:
    problem, example = labelled.study.setup.problem, labelled.examples[date]
    label = problem.check(example.instance, example.plan).cost
    maximises = problem.maximises(example.instance, example.plan)
    found = [label, known, *(metrics["cost"] for metrics in solved)]
    costs = [cost for cost in found if cost is not None]
    bounds = [metrics["bound"] for metrics in solved if "bound" in metrics]
    best, tightest = (max, min) if maximises else (min, max)
    for metrics in solved:
        metrics[GAP.name] = relative_gap(metrics["cost"], best(costs), maximises)
        if bounds:
            metrics[BOUND_GAP.name] = relative_gap(metrics["cost"], tightest(bounds), maximises)


def _results_of(labelled: Labelled, trials: Trials) -> dict[str, dict[dt.date, dict[str, float]]]:
    """The metrics of one seed, with those that take several arms or periods to work out."""
    setup, declared = labelled.study.setup, labelled.study.setup.method.metrics
    results = {arm: {d: dict(t.metrics) for d, t in own.items()} for arm, own in trials.items()}
    if MATCHING_SECONDS in declared:
        for date in {date for own in trials.values() for date in own}:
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


def judge(
    labelled: Labelled, trials: Trials, candidate: TrainedModel, confidence: float | None = None
) -> Decision:
    """The gate's decision, by default at `gate.confidence`."""
    setup, results = labelled.study.setup, with_gaps(labelled, trials)
    method, gate, reference = setup.method, setup.config.gate, labelled.study.reference_model
    hopeless = _without_any_plan(labelled, trials)
    counted = {
        arm: {d: m for d, m in own.items() if d not in hopeless} for arm, own in results.items()
    }
    decision = decide(counted, setup.rules, confidence or gate.confidence, method.metrics)
    decision = _with_cause(decision, trials)
    if any(_no_seed_changes(rule, trials) for rule in decision.open_rules):
        decision = replace(decision, open_rules=())
    if hopeless and decision.promoted:
        note = f"No arm found a plan for {some_of(hopeless)}, so that did not count."
        decision = Decision((*decision.findings, Finding(True, note)))
    models = candidate.model, reference.model if reference else None
    evidence = GateEvidence(results, *models, len(labelled.examples), gate.refit)
    return setup.strategy.amend(method, decision, evidence)


def _no_seed_changes(rule: Rule, trials: Trials) -> bool:
    compared = (trial for arm in arms_named([rule]) for trial in trials[arm].values())
    return all(rule.metric in trial.certain for trial in compared)


def with_seed(trials: Trials, further: Trials) -> Trials:
    """The trials, with those of one more seed for some of the arms."""
    extended = {
        arm: {d: replace(t, further=(*t.further, own[d])) for d, t in trials[arm].items()}
        for arm, own in further.items()
    }
    return {**trials, **extended}


def last_seed_differs(trials: Trials, rules: Sequence[Rule]) -> bool:
    """Whether the newest seed gave any arm of these rules another figure than the first."""
    # These are worked out later, from the measures that stand for them here.
    sources = {GAP.name: COST.name, "variation": DISTANCE.name, MATCHING_SECONDS.name: "seconds"}
    names = {sources.get(name, name) for rule in rules for name in (rule.metric, rule.then) if name}
    return any(
        trial.metrics.get(name) != trial.seeds[-1].metrics.get(name)
        for arm in arms_named(rules)
        for trial in trials[arm].values()
        for name in names
    )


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
    return replace(decision, findings=(*decision.findings, Finding(False, cause)))


def fallbacks(trials: Trials) -> dict[str, dict[dt.date, str]]:
    """By arm and date, the reason why an arm made no plan of its own."""
    reasons = {
        arm: {d: each.fallback for d, t in own.items() for each in t.seeds[::-1] if each.fallback}
        for arm, own in trials.items()
    }
    return {arm: own for arm, own in reasons.items() if own}
