import json
import subprocess
import sys

import numpy as np
import pytest

from planloop.core.errors import InputError, PlanloopError
from planloop.learning.classifiers import load_classifier, save_classifier
from planloop.learning.training import KINDS, Samples, TrainingSettings, train_classifier

SHORT = TrainingSettings(batches_per_epoch=16, max_epochs=25, patience=3, learning_rate=0.01)
# Importing Lightning alone takes seconds.
EVERY_KIND = [pytest.param(k, marks=pytest.mark.slow) if k == "network" else k for k in KINDS]


def noisy(seed, rows=600):
    """About one row in five is positive. Scales differ widely, and one feature is constant."""
    random = np.random.default_rng(seed)
    plain = random.normal(size=(rows, 3))
    labels = plain[:, 0] - plain[:, 1] + random.normal(scale=0.6, size=rows) > 1.3
    return Samples(np.column_stack([plain * [1000, 0.01, 1] + 50, np.full(rows, 0.1)]), labels)


TRAIN, VALIDATION = noisy(0), noisy(1)


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_learns_and_repeats(kind, tmp_path, monkeypatch, capfd):
    """Each kind learns the rule in silence, and its own `tuned` gives the same model again."""
    monkeypatch.chdir(tmp_path)
    fit = train_classifier(kind, TRAIN, VALIDATION, 3, settings=SHORT)
    tuned = json.loads(json.dumps(fit.tuned))

    assert fit.metrics["validation_balanced_accuracy"] > 0.8
    for validation in (VALIDATION, None):
        again = train_classifier(kind, TRAIN, validation, 3, tuned, SHORT)
        np.testing.assert_array_equal(
            again.model.probabilities(VALIDATION.features),
            fit.model.probabilities(VALIDATION.features),
        )
    assert not list(tmp_path.iterdir())
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_balance_is_switchable(kind):
    """Unweighted probabilities average to the positive share; balanced ones lie above it."""

    def mean_probability(balanced):
        settings = SHORT.model_copy(update={"balanced": balanced})
        fit = train_classifier(kind, TRAIN, VALIDATION, 0, settings=settings)
        return fit.model.probabilities(TRAIN.features).mean()

    assert mean_probability(False) == pytest.approx(TRAIN.labels.mean(), abs=0.04)
    assert mean_probability(True) > TRAIN.labels.mean() + 0.05


@pytest.mark.parametrize("kind", ["logistic", "neighbours", "forest"])
@pytest.mark.parametrize("balanced", [False, True])
def test_rivals_export_exactly(kind, balanced):
    """The plain arrays give the probabilities of scikit-learn's `predict_proba`."""
    from planloop.learning import sklearn_classifiers

    trained = getattr(sklearn_classifiers, f"fit_{kind}")(TRAIN, 5, balanced, 0)

    np.testing.assert_allclose(
        trained.exported.probabilities(VALIDATION.features),
        trained.predict(VALIDATION.features),
        atol=1e-12,
    )


@pytest.mark.slow
def test_network_exports_exactly():
    """The plain arrays give the probabilities of the Lightning module."""
    from planloop.learning.network import DenseClassifier

    module = DenseClassifier(TRAIN, TrainingSettings())
    expected = module(module.tensors(VALIDATION)[0]).sigmoid().detach().numpy()

    assert module.widths == (4, 32, 32, 32, 1)
    np.testing.assert_allclose(
        module.export().probabilities(VALIDATION.features), expected, atol=1e-6
    )


@pytest.mark.slow
def test_network_stops_after_its_best_epoch():
    """Training ends `patience` epochs after the lowest validation loss, which `tuned` names."""
    fit = train_classifier("network", TRAIN, VALIDATION, 0, settings=SHORT)
    losses = fit.curves["validation_loss"]

    assert fit.tuned == {"epochs": np.argmin(losses) + 1}
    assert len(losses) == len(fit.curves["train_loss"]) == fit.tuned["epochs"] + SHORT.patience


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_saved_classifier_predicts_the_same(kind, tmp_path):
    """A classifier survives its file, and takes any number of rows, even none."""
    model = train_classifier(kind, TRAIN, None, 0, settings=SHORT).model
    save_classifier(model, tmp_path / "model.safetensors")
    loaded = load_classifier(tmp_path / "model.safetensors")

    np.testing.assert_array_equal(
        loaded.probabilities(VALIDATION.features), model.probabilities(VALIDATION.features)
    )
    assert loaded.probabilities(np.empty((0, 4))).shape == (0,)


def test_damaged_file_is_named(tmp_path):
    """A file that holds no classifier gives planloop's own error."""
    (tmp_path / "model.safetensors").write_text("not a model")

    with pytest.raises(PlanloopError, match=r"model\.safetensors is not a saved classifier"):
        load_classifier(tmp_path / "model.safetensors")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("label", [False, True])
def test_one_class(kind, label):
    """Rows of one class give a model that predicts that class, and finite metrics."""
    samples = Samples(TRAIN.features, np.full(len(TRAIN), label))
    fit = train_classifier(kind, samples, samples, 0)

    assert fit.metrics["validation_balanced_accuracy"] == 1
    assert np.isfinite(list(fit.metrics.values())).all()


def test_unknown_kind():
    """A misspelt kind is refused with the choices."""
    with pytest.raises(InputError, match="network, logistic, neighbours, forest"):
        train_classifier("forrest", TRAIN, None, 0)


def test_importing_needs_no_training_library():
    """`solve` imports these modules, and must not pay for torch or scikit-learn."""
    script = "import sys, planloop.learning.training; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()

    assert not {"torch", "lightning", "sklearn", "scipy"} & set(modules)
