"""What tells two instances apart for a solver, however they were written down."""

import hashlib

from planloop.optimisation.routing.model.fingerprint import fingerprint as sites_fingerprint
from planloop.problems.loading.instance import Instance


def fingerprint(instance: Instance) -> str:
    """A hash of the sites, the floor and the items."""
    cargo = instance.cargo
    parts = (cargo.floor, cargo.items.tolist(), cargo.starts.tolist(), instance.unit)
    return hashlib.sha256(repr((sites_fingerprint(instance.sites), parts)).encode()).hexdigest()
