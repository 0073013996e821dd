"""How well probabilities predict binary labels."""

import numpy as np
from numpy.typing import NDArray

_MIN_PROBABILITY = 1e-7


def classification_rates(
    labels: NDArray[np.bool_], probabilities: NDArray[np.float64]
) -> dict[str, float]:
    """The share of each class that is predicted rightly at one half, and the mean of the two.

    A class without rows has no mistakes, so its rate is 1, but it is left out of the mean.
    """
    right = (probabilities > 0.5) == labels
    rates = {label: float(right[labels == label].mean()) for label in set(labels.tolist())}
    return {
        "balanced_accuracy": sum(rates.values()) / len(rates) if rates else 1.0,
        "true_positive_rate": rates.get(True, 1.0),
        "true_negative_rate": rates.get(False, 1.0),
    }


def log_loss(
    labels: NDArray[np.bool_],
    probabilities: NDArray[np.float64],
    class_weights: NDArray[np.float64] | None = None,
) -> float:
    """The mean cross-entropy, finite even for a prediction that is certain and wrong."""
    likelihoods = np.where(labels, probabilities, 1 - probabilities).clip(_MIN_PROBABILITY)
    weights = None if class_weights is None else class_weights[labels.astype(np.intp)]
    return float(np.average(-np.log(likelihoods), weights=weights))


def validation_metrics(
    labels: NDArray[np.bool_], probabilities: NDArray[np.float64]
) -> dict[str, float]:
    """The metrics that every classifier reports, under the same names."""
    metrics = classification_rates(labels, probabilities)
    metrics["log_loss"] = log_loss(labels, probabilities)
    return {f"validation_{name}": value for name, value in metrics.items()}
