"""`route_preferences` as the platform sees it. Its solvers are imported only when they are used."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.charts import Chart
from planloop.core.errors import InputError
from planloop.core.gate import Rule
from planloop.core.method import Dataset, Example, Fit, MethodDefaults, Rival
from planloop.core.metrics import COST, SECONDS
from planloop.core.results.commands import BrokenRule, Rulebook
from planloop.core.settings import Settings
from planloop.core.solving import Json, Plan, Request, Solution
from planloop.core.strategies import FromExecutedPlans, JudgedPlan
from planloop.core.templates import render
from planloop.methods.route_preferences import metrics as route_metrics
from planloop.methods.route_preferences.habits.rulebook import in_force, rulebook
from planloop.methods.route_preferences.metrics import (
    ARC_DIFFERENCE,
    EXTRA_DISTANCE,
    ROUTE_DIFFERENCE,
)
from planloop.methods.route_preferences.preferences import Preferences
from planloop.methods.route_preferences.settings import RoutePreferencesSettings
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.model.protocol import RecordedRouting
from planloop.predictors.plain import Predictor

_PREDICTOR = "preferences"


class RoutePreferences(MethodDefaults[Instance, Preferences]):
    """The method that learns arc costs from executed routes, and routes by them."""

    settings_type: ClassVar[type[Settings]] = RoutePreferencesSettings
    # At the gate it takes in each week's routes, as it would when retrained weekly.
    strategy = FromExecutedPlans(_PREDICTOR, update_days=7)
    needs = (RecordedRouting,)
    steering_keys = ("adherence", "pin", "veto", "unit")
    metrics = (ARC_DIFFERENCE, ROUTE_DIFFERENCE, EXTRA_DISTANCE, COST, SECONDS)
    arms = (
        Rival("last_weekday", "The last same weekday's routes, repaired for the day."),
        Rival("markov", "The likeliest routes under a Markov model of the same weekday's legs."),
    )
    gate_rules: ClassVar[tuple[Rule, ...]] = (
        Rule(metric=ARC_DIFFERENCE.name),
        Rule(
            metric=ARC_DIFFERENCE.name,
            against="champion",
            statistic="mean",
            comparison="no_worse",
            tolerance=0.02,
        ),
        Rule(metric=EXTRA_DISTANCE.name, statistic="mean", comparison="at_most", tolerance=0.03),
    )

    def __init__(self, settings: RoutePreferencesSettings, problem: RecordedRouting) -> None:
        self.settings, self.problem = settings, problem

    def predictors(self) -> Sequence[str]:
        return [_PREDICTOR]

    def choose(self, fits: Mapping[str, Fit[Preferences]]) -> str:
        return _PREDICTOR

    def fit(
        self, predictor: str, data: Dataset[Instance], seed: int, tuned: Json | None = None
    ) -> Fit[Preferences]:
        from planloop.methods.route_preferences.costs.training import train
        from planloop.methods.route_preferences.habits.mining import find_habits
        from planloop.methods.route_preferences.trade_off import best_weight, trade_off

        fit = train(data.train, data.validation, seed)
        arcs = fit.model.remembering(data.earlier)
        explained = [] if data.is_provisional else [*data.train, *data.validation]
        habits = find_habits(self.problem, explained, arcs.columns, seed)
        if tuned is None:
            found = trade_off(self.problem, arcs, data.validation, seed)
            tuned = {"full_weight": best_weight(found, data.limits), "trade_off": found}
        model = Preferences(
            arcs, habits, "km" if data.base.geographic else "", tuned["full_weight"]
        )
        return Fit(model, tuned, fit.metrics, fit.curves)

    def updated(
        self, fit: Fit[Preferences], examples: Sequence[Example[Instance]]
    ) -> Fit[Preferences]:
        from planloop.methods.route_preferences.costs.training import updated

        assert fit.model.arcs is not None
        return replace(fit, model=replace(fit.model, arcs=updated(fit.model.arcs, examples)))

    def rivals(self, fits: Mapping[str, Fit[Preferences]]) -> Mapping[str, Preferences]:
        return {name: replace(fits[_PREDICTOR].model, rival=name) for name in self.settings.rivals}

    def charts(self, tuned: Mapping[str, Json]) -> Mapping[str, Chart]:
        from planloop.methods.route_preferences.trade_off import trade_off_chart

        found, weight = (tuned[_PREDICTOR][key] for key in ("trade_off", "full_weight"))
        return {"adherence": trade_off_chart(found, weight)} if found else {}

    def save(self, model: Preferences, folder: Path) -> None:
        model.save(folder)

    def load(self, folder: Path) -> Preferences:
        return Preferences.load(folder)

    def bare_predictor(self, model: Preferences) -> Predictor | None:
        return model.arcs.predictor if model.arcs else None

    def predict(self, model: Preferences, instance: Instance) -> Floats:
        """The mean cost of the arcs out of and into each node, and the price of each habit."""
        assert model.arcs is not None
        costs = model.arcs.costs(instance, None)
        return np.concatenate([costs.mean(1), costs.mean(0), [h.price for h in model.habits]])

    def warm_up(self, exact: bool) -> None:
        from planloop.methods.route_preferences import search, solving  # noqa: F401

        self.problem.warm_up(exact)
        search.warm_up()

    def solve(self, model: Preferences, request: Request[Instance]) -> Solution:
        from planloop.methods.route_preferences.solving import solve

        return solve(self.problem, model, request, self.settings)

    def edits(self, judged: JudgedPlan) -> Mapping[str, float]:
        executed = judged.example.instance.executed
        return route_metrics.differences(judged.plan["routes"], judged.cost, executed)

    def untrained(self, instances: Sequence[Instance]) -> Preferences | None:
        return Preferences() if self.settings.pin else None

    def require_features(
        self, instances: Iterable[Instance], model: Preferences | None = None
    ) -> None:
        known = set(model.arcs.columns if model and model.arcs else ())
        for key in ("pin", "veto"):
            for index, pattern in enumerate(getattr(self.settings, key)):
                if pattern.finish not in (None, *known):
                    known.update(column for each in instances for column in each.features)
                if pattern.finish not in (None, *known):
                    raise InputError(
                        f"method.{key}.{index}: the customers have no column {pattern.finish!r}. "
                        f"Their further columns are: {', '.join(sorted(known)) or 'none'}."
                    )

    def rulebook(self, model: Preferences) -> Rulebook:
        return rulebook(model.habits, self.settings, model.unit, model.customers)

    def broken_rules(
        self,
        model: Preferences,
        instance: Instance,
        date: dt.date | None,
        before: Plan,
        after: Plan,
    ) -> list[BrokenRule]:
        from planloop.optimisation.routing.solve import to_routes

        plans = [to_routes(instance, plan) for plan in (before, after)]
        listed = zip(
            in_force(model.habits, self.settings), self.rulebook(model)["rules"], strict=True
        )
        broken = []
        for number, (pattern, listing) in enumerate(listed, 1):
            unlearned, learned = (pattern.breaches(instance, routes) for routes in plans)
            if pattern.holds_on(date or instance.date) and (unlearned or learned):
                text = listing["text"]
                broken.append(
                    BrokenRule(number=number, text=text, unlearned=unlearned, learned=learned)
                )
        return broken

    def draw_changes(
        self, model: Preferences, instance: Instance, before: Plan, after: Plan
    ) -> str:
        shortest, learned = (self.problem.draw(instance, plan) for plan in (before, after))
        return render("methods/route_preferences/changes.html", shortest=shortest, learned=learned)
