"""Plan one instance for a user: with the champion where there is one, and always checked."""

import datetime as dt
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from planloop.core.config import Config
from planloop.core.corrections import RuleLearner
from planloop.core.errors import InputError, NoPlanError, OutOfScopeError
from planloop.core.problem import Problem
from planloop.core.results import CheckResult, ModelUsed, SolveResult
from planloop.core.setup import Setup, configure_problem
from planloop.loop.comparing import Comparison, solve_both
from planloop.loop.estimates import current_baseline, on_the_constant
from planloop.loop.instructions import Instructions, as_overrides
from planloop.loop.plan_files import require_writable, write_plan
from planloop.loop.registered import maker_of, model_in_use
from planloop.loop.solving import Checked, Job, solve_checked
from planloop.workspace.labels import latest_reference
from planloop.workspace.layout import Workspace
from planloop.workspace.models import Learned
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
            return cls(*configure_problem(problem, overrides), None, overrides)
        if pipeline is None or problem is not None:
            raise InputError("Give either --pipeline NAME or --problem P, and not both.")
        workspace = Workspace.find(folder)
        opened = Pipeline.open(workspace, pipeline, overrides)
        return cls(opened.setup.config, opened.setup.problem, (workspace, opened), overrides)

    def told(self, lock: Instructions, forbid: Instructions) -> Self:
        """The same planner, with these decisions locked and forbidden too."""
        added = as_overrides({"lock": lock, "forbid": forbid}, self.config, self.problem)
        if not added:
            return self
        overrides = {**(self.overrides or {}), **added}
        if self.home is None:
            return self.open(None, self.config.problem.name, overrides, None)
        return self.open(self.home[1].name, None, overrides, self.home[0].root)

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
        is_page = out is not None and out.suffix.lower() == ".html"
        checked, model, comparison = self._solve(job, is_page)
        if checked.fallback and self.home and self.home[1].setup.estimator:
            checked = replace(checked, fallback=on_the_constant(checked.fallback))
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
        if comparison is not None:
            result["unlearned"] = comparison.unlearned
        if out is not None:
            drawing = comparison.drawing if comparison else None
            write_plan(out, self.problem, checked.instance, result, path.name, drawing)
        if date is not None and self.home is not None:
            workspace, pipeline = self.home
            with workspace.lock("data"):
                pipeline.keep_proposed(date, result["plan"])
        return result

    def _solve(
        self, job: Job, compare: bool
    ) -> tuple[Checked, ModelUsed | None, Comparison | None]:
        if self.home is None:
            return solve_checked(self.problem, job), None, None
        workspace, pipeline = self.home
        reference = None
        # Rules need none, and this solve's locks would be held against it.
        if not isinstance(pipeline.setup.method, RuleLearner):
            given = pipeline.given_reference()
            reference = given or latest_reference(workspace, pipeline.name).read()
        job = replace(job, reference=reference, previous=pipeline.proposed_before(job.date))
        baseline = partial(current_baseline, pipeline)
        champion = model_in_use(workspace, pipeline, self.overrides)

        def solve_with(learned: Learned | None) -> tuple[Checked, Comparison | None]:
            if learned and isinstance(learned.method, RuleLearner):
                learned.method.require_features([job.instance], learned.model)
                if compare:
                    return solve_both(self.problem, job, learned)
            return solve_checked(self.problem, job, learned, baseline), None

        if not isinstance(champion, str):
            checked, comparison = solve_with(champion[0])
            return checked, champion[1], comparison
        stated = _stated_rules(pipeline.setup, job.instance)
        try:
            checked, comparison = solve_with(stated)
        except NoPlanError as error:
            raise NoPlanError(f"{champion} The baseline has no plan: {error}") from None
        note = (checked.fallback or "The pinned rules apply all the same.") if stated else ""
        return replace(checked, fallback=f"{champion} {note}".rstrip()), None, comparison

    def check(self, path: Path, plan: Path) -> CheckResult:
        """An estimator's plan is checked under the model that made it, as far as that is known."""
        instance = self.read(path)
        if self.home is None or self.home[1].setup.estimator is None:
            return self._check(instance, plan)
        if maker := maker_of(plan, *self.home, self.overrides):
            learned, model = maker
            with suppress(OutOfScopeError):
                return {**self._check(learned.pose(instance), plan), "model": model}
        baseline = current_baseline(self.home[1])
        assert baseline
        return {**self._check(baseline.pose(instance), plan), "model": None}

    def _check(self, instance: Any, plan: Path) -> CheckResult:
        verdict = self.problem.check(instance, self.problem.read_plan(plan, instance))
        return CheckResult(
            problem=self.config.problem.name,
            feasible=verdict.feasible,
            cost=verdict.cost,
            violations=list(verdict.violations),
        )


def _stated_rules(setup: Setup, instance: Any) -> Learned | None:
    """The rules in the config need no champion."""
    model = setup.rule_learner.untrained([instance]) if setup.rule_learner else None
    return None if model is None else Learned(setup.method, model, {}, frozenset())
