"""From a pipeline's stored history to labelled periods that are split by date."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from prefect.futures import PrefectFuture

from planloop.core.console import say
from planloop.core.errors import InputError, PlanloopError
from planloop.core.method import Example
from planloop.core.secrecy.errors import scrubbing_errors
from planloop.core.solving import Plan
from planloop.pipeline.history import History, load_history, pipeline_at
from planloop.pipeline.ingest.preparing import held_after
from planloop.pipeline.progress import counted
from planloop.pipeline.solving import crash_reason
from planloop.pipeline.train.labelling import Labelled, Study, read_if_valid, split_history
from planloop.runtime.workers.futures import as_they_finish, required_result, result_of
from planloop.runtime.workers.pool import cores
from planloop.tasks.common import base_batches, label, sample, sample_base, solve_base
from planloop.tasks.options import TASK, log, quote, task
from planloop.workspace.data import versions
from planloop.workspace.failures import StoreError
from planloop.workspace.labels import cached_label, latest_reference
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline, read_config
from planloop.workspace.tracking.database import find_champion

if TYPE_CHECKING:
    from planloop.tasks.tracking import OpenRun


ResultT = TypeVar("ResultT")

_MIN_GENERATIONS = 20


@dataclass
class OpenPipeline:
    """A pipeline whose data no other command can change, once it has been read or pinned."""

    workspace: Workspace
    pipeline: Pipeline
    data_version: str | None = None
    """The older version that was asked for, if any."""
    has_overrides: bool = False
    closing: ExitStack = field(default_factory=ExitStack)
    is_held: bool = False

    def read(self, load: Callable[[Pipeline], ResultT]) -> ResultT:
        """What `load` reads. It may run a user's code, so the data is held only from its end."""
        if self.is_held or self.data_version:
            return load(self.pipeline)
        reading = held_after(self.workspace, self.pipeline, lambda: load(self.pipeline))
        result, self.is_held = self.closing.enter_context(reading), True
        return result


@contextmanager
def open_pipeline(
    name: str,
    workspace: Path | str | None = None,
    overrides: Mapping[str, Any] | None = None,
    data_version: str | None = None,
) -> Iterator[OpenPipeline]:
    """Open a pipeline for a block in which `validate` and `pin` see the same periods."""

    @scrubbing_errors
    def opened(stack: ExitStack) -> OpenPipeline:
        found = Workspace.find(workspace)
        version = data_version and versions.resolve_version(found, data_version)
        config = read_config(found, name, overrides)
        pipeline = stack.enter_context(pipeline_at(found, name, config, version))
        return OpenPipeline(found, pipeline, version, bool(overrides), stack)

    with ExitStack() as stack:
        yield opened(stack)


@task(task_run_name="validate", **TASK)
def validate(source: OpenPipeline) -> History:
    """The pipeline's history, read into memory and checked against its schemas and its config."""
    history = source.read(load_history)
    log(f"{len(history.periods)} periods, {min(history.periods)} to {max(history.periods)}")
    return replace(history, is_experiment=source.has_overrides or bool(source.data_version))


@task(task_run_name="pin", **TASK)
def pin(source: OpenPipeline) -> str:
    """The data version: DVC's hash of the workspace's data, under which it can be restored."""
    source.read(lambda _: None)  # This holds the data, in a flow that has not validated it yet.
    version = source.data_version or versions.pin(source.workspace)
    log(version)
    return version


@task(task_run_name="label the history", **TASK)
def label_history(run: "OpenRun", history: History) -> History:
    """The history with a label for each period that needs one. Only new periods are solved.

    A period without a feasible plan is left out, so that one bad day stops no retraining.
    """
    problem = history.setup.problem
    wanted = {date: each for date, each in history.periods.items() if history.needs_label(date)}
    own = {date: plan for date, plan in history.own_labels.items() if date in wanted}
    periods = {date: each for date, each in wanted.items() if date not in own}
    if own:
        say(f"{len(own)} of {len(wanted)} periods have a label that was ingested.")
    study = Study(history.setup, history.base, _reference_plan(run, history))
    shared = (run.workspace, history.labelling, study.reference)
    files = {d: cached_label(*shared, problem.fingerprint(p.instance)) for d, p in periods.items()}
    found = {date: read_if_valid(files[date], problem, periods[date].instance) for date in periods}
    labels = {date: plan for date, plan in found.items() if plan is not None}
    cached, missing = len(labels), [date for date in periods if date not in labels]
    if cached:
        say(f"{cached} of {len(wanted)} periods have a cached label.")

    unsolved: dict[dt.date, str] = {}
    remembered = history.setup.method.earlier_labels()

    def submit(date: dt.date) -> PrefectFuture[Example[Any]]:
        known = sorted((labels | own).items(), reverse=True) if remembered else []
        earlier = [plan for other, plan in known if other < date][:remembered]
        return label.submit(quote(study), quote(periods[date]), quote(earlier))

    # A label that builds on earlier ones must wait for most of them.
    workers = history.setup.config.workers or cores()
    ahead = max(workers, len(missing) // _MIN_GENERATIONS) if remembered else None
    finished = as_they_finish(((date, submit(date)) for date in missing), ahead)
    for date, future in counted("Labelling", finished, len(missing)):
        if isinstance(answer := _plan_or_reason(future), str):
            unsolved[date] = answer
        else:
            files[date].write(answer)
            labels[date] = answer
    unsolved = dict(sorted(unsolved.items()))
    for date, reason in unsolved.items():
        say(f"{date} is left out: {reason}")
    return replace(
        history, reference=study.reference, labels=labels | own, cached=cached, unsolved=unsolved
    )


def _plan_or_reason(future: PrefectFuture[Example[Any]]) -> Plan | str:
    try:
        return result_of(future).plan
    except StoreError:
        raise
    except PlanloopError as error:
        return str(error)
    except Exception as error:
        return crash_reason(error)


def _reference_plan(run: "OpenRun", history: History) -> Plan:
    if not history.setup.strategy.uses_reference_plan:
        return {}
    try:
        plan = history.given_reference or _cached_solution(run.workspace, history, history.base)
    except StoreError:
        raise
    except InputError:
        # The base is only a model's code. The first such plan stays, or all labels would go stale.
        file = cached_label(run.workspace, history.labelling, "of a period")
        first = history.periods[min(history.periods)].instance
        plan = file.read() or _cached_solution(run.workspace, history, first)
        file.write(plan)
    if run.is_retraining:
        _keep_for_solve(run, plan, history.is_experiment)
    return plan


def _keep_for_solve(run: "OpenRun", plan: Plan, is_experiment: bool) -> None:
    """`solve` starts the baseline from the first reference plan, until a promotion brings another.

    An experiment's plan replaces none, since it may not suit the pipeline's own config and data.
    """
    file = latest_reference(run.workspace, run.pipeline)

    def replace_if_promoted(error: object, *_: object) -> None:
        champion = None if error else find_champion(run.workspace, run.pipeline)
        if champion and champion.run == run.id:
            file.write(plan)

    if (kept := file.read()) is None:
        file.write(plan)
    elif kept != plan and not is_experiment:
        run.closing.push(replace_if_promoted)


def _cached_solution(workspace: Workspace, history: History, instance: object) -> Plan:
    own = () if instance is history.base else (history.setup.problem.fingerprint(instance),)
    file = cached_label(workspace, history.labelling, *own)
    plan = read_if_valid(file, history.setup.problem, instance)
    if plan is None:
        say("Solving the base")
        future = solve_base.submit(quote(Study(history.setup, instance, {})))
        file.write(plan := required_result(future, "solve the base"))
    return plan


@task(task_run_name="sample the history", **TASK)
def sample_history(history: History) -> History:
    """The labelled history with the samples that the method draws. Most methods draw none."""
    study, method = Study(history.setup, history.base, history.reference), history.setup.method
    batches = base_batches(study)
    examples = [
        each for each in history.examples().values() if method.batches(each.instance, False)
    ]

    def submit() -> Iterator[tuple[int | dt.date, PrefectFuture[Any]]]:
        yield from ((batch, sample_base.submit(quote(study), batch)) for batch in batches)
        yield from ((each.date, sample.submit(quote(study), quote(each))) for each in examples)

    finished = counted("Sampling", as_they_finish(submit()), len(batches) + len(examples))
    drawn = {key: required_result(future, f"sample {key}") for key, future in finished}
    samples = {each.date: drawn[each.date].samples for each in examples}
    return replace(history, samples=samples, base_samples=[drawn[batch] for batch in batches])


@task(task_run_name="split", **TASK)
def split(history: History) -> Labelled:
    """The labelled periods by date: the oldest train, the next validate, and the newest test.

    The dates were chosen with the history, since they decide which periods need a label.
    """
    labelled = split_history(history)
    log(", ".join(f"{len(dates)} {part}" for part, dates in labelled.split.parts.items()))
    return labelled
