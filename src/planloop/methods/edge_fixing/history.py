"""The default variant's model: remembered plans, and a classifier of the edges in them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from planloop.core.method import Dataset, Example, Fit
from planloop.core.solving import Json, Plan
from planloop.learning.classifiers import Classifier, load_classifier, save_classifier
from planloop.learning.metrics import classification_rates, validation_metrics
from planloop.learning.training import Samples, train_classifier
from planloop.methods.edge_fixing.features import FEATURES, edge_features
from planloop.methods.edge_fixing.memory import (
    Memory,
    Recall,
    distinct_edges,
    drives,
    edges_of,
)
from planloop.methods.edge_fixing.probabilities import EdgeProbabilities
from planloop.methods.edge_fixing.settings import EdgeFixingSettings
from planloop.optimisation.routing.model.arrays import to_tour
from planloop.optimisation.routing.model.distances import Nodes
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.solve import to_routes

_CLASSIFIER_FILE = "classifier.safetensors"
# These bound the work of a solve and of a fit, however long the history or large the instance.
_MAX_REMEMBERED_STOPS = 2_000_000
_MAX_RECALLED_STOPS = 50_000
_MAX_RECALLED = 48
_MAX_TRAINING_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class HistoryModel:
    """The remembered plans, and the classifier of their edges if one is used."""

    memory: Memory
    """Row 0 is the base instance with its reference plan."""
    classifier: Classifier | None


def build_memory(
    data: Dataset[Instance], examples: Sequence[Example[Instance]], most: int
) -> Memory:
    """The memory of the base and of at most the newest `most` examples."""
    most = max(1, min(most, _MAX_REMEMBERED_STOPS // len(data.base.demands)))
    periods = [(example.instance, example.plan) for example in examples[-most:]]
    return Memory.of([(data.base, data.reference), *periods])


def recall_for(memory: Memory, instance: Instance, without: int | None = None) -> Recall:
    """The remembered plans most like this instance, as many as its size allows."""
    count = min(_MAX_RECALLED, max(3, _MAX_RECALLED_STOPS // len(instance.demands)))
    return memory.recall(instance, count, without)


def fit_history(
    data: Dataset[Instance], seed: int, tuned: Json | None, settings: EdgeFixingSettings
) -> Fit[HistoryModel]:
    """Learn which of the edges recalled for a period are in its label."""
    memory = build_memory(data, data.train, settings.memory)
    rows = range(len(memory.tours) - 1, 0, -1)
    train = _samples(memory, zip(reversed(data.train), rows, strict=False))
    validation = _samples(memory, ((example, None) for example in reversed(data.validation)))
    training = settings.default_training
    fit = train_classifier(settings.classifier, train, validation, seed, tuned, training)
    metrics = {}
    if data.validation:
        metrics = validation_metrics(
            *_on_reference_edges(HistoryModel(memory, fit.model), data.validation)
        )
        memory = build_memory(data, [*data.train, *data.validation], settings.memory)
    return Fit(HistoryModel(memory, fit.model), fit.tuned, metrics, fit.curves)


def save_history(model: HistoryModel, folder: Path) -> None:
    """Write the memory and any classifier into a folder."""
    model.memory.save(folder)
    if model.classifier is not None:
        save_classifier(model.classifier, folder / _CLASSIFIER_FILE)


def load_history(folder: Path) -> HistoryModel:
    """The model that `save_history` wrote."""
    path = folder / _CLASSIFIER_FILE
    return HistoryModel(Memory.load(folder), load_classifier(path) if path.exists() else None)


def predict_history(model: HistoryModel, instance: Instance) -> NDArray[np.float64]:
    """The probability that today's plan has each of the recalled edges."""
    return predict_edges(model, instance, recall_for(model.memory, instance)).chances


def predict_edges(model: HistoryModel, instance: Instance, recall: Recall) -> EdgeProbabilities:
    """The recalled plans' edges, each with the probability that today's plan has it."""
    edges = distinct_edges(recall.tours)
    return EdgeProbabilities(edges, chances(model, instance, recall, edges))


def chances(
    model: HistoryModel, instance: Instance, recall: Recall, edges: Nodes
) -> NDArray[np.float64]:
    """These edges' probabilities. Without a classifier, their shares of the recalled plans."""
    if model.classifier is None:
        used = [drives(tour, edges, len(instance.demands)) for tour in recall.tours]
        shares: NDArray[np.float64] = np.mean(used, axis=0)
        return shares
    return model.classifier.probabilities(edge_features(instance, recall, edges))


def in_plan(instance: Instance, plan: Plan, edges: Nodes) -> NDArray[np.bool_]:
    """Which of these edges the plan drives, in either direction."""
    return drives(to_tour(to_routes(instance, plan)), edges, len(instance.demands))


def score_history(model: HistoryModel, examples: Sequence[Example[Instance]]) -> dict[str, float]:
    """The classifier's rates on the reference plan's edges, over these periods."""
    return classification_rates(*_on_reference_edges(model, examples))


def _on_reference_edges(
    model: HistoryModel, examples: Sequence[Example[Instance]]
) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Labels and predictions for the edges that the paper's variant is judged on.

    Those are the reference plan's. The odds are shifted as if both classes were equally common
    among them, since the paper's classifiers are trained that way.
    """
    labels, predictions = [np.empty(0, np.bool_)], [np.empty(0)]
    for example in examples:
        instance = example.instance
        edges = model.memory.nodes_in(instance)[edges_of(model.memory.tours[0].astype(np.intp))]
        edges = np.unique(np.sort(edges[(edges >= 0).all(axis=1) & edges.any(axis=1)]), axis=0)
        if not len(edges):
            continue
        likely = chances(model, instance, recall_for(model.memory, instance), edges)
        likely = likely.clip(1e-6, 1 - 1e-6)
        kept, lost = likely / likely.mean(), (1 - likely) / (1 - likely.mean())
        shifted = kept / (kept + lost)
        # Equal chances all shift to one half, which would say nothing.
        predictions.append(np.where(np.isclose(shifted, 0.5), likely, shifted))
        labels.append(in_plan(instance, example.plan, edges))
    return np.concatenate(labels), np.concatenate(predictions)


def _samples(memory: Memory, periods: Iterable[tuple[Example[Instance], int | None]]) -> Samples:
    """Rows from the first periods given. Each comes with its own row of the memory, if any."""
    features, labels = [np.empty((0, len(FEATURES)))], [np.empty(0, np.bool_)]
    for example, row in periods:
        instance = example.instance
        recall = recall_for(memory, instance, without=row)
        edges = distinct_edges(recall.tours)
        features.append(edge_features(instance, recall, edges))
        labels.append(in_plan(instance, example.plan, edges))
        if sum(map(len, labels)) >= _MAX_TRAINING_ROWS:
            break
    return Samples(np.concatenate(features), np.concatenate(labels))
