"""The paper's three trained predictors, and the arms that are made of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import PositiveFloat, TypeAdapter

from planloop.core.arrays import Floats, Ints
from planloop.core.errors import OutOfScopeError
from planloop.core.solving import Plan
from planloop.methods.implicit_rules.paper.settings import MEMBERS, Arm
from planloop.optimisation.decisions.keyed import Keyed
from planloop.optimisation.decisions.table import Key
from planloop.predictors.curves import sigmoid_curve
from planloop.predictors.files import reading
from planloop.predictors.plain import Predictor
from planloop.predictors.stack import Stack
from planloop.predictors.steps import Scale
from planloop.predictors.storage import read_predictor, save_predictor

_SIGMOID_TOLERANCE = 0.005
_SCALE = "scale.json"


@dataclass(frozen=True, eq=False)
class KeyGraphInput:
    """What the predictors see of some keys."""

    rows: Floats
    """The problem's numbers for a key, and last its value in a plan, as a share of the scale."""
    edges: Ints

    @classmethod
    def of(
        cls, problem: Keyed[Any], instance: Any, plan: Plan, keys: Sequence[Key], scale: float
    ) -> Self:
        """The features and edges of these keys, with their values in a plan."""
        features, edges = problem.key_graph(instance, keys)
        values = problem.decisions(instance, plan).values_of(keys)
        return cls(np.column_stack([features, values / scale]), edges)


@dataclass(frozen=True, eq=False)
class Published:
    """The linear model, the tree and the graph network, by the names of their arms."""

    members: Mapping[Arm, Predictor]
    scale: float = 1.0
    """The value of a decision that a prediction of 1 stands for: the largest in training."""

    def predictor(self, arm: Arm) -> Predictor:
        """An arm's predictor of shares from 0 to 1. It is piecewise linear, to embed exactly."""
        if arm not in MEMBERS:
            members = [self.members[name] for name in MEMBERS]
            return Stack(members, arm == "vote", _SIGMOID_TOLERANCE).as_predictor()
        member = self.members[arm]
        last = sigmoid_curve(_SIGMOID_TOLERANCE) if member.link else Scale.of(1, lower=0, upper=1)
        return replace(member, steps=(*member.steps, last), link="identity")

    def graph(
        self, problem: Keyed[Any], instance: Any, plan: Plan, keys: Sequence[Key]
    ) -> KeyGraphInput:
        """The inputs for these keys. Raises `OutOfScopeError` for other columns than it knows."""
        graph = KeyGraphInput.of(problem, instance, plan, keys, self.scale)
        if graph.rows.shape[1] != self.members["linear"].n_features_in_:
            raise OutOfScopeError("The model was trained on keys of other columns. Retrain it.")
        return graph

    def shares(self, arm: Arm, graph: KeyGraphInput) -> Floats:
        """By key, an arm's prediction of the executed value, as a share of the scale."""
        return self.predictor(arm).predict(graph.rows, graph.edges)

    def predict(
        self, arm: Arm, problem: Keyed[Any], instance: Any, proposed: Plan, keys: Sequence[Key]
    ) -> Floats:
        """Each key's expected value in the executed plan."""
        return self.scale * self.shares(arm, self.graph(problem, instance, proposed, keys))

    def save(self, folder: Path) -> None:
        """Write a file for each predictor, and the scale, into a folder."""
        folder.mkdir(parents=True, exist_ok=True)
        for name, member in self.members.items():
            save_predictor(member, folder / f"{name}.safetensors")
        (folder / _SCALE).write_text(f"{self.scale}\n")

    @classmethod
    def load(cls, folder: Path) -> Self:
        """The predictors that `save` wrote."""
        members = {name: read_predictor(folder / f"{name}.safetensors") for name in MEMBERS}
        with reading(folder, "stack"):
            scale = TypeAdapter(PositiveFloat).validate_json((folder / _SCALE).read_bytes())
        return cls(members, scale)
