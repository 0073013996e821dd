"""Trained binary classifiers as plain arrays, so that predicting imports numpy alone."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats, Ints
from planloop.predictors.files import reading
from planloop.predictors.plain import Predictor
from planloop.predictors.steps import Dense, Relu, Scale, Step, Trees

_BLOCK_CELLS = 1_000_000


class Classifier(Protocol):
    """A trained binary classifier."""

    def probabilities(self, features: Floats) -> Floats:
        """The probability of the positive class for each row of unscaled features."""


@dataclass(frozen=True, eq=False)
class Logistic:
    """A logistic regression on standardised features."""

    mean: Floats
    scale: Floats
    weights: Floats
    bias: Floats

    def probabilities(self, features: Floats) -> Floats:
        return _sigmoid((features - self.mean) / self.scale @ self.weights + self.bias)

    def as_predictor(self) -> Predictor:
        """The plain form, whose output is the logit."""
        return _scored(self.mean, self.scale, [Dense(self.weights[None, :], self.bias)])


@dataclass(frozen=True, eq=False)
class DenseNetwork:
    """Dense layers with ReLU between them, and a sigmoid on the one output."""

    mean: Floats
    scale: Floats
    widths: Ints
    """From the number of features to the one output."""
    parameters: Floats
    """Layer by layer: the weights with a row per output, then the biases."""

    def probabilities(self, features: Floats) -> Floats:
        values = (features - self.mean) / self.scale
        for depth, (weights, biases) in enumerate(self.layers()):
            values = (np.maximum(values, 0) if depth else values) @ weights.T + biases
        return _sigmoid(values[:, 0])

    def layers(self) -> list[tuple[Floats, Floats]]:
        """Each layer's weights and biases."""
        layers, rest = [], self.parameters
        for inputs, outputs in zip(self.widths[:-1], self.widths[1:], strict=True):
            weights, biases, rest = np.split(rest, [inputs * outputs, (inputs + 1) * outputs])
            layers.append((weights.reshape(outputs, inputs), biases))
        return layers

    def as_predictor(self) -> Predictor:
        """The plain form, whose output is the logit."""
        steps: list[Step] = []
        for layer in self.layers():
            steps += [Dense(*layer), Relu()]
        return _scored(self.mean, self.scale, steps[:-1])


@dataclass(frozen=True, eq=False)
class Neighbours:
    """A vote of the nearest training rows, in which each class has a weight."""

    mean: Floats
    scale: Floats
    points: Floats
    """Already scaled."""
    labels: NDArray[np.bool_]
    count: Ints
    class_weights: Floats

    def probabilities(self, features: Floats) -> Floats:
        scaled = (features - self.mean) / self.scale
        count = int(self.count[0])
        half_norms = 0.5 * np.square(self.points).sum(axis=1)
        shares = np.empty(len(scaled))
        step = max(1, _BLOCK_CELLS // len(self.points))
        for first in range(0, len(scaled), step):
            # This orders the points as their distances do, in one matrix product.
            remoteness = half_norms - scaled[first : first + step] @ self.points.T
            nearest = np.argpartition(remoteness, count - 1, axis=1)[:, :count]
            shares[first : first + step] = self.labels[nearest].mean(axis=1)
        return reweigh(shares, self.class_weights)


@dataclass(frozen=True, eq=False)
class Forest:
    """A random forest.

    All nodes are in one table, and a leaf is its own two children.
    """

    roots: Ints
    feature: Ints
    threshold: Floats
    left: Ints
    right: Ints
    positive_share: Floats
    feature_count: Ints

    def probabilities(self, features: Floats) -> Floats:
        return self._trees()(features)[:, 0]

    def as_predictor(self) -> Predictor:
        """The plain form, whose output is the probability."""
        return Predictor((self._trees(),), int(self.feature_count[0]), "identity")

    def _trees(self) -> Trees:
        values = self.positive_share[:, None] / len(self.roots)
        nodes = self.roots, self.feature, self.threshold, self.left, self.right
        return Trees(*nodes, values, np.zeros((*values.shape, 0)), np.zeros(1), True)


_KINDS: dict[str, Any] = {
    "network": DenseNetwork,
    "logistic": Logistic,
    "neighbours": Neighbours,
    "forest": Forest,
}


def reweigh(shares: Floats, class_weights: Floats) -> Floats:
    """The positive shares of a vote, had each voter counted with the weight of its class."""
    positive = shares * class_weights[1]
    weighted: Floats = positive / (positive + (1 - shares) * class_weights[0])
    return weighted


def save_classifier(classifier: Classifier, path: Path) -> None:
    """Write a classifier as one safetensors file."""
    from safetensors.numpy import save

    kind = {form: name for name, form in _KINDS.items()}[type(classifier)]
    names = [field.name for field in fields(_KINDS[kind])]
    arrays = {name: np.ascontiguousarray(getattr(classifier, name)) for name in names}
    path.write_bytes(save(arrays, metadata={"kind": kind}))


def load_classifier(path: Path) -> Classifier:
    """The classifier in a file from `save_classifier`. Raises `PlanloopError` if damaged."""
    from safetensors import safe_open

    with reading(path, "classifier"), safe_open(path, framework="numpy") as file:
        form = _KINDS[(file.metadata() or {})["kind"]]
        arrays = {field.name: file.get_tensor(field.name) for field in fields(form)}
    classifier: Classifier = form(**arrays)
    return classifier


def _scored(mean: Floats, scale: Floats, steps: list[Step]) -> Predictor:
    scaling = Scale.of(len(mean), subtract=mean, divide=scale)
    return Predictor((scaling, *steps), len(mean), "sigmoid")


def _sigmoid(logits: Floats) -> Floats:
    # Unlike 1 / (1 + exp(-x)), this cannot overflow.
    probabilities: Floats = np.exp(-np.logaddexp(0, -logits))
    return probabilities
