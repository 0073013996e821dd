"""`planloop status`."""

import datetime as dt
import textwrap
from functools import partial
from typing import Annotated

from typer import Context, Exit, Option

import planloop
from planloop.cli.options import AsJson
from planloop.cli.output import run_and_print
from planloop.core.console import count_of, moment_text, some_of
from planloop.core.results.weekly import ChampionStatus, LastRun, PipelineStatus, StatusResult

_LABEL_WIDTH, _VALUE_WIDTH = 16, 80


def command(
    context: Context,
    check: Annotated[
        bool, Option("--check", help="Exit with 1 if anything needs a person. For a monitor.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Show each pipeline's champion, last decision, next run and new periods."""
    look = partial(planloop.status, check=check, workspace=context.obj)
    if run_and_print(look, _text, as_json)["problems"] and check:
        raise Exit(1)


def _text(result: StatusResult) -> str:
    parts = [_pipeline(name, each, result["up"]) for name, each in result["pipelines"].items()]
    if not parts:
        parts.append(f"{result['workspace']} has no pipeline. Make one with `planloop new`.")
    if addresses := result["addresses"]:
        parts.append(f"Prefect: {addresses['prefect']}\nMLflow:  {addresses['mlflow']}")
    for heading, lines in (("Busy", result["busy"]), ("Needs attention", result["problems"])):
        if lines:
            parts.append("\n  ".join([heading, *lines]))
    return "\n\n".join(parts)


def _pipeline(name: str, status: PipelineStatus, up: bool) -> str:
    nothing = "unknown" if status["errors"] else "none"
    champion, decision, run = status["champion"], status["last_decision"], status["last_run"]
    rows = [
        ("Champion", _champion(champion) if champion else nothing),
        ("Last decision", _run(decision) if decision else nothing),
    ]
    if run and run != decision:
        rows.append(("Last run", _run(run)))
    if (ran := status["last_scheduled"]) and ran["outcome"] != "retrained":
        ending = f"{ran['outcome']} on {_moment(ran['ended'])}"
        rows.append(("Last scheduled", f"{ending}\n{ran['reason']}"))
    rows += [("Warning", sentence) for sentence in (ran["warnings"] if ran else ())]
    if status["scheduled_since"]:
        rows.append(("Scheduled run", f"under way since {_moment(status['scheduled_since'])}"))
    if status["schedule_edited"]:
        rows.append(("Schedule", "edited in Prefect's UI, which holds until the config's changes"))
    if status["next_run"]:
        by = "by `planloop up`" if up else "but `planloop up` is not running"
        rows.append(("Next run", f"{_moment(status['next_run'])}, {by}"))
    else:
        rows.append(("Next run", "paused in Prefect's UI" if status["paused"] else nothing))
    if status["periods"] is not None:
        new = "" if status["new_periods"] is None else f", {status['new_periods']:,} of them new"
        rows.append(("Periods", f"{status['periods']:,}{new}"))
    if inbox := status["inbox"]:
        kinds = (("waiting", inbox["waiting"]), ("rejected", inbox["rejected"]))
        held = [f"{len(files):,} {kind}: {some_of(files)}" for kind, files in kinds if files]
        rows.append(("Inbox", "\n".join(held) or "empty"))
    rows += [("Error", error) for error in status["errors"]]
    indent = "\n" + " " * (_LABEL_WIDTH + 2)
    lines = (f"  {key:<{_LABEL_WIDTH}}{indent.join(_wrapped(value))}" for key, value in rows)
    return "\n".join([name, *lines])


def _wrapped(text: str) -> list[str]:
    """Paths and dates stay whole, so that they can be copied."""
    wrapper = textwrap.TextWrapper(_VALUE_WIDTH, break_long_words=False, break_on_hyphens=False)
    return [part for line in text.splitlines() for part in wrapper.wrap(line)]


def _champion(champion: ChampionStatus) -> str:
    if (days := champion["age_days"]) is None:
        return f"version {champion['version']}"
    age = count_of(int(days), "day") if days >= 1 else count_of(int(days * 24), "hour")
    return f"version {champion['version']}, {age if days * 24 >= 1 else 'under an hour'} old"


def _run(run: LastRun) -> str:
    reason = f"\n{run['reason']}" if run["reason"] else ""
    return f"{run['outcome']}: {run['name']}, started {_moment(run['started'])}{reason}"


def _moment(moment: str) -> str:
    return moment_text(dt.datetime.fromisoformat(moment))
