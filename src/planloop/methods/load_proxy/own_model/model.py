"""A trained proxy for a user's model, and its files."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal, Self, TypeAlias

from planloop.core.arrays import Floats
from planloop.learning.classifiers import Classifier, load_classifier, save_classifier
from planloop.methods.load_proxy.own_model.features import EncodedPeriod
from planloop.methods.load_proxy.own_model.memory import Memory
from planloop.methods.load_proxy.own_model.scope import Scope
from planloop.methods.load_proxy.own_model.similarity import Similarity
from planloop.methods.load_proxy.own_model.tactics import Tactics
from planloop.optimisation.mip.period import Names
from planloop.predictors.files import read_arrays, read_facts, reading, write_arrays, write_facts

Arm: TypeAlias = Literal["default", "paper", "nearest_day", "labels"]

_FACTS, _ARRAYS = "proxy.json", "memory.safetensors"
_PLAIN, _FULL = "plain.safetensors", "full.safetensors"


@dataclass(frozen=True, eq=False)
class Model:
    """The classifiers of thresholds, the remembered periods, and the arm that plans with them."""

    arm: Arm
    names: Names
    memory: Memory
    scope: Scope
    neighbours: int
    plain: Classifier
    full: Classifier | None
    """It also sees the relaxation. Where that has no optimum in time, the plain one stands in."""
    share: float
    """Of the thresholds, those that the first search keeps fixed."""
    tactics: Tactics

    def chances(self, encoded: EncodedPeriod) -> Floats:
        """By threshold, the probability that a good plan reaches it."""
        if self.arm == "nearest_day":
            return encoded.nearest
        if self.full is None or encoded.full is None:
            return self.plain.probabilities(encoded.plain)
        return self.full.probabilities(encoded.full)

    def save(self, folder: Path) -> None:
        """Write the model's files into a folder."""
        memory, similarity = self.memory, self.memory.similarity
        facts = {name: getattr(self, name) for name in ("arm", "names", "neighbours", "share")}
        facts |= {name: getattr(memory, name) for name in ("ids", "families", "columns")}
        facts |= {"scope": asdict(self.scope), "rows": similarity.rows}
        facts["tactics"] = self.tactics.model_dump()
        write_facts(folder / _FACTS, {**facts, "relaxes": self.full is not None})
        arrays = {name: getattr(memory, name) for name in ("values", "relaxed", "usual", "points")}
        arrays |= {"mean": similarity.mean, "axes": similarity.axes}
        write_arrays(folder / _ARRAYS, arrays)
        save_classifier(self.plain, folder / _PLAIN)
        if self.full is not None:
            save_classifier(self.full, folder / _FULL)

    @classmethod
    def load(cls, folder: Path) -> Self:
        """The model that `save` wrote."""
        with reading(folder, "proxy"):
            facts = read_facts(folder / _FACTS)
            arrays = read_arrays(folder / _ARRAYS)
            similarity = Similarity(facts["rows"], arrays.pop("mean"), arrays.pop("axes"))
            lists = {name: facts[name] for name in ("ids", "families", "columns")}
            return cls(
                facts["arm"],
                facts["names"],
                Memory(**(lists | arrays), similarity=similarity),
                Scope(**facts["scope"]),
                facts["neighbours"],
                load_classifier(folder / _PLAIN),
                load_classifier(folder / _FULL) if facts["relaxes"] else None,
                facts["share"],
                Tactics.model_validate(facts.get("tactics", {})),
            )
