"""Train an `ArcModel` on executed days. Each day's features draw on earlier days alone."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.method import Example, Fit
from planloop.core.solving import Json
from planloop.methods.route_preferences.features import Arcs, candidate_arcs, relative_lengths
from planloop.methods.route_preferences.groups import finest_blocks, forms_groups, group_numbers
from planloop.methods.route_preferences.memory import ABSENT, Memory
from planloop.methods.route_preferences.model import ArcModel
from planloop.methods.route_preferences.perceptron import block_day, fit_block_weights
from planloop.predictors.convert import convert
from planloop.predictors.plain import Predictor
from planloop.predictors.steps import Branches, Dense, Scale
from planloop.problems.cvrp.distances import full_matrix
from planloop.problems.cvrp.instance import Instance
from planloop.routing.model import Routes, to_tour

_MAX_STOPS = 30_000
_MAX_SPLIT_SHARE = 0.2
_DROPOUT = 0.1
_UNSEEN_SHARE = 0.15
_NETWORKS = 3
_HIDDEN = 32
_BATCH = 1024
_UPDATES = 500
_DECAY = 5.0
_LEARNING_RATE = 0.005
_RATE_PRIOR = 100
_MIN_RATE_WEIGHT = 0.0


class _Sample(NamedTuple):
    """One executed day, in nodes."""

    instance: Instance
    routes: Routes
    groups: dict[str, Ints]
    arcs: Arcs
    driven: Floats


def train(
    train: Sequence[Example[Instance]],
    validation: Sequence[Example[Instance]],
    seed: int,
    tuned: Json | None = None,
) -> Fit[ArcModel]:
    memory = Memory().adding(train)
    sizes = np.cumsum([len(example.instance.customers) for example in reversed(train)])
    newest = train[-1 - int(np.searchsorted(sizes, _MAX_STOPS)) :]
    columns = _grouping_columns([example.instance for example in newest])
    samples = _samples(newest, columns, memory)
    predictor, curve = _fit_classifier(samples, columns, seed)
    block_columns = tuple(column for column in columns if _is_kept_whole(samples, column))
    days = []
    for instance, routes, groups, _, _ in samples:
        if (blocks := finest_blocks(groups, block_columns)) is not None:
            lengths = relative_lengths(full_matrix(instance.distances))
            days.append(block_day(instance, routes, lengths, blocks, groups))
    repeats = sum(float(each.driven @ (each.arcs.features["days"] > 0)) for each in samples)
    rate_weight = max(_MIN_RATE_WEIGHT, _RATE_PRIOR / (_RATE_PRIOR + repeats))
    weights = fit_block_weights(days, seed)
    model = ArcModel(predictor, memory, columns, block_columns, weights, rate_weight)
    model = model.remembering(validation)
    metrics = {"train_log_loss": _log_loss(model, samples)}
    if held_out := _samples(validation, columns, model.memory):
        metrics["validation_log_loss"] = _log_loss(model, held_out)
    return Fit(model, metrics=metrics, curves={"train_loss": curve})


def _grouping_columns(instances: Sequence[Instance]) -> tuple[str, ...]:
    """The feature columns that form groups on at least half of the days that have them."""
    votes: dict[str, list[bool]] = {}
    for instance in instances:
        for column in instance.features:
            votes.setdefault(column, []).append(forms_groups(group_numbers(instance, column)))
    return tuple(sorted(column for column, own in votes.items() if np.mean(own) >= 0.5))


def _samples(
    examples: Sequence[Example[Instance]], columns: Sequence[str], memory: Memory
) -> list[_Sample]:
    samples = []
    for example in examples:
        instance = example.instance
        node_of, record = instance.node_of, instance.executed
        routes = [
            nodes
            for route in (record.routes if record else ())
            if (nodes := [node_of[stop] for stop in route if stop in node_of])
        ]
        if not routes:
            continue
        lengths = relative_lengths(full_matrix(instance.distances))
        groups = {column: group_numbers(instance, column) for column in columns}
        arcs = candidate_arcs(instance, lengths, groups, memory, example.date)
        tour, driven = to_tour(routes), np.zeros(lengths.shape)
        driven[tour[:-1], tour[1:]] = 1
        samples.append(_Sample(instance, routes, groups, arcs, driven[arcs.tails, arcs.heads]))
    return samples


def _is_kept_whole(samples: Sequence[_Sample], column: str) -> bool:
    """Whether routes return to a group that they left far less often than in a random order."""
    returns = by_chance = 0.0
    for sample in samples:
        for route in sample.routes:
            group = sample.groups[column][route]
            group = group[group != ABSENT]
            if group.size:
                sizes = np.unique(group, return_counts=True)[1]
                returns += 1 + np.count_nonzero(np.diff(group)) - len(sizes)
                by_chance += ((sizes - 1) * (1 - sizes / group.size)).sum()
    return returns < _MAX_SPLIT_SHARE * by_chance


def _fit_classifier(
    samples: Sequence[_Sample], columns: Sequence[str], seed: int
) -> tuple[Predictor, list[float]]:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    random = np.random.default_rng(seed)
    names = tuple(samples[0].arcs.features)
    parts = []
    for sample in samples:
        unseen = (sample.driven == 0) & (sample.arcs.features["times"] == 0)
        kept = ~unseen | (random.random(len(unseen)) < _UNSEEN_SHARE)
        weight = np.where(unseen, 1 / _UNSEEN_SHARE, 1.0)
        parts.append((sample.arcs.rows[kept], sample.driven[kept], weight[kept]))
    rows, driven, weight = (np.concatenate(part) for part in zip(*parts, strict=True))
    for column in columns:
        own = [names.index(f"{kind}:{column}") for kind in ("same", "other")]
        rows[:, own] *= random.random((len(rows), 1)) > _DROPOUT
    spread = rows.std(axis=0)
    scale = Scale.of(
        len(names), subtract=rows.mean(axis=0), multiply=(spread > 1e-9) / (spread + 0.1)
    )
    rows = scale(rows).astype(np.float32)
    batch = min(_BATCH, len(rows))
    epochs = int(np.clip(_UPDATES * batch / len(rows), 3, 100))
    networks = []
    for _ in range(_NETWORKS):
        network = MLPClassifier(
            (_HIDDEN,),
            alpha=_DECAY * batch / len(rows),
            batch_size=batch,
            learning_rate_init=_LEARNING_RATE,
            max_iter=epochs,
            n_iter_no_change=epochs,
            random_state=int(random.integers(2**31)),
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            networks.append(network.fit(rows, driven, sample_weight=weight))
    branches = Branches(tuple(convert(network).steps for network in networks))
    mean = Dense(np.full((1, _NETWORKS), 1 / _NETWORKS), np.zeros(1))
    predictor = Predictor((scale, branches, mean), len(names), "sigmoid", feature_names=names)
    return predictor, np.mean([network.loss_curve_ for network in networks], axis=0).tolist()


def _log_loss(model: ArcModel, samples: Sequence[_Sample]) -> float:
    """The classifier's loss over all candidate arcs, for each driven arc."""
    driven = np.concatenate([sample.driven for sample in samples])
    chances = np.concatenate([model.probabilities(sample.arcs) for sample in samples])
    right = np.where(driven, chances, 1 - chances)
    return float(-np.log(np.maximum(right, 1e-9)).sum() / driven.sum())
