import math
import pickle
import re

import pytest

from planloop.core.errors import InputError
from tests.loading.samples import IORI

KHEBBACHE = re.sub(r"(?m)^( +\d)( .*\.0)$", r"\1.00\2 0 50.00", IORI)
HEADLESS = "0,0,0,0,0,0,230,0,0,0,0\n1,3,1,10,4,5,50,18,2,3,8\n2,3,4,10,5,0,60,2,9,0,0\n"


def test_an_iori_file_gives_the_height_first_and_limits_the_fleet(four):
    assert (four.floor, four.sizes(1), four.sizes(4)) == ((4, 6), [[1, 6], [3, 2]], [])
    sites = four.sites
    assert (sites.customers, sites.capacity, sites.vehicles) == ((1, 2, 3, 4), 10, 3)
    assert (sites.distances.metric, sites.windows) == ("exact", None)


def test_a_khebbache_file_has_windows_tenths_and_a_free_fleet(loading, file):
    sites = loading().read_instance(file("k.txt", KHEBBACHE.replace("\n", "\r\r\n"))).sites
    assert (sites.customers, sites.vehicles) == ((1, 2, 3, 4), None)
    assert (sites.distances.metric, sites.windows[2].tolist()) == ("tenths", [0, 50])


@pytest.mark.parametrize(("name", "capacity"), [("2L-C205-25.csv", 700), ("2026-03-24.csv", 200)])
def test_solomons_rows_give_the_width_first_and_have_his_capacity(loading, file, name, capacity):
    instance = loading().read_instance(file(name, HEADLESS))
    assert (instance.floor, instance.cargo.items.tolist()) == ((20, 10), [[18, 2], [3, 8], [2, 9]])
    sites = instance.sites
    assert (sites.capacity, sites.demands[1], sites.service_times[1]) == (capacity, 4, 10)


def test_the_keys_override_a_file(loading, file):
    keys = {"floor": "5 x 7.5", "customers": 2, "vehicles": 9, "distance": "rounded"}
    problem = loading(weight_limit=False, **keys)
    instance = problem.read_instance(file("four.txt", IORI))
    assert (instance.cargo.floor, instance.floor, instance.sizes(2)) == (
        (50, 75),
        (5, 7.5),
        [[3, 4]],
    )
    sites = instance.sites
    assert (sites.customers, sites.vehicles, sites.capacity) == ((1, 2), 9, math.inf)
    assert problem.fingerprint(pickle.loads(pickle.dumps(instance))) == problem.fingerprint(
        instance
    )


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (IORI, "1    4    3", "1    3    5", "line 17: an item of customer 2 is 5 wide .* swap"),
        (IORI, "1    4    3", "1    0    3", "line 17: .* Give sizes above 0"),
        (IORI, "1    4    3", "2    6    4  1  1", "line 17: the 2 items of customer 2 do not fit"),
        (IORI, "1    4    3", "2    4    3", "line 17: the sizes do not match"),
        (IORI, "4.0    5.0", "4.0    11.0", "line 11: the demand 11 of customer 2 is above"),
        (IORI, "4.0    5.0", "4.0    five", "line 11: 'five' is not a number"),
        (IORI, "    4   0\n", "", "no row of items for node 4"),
        (IORI, "    4   0\n", "    3   0\n", "line 19: node 3 has a row of items already"),
        (IORI, "    0   0\n", "    0   1  1  1\n", "line 15: the depot has an item"),
        (IORI, "4 ---", "5 ---", "line 3: this is not the number of customers"),
        (IORI, "3 ---", "1 ---", "the items need at least 2 floors, but the fleet has 1"),
        (IORI, "10     6     4", "10     6", "line 7: the vehicles need one row"),
        (IORI, IORI[IORI.index("Node - number") :], "", "no rows under a line 'Node - number"),
        (KHEBBACHE, "7.0 0 50.00", "7.0 0 4.9", "line 13: the window of customer 4 closes at 4.9"),
        (HEADLESS, "230", "231", "Set problem.capacity"),
        (HEADLESS, "2,9,0,0", "2,9,0", "line 3: this row has 10 numbers"),
        ("DIMENSION : 3", "", "", "VRPLIB has no items"),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_file_is_refused_at_its_line(loading, file, text, old, new, message):
    with pytest.raises(InputError, match=message):
        loading().read_instance(file("day.txt", text.replace(old, new)))


@pytest.mark.slow
def test_the_checker_decides_items_that_do_not_stand_in_rows(loading, file):
    """A pinwheel fills a square. A bar along it and a bar across it must cross."""
    square = IORI.replace("10     6     4", "10     6     6")
    pinwheel = square.replace("1    4    3", "5  4 2  2 4  4 2  2 4  2 2")
    assert len(loading().read_instance(file("a.txt", pinwheel)).sizes(2)) == 5
    with pytest.raises(InputError, match="the 2 items of customer 2 do not fit one floor"):
        loading().read_instance(file("b.txt", square.replace("1    4    3", "2  6 1  1 6")))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("iori/2l_cvrp0102.txt", (15, 24, (20, 40), 90, 3)),
        ("khebbache/2l-CVRP-A1002.txt", (100, 157, (20, 40), 200, None)),
        ("solomon_items/2L_VRPTW-RC208-25-PC1.csv", (25, None, (20, 10), 1000, None)),
        ("solomon/C201.txt", (100, 0, (20, 10), 700, 25)),
    ],
)
def test_the_public_files_are_read(loading, benchmark_data, name, facts):
    instance = loading().read_instance(benchmark_data / "loading" / name)
    sites, items = instance.sites, None if facts[1] is None else len(instance.cargo.items)
    assert (len(sites.customers), items, instance.floor, sites.capacity, sites.vehicles) == facts
