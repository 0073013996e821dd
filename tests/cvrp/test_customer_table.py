import pytest
import xlsxwriter

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.optimisation.routing.model.distances import full_matrix

PLANE = "id,x,y,demand\nA,3,0,4\nHQ,0,0,0\nB,1,1,5\n"
BARE = "customer,demand\nA,1\nB,2\n"
ONE_WAY = [[0, 1, 2], [3, 0, 4], [5, 6.5, 0]]


def test_the_depot_is_a_row_or_a_place(cvrp, file):
    by_id = cvrp(capacity=9, depot="HQ").read_instance(file("a.csv", PLANE))
    without = file("b.csv", PLANE.replace("HQ,0,0,0\n", ""))
    for instance in (by_id, cvrp(capacity=9, depot=(0, 0)).read_instance(without)):
        assert instance.customers == ("A", "B")
        assert full_matrix(instance.distances)[0].tolist() == [0, 3, 2**0.5]


def test_a_depot_id_that_yaml_read_as_a_number_finds_its_row(cvrp, file):
    path = file("a.csv", PLANE.replace("HQ", "007"))
    assert cvrp(capacity=9, depot=7).read_instance(path).depot == "007"


def test_latitude_and_longitude_give_kilometres(cvrp, file):
    path = file("a.csv", "ID;Lat;Lng;Demand\nParis;48,857;2,352;1\n")
    instance = cvrp(capacity=9, depot=(51.507, -0.128)).read_instance(path)
    assert full_matrix(instance.distances)[0, 1] == pytest.approx(343.6, abs=0.2)


@pytest.mark.parametrize(
    "table",
    [
        "from,to,distance\nB,A,6.5\nHQ,A,1\nHQ,B,2\nA,HQ,3\nA,B,4\nB,HQ,5\n",
        ",HQ,A,B\nHQ,0,1,2\nA,3,0,4\nB,5,6.5,0\n",
        "Road km\nfrom/to;B;HQ;A\nA;4;3;-\nB;-;5;6,5\nHQ;2;-;1\n",
        "HQ A B\nHQ -1 1 2\nA 3 -1 4\nB 5 6.5 -1\n",
        ",HQ,A,B\nHQ,inf,1,2\nA,3,x,4\nB,5,6.5,#DIV/0!\n",
        ",hq,a,b\nHQ,0,1,2\nA,3,0,4\nB,5,6.5,0\n",
        "id,name,HQ,A,B,remark\nHQ,Hub,0,1,2,\nA,Al,3,0,4,toll\nB,Bo,5,6.5,0,\n",
    ],
)
def test_a_distance_table_keeps_its_directions(cvrp, file, table):
    problem = cvrp(capacity=9, depot="HQ", distances=file("km.csv", table))
    assert full_matrix(problem.read_instance(file("a.csv", BARE)).distances).tolist() == ONE_WAY


def test_one_row_of_a_matrix_settles_the_decimal_mark_of_another(cvrp, file):
    table = file("km.csv", ";HQ;A;B\nHQ;0;1.200;2\nA;3,400;0;4\nB;5;6,5;0\n")
    instance = cvrp(capacity=9, depot="HQ", distances=table).read_instance(file("a.csv", BARE))
    assert full_matrix(instance.distances).tolist() == [[0, 1200, 2], [3.4, 0, 4], [5, 6.5, 0]]


def test_one_workbook_can_hold_the_customers_and_their_distances(cvrp, tmp_path):
    sheets = {
        "Customers": [["Customer", "Demand"], [1, 1], [2, 2]],
        "Km": [["", 0, 1, 2], [0, "", 1, 2], [1, 3, "", 4], [2, 5, 6.5, ""]],
    }
    with xlsxwriter.Workbook(path := tmp_path / "depot.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    instance = cvrp(capacity=9, depot=0, distances=path).read_instance(path)
    assert full_matrix(instance.distances).tolist() == ONE_WAY


def test_a_table_of_one_direction_is_symmetric(cvrp, file):
    table = file("km.csv", ",HQ,A,B\nHQ,0\nA,3,0\nB,5,6,0\n")
    instance = cvrp(capacity=9, depot="HQ", distances=table).read_instance(file("a.csv", BARE))
    assert full_matrix(instance.distances).tolist() == [[0, 3, 5], [3, 0, 6], [5, 6, 0]]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (",HQ,A,B\nHQ,0,1,2\nA,,0,\nB,5,6,0\n", "a.csv, line 2: customer 'A' has no way back"),
        (",HQ,A\nHQ,0,1\nA,3,0\n", "a.csv, line 3: 'B' is not in the distance table"),
        (",HQ,A,B\nHQ,0,1,2\nA,3,0,-4\nB,5,6,0\n", "km.csv, line 3: the distance -4 is negative"),
        (",HQ,A,B\nHQ,0,1,2\nA,3,0,x\nB,5,6,0\n", "km.csv, line 3: the distance 'x' is not a"),
        (",HQ,A,B\nHQ,0,1,2\nA,3,0,4\n", "km.csv, line 1: 'B' has a column but no row"),
        (";HQ;A;B\nHQ;0;1,200;2\nA;3,400;0;4\nB;5;6;0\n", r"^[^\n]*line 2: .*tables\.decimal"),
        (",HQ,A,B\nHQ,0,1,2\nA,0,0,4\nB,0,0,0\n", "km.csv: .*one side of the diagonal are 0"),
        ("von,nach,km\nA,B,1\n", r"neither a table .* nor a matrix .*tables\.columns\.from"),
        ("from,to,km\nA,B,1\nA,B,2\n", "km.csv, line 3: from 'A' with to 'B' repeats line 2"),
    ],
)
def test_a_fault_in_the_distances_names_its_place(cvrp, file, table, message):
    problem = cvrp(capacity=9, depot="HQ", distances=file("km.csv", table))
    with pytest.raises(InputError, match=message):
        problem.read_instance(file("a.csv", BARE))


def test_a_customer_that_only_the_distance_table_knows_can_order(cvrp, file):
    table = file("km.csv", ",HQ,A,B\nHQ,0,1,2\nA,3,0,4\nB,5,6.5,0\n")
    problem = cvrp(capacity=9, depot="HQ", distances=table)
    base = problem.read_instance(file("base.csv", "customer,demand\nA,1\n"))
    day = problem.read_instance(file("day.csv", BARE), Known(base))
    assert full_matrix(day.distances).tolist() == ONE_WAY


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (PLANE, {"capacity": None}, r"Set problem\.capacity"),
        (PLANE, {"depot": None}, r"the depot is not known\. Set problem\.depot"),
        (PLANE, {"depot": "Hub"}, "no row has the depot's id 'Hub'"),
        (PLANE, {"depot": "A"}, "line 2: the depot 'A' has a demand of 4"),
        (PLANE, {"capacity": 4}, "line 4: the demand 5 of customer 'B' is above the capacity 4"),
        (PLANE + "C,1,,1\n", {}, "line 5: the y is missing"),
        (PLANE + "C,1,1,\n", {}, "line 5: the demand is missing"),
        (PLANE + "A,1,1,1\n", {}, "line 5: this row adds to the order on line 2, but its x"),
        (BARE, {}, "no columns x and y, or latitude and longitude"),
        ("id,lat,lon,demand\nHQ,0,0,0\nA,95,0,1\n", {}, "line 3: the latitude 95 is above 90"),
        (PLANE.replace("demand", "demand,Pickup"), {}, "'Pickup' holds pickups"),
    ],
)
def test_a_fault_names_its_place_and_cause(cvrp, file, text, keys, message):
    with pytest.raises(InputError, match=message):
        cvrp(**{"capacity": 9, "depot": "HQ"} | keys).read_instance(file("a.csv", text))


def test_a_customer_without_demand_is_visited_unless_a_key_says_otherwise(cvrp, file):
    path = file("a.csv", PLANE.replace("3,0,4", "3,0,0"))
    assert cvrp(capacity=9, depot="HQ").read_instance(path).customers == ("A", "B")
    problem = cvrp(capacity=9, depot="HQ", skip_zero_demand=True)
    base = problem.read_instance(path)
    assert base.customers == ("B",)
    assert problem.read_instance(file("day.csv", BARE), Known(base)).customers == ("A", "B")
