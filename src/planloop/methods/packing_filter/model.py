"""A trained filter, and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from planloop.core.arrays import Floats, Ints
from planloop.learning.classifiers import DenseNetwork, Logistic, load_classifier, save_classifier
from planloop.optimisation.packing.network import FitNetwork, fit_network
from planloop.predictors.files import read_arrays, read_facts, reading, write_arrays, write_facts

_FACTS, _CLASSIFIER, _SEEN = "filter.json", "classifier.safetensors", "seen.safetensors"


@dataclass(frozen=True, eq=False)
class Model:
    """The classifier of loads, with the thresholds at which the solvers trust it."""

    pricing: Literal["default", "exact", "approximate"]
    """The branch-and-price that it runs in. Only the default has a heuristic."""
    classifier: DenseNetwork | Logistic
    seen: Ints
    """The keys of the item sets that it learned from, on which it is never scored."""
    threshold: float = 0.5
    search_threshold: float = 0.0

    def chances(self, features: Floats) -> Floats:
        """For each row of features, the probability that the load fits."""
        return self.classifier.probabilities(features[:, : len(self.classifier.mean)])

    def forecast(self, threshold: float) -> FitNetwork:
        """The classifier in the form that compiled searches call, deciding at this threshold."""
        classifier = self.classifier
        if isinstance(classifier, DenseNetwork):
            (weights, biases), *rest = classifier.layers()
        else:
            weights, biases, rest = classifier.weights[None], classifier.bias, []
        weights = weights / classifier.scale
        return fit_network([(weights, biases - weights @ classifier.mean), *rest], threshold)

    def save(self, folder: Path) -> None:
        """Write the model's files into a folder."""
        facts = {name: getattr(self, name) for name in ("pricing", "threshold", "search_threshold")}
        write_facts(folder / _FACTS, facts)
        write_arrays(folder / _SEEN, {"keys": self.seen})
        save_classifier(self.classifier, folder / _CLASSIFIER)

    @classmethod
    def load(cls, folder: Path) -> Self:
        """The model that `save` wrote."""
        with reading(folder, "packing filter"):
            facts = read_facts(folder / _FACTS)
            facts["seen"] = read_arrays(folder / _SEEN)["keys"]
            facts["classifier"] = load_classifier(folder / _CLASSIFIER)
            return cls(**facts)
