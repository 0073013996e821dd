import pickle
import subprocess
import sys

import pytest

from planloop.core.errors import InputError


def test_a_benchmark_file_numbers_customers_as_a_sol_file_and_uses_every_vehicle(four):
    assert (four.sites.customers, four.clusters) == ((1, 2, 3, 4), (1, 2, 3))
    assert four.cluster_of.tolist() == [-1, 0, 0, 1, 2]
    assert (four.demands.tolist(), four.sites.vehicles, four.exactly) == ([9, 3, 7], 2, True)


def test_every_benchmark_file_reads(clustered, benchmark_data):
    files = list((benchmark_data / "clustered").glob("*/*vrp"))
    assert files
    for path in files:
        assert f"-C{len(clustered().read_instance(path).clusters)}-" in path.name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 2 4 -1", " 2 4 3 -1", "line 14: node 3 is already in cluster 1"),
        (" 1 2 3 -1", " 1 2 -1", "line 12: no cluster has node 3"),
        (" 2 4 -1", " 2 4 1 -1", "line 14: node 1 is the depot"),
        (" 2 4 -1", " 2 4 6 -1", "line 14: node 6 is not one of 1 to 5"),
        (" 2 4 -1", " 2 -1", "line 14: cluster 2 has no node"),
        (" 2 4 -1", " 1 4 -1", "line 14: cluster 1 repeats line 13"),
        (" 2 4 -1", " 4 4 -1", "line 14: cluster 4 is not one of 1 to 3"),
        (" 2 4 -1", " 2 x -1", "line 14: 'x' in GVRP_SET_SECTION is not a number"),
        (" 1 9\n", " 1 11\n", "line 17: the demand 11 of cluster 1 is above the capacity 10"),
        (" 1 9\n", " 1 -9\n", "line 17: the demand -9 is negative"),
        (" 1 9\n", "", "line 16: DEMAND_SECTION has no row for cluster 1"),
        ("VEHICLES: 2", "VEHICLES: 1", "line 3: the demand of 19 needs at least 2 vehicles"),
        ("VEHICLES: 2", "VEHICLES: 4", "line 3: 3 clusters cannot fill exactly 4 routes"),
        ("GVRP_SETS: 3", "GVRP_SETS: 5", "line 4: there are 5 clusters for 4 customers"),
        ("GVRP_SET_SECTION", "DEPOT_SECTION", "GVRP_SET_SECTION is missing"),
        ("EOF", "TIME_WINDOW_SECTION", "clustered does not support time windows"),
    ],
)
def test_a_faulty_file_is_refused_by_line(clustered, file, four_text, old, new, message):
    with pytest.raises(InputError, match=message):
        clustered().read_instance(file("bad.cluvrp", four_text.replace(old, new)))


def test_a_table_sums_its_customers_demands_and_has_a_free_fleet(shops):
    assert dict(zip(shops.clusters, shops.demands, strict=True)) == {"007": 3, "east": 9, "west": 7}
    assert (shops.sites.vehicles, shops.exactly) == (None, False)


@pytest.mark.parametrize(
    ("old", "new", "keys", "message"),
    [
        ("b,east", "b,", {}, "line 4: customer 'b' is in no cluster"),
        ("c,007", "a,007", {}, "line 5: .* line 3, but its cluster is '007' and not 'east'"),
        ("b,east", "a,east", {}, "line 4: .* the order on line 3, but its y is 4 and not 0"),
        ("4,5", "4,7", {}, "line 3: the demand 11 of cluster 'east' is above the capacity 10"),
        ("4,5", "4,", {}, "line 4: the demand is missing"),
        ("demand", "colour", {}, "there is no column demand"),
        ("demand", "demand,latest", {}, "'latest' holds time windows, which are not supported"),
        ("", "", {"vehicles": 1}, "needs at least 2 vehicles"),
        ("", "", {"fleet": "exactly"}, "Set problem.vehicles"),
    ],
)
def test_a_faulty_table_is_refused_by_line(clustered, file, shops_text, old, new, keys, message):
    with pytest.raises(InputError, match=message):
        clustered(capacity=10, **keys).read_instance(file("bad.csv", shops_text.replace(old, new)))


def test_without_demands_a_customer_has_one_row(clustered, file):
    problem = clustered(capacity=5, demands=file("demands.csv", "cluster,demand\nn,1\ns,1\n"))
    path = file("twice.csv", "id,zone,x,y\ndepot,,0,0\na,n,1,1\na,s,1,1\na,n,1,1\n")
    with pytest.raises(InputError, match=r"(?s)line 4: .* in cluster 's', .*line 5: .* repeats"):
        problem.read_instance(path)


def test_demands_and_one_way_distances_may_have_tables_of_their_own(clustered, file):
    roads = file("roads.csv", ",HQ,a,b\nHQ,0,1,9\na,9,0,1\nb,1,9,0\n")
    members = file("members.csv", "id,zone\na,north\nb,north\n")
    keys = {"depot": "HQ", "capacity": 5, "distances": roads}
    problem = clustered(demands=file("demands.csv", "cluster,demand\nnorth,4\n"), **keys)
    instance = pickle.loads(pickle.dumps(problem.read_instance(members)))
    assert instance.demands.tolist() == [4]
    assert problem.batching(instance).tour_of([0]) == ["a", "b"]
    file("demands.csv", "cluster,demand\nNorth,4\n")
    with pytest.raises(InputError, match=r"(?s)there is 'north'.*'north' has no row"):
        problem.read_instance(members)


def test_importing_the_problem_brings_nothing_heavy():
    code = (
        "import sys, planloop.problems.clustered.problem\n"
        "assert not {'numba', 'scipy', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
