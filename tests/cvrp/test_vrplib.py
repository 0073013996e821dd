import csv
import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from planloop.core.errors import InputError
from planloop.optimisation.routing.model.distances import full_matrix

SYMMETRIC = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def explicit(layout, weights):
    return (
        f"DIMENSION: 4\nCAPACITY: 9\nEDGE_WEIGHT_SECTION\n{weights}\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
        f"EDGE_WEIGHT_FORMAT: {layout}\nDEMAND_SECTION\n1 0\n2 1\n3 1\n4 1\n"
    )


def test_every_public_file_reads_and_its_plan_has_the_published_cost(cvrp, benchmark_data):
    folder = benchmark_data / "cvrp"
    with (folder / "best_known.csv").open() as table:
        published = {row["instance"]: float(row["cost"]) for row in csv.DictReader(table)}
    costs = {}
    for path in folder.glob("*.vrp"):
        problem = cvrp(distance="exact" if path.stem.startswith("CMT") else None)
        instance = problem.read_instance(path)
        if path.with_suffix(".sol").exists():
            verdict = problem.check(instance, problem.read_plan(path.with_suffix(".sol"), instance))
            assert verdict.feasible, path
            costs[path.stem] = round(verdict.cost, 2)
    assert len(costs) > 20
    assert costs == {name: published[name] for name in costs}


FORMS = {
    "windows": lambda text: text.replace(" ", "\t").replace("\n", "\t\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "lower case": str.lower,
    "tight colons": lambda text: text.replace(" : ", ":").replace("SECTION", "SECTION:"),
    "comment with colons": lambda text: "COMMENT : (a: 1, b: 2)\n" + text,
    "comment in any code page": lambda text: f"COMMENT : Łódź\n{text}".encode("cp1250"),
    "rows out of order": lambda text: text.replace("2 4\n3 5\n", "3 5\n2 4\n"),
    "decimals": lambda text: text.replace("3 3 4", "3 3.00000 4e0"),
    "no depot section or end": lambda text: text.partition("DEPOT_SECTION")[0],
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_really_written_reads_like_the_clean_one(cvrp, file, four_text, form):
    instance = cvrp().read_instance(file("other.txt", FORMS[form](four_text)))
    assert instance.customers == (1, 2, 3, 4)
    assert instance.demands.tolist() == [0, 4, 5, 3, 7]
    assert full_matrix(instance.distances)[2].tolist() == [5, 4, 0, 7, 10]


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "9999 1 2 3\n1 9999 4 5 2 4\n-1 6 3 5 6 0"),
        ("LOWER_ROW", "1 2 4 3\n5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_every_weight_format_gives_the_same_matrix(cvrp, file, layout, weights):
    instance = cvrp().read_instance(file("a.vrp", explicit(layout, weights)))
    assert full_matrix(instance.distances).tolist() == SYMMETRIC


def test_a_full_matrix_keeps_its_directions(cvrp, file):
    text = explicit("FULL_MATRIX", "0 1 2 3 7 0 4 5 2 4 0 6 3 5 6 0")
    matrix = full_matrix(cvrp().read_instance(file("a.vrp", text)).distances)
    assert (matrix[0, 1], matrix[1, 0]) == (1, 7)


@pytest.mark.parametrize(
    ("kind", "start", "end", "distance"),
    [
        ("EUC_2D", "0 0", "2.5 0", 3),
        ("EUC_2D", "0 0", "1 1", 1),
        ("CEIL_2D", "0 0", "1 1", 2),
        ("FLOOR_2D", "0 0", "2 2", 2),
        ("EXACT_2D", "0 0", "1 1", math.sqrt(2)),
        ("EUC_3D", "0 0 0", "2 3 6", 7),
        ("MAN_2D", "0 0", "3 -4", 7),
        ("MAN_3D", "0 0 0", "3 -4 5", 12),
        ("MAX_3D", "0 0 0", "3 -4 5", 5),
        ("MAX_2D", "0 0", "3 -4", 4),
        ("ATT", "0 0", "30 40", 16),
        # Half a degree of latitude is 55.7 km.
        ("GEO", "10.00 20.00", "10.30 20.00", 56),
    ],
)
def test_each_weight_type_follows_tsplib(cvrp, file, kind, start, end, distance):
    text = f"DIMENSION: 2\nCAPACITY: 1\nEDGE_WEIGHT_TYPE: {kind}\nDEMAND_SECTION\n1 0\n2 1\n"
    path = file("a.vrp", f"{text}NODE_COORD_SECTION\n1 {start}\n2 {end}\n")
    assert full_matrix(cvrp().read_instance(path).distances)[0, 1] == distance


def test_limits_come_from_the_file_unless_a_key_overrides_them(cvrp, file, four_text):
    path = file("a.vrp", "VEHICLES : 2\nDISTANCE : 20\nSERVICE_TIME : 1.5\n" + four_text)
    own = cvrp().read_instance(path)
    assert (own.capacity, own.vehicles, own.max_duration) == (10, 2, 20)
    assert own.service_times.tolist() == [0, 1.5, 1.5, 1.5, 1.5]
    other = cvrp(capacity=12, vehicles=3, max_duration=30).read_instance(path)
    assert (other.capacity, other.vehicles, other.max_duration) == (12, 3, 30)


def test_customers_keep_their_numbers_when_the_depot_is_not_first(cvrp, file, four_text):
    text = four_text.replace("1 0\n2 4\n3 5", "1 5\n2 4\n3 0").replace("1\n-1", "3\n-1")
    instance = cvrp().read_instance(file("a.vrp", text))
    assert instance.customers == (0, 1, 3, 4)
    assert instance.coordinates[0].tolist() == [3, 4]
    assert instance.demands.tolist() == [0, 5, 4, 3, 7]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5 7\n", "5 11\n", "line 17: the demand 11 of customer 4 is above the capacity 10"),
        ("5 7\n", "5 -7\n", "line 17: the demand -7 is negative"),
        ("5 7\n", "4 7\n", "line 17: node 4 repeats line 16"),
        ("5 7\n", "", "line 12: DEMAND_SECTION has no row for node 5"),
        ("5 7\n", "5 7 2\n", "line 17: this row of DEMAND_SECTION has 3 numbers"),
        ("3 3 4", "3 3 nan", "line 9: 'nan' in NODE_COORD_SECTION is not a number"),
        ("1 0\n2 4", "1 2\n2 4", "line 13: the depot has a demand of 2"),
        (": 5", ": 1000000000", "line 3: DIMENSION 1000000000 is above the limit"),
        ("CAPACITY", "CAPACTY", "line 5: .*Did you mean CAPACITY"),
        ("CVRP", "PDPTW", "line 2: TYPE 'PDPTW' is not supported"),
        ("CVRP", "VRPTW", "line 2: TIME_WINDOW_SECTION is missing"),
        ("EUC_2D", "XRAY1", "line 4: EDGE_WEIGHT_TYPE 'XRAY1' is not supported"),
        ("EOF", "RELEASE_TIME_SECTION\n1 0", "line 21: .*does not support release times"),
        ("EOF", "BACKHAUL_SECTION\n2", "does not support backhauls"),
        ("1\n-1", "1\n2\n-1", "does not support several depots"),
        ("1\n-1", "10 20\n-1", "^[^\n]*line 18: .*Keep one node id.$"),
        ("1\n-1", "1x\n-1", "^[^\n]*line 19: '1x' in DEPOT_SECTION is not a number[^\n]*$"),
        ("EOF", "VEHICLES : 1", "needs at least 2 vehicles"),
        ("EOF", "DISTANCE : 9", "line 15: a route to customer 2 takes at least 10"),
    ],
)
def test_a_fault_names_its_line_and_cause(cvrp, file, four_text, old, new, message):
    with pytest.raises(InputError, match=message):
        cvrp().read_instance(file("a.vrp", four_text.replace(old, new)))


def test_values_on_the_limits_are_accepted(cvrp, file, four_text):
    text = "DISTANCE : 10\n" + four_text.replace("5 7\n", "5 10\n")
    assert cvrp().read_instance(file("a.vrp", text)).demands[4] == 10


def test_an_empty_file_is_called_empty(cvrp, file):
    with pytest.raises(InputError, match=r"a\.vrp: the file is empty"):
        cvrp().read_instance(file("a.vrp", "\n"))


def test_service_times_may_differ_by_customer(cvrp, file, four_text):
    text = four_text.replace("EOF", "SERVICE_TIME_SECTION\n1 0\n3 2\n2 1.5\n4 0\n5 9")
    assert cvrp().read_instance(file("a.vrp", text)).service_times.tolist() == [0, 1.5, 2, 0, 9]


def test_a_short_matrix_is_refused(cvrp, file):
    with pytest.raises(InputError, match="5 weights, but LOWER_ROW needs 6"):
        cvrp().read_instance(file("a.vrp", explicit("LOWER_ROW", "1 2 3 4 5")))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 190), st.integers(0, 6), st.text("0129-.e: \nxE_²", max_size=4))
def test_any_slip_gives_a_sound_instance_or_an_input_error(cvrp, file, four_text, at, cut, typed):
    path = file("a.vrp", four_text[:at] + typed + four_text[at + cut :])
    try:
        instance = cvrp().read_instance(path)
    except InputError:
        return
    assert np.isfinite(full_matrix(instance.distances)).all()
    assert 0 <= instance.demands.min() <= instance.demands.max() <= instance.capacity < math.inf
