"""`planloop retrain`."""

from contextlib import AbstractContextManager
from functools import partial
from typing import Annotated

from typer import Argument, Context, Exit, Option

import planloop
from planloop.cli import text
from planloop.cli.options import AsJson, Assignments, overrides
from planloop.cli.output import run_and_print
from planloop.core.console import some_of
from planloop.core.errors import InputError
from planloop.core.results.weekly import ScheduledAllResult, ScheduledResult


def command(
    context: Context,
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The pipeline.")] = None,
    every: Annotated[bool, Option("--all", help="Retrain every pipeline.")] = False,
    scheduled: Annotated[
        bool, Option("--scheduled", help="Ingest the inbox, and skip if nothing is new. For cron.")
    ] = False,
    data_version: Annotated[
        str | None, Option(metavar="VERSION", help="Train on this data: a hash or a git revision.")
    ] = None,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Label, train, compare, and promote if the gate agrees."""
    if every == (name is not None) or (every and data_version is not None):
        raise InputError("Give either a pipeline's NAME, or --all without --data-version.")
    if scheduled and data_version is not None:
        raise InputError("--scheduled trains on the newest data. Leave out --data-version.")
    changes, folder = overrides(assignments), context.obj

    def one_if_due(name: str) -> ScheduledResult:
        with _exiting_if_stuck():
            return planloop.retrain_scheduled(name, overrides=changes, workspace=folder)

    def all_that_are_due() -> ScheduledAllResult:
        with _exiting_if_stuck():
            return planloop.retrain_scheduled(overrides=changes, workspace=folder)

    if name is not None and scheduled:
        run_and_print(partial(one_if_due, name), _scheduled, as_json)
    elif name is not None:
        work = partial(planloop.retrain, name, data_version=data_version, overrides=changes)
        run_and_print(partial(work, workspace=folder), text.retrain, as_json)
    elif scheduled:
        if run_and_print(all_that_are_due, _all_scheduled, as_json)["errors"]:
            raise Exit(2)
    else:
        work_on_all = partial(planloop.retrain_all, overrides=changes, workspace=folder)
        if run_and_print(work_on_all, text.retrain_all, as_json)["errors"]:
            raise Exit(2)


def _exiting_if_stuck() -> AbstractContextManager[None]:
    from planloop.pipeline.weekly.time_limit import exiting_if_stuck  # Too slow for `--help`.

    return exiting_if_stuck()


def _scheduled(result: ScheduledResult) -> str:
    name, inbox, lines = result["pipeline"], result["inbox"], []
    if inbox["ingested"]:
        lines.append(f"ingested {some_of(inbox['ingested'])}.")
    lines += [f"rejected {each['file']}. {each['reason']}" for each in inbox["rejected"]]
    if inbox["waiting"]:
        lines.append(f"left for the next run, as not yet whole: {some_of(inbox['waiting'])}.")
    lines.append(f"{'skipped' if result['skipped'] else 'retrained'}. {result['reason']}")
    summary = "\n".join(f"{name}: {line}" for line in lines)
    return f"{summary}\n\n{text.retrain(result['retraining'])}" if result["retraining"] else summary


def _all_scheduled(result: ScheduledAllResult) -> str:
    errors = [f"{name}: failed. {error}" for name, error in result["errors"].items()]
    return "\n\n".join([*map(_scheduled, result["pipelines"].values()), *errors])
