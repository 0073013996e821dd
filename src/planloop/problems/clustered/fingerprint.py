"""What tells two instances, or two clusters, apart for a solver."""

import hashlib

import numpy as np

from planloop.optimisation.routing.model.distances import Computed
from planloop.optimisation.routing.model.fingerprint import fingerprint as sites_fingerprint
from planloop.problems.clustered.instance import Instance


def fingerprint(instance: Instance) -> str:
    """A hash of the sites, the clusters, their demands and the fleet's rule."""
    clusters = (instance.clusters, instance.cluster_of.tolist(), instance.demands.tolist())
    parts = (sites_fingerprint(instance.sites), clusters, instance.exactly)
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def cluster_keys(instance: Instance) -> list[str]:
    """Each cluster's id, with a hash of its customers, their places and the depot's."""
    distances, customers = instance.sites.distances, instance.sites.customers
    if isinstance(distances, Computed):
        shared = hashlib.sha256(repr((distances.metric, distances.norm)).encode())
        places = distances.points.astype("<f8")
    else:
        # Trained models have keys from tables in which every gap is NaN.
        table = np.where(np.isinf(distances.table), np.nan, distances.table)
        shared = hashlib.sha256(np.ascontiguousarray(table, "<f8").data)
        places = distances.rows.astype("<f8")
    shared.update(places[:1].tobytes())
    keys = []
    for name, nodes in zip(instance.clusters, instance.members, strict=True):
        digest = shared.copy()
        digest.update(repr([customers[node - 1] for node in nodes.tolist()]).encode())
        digest.update(places[nodes].tobytes())
        keys.append(f"{name}:{digest.hexdigest()[:16]}")
    return keys
