"""Trained predictors as exact Pyomo blocks."""

from planloop.embedding.assembly import embed
from planloop.embedding.block import Embedding, Size
from planloop.predictors.errors import EmbeddingError, OutsideTrustRegionError

__all__ = ["Embedding", "EmbeddingError", "OutsideTrustRegionError", "Size", "embed"]
