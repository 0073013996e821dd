"""The whole loop on generated data."""

import shlex
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from planloop.api.arguments import Overrides, PathLike
from planloop.api.history import checked_setup, init, simulate
from planloop.api.rulebooks import rules
from planloop.api.training import retrain_each
from planloop.config.setup import configure_problem, require_pipeline
from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.core.plugins import demo_problem, method_type, require_fit
from planloop.core.results.commands import DemoResult, DemosResult, RetrainResult
from planloop.workspace.data.changes import add_pipeline
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline


def demo(
    problem: str | None = None,
    directory: PathLike | None = None,
    *,
    method: str | None = None,
    overrides: Overrides | None = None,
) -> DemoResult:
    """Generate a synthetic history and retrain on it. A second demo reuses data and labels."""
    choice = demo_problem() if problem is None else problem, method
    (result,) = _run([choice], directory, overrides).values()
    return result


def demos(
    problems: Sequence[str],
    directory: PathLike | None = None,
    *,
    overrides: Overrides | None = None,
) -> DemosResult:
    """Run several demos in one workspace. Each is named as `PROBLEM` or `PROBLEM:METHOD`."""
    if isinstance(problems, str) or not problems:
        raise InputError("demos needs a list of problems, each like PROBLEM or PROBLEM:METHOD.")
    choices = [(name, method or None) for name, _, method in (p.partition(":") for p in problems)]
    results = _run(choices, directory, overrides)
    last = [*results.values()][-1]
    return DemosResult(pipelines=results, workspace=last["workspace"], open=last["open"])


def _run(
    choices: Sequence[tuple[str, str | None]],
    directory: PathLike | None,
    overrides: Overrides | None,
) -> dict[str, DemoResult]:
    """The result of each problem and method, by the name of its pipeline."""
    wanted = [(problem, _other_method(problem, method)) for problem, method in choices]
    workspace = Workspace.find(init(directory or "planloop-demo")["workspace"])
    names = list(dict.fromkeys(_generate(workspace, *each) for each in wanted))
    return {
        name: DemoResult(
            **result,
            workspace=str(workspace.root),
            open=_ui_commands(workspace),
            learned=_learned(workspace, result),
        )
        for name, result in retrain_each(workspace, names, overrides).items()
    }


def _generate(workspace: Workspace, problem: str, method: str | None) -> str:
    """Make the pipeline and its history, as far as they are missing, and return its name."""
    other = [method] if method else []
    name = "-".join(["demo", problem, *other])
    with workspace.scratch() as scratch:
        made = configure_problem(problem, None)[1].write_demo(scratch, *other)
        if not (workspace.data / name).exists():
            setup = checked_setup(problem, made.base, method, made.overrides)
            add_pipeline(workspace, name, setup, keep_config=True)
    if not Pipeline.open(workspace, name).dates():
        say(f"Generating {made.periods} synthetic periods in {workspace.data / name}")
        simulate(name, made.periods, workspace=workspace.root)
    return name


def _learned(workspace: Workspace, result: RetrainResult) -> list[str]:
    if not method_type(result["method"]).strategy.has_rules:
        return []
    found = rules(result["pipeline"], result["version"], workspace=workspace.root)
    return [rule["text"] for rule in found["rules"]]


def _other_method(problem: str, method: str | None) -> str | None:
    """The method, unless it is the problem's own. Raises where the two have no demo together."""
    generator = configure_problem(problem, None)[1]
    require_pipeline(generator, problem)
    if method is None or method == generator.default_method:
        return None
    try:
        require_fit(method, problem)
    except InputError as error:
        raise InputError(f"--method {method}: {error}") from None
    return method


def _ui_commands(workspace: Workspace) -> dict[str, str]:
    """The shell line that serves each UI. It works without activating the environment."""
    script = Path(sysconfig.get_path("scripts")) / "planloop"
    command = shlex.join([str(script), "-C", str(workspace.root), "up"])
    return {"MLflow": command, "Prefect": command}
