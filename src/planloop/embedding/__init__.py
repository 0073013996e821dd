"""Constraint learning: trained predictors as exact mixed-integer formulations in Pyomo blocks.

For a piecewise-linear predictor f and bounded inputs x, `embed` adds variables z and linear rows
A(x, y, z) <= b that can be met exactly when y = f(x). A trust region also keeps x to the box or the
convex hull of the training data, as in Maragno et al., "Mixed-integer optimization with constraint
learning".

`assembly` checks the arguments, `formulations` build a `Program` of plain arrays, and `writer`
copies that into the block.
"""

from planloop.embedding.assembly import embed
from planloop.embedding.block import Embedding, Size
from planloop.predictors.errors import EmbeddingError, OutsideTrustRegionError

__all__ = ["Embedding", "EmbeddingError", "OutsideTrustRegionError", "Size", "embed"]
