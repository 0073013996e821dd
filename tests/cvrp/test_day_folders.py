"""A day's own limits, distances and date."""

import datetime as dt

import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known

DAY = dt.date(2026, 3, 24)
ORDERS = "customer,demand\n007,4\nNA,8\n"
PARCELS = "customer,demand\ndepot,\na,1\nb,1\n"
MATRIX = ",depot,a,b,c\ndepot,0,1,2,3\na,10,0,20,30\nb,100,200,0,300\nc,1000,2000,3000,0\n"
LONG = "from,to,distance\ndepot,a,1\ndepot,b,2\na,depot,10\na,b,20\nb,depot,100\nb,a,200\n"


@pytest.fixture
def folder(file):
    def folder(name="2026-03-24", **tables):
        paths = [file(f"{name}/{table}.csv", text) for table, text in tables.items()]
        return paths[0].parent

    return folder


@pytest.fixture(params=["solve", "ingest"])
def read(request, cvrp, shops):
    """Read a day's folder on the shops, in either way."""
    if request.param == "solve":
        return lambda path: cvrp().read_instance(path, Known(shops))
    return lambda path: cvrp().read_periods([path], Known(shops))[0].instance


@pytest.mark.parametrize(
    ("days", "limits"),
    [
        ("vehicles,capacity\n1,12\n", (1, 12)),
        ("capacity\n8\n", (None, 8)),
        ("vehicles,capacity\n2,\n", (2, 10)),
        ("date,vehicles,remark\n2026-03-23,0,holiday\n2026-03-24,3,\n", (3, 10)),
        ("date,vehicles\n2026-03-23,1\n", (None, 10)),
    ],
)
def test_a_days_table_sets_the_limits_that_it_gives(read, folder, days, limits):
    day = read(folder(orders=ORDERS, days=days))
    assert (day.vehicles, day.capacity) == limits


@pytest.mark.parametrize(
    ("days", "message"),
    [
        ("capacity\n7\n", r"orders\.csv, line 3: .*raise the limits in .*days\.csv, line 2"),
        ("vehicles\n1\n", r"needs at least 2 vehicles.*Raise the limits in .*days\.csv, line 2"),
        ("vehicles\n0\n", r"days\.csv, line 2: the day has orders, but its vehicles cell is 0"),
        ("capacity\n-1\n", r"days\.csv, line 2: the capacity -1 is negative"),
        ("capacity\n9\n12\n", r"days\.csv, line 3: "),
        ("date,drivers\n2026-03-24,2\n", "needs a column vehicles or capacity"),
    ],
)
def test_bad_limits_are_refused_at_their_line(read, folder, days, message):
    with pytest.raises(InputError, match=message):
        read(folder(orders=ORDERS, days=days))


def test_a_days_capacity_admits_an_order_above_the_usual_one(read, folder):
    assert read(folder(orders="id,demand\nNA,15\n", fleet="capacity\n15\n")).capacity == 15


def test_a_benchmark_file_takes_a_days_table_too(read, folder, file, four_text):
    file("2026-03-24/day.vrp", four_text)
    day = read(folder(days="vehicles\n2\n"))
    assert (day.customers, day.vehicles, day.capacity) == ((1, 2, 3, 4), 2, 10)


@pytest.mark.parametrize("name", ["distances", "minutes"])
@pytest.mark.parametrize("table", [MATRIX, LONG])
def test_a_day_brings_its_own_distances_and_customers(cvrp, read, folder, name, table):
    day = read(folder(orders=PARCELS, **{name: table}))
    assert cvrp().check(day, {"routes": [["a", "b"]]}).cost == 121


def test_a_days_matrix_must_have_every_order(read, folder):
    with pytest.raises(InputError, match=r"line 5: 'NA' is not in the .*24.distances\.csv"):
        read(folder(orders=PARCELS + "NA,1\n", distances=MATRIX))


def test_a_days_matrix_must_have_every_stop(cvrp, folder, shops, tmp_path):
    def ingest(stop):
        routes = f"route,stop,customer\n1,1,a\n1,2,{stop}\n"
        path = folder(orders=PARCELS, distances=MATRIX, executed=routes)
        return cvrp().read_periods([path], Known(shops))[0].instance

    with pytest.raises(InputError, match=r"executed\.csv, line 3: 'NA' is not in the distance"):
        ingest("NA")
    cvrp().store_period(ingest("c"), shops, tmp_path)
    assert cvrp().load_period(tmp_path, shops).executed.distance == 1031


def test_distances_come_with_their_orders(cvrp, folder, shops):
    with pytest.raises(InputError, match=r"distances\.csv: these distances have no table of"):
        cvrp().read_periods([folder(distances=MATRIX)], Known(shops))


def test_a_folder_is_a_whole_instance_and_a_base(cvrp, folder):
    base = cvrp().read_instance(folder(orders=PARCELS, distances=MATRIX, days="capacity\n5\n"))
    assert (base.customers, base.capacity, base.date) == (("a", "b"), 5, DAY)
    day = cvrp().read_instance(folder("later", orders="customer,demand\nc,1\n"), Known(base))
    assert (cvrp().check(day, {"routes": [["c"]]}).cost, day.date) == (1003, None)


@pytest.mark.parametrize(
    ("tables", "message"),
    [({"a": ORDERS, "b": ORDERS}, "both read as orders"), ({"days": "capacity\n5\n"}, "Add the")],
)
def test_a_folder_to_plan_has_one_table_of_orders(cvrp, folder, shops, tables, message):
    with pytest.raises(InputError, match=message):
        cvrp().read_instance(folder(**tables), Known(shops))


@pytest.mark.parametrize(
    ("heading", "cell", "order", "date"),
    [
        ("date", "2026-03-24", None, DAY),
        ("Delivery date", "24/03/2026", None, DAY),
        ("date", "03/04/2026", None, None),
        ("date", "03/04/2026", "mdy", dt.date(2026, 3, 4)),
        ("day", "Monday", None, None),
    ],
)
def test_a_table_dates_its_day_where_that_is_clear(cvrp, file, known, heading, cell, order, date):
    path = file("day.csv", f"{heading},customer,demand\n{cell},1,4\n")
    assert cvrp({"date_order": order}).read_instance(path, known).date == date


def test_the_drivers_days_share_no_stop_and_load_as_they_came(cvrp, benchmark_data, tmp_path):
    first, *others = sorted((benchmark_data / "drivers").iterdir())[:3]
    problem = cvrp(capacity=1000)
    base = problem.read_instance(first)
    day = problem.read_periods(others, Known(base))[-1].instance
    assert set(day.customers).isdisjoint(base.customers)
    assert set(day.features) == {"zone", "district", "area"}
    assert problem.check(day, problem.executed(day)).cost == day.executed.distance
    problem.store_period(day, base, tmp_path)
    loaded = problem.load_period(tmp_path, base)
    assert (loaded.executed, loaded.features) == (day.executed, day.features)
    assert problem.fingerprint(loaded) == problem.fingerprint(day)
