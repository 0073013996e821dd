"""What each arc costs in the eyes of those who plan and drive.

The package has the formula. Its probability p comes from a classifier of arcs (`features.py`),
stacked with the arc's plain rates. The last term orders blocks such as zones (`groups.py`). It
fades as the day's customers become known, since their own history then says more.
"""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.method import Example
from planloop.methods.route_preferences.costs.features import Arcs, candidate_arcs, relative_lengths
from planloop.methods.route_preferences.costs.groups import (
    block_costs,
    finest_blocks,
    group_numbers,
)
from planloop.methods.route_preferences.costs.memory import ABSENT, ExecutedDay, Memory
from planloop.methods.route_preferences.costs.scaling import scaled_like
from planloop.optimisation.routing.model.distances import full_matrix
from planloop.optimisation.routing.model.instance import CustomerId, Instance
from planloop.predictors.files import read_facts, reading, write_facts
from planloop.predictors.plain import Predictor
from planloop.predictors.storage import read_predictor, save_predictor

_FACTS, _PREDICTOR = "preferences.json", "classifier.safetensors"
# All three were tuned.
_MIN_PROBABILITY = 0.01
"""What a very short arc gets on top of its prediction. A longer one gets less."""
_MATCH_REWARD = 2.0
"""The logarithm alone gives the likeliest plan. This also rewards the expected arcs in common."""
_BLOCK_WEIGHT = 3.0
_STACKED_RATES = ("rate_blend", "rate_last_weekday", "rate_latest_weekday")


@dataclass(frozen=True, eq=False)
class ArcModel:
    """The learned costs of arcs, with the executed days that they draw on."""

    predictor: Predictor
    """From an arc's features to the log odds that it is driven."""
    memory: Memory
    columns: tuple[str, ...]
    """The feature columns that form groups."""
    block_columns: tuple[str, ...]
    """Those of them whose groups are mostly finished in one visit."""
    block_weights: Mapping[str, float]
    rate_weight: float
    """The weight of an arc's plain rate against the classifier, which needs some days to learn."""
    stack: tuple[float, ...] = (1.0, *[0.0] * len(_STACKED_RATES))
    """The weight of each of the `opinions`, by how well it predicted the newest days."""

    def remembering(self, examples: Iterable[Example[Instance]]) -> Self:
        """The same weights, with these executed days added to the memory."""
        return replace(self, memory=self.memory.adding(examples))

    def costs(
        self,
        instance: Instance,
        date: dt.date | None,
        forgotten: Collection[CustomerId] = (),
        ignored: Collection[str] = (),
    ) -> Floats:
        """The cost of every arc by node, in the units of the instance's distances.

        Only days before `date` count. Without a date all do, and similar days stand in for the
        weekday. `forgotten` customers have no history and go where they add the least distance.
        `ignored` columns have no effect.
        """
        distances = full_matrix(instance.distances)
        if not instance.customers:
            return distances
        lengths = relative_lengths(distances)
        groups = {column: group_numbers(instance, column) for column in self.columns}
        for column in groups.keys() & ignored:
            groups[column][:] = ABSENT
        arcs = candidate_arcs(instance, lengths, groups, self.memory, date, forgotten)
        chances = _MIN_PROBABILITY / (1 + lengths) ** 2
        chances[arcs.tails, arcs.heads] += self.probabilities(arcs)
        costs = -np.log(chances) - _MATCH_REWARD * chances
        if free := [node for customer, node in instance.node_of.items() if customer in forgotten]:
            costs = _with_detours(costs, lengths, free)
        if (blocks := finest_blocks(groups, self.block_columns)) is not None:
            weight = _BLOCK_WEIGHT * arcs.novelty
            costs += weight * block_costs(lengths, blocks, groups, self.block_weights)
        return scaled_like(costs, distances)

    def opinions(self, arcs: Arcs) -> Floats:
        """A row for each candidate arc: the classifier's probability, and then its plain rates."""
        predicted = 0.5 + 0.5 * np.tanh(self.predictor.predict(arcs.rows) / 2)
        return np.column_stack([predicted, *(arcs.features[n].clip(max=1) for n in _STACKED_RATES)])

    def probabilities(self, arcs: Arcs) -> Floats:
        """For each candidate arc, the probability that it is driven."""
        opinions = self.opinions(arcs)
        blend = (1 - self.rate_weight) * (opinions @ self.stack) + self.rate_weight * opinions[:, 1]
        return np.where(arcs.features["days"] > 0, blend, opinions[:, 0])

    def save(self, folder: Path) -> None:
        """Write the classifier, the weights and the remembered days into a folder."""
        save_predictor(self.predictor, folder / _PREDICTOR)
        facts = {
            "days": [(date.isoformat(), *rest) for date, *rest in self.memory.days],
            "columns": self.columns,
            "block_columns": self.block_columns,
            "block_weights": self.block_weights,
            "rate_weight": self.rate_weight,
            "stack": self.stack,
        }
        write_facts(folder / _FACTS, facts)

    @classmethod
    def load(cls, folder: Path) -> Self:
        """The model that `save` wrote."""
        with reading(folder, "model"):
            facts = read_facts(folder / _FACTS)
            days = tuple(
                ExecutedDay(
                    dt.date.fromisoformat(date), tuple(customers), tuple(map(tuple, routes))
                )
                for date, customers, routes in facts["days"]
            )
            return cls(
                read_predictor(folder / _PREDICTOR),
                Memory(days),
                tuple(facts["columns"]),
                tuple(facts["block_columns"]),
                facts["block_weights"],
                facts["rate_weight"],
                tuple(facts["stack"]),
            )


def _with_detours(costs: Floats, lengths: Floats, free: list[int]) -> Floats:
    """The costs, changed so that putting a free node into a likely arc costs just the detour.

    The remembered routes close over a forgotten customer, so the classifier finds all its arcs
    about equally unlikely. Two of them then cost more than a route of its own, however long.
    """
    kept = np.setdiff1d(np.arange(len(costs)), free)
    among = costs[np.ix_(kept, kept)] + np.diag(np.full(len(kept), np.inf))
    following, preceding = kept[among.argmin(axis=1)], kept[among.argmin(axis=0)]
    # Each end of a likely arc carries half of its cost beyond its length. The depot has no one
    # likely arc, so the customer carries the whole.
    beyond = costs - lengths
    leaving, entering = np.zeros((2, len(costs)))
    leaving[kept] = beyond[kept, following] * np.where(following, 0.5, 1)
    entering[kept] = beyond[preceding, kept] * np.where(preceding, 0.5, 1)
    leaving[0] = entering[0] = 0
    changed: Floats = lengths + leaving[:, None] + entering
    changed[np.ix_(kept, kept)] = costs[np.ix_(kept, kept)]
    return changed
