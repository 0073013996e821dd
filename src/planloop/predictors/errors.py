"""Why a predictor cannot be put into a model."""

from planloop.core.errors import InputError, OutOfScopeError


class EmbeddingError(InputError, ValueError):
    """The predictor or an input has no exact MILP. The message names it and the remedy."""


class OutsideTrustRegionError(EmbeddingError, OutOfScopeError):
    """No value that the inputs can take lies where the predictor has seen data."""
