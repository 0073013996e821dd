"""What tells two instances apart for a solver, however they were written down."""

import hashlib

import numpy as np

from planloop.optimisation.routing.model.distances import Computed, Tabulated
from planloop.optimisation.routing.model.instance import Instance


def fingerprint(instance: Instance) -> str:
    """A SHA-256 hash of all that a solver sees of the instance.

    Rows of a distance table that the instance does not use leave it alone.
    """
    distances = instance.distances
    limits = (float(instance.capacity), float(instance.max_duration), instance.vehicles)
    if isinstance(distances, Computed):
        rule, numbers = (distances.metric, distances.norm), distances.points
    else:
        rule, numbers = None, distances.matrix()
    digest = hashlib.sha256(repr((instance.customers, limits, rule)).encode())
    for array in (instance.demands, instance.service_times, numbers):
        digest.update(np.ascontiguousarray(array, "<f8").data)
    if instance.windows is not None:
        digest.update(b"windows" + instance.windows.astype("<f8").tobytes())
    if isinstance(distances, Tabulated) and (timed := distances.timed):
        digest.update(b"durations" + timed.matrix().astype("<f8").tobytes())
    elif instance.pace != 1:
        digest.update(f"pace {instance.pace!r}".encode())
    return digest.hexdigest()
