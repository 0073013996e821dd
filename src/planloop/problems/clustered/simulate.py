"""Synthetic days around a base: clusters order with the weekday habits of `cvrp`'s customers."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from planloop.core.problem import Period
from planloop.optimisation.routing.model.settings import CvrpSimulation
from planloop.optimisation.routing.model.simulate import simulate as simulate_customers
from planloop.problems.clustered.instance import Instance
from planloop.problems.clustered.settings import ClusteredSimulation


def simulate(
    base: Instance, dates: Iterable[dt.date], settings: ClusteredSimulation, seed: int
) -> Iterator[Period[Instance]]:
    """A synthetic day for each date, with some of the base's clusters and new demands."""
    count, vehicles = len(base.clusters), base.sites.vehicles or 0
    one_each = base.sites.subset(np.array([0, *(nodes[0] for nodes in base.members)]))
    stand_ins = replace(one_each, customers=tuple(range(count)), demands=np.append(0, base.demands))
    habits = CvrpSimulation(**settings.model_dump())
    for period in simulate_customers(stand_ins, dates, habits, seed):
        present, demands = np.array(period.instance.customers), base.demands.copy()
        demands[present] = period.instance.demands[1:]
        if base.exactly and len(present) < vehicles:
            # Every vehicle needs a cluster, and with one each the day fits.
            absent = np.setdiff1d(np.arange(count), present)
            present = np.union1d(present, absent[: vehicles - len(present)])
        yield Period(period.date, base.day(present, demands[present]))
