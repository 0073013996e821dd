"""The solvers of `loading` with a filter in front of their checker."""

from functools import partial

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.solving import Request, Solution
from planloop.methods.packing_filter.loads import described
from planloop.methods.packing_filter.model import Model
from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.packing.network import fit_network, predicted_to_fit
from planloop.optimisation.routing.branch_price.options import PRICING_OPTIONS
from planloop.optimisation.routing.solve import distance_matrix
from planloop.problems.loading import solve as loading
from planloop.problems.loading.instance import Instance

_MAX_NEIGHBOURS = 20


def solve(model: Model, request: Request[Instance]) -> Solution:
    """The solution of the heuristic or of branch-and-price, with the filter in use.

    The published variants are branch-and-price even without `--exact`.
    """
    options = (
        PRICING_OPTIONS[model.pricing] if request.exact or model.pricing != "default" else None
    )
    forecast = model.forecast(model.search_threshold) if model.search_threshold else None
    predict = partial(predicted_to_fit, model.forecast(model.threshold), request.instance.cargo)
    return loading.solve_with(request, options, forecast, predict)


def neighbour_load_chances(model: Model, instance: Instance) -> Floats:
    """By customer, the chance that its items fit with its neighbours'.

    A load takes as many of the nearest neighbours as the floor has area for.
    """
    cargo, distances = instance.cargo, distance_matrix(instance.sites.distances)
    nearest = 1 + np.argsort(distances[1:, 1:], axis=1, kind="stable")[:, :_MAX_NEIGHBOURS]
    has_room = cargo.areas[nearest].cumsum(axis=1) <= np.prod(cargo.floor)
    sets = [cargo.of(own[kept]) for own, kept in zip(nearest, has_room, strict=True)]
    return model.chances(described(cargo.floor, sets))


def warm_up() -> None:
    """Compile the solvers and the filter, or load them from the cache."""
    loading.warm_up(True)
    cargo = Cargo.owned((2, 2), [[(1, 1)]])
    predicted_to_fit(fit_network(), cargo, [[0]])
