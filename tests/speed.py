"""A pytest plug-in that shortens the whole run. It changes nothing that a test checks."""

import gc
import os
import shutil
import tempfile
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
MEMORY = Path("/dev/shm")
MIN_FREE_BYTES = 4 * 2**30

# Each of these runs in one process, in this order and before the remaining files.
GROUPS = (
    # numba compiles a kernel at its first use, so two processes at once would both compile it.
    # These two groups compile different kernels, and all later tests find them in the cache.
    ("routing", "packing", "branch_price", "loading", "packing_filter"),
    ("timber", "batching", "picking", "loadplan"),
    ("clustered",),
    # These share `planloop up`, and do their work while its schedule comes due.
    ("services",),
    # The longest files start early, so that no process is left to finish one alone.
    ("manual",),
    ("project/test_demo.py",),
    ("formats",),
    ("implicit_rules",),
    ("route_preferences",),
    ("learned_function",),
    ("project/test_installed.py",),
    ("tasks",),
    ("embedding/test_exactness.py",),
    ("set_surrogate",),
)


def pytest_configure(config):
    # Both cores are busy with tests, so a library's extra threads would only wait for each other.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # With all libraries loaded, each full garbage collection visits millions of objects.
    gc.set_threshold(50_000)
    # SQLite and planloop wait for the disk at each write. Give `--basetemp` to keep the files.
    if config.option.basetemp is None and _memory_can_hold_files():
        folder = config.option.basetemp = tempfile.mkdtemp(prefix="pytest-", dir=MEMORY)
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


def _memory_can_hold_files():
    return (
        os.access(MEMORY, os.W_OK)
        and shutil.disk_usage(MEMORY).free >= MIN_FREE_BYTES
        and not os.statvfs(MEMORY).f_flag & os.ST_NOEXEC
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Sort the tests into xdist's groups. A file outside `GROUPS` is a group of its own."""
    places = {path: _place_of(path) for path in {item.path for item in items}}
    items.sort(key=lambda item: places[item.path][0])
    for item in items:
        item.add_marker(pytest.mark.xdist_group(places[item.path][1]))


def _place_of(path):
    """The test file's position in the run, and the name of its group."""
    for rank, group in enumerate(GROUPS):
        for position, member in enumerate(group):
            if path.is_relative_to(TESTS / member):
                return (rank, position), group[0]
    return (len(GROUPS), 0), f"{path.parent.name}/{path.name}"
