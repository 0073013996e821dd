"""Keep a period as its difference from the base.

`demands.csv` is all that most days need. One with customers, places or a fleet of its own also
has a folder `sites`, as `cvrp` stores a day, with the clusters' members and the fleet's rule.
"""

from pathlib import Path

import numpy as np

from planloop.core.errors import InputError
from planloop.optimisation.routing.io import storage as site_storage
from planloop.problems.clustered.fingerprint import fingerprint
from planloop.problems.clustered.formats.columns import MEMBERS, STORED_DEMANDS
from planloop.problems.clustered.formats.days import build_days, cluster_indices, respell
from planloop.problems.clustered.instance import Instance
from planloop.tables.declaration import Rows, StackedRows
from planloop.tables.faults import Faults
from planloop.tables.files.text import read_text
from planloop.tables.files.write import csv_bytes
from planloop.tables.stored import stored_csv

_DEMANDS, _SITES, _MEMBERS, _FLEET = "demands.csv", "sites", "members.csv", "fleet.txt"


def store_period(instance: Instance, base: Instance, folder: Path) -> None:
    """Write a day's demands, and its sites where they do not follow from the base."""
    demands = zip(instance.clusters, instance.demands.tolist(), strict=True)
    (folder / _DEMANDS).write_bytes(csv_bytes([("cluster", "demand"), *demands]))
    if _follows_from(base, instance):
        return
    own = folder / _SITES
    own.mkdir()
    site_storage.store_period(instance.sites, base.sites, own)
    clusters = (instance.clusters[cluster] for cluster in instance.cluster_of[1:].tolist())
    members = zip(instance.sites.customers, clusters, strict=True)
    (own / _MEMBERS).write_bytes(csv_bytes([("customer", "cluster"), *members]))
    (own / _FLEET).write_bytes(b"exactly\n" if instance.exactly else b"at_most\n")


def load_period(folder: Path, base: Instance) -> Instance:
    """The day that `store_period` wrote, validated and checked against today's limits."""
    rows, faults = stored_csv(folder / _DEMANDS, STORED_DEMANDS), Faults()
    if (folder / _SITES).exists():
        base = _own_base(folder / _SITES, rows, base)
    respell(rows, base, faults)
    # The base or its settings may have changed since the period was stored.
    days = build_days(StackedRows([rows]), base, faults)
    faults.raise_any()
    return days[None]


def _follows_from(base: Instance, instance: Instance) -> bool:
    index = cluster_indices(base)
    present = np.array([index.get(str(name), -1) for name in instance.clusters])
    if present[0] < 0 or (np.diff(present) <= 0).any():
        return False
    return fingerprint(base.day(present, instance.demands)) == fingerprint(instance)


def _own_base(folder: Path, demands: Rows, base: Instance) -> Instance:
    sites = site_storage.load_period(folder, base.sites)
    members = stored_csv(folder / _MEMBERS, MEMBERS).columns
    names = demands.columns["cluster"]
    index = {name: cluster for cluster, name in enumerate(names)}
    if (
        members["customer"] != list(map(str, sites.customers))
        or set(members["cluster"]) != set(names)
        or (sites.numbered and not all(map(str.isdecimal, names)))
    ):
        raise InputError(f"{folder}: the period's files do not match. Ingest it again.")
    return Instance(
        sites,
        tuple(map(int, names) if sites.numbered else names),
        np.array([-1, *map(index.__getitem__, members["cluster"])], np.int64),
        np.zeros(len(names)),
        read_text(folder / _FLEET).strip() == "exactly",
    )
