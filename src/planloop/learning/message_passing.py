"""A message-passing network that gives each node of a graph a logit."""

from collections.abc import Callable

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from planloop.core.arrays import Floats
from planloop.predictors.graph import Edges, arcs_of
from planloop.predictors.plain import Predictor
from planloop.predictors.steps import Dense, Messages, Relu, Step, floats


class MessagePassingNetwork(LightningModule):
    """A graph neural network that gives each node a logit.

    Each round mixes a node's state with the sum of its neighbours', coordinate by coordinate. All
    nodes share the weights, so it runs on any graph. A batch is one graph: `(features, edges,
    labels)`, with a row of features and a 0/1 label per node.
    """

    takes_edges = True

    def __init__(
        self,
        features: int,
        hidden: int = 8,
        rounds: int = 2,
        dropout: float = 0.1,
        learning_rate: float = 1e-3,
    ) -> None:
        super().__init__()
        self.learning_rate = learning_rate
        self.encode = nn.Linear(features, hidden)
        self.own = nn.Parameter(1 + 0.1 * torch.randn(rounds, hidden))
        self.neighbours = nn.Parameter(0.1 * torch.randn(rounds, hidden))
        self.bias = nn.Parameter(torch.zeros(rounds, hidden))
        self.dropout = nn.Dropout(dropout)
        self.readout = nn.Linear(hidden, 1)

    def forward(self, features: Tensor, edges: Edges) -> Tensor:
        """Each node's logit, from a row of features per node and pairs of neighbours."""
        senders, receivers = torch.from_numpy(arcs_of(edges, len(features))).T
        return self.logits(
            features, lambda state: torch.zeros_like(state).index_add(0, receivers, state[senders])
        )

    def logits(self, features: Tensor, heard: Callable[[Tensor], Tensor]) -> Tensor:
        """Each node's logit. `heard` maps the states to the sum over each node's neighbours."""
        state = self.encode(features).relu()
        for own, neighbours, bias in zip(self.own, self.neighbours, self.bias, strict=True):
            state = self.dropout((own * state + neighbours * heard(state) + bias).relu())
        logits: Tensor = self.readout(state / state.shape[1])
        return logits.squeeze(-1)

    def training_step(self, batch: tuple[Tensor, Edges, Tensor]) -> Tensor:
        features, edges, labels = batch
        return binary_cross_entropy_with_logits(self(features, edges), labels.to(features.dtype))

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), lr=self.learning_rate)

    def as_predictor(self) -> Predictor:
        """The network, without dropout, in the plain form that `embed` takes."""
        steps: list[Step] = [Dense(_array(self.encode.weight), _array(self.encode.bias)), Relu()]
        for parts in zip(self.own, self.neighbours, self.bias, strict=True):
            steps += [Messages(*map(_array, parts)), Relu()]
        weights = _array(self.readout.weight)
        steps.append(Dense(weights / np.size(weights), _array(self.readout.bias)))
        return Predictor(tuple(steps), self.encode.in_features, "sigmoid")


def _array(tensor: Tensor) -> Floats:
    return floats(tensor.detach().cpu().double().numpy())
