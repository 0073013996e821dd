"""The commands. Each is one call of the Python API."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option, Typer

import planloop
from planloop.cli import backtest, backup, gc, restore, retrain, rule_text, status, text, up
from planloop.cli.new import as_text as new_as_text
from planloop.cli.options import (
    AsJson,
    Assignments,
    Bans,
    Locks,
    Method,
    Name,
    PipelineOption,
    ProblemOption,
    Strict,
    overrides,
)
from planloop.cli.output import run_and_print
from planloop.core.errors import InputError

# Plain help, because importing rich for it would double the wait.
app = Typer(
    help=planloop.__doc__,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"planloop {version('planloop')}")
        raise Exit


@app.callback()
def _before_any(
    context: Context,
    folder: Annotated[
        Path | None,
        Option("-C", metavar="DIR", help="The workspace. By default, the nearest one upwards."),
    ] = None,
    _: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    context.obj = folder


@app.command()
def demo(
    context: Context,
    problems: Annotated[
        list[str] | None,
        Argument(metavar="[PROBLEM]...", help="One or more, each as PROBLEM or PROBLEM:METHOD."),
    ] = None,
    directory: Annotated[
        Path | None, Option("--dir", metavar="DIR", help="By default, ./planloop-demo.")
    ] = None,
    method: Method = None,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Run the whole loop on synthetic data."""
    problems, folder, changes = problems or [], directory or context.obj, overrides(assignments)
    if len(problems) < 2 and ":" not in "".join(problems):
        work = partial(planloop.demo, next(iter(problems), None), folder, method=method)
        run_and_print(partial(work, overrides=changes), text.demo, as_json)
    elif method is None:
        run_and_print(
            partial(planloop.demos, problems, folder, overrides=changes), text.demos, as_json
        )
    else:
        raise InputError("--method goes with one problem. Write each as PROBLEM:METHOD instead.")


@app.command()
def init(
    context: Context,
    directory: Annotated[Path, Argument(metavar="[DIR]", show_default=False)] = Path(),
    as_json: AsJson = False,
) -> None:
    """Make a workspace."""
    run_and_print(partial(planloop.init, (context.obj or Path()) / directory), text.init, as_json)


@app.command()
def new(
    context: Context,
    problem: Annotated[str, Option(metavar="P", help="The kind of optimisation.")],
    name: Annotated[str | None, Argument(metavar="NAME", help="The pipeline.")] = None,
    base: Annotated[Path | None, Option(metavar="PATH", help="A typical instance.")] = None,
    method: Method = None,
    template: Annotated[bool, Option("--template", help="Write a base to start from.")] = False,
    strict: Strict = False,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Make a pipeline around a base instance."""
    work = partial(planloop.new, name, problem, base, method, overrides=overrides(assignments))
    work = partial(work, template=template, strict=strict, workspace=context.obj)
    run_and_print(work, new_as_text, as_json)


@app.command()
def simulate(
    context: Context,
    name: Name,
    periods: Annotated[int, Option(metavar="N", help="How many to add.")],
    seed: Annotated[int, Option(metavar="N")] = 0,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Add synthetic periods to a history."""
    work = partial(planloop.simulate, name, periods, seed=seed, overrides=overrides(assignments))
    run_and_print(
        partial(work, workspace=context.obj), partial(text.history, "synthetic "), as_json
    )


@app.command()
def ingest(
    context: Context,
    name: Name,
    paths: Annotated[list[Path], Argument(metavar="PATH...", help="Files or folders.")],
    date: Annotated[
        str | None, Option("--date", metavar="DATE", help="For a file that does not state one.")
    ] = None,
    replace: Annotated[bool, Option("--replace", help="Overwrite periods that differ.")] = False,
    labels: Annotated[
        bool, Option("--labels", help="The files are your own solutions of stored periods.")
    ] = False,
    strict: Strict = False,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Validate files and add their periods to a history."""
    work = partial(planloop.ingest, name, paths, date=date, replace=replace, workspace=context.obj)
    work = partial(work, labels=labels, strict=strict, overrides=overrides(assignments))
    run_and_print(work, partial(text.history, ""), as_json)


app.command("retrain")(retrain.command)


@app.command()
def solve(
    context: Context,
    path: Annotated[Path, Argument(metavar="PATH", help="The instance.")],
    pipeline: PipelineOption = None,
    problem: ProblemOption = None,
    time: Annotated[
        float | None, Option(metavar="SECONDS", help="From loaded instance to checked plan.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N")] = None,
    exact: Annotated[bool, Option("--exact", help="Prove a bound too.")] = False,
    date: Annotated[
        str | None, Option("--date", metavar="DATE", help="Keep the plan as this period's.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write .json, .csv, .xlsx, .html or the problem's own format."),
    ] = None,
    lock: Locks = None,
    forbid: Bans = None,
    strict: Strict = False,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Plan one instance, and check the plan."""
    work = partial(
        planloop.solve,
        path,
        pipeline=pipeline,
        problem=problem,
        time=time,
        seed=seed,
        exact=exact,
        date=date,
        out=out,
        lock=lock or (),
        forbid=forbid or (),
        strict=strict,
        overrides=overrides(assignments),
        workspace=context.obj,
    )
    run_and_print(work, partial(text.solve, out), as_json)


@app.command()
def check(
    context: Context,
    instance: Annotated[Path, Argument(metavar="INSTANCE")],
    plan: Annotated[Path, Argument(metavar="PLAN")],
    pipeline: PipelineOption = None,
    problem: ProblemOption = None,
    lock: Locks = None,
    forbid: Bans = None,
    strict: Strict = False,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Recompute a plan's cost and every constraint."""
    work = partial(planloop.check, instance, plan, problem=problem, pipeline=pipeline)
    work = partial(work, lock=lock or (), forbid=forbid or (), strict=strict)
    work = partial(work, overrides=overrides(assignments), workspace=context.obj)
    if not run_and_print(work, text.check, as_json)["feasible"]:
        raise Exit(1)


@app.command()
def rules(
    context: Context,
    name: Name,
    version: Annotated[
        int | None, Option(metavar="N", help="By default the champion, or else the newest.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show the learned rules in plain words, with their evidence."""
    run_and_print(
        partial(planloop.rules, name, version, workspace=context.obj), rule_text.rules, as_json
    )


@app.command()
def runs(context: Context, name: Name, as_json: AsJson = False) -> None:
    """List a pipeline's retrainings."""
    run_and_print(partial(planloop.runs, name, workspace=context.obj), text.runs, as_json)


@app.command()
def compare(
    context: Context,
    wanted: Annotated[list[str], Argument(metavar="RUN RUN...", help="Names or ids.")],
    as_json: AsJson = False,
) -> None:
    """Show retrainings side by side."""
    run_and_print(partial(planloop.compare, wanted, workspace=context.obj), text.compare, as_json)


app.command("backtest")(backtest.command)


@app.command()
def reproduce(
    context: Context,
    run: Annotated[str, Argument(metavar="RUN", help="A name or id.")],
    tracking: Annotated[
        str | None, Option(metavar="URI", help="The tracking server, instead of a workspace.")
    ] = None,
    remote: Annotated[
        str | None, Option(metavar="URL", help="The DVC remote. By default, the workspace's.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Train again from a run's pinned data, and compare."""
    work = partial(planloop.reproduce, run, tracking=tracking, remote=remote, workspace=context.obj)
    if not run_and_print(work, text.reproduce, as_json)["reproduced"]:
        raise Exit(1)


@app.command()
def promote(
    context: Context,
    name: Name,
    version: Annotated[int, Argument(metavar="VERSION")],
    as_json: AsJson = False,
) -> None:
    """Make a model version the champion."""
    run_and_print(
        partial(planloop.promote, name, version, workspace=context.obj), text.champion, as_json
    )


@app.command()
def rollback(
    context: Context,
    name: Name,
    baseline: Annotated[
        bool, Option("--baseline", help="Withdraw the champion, so that the baseline plans.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Return to the champion before."""
    call = partial(planloop.rollback, name, baseline=baseline, workspace=context.obj)
    run_and_print(call, text.champion, as_json)


app.command("up")(up.command)
app.command("status")(status.command)
app.command("backup")(backup.command)
app.command("restore")(restore.command)
app.command("gc")(gc.command)
