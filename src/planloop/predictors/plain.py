"""The one form that every kind of trained predictor is converted to."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from planloop.core.arrays import Floats
from planloop.predictors.errors import EmbeddingError
from planloop.predictors.graph import NO_ARCS, Edges, arcs_of
from planloop.predictors.steps import Chain, floats, passes_messages, run

Link: TypeAlias = Literal["identity", "sigmoid", "softmax", "labels", "logits"]
"""How outputs become probabilities. `labels` is a sigmoid for each output. `logits` is for a
network that does not say what it is: a sigmoid for one output, and a softmax for several."""


@dataclass(frozen=True, eq=False)
class Predictor:
    """A trained predictor as a chain of piecewise-linear steps, which needs only NumPy."""

    steps: Chain
    n_features_in_: int
    link: Link | None = None
    """None for a regressor, and for a classifier that has only scores."""
    link_scale: float = 1.0
    """Scores are multiplied by this before the link."""
    feature_names: tuple[str, ...] | None = None
    seen: Floats | None = None
    """Training rows, for a trust region."""

    def __repr__(self) -> str:
        steps = ", ".join(dict.fromkeys(type(step).__name__ for step in self.steps))
        features = ", ".join(self.feature_names or ()) or f"{self.n_features_in_} features"
        return f"<Predictor of {features}: {steps}>"

    def predict(self, rows: Any, edges: Edges | None = None) -> Floats:
        """A value per row, or a row of them for several outputs. Columns go by name if they can."""
        matrix = self.matrix(rows)
        arcs = arcs_of(edges, len(matrix)) if passes_messages(self.steps) else NO_ARCS
        outputs = run(self.steps, matrix, arcs)
        return outputs[:, 0] if outputs.shape[1] == 1 else outputs

    def matrix(self, rows: Any, what: str = "rows") -> Floats:
        """A table, or anything like a matrix, as rows in the order of the features."""
        names = self.feature_names
        if names and hasattr(rows, "columns"):
            if missing := [name for name in names if name not in rows.columns]:
                raise EmbeddingError(
                    f"{what}: the column {missing[0]!r} is missing. "
                    f"The predictor takes {', '.join(names)}."
                )
            rows = rows[list(names)]
        try:
            matrix = floats(rows)
        except (TypeError, ValueError) as error:
            raise EmbeddingError(f"{what}: this is not a table of numbers ({error}).") from None
        if matrix.ndim != 2 or matrix.shape[1] != self.n_features_in_:
            raise EmbeddingError(
                f"{what}: the shape is {matrix.shape}. Give rows of {self.n_features_in_} features."
            )
        return matrix
