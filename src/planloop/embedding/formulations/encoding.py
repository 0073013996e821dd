"""Follow a predictor's steps with expressions in place of numbers."""

from collections.abc import Sequence
from itertools import chain as joined
from itertools import takewhile
from typing import TypeAlias

from planloop.core.arrays import Ints
from planloop.embedding.features import Feature
from planloop.embedding.formulations.ensemble import ensemble_outputs
from planloop.embedding.formulations.mixture import as_mixture
from planloop.embedding.formulations.pieces import on_curve, relus, scaled
from planloop.embedding.formulations.splits import splits_of
from planloop.embedding.formulations.stacking import most_confident
from planloop.embedding.formulations.tree import tree_outputs
from planloop.embedding.linear import Linear, fixed, product, weighted_sum
from planloop.embedding.program import Program
from planloop.predictors import steps
from planloop.predictors.steps import Chain, Curve, Scale, Step, Trees, floats

Rows: TypeAlias = list[list[Linear]]


def encode(
    program: Program, chain: Chain, features: Sequence[Sequence[Feature]], arcs: Ints
) -> Rows:
    """The outputs, for each row of features."""
    if all(feature.position.is_constant for row in features for feature in row):
        known = floats([[feature.source.lower for feature in row] for row in features])
        return [[fixed(value) for value in row] for row in steps.run(chain, known, arcs)]
    may_mix = program.tighten is not False and len(features) == 1
    if may_mix and (outputs := as_mixture(program, features[0], chain)):
        return [outputs]
    scales = [s for s in takewhile(lambda s: isinstance(s, Scale), chain) if isinstance(s, Scale)]
    # Trees map their thresholds back through the scalers, so they get the inputs as they are.
    match chain[len(scales) :]:
        case (Trees() as trees, *rest):
            rows = [_trees(program, row, scales, trees) for row in features]
        case (steps.Branches(chains=chains), *rest):
            parts = [encode(program, (*scales, *each), features, arcs) for each in chains]
            rows = [list(joined(*row)) for row in zip(*parts, strict=True)]
        case _:
            rows, rest = [[feature.value for feature in row] for row in features], list(chain)
    for step in rest:
        rows = _after(program, step, rows, arcs)
    return rows


def _after(program: Program, step: Step, rows: Rows, arcs: Ints) -> Rows:
    match step:
        case Scale():
            return [scaled(program, step, row) for row in rows]
        case steps.Dense():
            return [product(step.weights, row, step.bias) for row in rows]
        case steps.Relu():
            flat = iter(relus(program, list(joined(*rows))))
            return [[next(flat) for _ in row] for row in rows]
        case Curve():
            reaches = iter(program.ranges(list(joined(*rows))))
            return [[on_curve(program, v, step, next(reaches)) for v in row] for row in rows]
        case steps.Messages():
            return _messages(step, rows, arcs)
        case steps.MostConfident():
            return [[most_confident(program, row, step.vote)] for row in rows]
    raise NotImplementedError(f"{type(step).__name__} can only come first, or after scalers.")


def _trees(
    program: Program, features: Sequence[Feature], scales: Sequence[Scale], trees: Trees
) -> list[Linear]:
    splits = splits_of(features, scales, trees)
    if len(trees.roots) == 1:
        return tree_outputs(program, features, scales, trees, splits)
    return ensemble_outputs(program, features, trees, splits)


def _messages(step: steps.Messages, rows: Rows, arcs: Ints) -> Rows:
    senders: list[list[int]] = [[] for _ in rows]
    for sender, receiver in arcs.tolist():
        senders[receiver].append(sender)
    weights = list(zip(step.own, step.neighbours, step.bias, strict=True))
    return [
        [
            weighted_sum([own] + [other] * len(heard), [rows[n][k] for n in (node, *heard)], bias)
            for k, (own, other, bias) in enumerate(weights)
        ]
        for node, heard in enumerate(senders)
    ]
