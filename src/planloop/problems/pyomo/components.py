"""The kinds of Pyomo component that the solvers and the check read. Both pass over any other."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.connector import Connector
from pyomo.core.base.set import SetOf
from pyomo.core.expr import ExternalFunctionExpression
from pyomo.dae import ContinuousSet
from pyomo.mpec.complementarity import ComplementarityData
from pyomo.network import Port

from planloop.problems.pyomo.expressions import nodes_of

_READ = {pyo.Block, pyo.Var, pyo.Objective, pyo.Constraint, pyo.SOSConstraint}
# These say nothing by themselves. `Piecewise` is a block, and a `Reference` has no kind of its own.
_INERT = {pyo.Set, pyo.RangeSet, SetOf, pyo.Param, pyo.Expression, pyo.BuildAction, pyo.BuildCheck}
_INERT_UNLESS_USED = {Port, Connector, pyo.ExternalFunction}
# Other suffixes hold results, or hints that leave the optimum as it is.
_SOS_SUFFIXES = ("sosno", "sos")
_DISCRETISE = "dae.finite_difference"
_TRANSFORMATIONS = {
    "Disjunction": "gdp.bigm",
    "LogicalConstraint": "core.logical_to_linear",
    "Disjunct": "gdp.bigm",
    "Complementarity": "mpec.simple_nonlinear",
    "Arc": "network.expand_arcs",
    "Connector": "core.expand_connectors",
    "DerivativeVar": _DISCRETISE,
    "Integral": _DISCRETISE,
    "ContinuousSet": _DISCRETISE,
    "PiecewiseLinearFunction": "contrib.piecewise.convex_combination",
}
_REMEDIES = {
    "Port": "Join ports with an Arc, and expand that with network.expand_arcs.",
    "BooleanVar": "It is fixed, but its associated binary variable is not. Fix that one too.",
    "Suffix": "Declare the ordered sets with pyo.SOSConstraint.",
}
_LOGIC = ("Disjunction", "LogicalConstraint")


def unread_components(model: Any) -> Iterator[tuple[str, str, bool]]:
    """For each active kind that nothing reads: the cause, the remedy, and whether it is logic."""
    kinds = model.collect_ctypes() - _READ - _INERT
    # A disjunction says more than its disjuncts do, and a derivative more than its set.
    order = [*_TRANSFORMATIONS, *sorted(kind.__name__ for kind in kinds)]
    for kind in sorted(kinds, key=lambda kind: order.index(kind.__name__)):
        name, components = kind.__name__, model.component_objects(kind, active=True)
        for component in [each for each in components if _has_meaning(each, model)][:1]:
            what = "logic that" if name in _LOGIC else f"of the kind {name}, which"
            cause = f"{component.name} is {what} no solver takes as it is."
            yield cause, _remedy(name), name in _LOGIC
    for block in model.block_data_objects(active=True):
        if isinstance(block, ComplementarityData) and _is_only_marked(block):
            cause = f"{block.name} is a Complementarity that only a solver of NL files would keep."
            yield cause, _remedy("Complementarity"), False
            return


def _has_meaning(component: Any, model: Any) -> bool:
    kind = component.ctype
    if kind is pyo.Suffix:
        return component.local_name in _SOS_SUFFIXES and any(component.values())
    if kind is pyo.BooleanVar:
        binaries = ((v.get_associated_binary(), v.value) for v in component.values() if v.fixed)
        return any(b is not None and not (b.fixed and b.value == value) for b, value in binaries)
    if kind is ContinuousSet:
        return not component.get_discretization_info()
    if kind in _INERT_UNLESS_USED:
        parts = model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
        return any(_stands_for(node, component) for part in parts for node in nodes_of(part.expr))
    members = component.values() if component.is_indexed() else [component]
    return any(member.active for member in members)


def _stands_for(node: Any, component: Any) -> bool:
    if isinstance(node, ExternalFunctionExpression):
        return component.ctype is pyo.ExternalFunction and not node.is_fixed()
    return hasattr(node, "parent_component") and node.parent_component() is component


def _is_only_marked(complementarity: Any) -> bool:
    """`mpec.nl` and `mpec.standard_form` leave the condition as a private mark on a constraint."""
    row = complementarity.component("c")
    return any(hasattr(row, mark) for mark in ("_complementarity", "_complementarity_type"))


def _remedy(kind: str) -> str:
    if kind in _TRANSFORMATIONS:
        way = _TRANSFORMATIONS[kind]
        return f"End `build` with pyo.TransformationFactory({way!r}).apply_to(model)."
    return _REMEDIES.get(kind, "Write it with plain blocks, variables and constraints.")
