import math

import numpy as np
import pytest

from planloop.learning.metrics import classification_rates, log_loss, validation_metrics


def test_metrics_by_hand():
    """Two of three positives and the one negative are right."""
    labels, probabilities = np.array([True, True, True, False]), np.array([0.9, 0.8, 0.5, 0.25])

    assert validation_metrics(labels, probabilities) == pytest.approx(
        {
            "validation_balanced_accuracy": 5 / 6,
            "validation_true_positive_rate": 2 / 3,
            "validation_true_negative_rate": 1,
            "validation_log_loss": -math.log(0.9 * 0.8 * 0.5 * 0.75) / 4,
        }
    )


def test_absent_class_does_not_flatter():
    """Balanced accuracy is the mean over the classes that occur."""
    rates = classification_rates(np.array([True, True]), np.array([0.9, 0.1]))

    assert rates["balanced_accuracy"] == 0.5


def test_certain_and_wrong_is_finite():
    """A vote of neighbours can be unanimous and wrong."""
    assert 10 < log_loss(np.array([True]), np.array([0.0])) < math.inf
