"""The default variant: give each trailer mix a probability, and search from the likeliest plan.

The classifier has a row for each mix of each tight lane. One small network serves all lanes, so a
day gives thousands of rows, and no feature names an id.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.core.method import Example, Fit
from planloop.core.solving import Json
from planloop.learning.classifiers import Classifier
from planloop.learning.samples import Samples
from planloop.learning.settings import TrainingSettings
from planloop.methods.load_proxy.terminal.memory import Memory, primary_volumes
from planloop.problems.loadplan.instance import Instance
from planloop.problems.loadplan.solver.assembly import trailers_in
from planloop.problems.loadplan.solver.merged import merge, totals
from planloop.problems.loadplan.solver.search.annealer import Guide
from planloop.problems.loadplan.solver.search.core import Core, core_of

# The numbers of most similar days that vote, as in k nearest neighbours.
_NEIGHBOUR_COUNTS = (1, 4, 12, 32)

_MAX_ROWS = 400_000
# Leaving a sure prediction usually cancels one trailer and adds another.
_TRAILERS_PER_SURPRISE = 2


def fit_network(
    days: Sequence[Example[Instance]],
    validation: Sequence[Example[Instance]],
    seed: int,
    tuned: Json | None,
    settings: TrainingSettings,
) -> Fit[Classifier | None]:
    """The classifier of trailer mixes, or no model where no day has a tight lane."""
    from planloop.learning.training import train_classifier

    memory = Memory.of(days)
    train = _samples(memory, days, seed, remembered=True)
    if not len(train):
        return Fit(None)
    held_out = _samples(memory, validation, seed) if validation else None
    fit = train_classifier("network", train, held_out, seed, tuned, settings)
    return Fit(fit.model, fit.tuned, fit.metrics, fit.curves)


def chances(memory: Memory, network: Classifier | None, core: Core) -> Floats:
    """The probability of each mix. Those of one lane add up to 1."""
    lane = core.mix_lane
    raw = network.probabilities(features(memory, core)) if network else np.zeros(len(lane))
    raw = raw + 1e-12
    shares: Floats = raw / np.bincount(lane, raw)[lane]
    return shares


def guide_by(core: Core, chance: Floats, stability: float) -> Guide:
    """The search's guide: start from the likeliest mixes, and pay extra for unlikely ones."""
    likeliest = core.least(-chance)
    surprise = _TRAILERS_PER_SURPRISE * (chance[likeliest][core.mix_lane] - chance)
    surcharge = stability_penalty(core, stability) + stability * core.trailer_cost * surprise
    return Guide(likeliest, 1 - chance[likeliest], surcharge)


def guide_by_nearest_day(memory: Memory, core: Core, stability: float) -> Guide:
    """The guide that takes the most similar past day's trailers as certain."""
    instance, chance = core.day.instance, np.zeros(len(core.mix_lane))
    (plan,) = memory.plans(instance.terminal, memory.remoteness(instance).argsort()[:1])
    chance[core.nearest(plan)] = 1
    return replace(guide_by(core, chance, stability), uncertainty=None)


def stability_penalty(core: Core, stability: float) -> Floats:
    """By mix, the price of its distance from the reference plan."""
    reference = core.day.instance.terminal.slots.reference
    return stability * core.trailer_cost * core.distance(reference)


def accuracy(
    memory: Memory, network: Classifier | None, examples: Sequence[Example[Instance]]
) -> Mapping[str, float]:
    """The share of the tight lanes whose likeliest mix is the label's."""
    hits: list[bool] = []
    for example in examples:
        core = core_of(merge(example.instance))
        labelled = is_mix_of(core, trailers_in(example.instance.terminal, example.plan))
        hits += labelled[core.least(-chances(memory, network, core))].tolist()
    return {"lane_accuracy": float(np.mean(hits))} if hits else {}


def features(memory: Memory, core: Core, own_day: int | None = None) -> Floats:
    """A row for each mix: its capacity against the lane's needs, and similar days' votes.

    `own_day` is the day's place in the memory, if it has one. It must not vote for itself.
    """
    instance, mixes, lane = core.day.instance, core.mixes, core.mix_lane
    days = np.argsort(memory.remoteness(instance), kind="stable")
    past = memory.plans(instance.terminal, days[days != own_day][: _NEIGHBOUR_COUNTS[-1]])
    past = past if len(past) else instance.terminal.slots.reference[None]
    floor, distance = mixes.start[lane], core.distance(instance.terminal.slots.reference)
    votes = np.array([is_mix_of(core, plan) for plan in past])
    rooms = np.array([core.day.room(plan)[core.lanes] for plan in past])
    above_floor = rooms > mixes.capacity[mixes.start[:-1]]
    landmarks = (
        mixes.capacity[floor],
        core.groups.captive[lane],
        core.groups.reach[lane],
        primary_volumes(instance)[core.lanes[lane]] * core.day.scale,
        core.day.room(instance.terminal.slots.reference)[core.lanes[lane]],
        *(rooms[:count].mean(axis=0)[lane] for count in _NEIGHBOUR_COUNTS[1:3]),
    )
    return np.column_stack(
        [
            np.log1p(np.arange(len(lane)) - floor),
            np.arange(len(lane)) == floor,
            np.log1p(distance),
            np.arcsinh(distance - distance[floor]),
            np.arcsinh(distance - distance[core.least(distance)][lane]),
            np.arcsinh((mixes.price - core.rate[lane] * mixes.capacity) / core.trailer_cost),
            *(np.arcsinh((mixes.capacity - each) / core.trailer_size) for each in landmarks),
            *(votes[:count].mean(axis=0) for count in _NEIGHBOUR_COUNTS),
            above_floor[: _NEIGHBOUR_COUNTS[2]].mean(axis=0)[lane],
        ]
    )


def is_mix_of(core: Core, trailers: Ints) -> Flags:
    """By mix, whether it is what these trailers put on its lane."""
    slots = core.day.instance.terminal.slots
    # Equal in capacity and in number, two mixes are as good as the same.
    numbers = totals(slots.lane, trailers, len(core.day.groups.captive))
    lane = core.lanes[core.mix_lane]
    same: Flags = core.mixes.capacity == core.day.room(trailers)[lane]
    same &= core.mixes.counts.sum(axis=1) == numbers[lane]
    return same


def _samples(
    memory: Memory, examples: Sequence[Example[Instance]], seed: int, remembered: bool = False
) -> Samples:
    parts = []
    for day, example in enumerate(examples):
        core = core_of(merge(example.instance))
        rows = features(memory, core, day if remembered else None)
        labels = is_mix_of(core, trailers_in(example.instance.terminal, example.plan))
        parts.append(Samples(rows, labels).at_most(_MAX_ROWS // len(examples) + 1, seed + day))
    rows = np.concatenate([part.features for part in parts])
    return Samples(rows, np.concatenate([part.labels for part in parts]))
