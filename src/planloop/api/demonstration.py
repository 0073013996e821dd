"""The whole loop on generated data."""

import shlex
import sysconfig
from pathlib import Path

from planloop.api.arguments import Overrides, PathLike
from planloop.api.history import checked_setup, init, simulate
from planloop.api.training import retrain
from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.core.plugins import demo_problem
from planloop.core.protocols import require_fit
from planloop.core.results import DemoResult
from planloop.core.setup import configure_problem, require_pipeline
from planloop.workspace.changes import add_pipeline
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
    problem = demo_problem() if problem is None else problem
    generator = configure_problem(problem, None)[1]
    require_pipeline(generator, problem)
    other = [] if method in (None, generator.default_method) else [_fitting(str(method), problem)]
    workspace = Workspace.find(init(directory or "planloop-demo")["workspace"])
    name = "-".join(["demo", problem, *other])
    with workspace.scratch() as scratch:
        made = generator.write_demo(scratch, *other)
        if not (workspace.data / name).exists():
            setup = checked_setup(problem, made.base, method, made.overrides)
            add_pipeline(workspace, name, setup, keep_config=True)
    if not Pipeline.open(workspace, name).dates():
        say(f"Generating {made.periods} synthetic periods in {workspace.data / name}")
        simulate(name, made.periods, workspace=workspace.root)
    result = retrain(name, overrides=overrides, workspace=workspace.root)
    return DemoResult(**result, workspace=str(workspace.root), open=_ui_commands(workspace))


def _fitting(method: str, problem: str) -> str:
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
