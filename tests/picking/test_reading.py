import datetime as dt
import pickle
import subprocess
import sys

import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known, Profiling
from planloop.problems.picking.problem import Picking
from planloop.problems.picking.settings import PickingSettings, PickingSimulation
from tests.picking.floors import LINES, from_file, layout_text, picking, written

ORDERS = "2\nnumProducts product quantity\n2 7 40 8 1\n1 8 3\n"
PRODUCTS = "2\nid location\n7 101\n8 124\n"
MONDAY = dt.date(2026, 3, 2)


def test_lines_are_gathered_into_orders_as_they_first_appear(tmp_path):
    day = picking().read_instance(written(tmp_path, LINES))
    assert day.orders == ("A", "B", "C")
    assert day.vertices.tolist() == [2, 5, 12, 9]
    assert day.needs.tolist() == [1, 2, 1]
    assert isinstance(Picking(), Profiling)
    assert picking().profile(day).amounts["baskets"] == 4


def test_foodmart_files_are_read(tmp_path):
    problem = from_file(tmp_path, locations=written(tmp_path, PRODUCTS, "products"))
    day = problem.read_instance(written(tmp_path, ORDERS, "day"))
    assert (day.vertices.tolist(), day.needs.tolist()) == ([1, 24, 24], [2, 1])


@pytest.mark.parametrize(
    ("lines", "locations"),
    [
        ("order,aisle,position,qty\n1,2,7,1", None),
        ("order,aisle,block,position,qty\n1,2,2,3,1", None),
        ("order,location,qty\n1,A02-07,1", None),
        ("order,sku,qty\n1,7,1", "product,aisle,position\n007,2,7"),
        ("order,sku,qty\n1,glue,1", "product,location\nglue,2-7"),
        ("order,bin,qty\n1,top,1", "location,aisle,position\ntop,2,7"),
    ],
)
def test_a_place_can_be_given_in_several_ways(lines, locations, tmp_path):
    problem = picking(blocks=2, locations=locations and written(tmp_path, locations, "places.csv"))
    assert problem.read_instance(written(tmp_path, lines)).vertices.tolist() == [15]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINES + "B,glue,3,4,271", "line 3: order 'B' has 321 units and needs 9 baskets"),
        (LINES + "D,rope,,,1", "line 6: product 'rope' has no location"),
        (LINES + "D,rope,4,1,1", "line 6: aisle 4, position 1 is outside the layout"),
        (LINES + "D,rope,1,,1", "line 6: a place needs both"),
        ("order,location,qty\nD,1-1,0", "no line has a quantity above 0"),
        ("order,location,qty\n1,attic,1", "location 'attic' is not known"),
        ("order,qty\n1,1", "no column says where to pick"),
        ("date,order,location,qty\n2026-03-02,1,A1-1,1\n2026-03-03,1,A1-1,1", "it has 2 dates"),
        (ORDERS.replace("2\nnum", "3\nnum"), "line 1: the file announces '3' orders, and has 2"),
        (ORDERS.replace("1 8 3", "2 8 3"), "line 4: order 2 announces 2 products"),
        (ORDERS.replace("40", "x"), "line 3: 'x' is not a whole number"),
    ],
)
def test_bad_orders_are_refused_by_name(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        picking().read_instance(written(tmp_path, text))


def test_an_order_may_fill_a_trolley(tmp_path):
    assert picking().read_instance(written(tmp_path, LINES + "B,glue,3,4,270")).needs.max() == 8


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("arcs_distances", "roads", "no section arcs_distances"),
        ("0 4 25 2.5", "0 4 25 2.6", "One-way aisles are not supported"),
        ("0 4 25 2.5", "0 4 25 nan", "'nan' is not a distance"),
        ("0 4 25 2.5", "0 4 99 2.5", "vertex 99 is not among"),
        ("arcs_distances", "arcs_distances\n37 0", "no way leads from the depot to vertex 37"),
        ("2 1 102", "2 1 101", "location 101 is at vertex 1 too"),
    ],
)
def test_bad_layouts_are_refused(old, new, message, tmp_path):
    layout = written(tmp_path, layout_text().replace(old, new), "layout")
    with pytest.raises(InputError, match=message):
        Picking(PickingSettings(layout=layout)).read_instance(written(tmp_path, LINES))


def test_a_missing_layout_names_its_keys(tmp_path):
    with pytest.raises(InputError, match=r"problem\.aisles"):
        Picking().read_instance(written(tmp_path, LINES))


def test_a_history_is_a_dated_table_or_a_file_a_day(tmp_path):
    problem = picking()
    known = Known(problem.read_instance(written(tmp_path, LINES)))
    text = "date,order,product,qty\n2026-03-03,1,glue,1\n2026-03-02,1,tape,2"
    files = [written(tmp_path, text, "past.csv"), written(tmp_path, LINES, "2026-03-04.csv")]
    periods = problem.read_periods(files, known)
    assert [period.date.day for period in periods] == [2, 3, 4]
    assert periods[1].instance.vertices.tolist() == [12]
    with pytest.raises(InputError, match="2026-03-03 is already given"):
        problem.read_periods([*files, written(tmp_path, LINES, "2026-03-03.csv")], known)


def test_a_stored_period_comes_back(tmp_path):
    problem = picking()
    day = problem.read_instance(written(tmp_path, LINES))
    problem.store_period(day, day, tmp_path)
    back = pickle.loads(pickle.dumps(problem.load_period(tmp_path, day)))
    assert (back.orders, back.products) == (day.orders, day.products)
    assert problem.fingerprint(back) == problem.fingerprint(day)
    written(tmp_path, "{}", "lines.json")
    with pytest.raises(InputError, match="damaged"):
        problem.load_period(tmp_path, day)


def test_a_synthetic_day_depends_on_its_date_and_seed_alone(tmp_path):
    demo = Picking().write_demo(tmp_path)
    keys = {key[8:]: value for key, value in demo.overrides.items() if key.startswith("problem.")}
    problem = picking(**keys)
    base = problem.read_instance(demo.base)
    week = [MONDAY + dt.timedelta(days) for days in range(7)]

    def prints(dates, seed):
        days = [day.instance for day in problem.simulate(base, dates, PickingSimulation(), seed)]
        assert all(200 < len(day.orders) < 400 and day.needs.max() <= 8 for day in days)
        return list(map(problem.fingerprint, days))

    assert prints(week, 0)[3:] == prints(week[3:], 0)
    assert len({*prints(week, 0), *prints(week, 1)}) == 14


def test_importing_the_problem_brings_no_heavy_library():
    heavy = "{'numba', 'pandas', 'scipy'} & set(sys.modules)"
    code = f"import sys, planloop.problems.picking.problem; assert not {heavy}"
    subprocess.run([sys.executable, "-c", code], check=True)
