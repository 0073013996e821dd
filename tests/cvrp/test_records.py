"""Executed and planned routes, on two 3-4-5 triangles at the depot."""

import datetime as dt
from dataclasses import replace

import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.optimisation.routing.model.instance import Record
from planloop.tables.files.write import write_rows

DAY = dt.date(2026, 3, 24)
ORDERS = "customer,demand\n1,4\n2,5\n3,3\n"
HEADER = "route,stop,customer\n"
ROUTES = HEADER + "1,1,1\n1,2,2\n2,1,3\n"
DRIVEN = Record(((1, 2), (3,)), 18.0)


@pytest.fixture
def ingest(cvrp, file, known):
    """Read these files, by their names and texts, as one day."""

    def ingest(files, known=known, **keys):
        paths = [file(name, text) for name, text in files.items()]
        (period,) = cvrp(**keys).read_periods(paths, known, DAY)
        return period.instance

    return ingest


@pytest.fixture
def executed(ingest):
    return lambda rows: ingest({"orders.csv": ORDERS, "executed.csv": HEADER + rows}).executed


def test_dated_tables_give_each_day_its_routes_in_any_order_of_files(cvrp, file, known):
    orders = file("a.csv", "date,customer,demand\n2026-03-23,1,4\n2026-03-24,4,7\n")
    routes = file("b.csv", "date,route,stop,customer,vehicle\n2026-03-24,1,1,4,V7\n")
    for paths in ([orders, routes], [routes, orders]):
        monday, tuesday = (each.instance for each in cvrp().read_periods(paths, known))
        assert (cvrp().executed(monday), cvrp().executed_cost(monday)) == (None, None)
        assert cvrp().executed(tuesday) == {"routes": [[4]], "vehicles": ["V7"]}
        assert (cvrp().executed_cost(tuesday), cvrp().planned(tuesday)) == (10, None)


def test_a_folder_dates_its_tables(cvrp, file, known):
    file("24.03.2026/executed.csv", ROUTES)
    file("24.03.2026/planned.csv", HEADER + "1,1,3\n1,2,1\n2,1,2\n")
    (period,) = cvrp().read_periods([file("24.03.2026/orders.csv", ORDERS).parent], known)
    assert (period.date, period.instance.executed) == (DAY, DRIVEN)
    assert cvrp().planned(period.instance) == {"routes": [[3, 1], [2]]}


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("name", ["routes-2026-03-24", "2026-03-24"])
def test_a_written_plan_is_a_table_of_executed_routes(cvrp, file, known, tmp_path, name, suffix):
    plan = tmp_path / f"{name}{suffix}"
    write_rows(cvrp().plan_rows(known.base, {"routes": [[1, 2], [3]]}), plan)
    (period,) = cvrp().read_periods([plan, file("orders-2026-03-24.csv", ORDERS)], known)
    assert period.instance.executed == DRIVEN


BOTH = "route,stop,customer,demand\n1,1,1,4\n1,2,2,5\n2,1,3,3\n"


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("export.csv", ROUTES, "executed"),
        ("north-executed-2026-03-24.csv", BOTH, "executed"),
        ("routes.csv", BOTH, "executed"),
        ("unplanned.csv", ROUTES, "executed"),
        ("NorthPlanned.csv", ROUTES, "planned"),
        ("planned/north.csv", ROUTES, "planned"),
    ],
)
def test_a_name_or_the_columns_show_a_table_of_routes(ingest, name, text, kind):
    assert getattr(ingest({"orders.csv": ORDERS, name: text}), kind) == DRIVEN


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("export.csv", BOTH),
        ("executed-orders.csv", BOTH),
        ("planned.csv", ORDERS),
        ("last-30-days.csv", "customer,demand,vehicle,capacity\n1,4,A,9\n2,5,A,9\n3,3,B,9\n"),
        ("with distances.csv", "customer,demand,route\n1,4,A\n2,5,A\n3,3,B\n"),
    ],
)
def test_any_other_table_with_demands_holds_orders(ingest, name, text):
    day = ingest({name: text})
    assert (day.customers, day.capacity, day.executed, day.planned) == ((1, 2, 3), 10, None, None)


def test_orders_that_could_be_routes_are_pointed_out(ingest, capsys):
    ingest({"orders.csv": BOTH})
    assert "read as orders" not in capsys.readouterr().err
    ingest({"export.csv": BOTH})
    assert "export.csv: it has demands, so it is read as orders" in capsys.readouterr().err


def test_shuffled_rows_gaps_and_the_depot_change_nothing(executed):
    assert executed("10,5,3\n9,30,2\n9,0,0\n9,40,0\n9,4,1\n") == DRIVEN


def test_a_routes_number_may_be_full_width(executed):
    assert executed("1,1,1\n\uff11,2,2\n2,1,3\n") == DRIVEN


def test_a_route_through_the_depot_is_two_routes(executed):
    assert executed("1,1,1\n1,2,2\n1,3,0\n1,4,3\n") == DRIVEN


def test_ids_that_a_spreadsheet_stripped_find_their_customer(ingest, shops):
    files = {"orders.csv": "customer,demand\n007,1\n", "executed.csv": HEADER + "1,1,7\n1,2,NA\n"}
    assert ingest(files, Known(shops)).executed == Record((("007", "NA"),), 12)


def test_a_stop_that_nobody_ordered_counts_in_the_distance(executed):
    assert executed("1,1,1\n1,2,2\n2,1,3\n2,2,4\n") == Record(((1, 2), (3, 4)), 24)


def test_such_a_stop_may_be_a_newcomer_of_another_day(ingest, four):
    earlier = ingest({"a.csv": "customer,demand,x,y\n9,1,0,8\n"})
    files = {"orders.csv": ORDERS, "executed.csv": HEADER + "1,1,9\n"}
    assert ingest(files, Known(four, lambda: iter([earlier]))).executed.distance == 16


def test_such_a_stop_may_be_a_skipped_row_of_the_day(ingest):
    files = {"a.csv": "customer,demand,x,y\n1,4,,\n9,0,0,8\n", "b.csv": HEADER + "1,1,9\n"}
    day = ingest(files, skip_zero_demand=True)
    assert (day.customers, day.executed.distance) == ((1,), 16)


def test_a_benchmark_file_takes_routes_too(ingest, four_text):
    assert ingest({"day.vrp": four_text, "executed.csv": ROUTES}).executed == DRIVEN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "1,1,1\n1,2,9\n", "line 3: customer '9' is unknown"),
        (HEADER + "1,1,1\n1,2,Smith\n", "line 3: customer 'Smith' is unknown"),
        (HEADER + "1,1,1\n1,1,2\n", "line 3: .*route '1' with stop '1' repeats line 2"),
        (HEADER + "1,,1\n", "line 2: the stop is missing"),
        (HEADER + "1,1,0\n", "line 2: the routes of 2026-03-24 have no stop but the depot"),
        ("route,customer\n1,1\n", "line 1: there is no column 'stop'"),
        ("route,stop,customer,vehicle\n1,1,1,A\n1,2,2,B\n", "line 3: this route has two vehicles"),
    ],
)
def test_bad_routes_are_refused_at_their_line(ingest, text, message):
    with pytest.raises(InputError, match=rf"^[^\n]*executed\.csv, {message}[^\n]*$"):
        ingest({"orders.csv": ORDERS, "executed.csv": text})


def test_routes_need_orders_in_the_same_files_or_in_the_history(ingest, four):
    with pytest.raises(InputError, match="line 2: 2026-03-24 has routes but no orders"):
        ingest({"executed.csv": ROUTES})
    assert ingest({"executed.csv": ROUTES}, Known(four, stored={DAY: four}.get)).executed == DRIVEN


def test_a_day_without_a_feasible_plan_is_stored_only_if_it_was_executed(ingest, capsys):
    heavy = {"orders.csv": ORDERS.replace("2,5", "2,11")}
    with pytest.raises(InputError, match="above the capacity"):
        ingest(heavy | {"planned.csv": ROUTES})
    assert ingest(heavy | {"executed.csv": ROUTES}).executed == DRIVEN
    assert "stored all the same: 2026-03-24" in capsys.readouterr().err


@pytest.mark.parametrize(
    "record",
    [DRIVEN, Record(((1, 1), (1,)), 12.0, ("=A", None)), Record(((4, 9),), 31.25), Record((), 0.0)],
)
def test_a_record_loads_as_it_was_stored_and_leaves_the_fingerprint(cvrp, four, tmp_path, record):
    cvrp().store_period(replace(four, executed=record, planned=DRIVEN), four, tmp_path)
    day = cvrp().load_period(tmp_path, four)
    assert (day.executed, day.planned) == (record, DRIVEN)
    assert cvrp().fingerprint(day) == cvrp().fingerprint(four)
    assert (tmp_path / "planned.csv").read_text() == ROUTES


@pytest.mark.parametrize(
    ("rows", "message"),
    [("1,1,1\n1,1,2\n", "line 3: .*repeats line 2"), ("1,1,9\n", "the period is damaged")],
)
def test_a_record_that_was_edited_badly_is_refused(cvrp, four, tmp_path, rows, message):
    cvrp().store_period(four, four, tmp_path)
    (tmp_path / "executed.csv").write_text(HEADER + rows)
    with pytest.raises(InputError, match=message):
        cvrp().load_period(tmp_path, four)
