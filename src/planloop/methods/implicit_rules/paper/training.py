"""Train the paper's predictors of a key's value in the executed plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from planloop.core.errors import InputError
from planloop.core.method import Fit
from planloop.core.solving import Plan
from planloop.learning.metrics import validation_metrics
from planloop.methods.implicit_rules.paper.batches import LabelledGraph, joined
from planloop.methods.implicit_rules.paper.model import KeyGraphInput, Published
from planloop.methods.implicit_rules.paper.settings import ARMS, Arm, PaperSettings
from planloop.optimisation.decisions.keyed import Keyed
from planloop.optimisation.decisions.table import Key
from planloop.predictors.convert import convert
from planloop.predictors.plain import Predictor


@dataclass(frozen=True)
class TrainingData:
    """One period with its proposed and executed plans."""

    instance: Any
    proposed: Plan
    executed: Plan
    priced: Sequence[Key]
    """Keys that the optimiser could have chosen. They may be lists, as JSON returns them."""


def train_published(
    problem: Keyed[Any],
    train: Sequence[TrainingData],
    validation: Sequence[TrainingData],
    seed: int,
    settings: PaperSettings,
) -> Fit[Published]:
    """The three trained predictors, with their validation errors.

    The paper fixes every hyperparameter, so the validation periods only measure.
    """
    # Workers that only solve import this module for `TrainingData`.
    from sklearn.linear_model import LinearRegression

    from planloop.learning import LinearTree
    from planloop.methods.implicit_rules.paper.network import train_network

    seed %= 2**32
    plans = [(each.instance, plan) for each in train for plan in (each.proposed, each.executed)]
    scale = max([1.0, *(float(problem.decisions(*each).values.max(initial=0)) for each in plans)])
    periods, held_out = (_labelled(problem, part, scale) for part in (train, validation))
    if not periods:
        raise InputError(
            "No training period has a decision to learn from. Ingest periods with executed plans."
        )
    whole = joined(periods)
    rows, labels = whole.graph.rows, whole.labels
    network, curves = train_network(periods, held_out, seed, settings)
    members: dict[Arm, Predictor] = {
        "linear": convert(LinearRegression().fit(rows, labels)),
        "tree": LinearTree(settings.tree_depth, random_state=seed).fit(rows, labels).as_predictor(),
        "gnn": network,
    }
    published = Published(members, scale)
    metrics = _measured(published, joined(held_out)) if held_out else {}
    return Fit(published, metrics=metrics, curves=curves)


def _labelled(
    problem: Keyed[Any], part: Sequence[TrainingData], scale: float
) -> list[LabelledGraph]:
    periods = []
    for data in part:
        instance = data.instance
        proposed = problem.decisions(instance, data.proposed)
        executed = problem.decisions(instance, data.executed)
        if keys := list(dict.fromkeys(map(tuple, [*proposed.keys, *executed.keys, *data.priced]))):
            graph = KeyGraphInput.of(problem, instance, data.proposed, keys, scale)
            periods.append(LabelledGraph(graph, np.clip(executed.values_of(keys) / scale, 0, 1)))
    return periods


def _measured(published: Published, held_out: LabelledGraph) -> dict[str, float]:
    shares = {arm: published.shares(arm, held_out.graph) for arm in ARMS}
    errors = {
        f"validation_{arm}_error": float(np.abs(shares[arm] - held_out.labels).mean())
        for arm in ARMS
    }
    return validation_metrics(held_out.labels > 0.5, shares["stack"]) | errors
