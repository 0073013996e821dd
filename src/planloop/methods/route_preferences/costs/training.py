"""Train an `ArcModel` on executed days. Each day's features draw on earlier weeks alone."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.errors import PlanloopError
from planloop.core.method import Example, Fit
from planloop.methods.route_preferences.costs.classifier import LabelledArcs, fit_classifier
from planloop.methods.route_preferences.costs.features import candidate_arcs, relative_lengths
from planloop.methods.route_preferences.costs.groups import (
    finest_blocks,
    forms_groups,
    group_numbers,
)
from planloop.methods.route_preferences.costs.memory import ABSENT, MAX_DAYS, Memory
from planloop.methods.route_preferences.costs.model import ArcModel
from planloop.methods.route_preferences.costs.perceptron import (
    BlockDay,
    block_day,
    fit_block_weights,
)
from planloop.optimisation.routing.model.arrays import Routes, to_tour
from planloop.optimisation.routing.model.distances import full_matrix
from planloop.optimisation.routing.model.instance import Instance

# These two bound the time and the memory of a training, which takes the newest days first.
_MAX_STOPS = 10_000
_MAX_BLOCK_PAIRS = 500_000
_MAX_RETURN_SHARE = 0.2
"""Of the returns to a group that a random order would make. With more, groups are not blocks."""
_RATE_PRIOR = 100
"""The classifier counts as much as the plain rate once it has seen this many arcs with a past."""
_STACKED_DAYS = 7
"""It was tuned."""


class _Executed(NamedTuple):
    """An executed day in nodes, without the stops that nobody ordered."""

    date: dt.date
    instance: Instance
    routes: Routes

    def lengths(self) -> Floats:
        return relative_lengths(full_matrix(self.instance.distances))

    def groups(self, columns: Sequence[str]) -> dict[str, Ints]:
        return {column: group_numbers(self.instance, column) for column in columns}


def train(
    train: Sequence[Example[Instance]],
    validation: Sequence[Example[Instance]],
    seed: int,
) -> Fit[ArcModel]:
    """The model fitted on `train`. Validation days are scored and remembered, but tune nothing."""
    days = _executed(train)[-MAX_DAYS:]
    if not days:
        raise PlanloopError("No training day has an executed route that serves one of its orders.")
    memory, columns = Memory().adding(train), _grouping_columns(days)
    labelled = _labelled(days, columns, memory)
    predictor, curve = fit_classifier(labelled, columns, seed)
    with_past = sum(int((arcs.features["days"][driven] > 0).sum()) for arcs, driven in labelled)
    rate_weight = _RATE_PRIOR / (_RATE_PRIOR + with_past)

    block_columns = tuple(column for column in columns if _is_kept_whole(days, column))
    block_weights = {}
    if block_days := _block_days(days, columns, block_columns):
        novelty = float(np.mean([arcs.novelty for arcs, _ in labelled]))
        block_weights = fit_block_weights(block_days, novelty, seed)

    model = ArcModel(predictor, memory, columns, block_columns, block_weights, rate_weight)
    model = updated(model, train).remembering(validation)
    metrics = {"train_log_loss": _log_loss(model, labelled)}
    if held_out := _labelled(_executed(validation), columns, model.memory):
        metrics["validation_log_loss"] = _log_loss(model, held_out)
    return Fit(model, metrics=metrics, curves={"train_loss": curve})


def updated(model: ArcModel, examples: Sequence[Example[Instance]]) -> ArcModel:
    """The model with these days remembered, and its stack fitted to the newest of them.

    This is stacked regression (Breiman 1996): least squares with weights that are not negative.
    While the routes repeat it trusts the last weeks, and while they change, the classifier.
    """
    from scipy.optimize import nnls

    model = model.remembering(examples)
    days = _labelled(_executed(examples)[-_STACKED_DAYS:], model.columns, model.memory)
    opinions = np.concatenate([model.opinions(day.arcs) for day in days])
    weights = nnls(opinions, np.concatenate([day.driven for day in days]).astype(float))[0]
    return (
        replace(model, stack=tuple((weights / weights.sum()).tolist())) if weights.any() else model
    )


def _executed(examples: Sequence[Example[Instance]]) -> list[_Executed]:
    days = []
    for example in examples:
        node_of, record = example.instance.node_of, example.instance.executed
        stops = record.routes if record else ()
        routes = [[node_of[stop] for stop in route if stop in node_of] for route in stops]
        if any(routes):
            days.append(_Executed(example.date, example.instance, list(filter(None, routes))))
    return days


def _grouping_columns(days: Sequence[_Executed]) -> tuple[str, ...]:
    """The feature columns that form groups on at least half of the days that have them."""
    votes: dict[str, list[bool]] = {}
    for day in days:
        for column, group in day.groups(list(day.instance.features)).items():
            if (group != ABSENT).any():
                votes.setdefault(column, []).append(forms_groups(group))
    return tuple(sorted(column for column, own in votes.items() if np.mean(own) >= 0.5))


def _labelled(
    days: Sequence[_Executed], columns: Sequence[str], memory: Memory
) -> list[LabelledArcs]:
    labelled, stops = [], 0
    for day in reversed(days):
        lengths, known = day.lengths(), memory.before_week_of(day.date)
        arcs = candidate_arcs(day.instance, lengths, day.groups(columns), known, day.date)
        tour, driven = to_tour(day.routes), np.zeros(lengths.shape, np.bool_)
        driven[tour[:-1], tour[1:]] = True
        labelled.append(LabelledArcs(arcs, driven[arcs.tails, arcs.heads]))
        if (stops := stops + len(lengths)) > _MAX_STOPS:
            break
    return labelled


def _is_kept_whole(days: Sequence[_Executed], column: str) -> bool:
    """Whether routes return to a group that they left far less often than in a random order."""
    returns = by_chance = 0.0
    for day in days:
        group = group_numbers(day.instance, column)
        for route in day.routes:
            if (visited := group[route][group[route] != ABSENT]).size:
                sizes = np.unique(visited, return_counts=True)[1]
                returns += 1 + int(np.count_nonzero(np.diff(visited))) - len(sizes)
                by_chance += ((sizes - 1) * (1 - sizes / visited.size)).sum()
    return returns < _MAX_RETURN_SHARE * by_chance


def _block_days(
    days: Sequence[_Executed], columns: Sequence[str], block_columns: Sequence[str]
) -> list[BlockDay]:
    block_days, pairs = [], 0
    for day in reversed(days):
        groups = day.groups(columns)
        if (blocks := finest_blocks(groups, block_columns)) is not None:
            block_days.append(block_day(day.instance, day.routes, day.lengths(), blocks, groups))
            if (pairs := pairs + block_days[-1].model.distances.size) > _MAX_BLOCK_PAIRS:
                break
    return block_days


def _log_loss(model: ArcModel, days: Sequence[LabelledArcs]) -> float:
    """The loss over all candidate arcs, divided by the number of driven ones."""
    driven = np.concatenate([day.driven for day in days])
    chances = np.concatenate([model.probabilities(day.arcs) for day in days])
    right = np.where(driven, chances, 1 - chances)
    return float(-np.log(np.maximum(right, 1e-9)).sum() / driven.sum())
