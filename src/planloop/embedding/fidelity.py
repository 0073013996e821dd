"""Make sure that the plain form of a predictor says what the predictor itself says."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.embedding.inputs import Input
from planloop.predictors.convert import own_outputs
from planloop.predictors.errors import EmbeddingError
from planloop.predictors.plain import Predictor
from planloop.predictors.steps import floats, run

_SAMPLES = 64


def sampled_spreads(
    source: Any, plain: Predictor, inputs: Sequence[Sequence[Input]], arcs: Ints
) -> Floats:
    """Each output's range on random inputs. Raises where a subclass or a hook changes them."""
    bounds = floats([[(each.lower, each.upper) for each in row] for row in inputs])
    copies = max(2, _SAMPLES // len(inputs))
    lowers, uppers = np.tile(bounds, (copies, 1, 1)).transpose(2, 0, 1)
    rows = floats(np.random.default_rng(0).uniform(lowers, uppers))
    graphs = np.vstack([arcs + copy * len(inputs) for copy in range(copies)])
    name = type(source).__name__
    try:
        own, ours = own_outputs(source, rows, graphs), run(plain.steps, rows, graphs)
    except Exception as error:
        raise EmbeddingError(
            f"{name} cannot predict for rows of {rows.shape[1]} features ({error}). Repair it."
        ) from error
    if not np.isfinite(own).all():
        raise EmbeddingError(f"{name} predicts values that are not finite. Train it again.")
    spreads: Floats = np.ptp(own, axis=0)
    allowed = 1e-7 * spreads + 1e-9 * np.abs(own).max(axis=0) + 1e-12
    if own.shape != ours.shape or (np.abs(own - ours) > allowed).any():
        raise EmbeddingError(
            f"{name} predicts otherwise than its weights say, perhaps through an overridden method "
            "or a hook. Embed the plain estimator or layers, and model the rest yourself."
        )
    return spreads
