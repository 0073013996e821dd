import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.core.settings import TableSettings
from planloop.problems.loading.problem import Loading
from planloop.problems.loading.settings import LoadingSettings
from planloop.tables.files.write import csv_bytes
from tests.exports import demo_warnings, warned, workbook
from tests.loading.samples import IORI, PLAN

SHOPS = "id,x,y\ndepot,0,0\nMill,6,0\nInn,6,8\n"
CRATES = "customer,width,length,quantity,weight\nMill,1,1,2,150\nInn,1,2,1,400\n"


def problem(tables=None, **keys):
    keys = {"floor": (2, 6), "capacity": 500} | keys
    return Loading(LoadingSettings(**keys), TableSettings(**tables or {}))


@pytest.fixture
def read(file):
    def read(shops=SHOPS, crates=CRATES, tables=None, **keys):
        own = problem(tables, items=file("crates.csv", crates), **keys)
        return warned(own.read_instance, file("shops.csv", shops))

    return read


def test_clean_files_give_no_warning(read, file, four, tmp_path):
    assert read()[1] == demo_warnings(Loading, tmp_path) == []
    assert warned(Loading().read_instance, tmp_path / "four.txt")[1] == []
    rows = Loading().plan_rows(four, PLAN)
    written = file("plan.csv", csv_bytes([list(rows[0]), *map(dict.values, rows)]).decode())
    assert warned(Loading().read_plan, written, four) == (PLAN, [])


@pytest.mark.parametrize("heading", ["gross weight (kg)", "total weight", "Gewicht"])
def test_a_capacity_without_weights_is_refused_with_the_heading(read, heading):
    crates = CRATES.replace("weight", heading)
    with pytest.raises(InputError, match=r"problem\.capacity is set, but no column") as refusal:
        read(crates=crates)
    assert f"Map {heading!r} in tables.columns.weight" in str(refusal.value)
    instance, found = read(crates=crates, tables={"old_reading": True})
    assert not instance.sites.demands.any()
    assert "no load is limited" in found[-1]


def test_a_rows_total_weight_is_not_multiplied(read):
    crates = CRATES.replace("weight", "total weight")
    (warning,) = read(crates=crates, capacity=None)[1]
    assert "tables.columns.line_weight='total weight'" in warning
    instance, found = read(crates=crates, tables={"columns": {"line_weight": "total weight"}})
    assert (instance.sites.demands.tolist(), found) == ([0, 150, 400], [])
    (warning,) = read(crates=crates, tables={"columns": {"weight": "total weight"}})[1]
    assert "multiplied by the quantity" in warning
    with pytest.raises(InputError, match="the line_weight 5 is not 2 times 3"):
        read(crates="customer,width,length,qty,weight,line weight\nInn,1,1,2,3,5\n")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"crates": CRATES.replace("width,length", "width (dm),length (m)")}, "all sizes in one"),
        ({"crates": CRATES.replace("width", "width (m)"), "floor": (20, 60)}, "a smaller unit"),
        ({"crates": CRATES.replace("Inn,1,2", "Inn,1,1.5"), "floor": (200, 600)}, "a smaller unit"),
        ({"crates": CRATES.replace("weight", "weight (t)")}, "a vehicle carries 500 t"),
        ({"crates": "customer,width,length,weight\nInn,1,1,0\n"}, "all weights are 0"),
        ({"crates": CRATES + "Mill,1,1,1,9\n" * 2}, "line 5: this row is identical"),
        ({"crates": "id,w,l,kg\nInn,1,1,9\nMill,1,1,9\nInn,1,1,9\n"}, "line 4: this row is iden"),
        ({"crates": "id,width,length,height\nInn,1,1,2\n", "capacity": None}, "never stacked"),
        ({"speed": 50}, "problem.speed is set, but there are no time windows"),
        ({"shops": "id,x,y,qty\ndepot,0,0,\nMill,6,0,2\nInn,6,8,1\n"}, "'qty' is not used"),
        ({"shops": "id,lat,lon\ndepot,50,8\nMill,50.1,8\nInn,0,0\n"}, "line 4: 'Inn' is at 0, 0"),
    ],
)
def test_what_is_dropped_or_doubtful_gets_one_warning(read, changes, words):
    (warning,) = read(**changes)[1]
    assert words in warning


def test_equal_items_may_have_a_row_each(read):
    instance, found = read(crates="customer,width,length,weight\n" + "Inn,1,1,9\n" * 3)
    assert (instance.sites.demands.tolist(), found) == ([0, 0, 27], [])


def test_a_customer_without_a_weight_may_have_a_row_for_each_order_line(read):
    instance, found = read(SHOPS + "Mill,6,0\n")
    assert (instance.sites.demands.tolist(), found) == ([0, 300, 400], [])


def test_order_lines_are_summed_and_a_key_leaves_returns_out(read):
    shops = "id,x,y,weight\ndepot,0,0,\nMill,6,0,70\nInn,6,8,5\nMill,6,0,30\n"
    crates = "customer,width,length,qty\nMill,1,1,2\nMill,1,2,-1\n"
    with pytest.raises(InputError, match=r"line 3: .* tables\.skip_returns"):
        read(shops, crates)
    instance, found = read(shops, crates, {"skip_returns": True})
    assert (instance.sites.demands.tolist(), found) == ([0, 100, 5], [])
    assert instance.sizes(1) == [[1, 1], [1, 1]]


def test_a_heavy_order_is_refused_with_advice_that_holds_here(read):
    with pytest.raises(InputError, match=r"'Inn' is above .* between two ids") as refusal:
        read(capacity=350)
    assert "split_demand" not in str(refusal.value)


def test_hours_become_minutes_and_windows_run_over_midnight(read):
    shops = (
        "id,x,y,service time (h),earliest,latest\n"
        "depot,0,0,,21:00,05:00\nMill,6,0,0.25,23:00,01:00\nInn,6,8,0.5,02:00,03:00\n"
    )
    instance, found = read(shops, speed=60)
    assert (instance.sites.service_times.tolist(), found) == ([0, 15, 30], [])
    assert instance.sites.windows.tolist() == [[1260, 1740], [1380, 1500], [1560, 1620]]


def test_a_plan_that_waits_all_day_is_warned_of(read):
    shops = "id,x,y,earliest,latest\ndepot,0,0,,\nMill,6,0,06:30,07:00\nInn,6,8,22:00,23:00\n"
    (warning,) = problem().plan_warnings(read(shops, speed=60)[0], {"routes": [["Mill", "Inn"]]})
    assert "waits 15 hours" in warning
    assert "max_duration" not in warning


def test_a_history_may_have_a_sheet_a_month(read, tmp_path):
    head = "date,customer,width,length,weight\n"
    sheets = {"Jan": head + "2026-01-05,Inn,1,1,7", "Feb": head + "2026-02-02,Mill,1,1,8"}
    path = workbook(tmp_path / "year.xlsx", **sheets, Mar="2026-03-02,Inn,1,1,9")
    periods, (warning,) = warned(problem().read_periods, [path], Known(read()[0]))
    assert [period.instance.sites.demands[1] for period in periods] == [7, 8]
    assert "sheet 'Mar': this sheet is not read" in warning


@pytest.mark.parametrize(
    ("day", "words"),
    [
        ("customer,width,length\nInn,1,1\n", "each customer has its weight in the base"),
        ("customer,width,length,weight (lb)\nInn,1,1,9\n", "is in lb, but 'weight (kg)' in"),
        ("id,w,l,kg,x,y\nInn,1,1,9,,\nMill,1,1,9,,\nNew,1,1,9,9000,0\n", "line 4: 'New' is far"),
    ],
)
def test_a_day_is_held_against_the_base(read, file, day, words):
    known, path = Known(read(crates=CRATES.replace("weight", "weight (kg)"))[0]), "2026-01-05.csv"
    (warning,) = warned(problem().read_instance, file(path, day), known)[1]
    assert words in warning
    assert warned(problem().read_periods, [file(path, day)], known)[1] == [warning]


def test_other_tables_in_a_folder_are_named(file):
    for name, text in {"customers": SHOPS, "items": CRATES, "plan": ""}.items():
        file(f"day/{name}.csv", text)
    (warning,) = warned(problem().read_instance, file("day/more items.csv", CRATES).parent)[1]
    assert "more items.csv: this file is named neither" in warning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (IORI.replace("Class:", "Rotation: yes\nClass:"), "line 2: 'Rotation: yes' is no part"),
        ("0,0,0,0,0,0,230,0,0\n1,3,4,0,5,0,99,2,2\n", "series' 200 is assumed"),
    ],
    ids=["unread line", "assumed capacity"],
)
def test_what_a_benchmark_file_leaves_open_is_named(file, text, words):
    (warning,) = warned(Loading().read_instance, file("mine.txt", text))[1]
    assert words in warning
