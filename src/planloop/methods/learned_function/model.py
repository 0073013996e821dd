"""A trained function, and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from planloop.core.arrays import Floats
from planloop.predictors.files import read_facts, reading, write_facts
from planloop.predictors.plain import Predictor
from planloop.predictors.storage import read_predictor, save_predictor

_PREDICTOR, _TARGETS = "predictor.safetensors", "targets.json"


@dataclass(frozen=True, eq=False)
class Model:
    predictor: Predictor
    targets: tuple[str, ...]
    spreads: tuple[float, ...] | None = None
    """Only the constant has them: each target's standard deviation, the unit of its errors."""

    @property
    def is_constant(self) -> bool:
        return self.spreads is not None

    @property
    def features(self) -> tuple[str, ...]:
        return self.predictor.feature_names or ()

    def predict(self, features: Floats) -> Floats:
        """A column for each target."""
        return self.predictor.predict(features).reshape(len(features), len(self.targets))

    def save(self, folder: Path) -> None:
        save_predictor(self.predictor, folder / _PREDICTOR)
        write_facts(folder / _TARGETS, self.targets)

    @classmethod
    def load(cls, folder: Path) -> Self:
        with reading(folder, "function"):
            return cls(read_predictor(folder / _PREDICTOR), tuple(read_facts(folder / _TARGETS)))
