"""Find the distances of stops that nobody ordered."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from planloop.optimisation.routing.io.distance_table import select
from planloop.optimisation.routing.io.order_table import last_seen
from planloop.optimisation.routing.model.distances import Computed, Tabulated
from planloop.optimisation.routing.model.instance import CustomerId, Instance
from planloop.optimisation.routing.model.orders import Orders, assemble, follows_coordinates
from planloop.tables.faults import Faults, Place, quoted

_REMEDY = "ingest these routes with orders or distances that have it"


def with_stops(
    day: Instance,
    stops: Mapping[CustomerId, Place],
    base: Instance,
    other_days: Callable[[], Iterable[Instance]],
    faults: Faults,
) -> Instance:
    """The day with these further customers. Only its ids and distances are of use."""
    customers = (*day.customers, *stops)
    places = [next(iter(stops.values()))] * len(day.demands) + list(stops.values())
    if _shares_distances(day, base):
        points = np.full((len(places), 2), np.nan)
        if day.coordinates is not None:
            points[: len(day.coordinates)] = day.coordinates
        newcomers = stops.keys() - base.node_of.keys()
        if newcomers and isinstance(base.distances, Computed):
            for customer, seen in last_seen(newcomers, other_days()).items():
                if seen.coordinates is not None and seen.geographic == base.geographic:
                    point = seen.coordinates[seen.node_of[customer]]
                    points[customers.index(customer) + 1] = point
        zeros = np.zeros(len(places))
        orders = Orders(customers, zeros, points, zeros, np.full_like(points, np.nan))
        return assemble(base, orders, places, faults, _REMEDY)
    # A stored day has kept only the distances between its orders, and so has no ids for rows.
    if isinstance(day.distances, Tabulated) and day.distances.row_of:
        distances = select(day.distances, [day.depot, *customers], places, faults)
        return replace(day, customers=customers, distances=distances)
    for customer, place in stops.items():
        fault = f"customer {quoted(customer)} is not in that day's distances."
        faults.add(place, f"{fault} Correct the id, or {_REMEDY}.")
    return day


def _shares_distances(day: Instance, base: Instance) -> bool:
    """Whether the day's distances come from the base's table, or follow the base's rule."""
    own, usual = day.distances, base.distances
    if isinstance(own, Computed) and isinstance(usual, Computed):
        same_rule = (own.metric, own.norm, day.depot) == (usual.metric, usual.norm, base.depot)
        return same_rule and follows_coordinates(day) and follows_coordinates(base)
    return isinstance(own, Tabulated) and isinstance(usual, Tabulated) and own.table is usual.table
