"""Plan one instance for a user: with the champion where there is one, and always checked."""

import datetime as dt
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from planloop.core.config import Config
from planloop.core.errors import InputError, OutOfScopeError
from planloop.core.problem import Problem
from planloop.core.results import ModelUsed, SolveResult
from planloop.core.setup import configure_problem
from planloop.loop.plan_files import require_writable, write_plan
from planloop.loop.solving import Checked, Job, solve_checked
from planloop.workspace.database import find_champion
from planloop.workspace.labels import latest_reference
from planloop.workspace.layout import Workspace
from planloop.workspace.models import REGISTERED, Learned, load_model
from planloop.workspace.pipeline import Pipeline


@dataclass(frozen=True)
class Planner:
    """A problem on its own, or as part of a pipeline in a workspace."""

    config: Config
    problem: Problem[Any]
    home: tuple[Workspace, Pipeline] | None = None
    overrides: Mapping[str, Any] | None = None

    @classmethod
    def open(
        cls,
        pipeline: str | None,
        problem: str | None,
        overrides: Mapping[str, Any] | None,
        folder: Path | str | None,
    ) -> Self:
        if problem is not None and pipeline is None:
            return cls(*configure_problem(problem, overrides))
        if pipeline is None or problem is not None:
            raise InputError("Give either --pipeline NAME or --problem P, and not both.")
        workspace = Workspace.find(folder)
        opened = Pipeline.open(workspace, pipeline, overrides)
        return cls(opened.setup.config, opened.setup.problem, (workspace, opened), overrides)

    def read(self, path: Path) -> Any:
        return self.problem.read_instance(path, self.home[1].known if self.home else None)

    def solve(
        self,
        path: Path,
        seconds: float | None = None,
        seed: int | None = None,
        exact: bool = False,
        date: dt.date | None = None,
        out: Path | None = None,
    ) -> SolveResult:
        if date is not None and self.home is None:
            raise InputError("--date keeps the plan in a pipeline's history. Use --pipeline.")
        if out is not None:
            require_writable(out, path, self.problem)
        budgets = self.config.solve
        job = Job(
            self.read(path),
            seconds or (budgets.exact_seconds if exact else budgets.seconds),
            self.config.seed if seed is None else seed,
            exact,
            date,
        )
        checked, model = self._solve(job)
        result = SolveResult(
            problem=self.config.problem.name,
            cost=checked.cost,
            bound=checked.solution.bound,
            optimal=checked.solution.optimal,
            seconds=checked.seconds,
            plan=checked.solution.plan,
            model=None if checked.fallback else model,
            fallback=checked.fallback,
        )
        if out is not None:
            write_plan(out, self.problem, job.instance, result, path.name)
        if date is not None and self.home is not None:
            workspace, pipeline = self.home
            with workspace.lock("data"):
                pipeline.keep_proposed(date, result["plan"])
        return result

    def _solve(self, job: Job) -> tuple[Checked, ModelUsed | None]:
        if self.home is None:
            return solve_checked(self.problem, job), None
        workspace, pipeline = self.home
        reference = pipeline.given_reference() or latest_reference(workspace, pipeline.name).read()
        job = replace(job, reference=reference, previous=pipeline.proposed_before(job.date))
        champion = self._champion(workspace, pipeline.name)
        if isinstance(champion, str):
            return replace(solve_checked(self.problem, job), fallback=champion), None
        learned, model = champion
        return solve_checked(self.problem, job, learned), model

    def _champion(self, workspace: Workspace, name: str) -> tuple[Learned, ModelUsed] | str:
        """The champion, or the reason why there is none to use."""
        try:
            found = find_champion(workspace, name)
        except sqlite3.Error as error:
            return f"The model registry in {workspace.database} cannot be read ({error})."
        if found is None:
            return f"{name} has no champion, because no model has passed the gate yet."
        folder = workspace.run_folder(name, found.run) / REGISTERED
        try:
            learned = load_model(folder, self.problem, self.overrides)
        except InputError:
            raise
        except OutOfScopeError as error:
            return str(error)
        except Exception as error:
            return f"The champion, version {found.version}, cannot be loaded: {error}."
        used = ModelUsed(version=found.version, run=found.run, data_version=found.data_version)
        return learned, used
