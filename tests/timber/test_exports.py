"""Weeks as people and routers export them: each is read rightly, or gets a warning."""

import datetime as dt
import json
import math
from dataclasses import replace

import pytest

import planloop
from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.core.warnings import collecting
from planloop.problems.timber.settings import TimberSettings
from planloop.tables.files.write import write_rows
from tests.exports import workbook
from tests.timber.tiny import (
    TABLES,
    TRIPS_HEADER,
    contents,
    document,
    plan,
    timber,
    trip,
    write,
    write_tables,
)

OLD = {"old_reading": True}
ROADS, DEMAND = TABLES["roads"], TABLES["demand"]


def warned(read, *arguments):
    with collecting() as found:
        return read(*arguments), "\n".join(found.sentences())


@pytest.fixture
def read(tmp_path):
    """The tiny week with some tables replaced, and its warnings."""

    def read(problem=None, **changes):
        tables = {name: text for name, text in (TABLES | changes).items() if text}
        folder = write_tables(tmp_path / "2026-03-23", tables)
        return warned((problem or timber()).read_instance, folder)

    return read


@pytest.fixture
def read_json(tmp_path):
    def read_json(old="", new="", problem=None):
        path = write(tmp_path / "week.json", json.dumps(document()).replace(old, new))
        return warned((problem or timber()).read_instance, path)

    return read_json


def roads_in(heading, spell):
    rows = (line.rsplit(",", 1) for line in ROADS.splitlines()[1:])
    return "\n".join([f"from,to,km,{heading}", *(f"{road},{spell(int(m))}" for road, m in rows)])


def test_clean_weeks_and_written_plans_give_no_warning(read, read_json, tiny, tmp_path):
    assert read()[1] == read_json()[1] == ""
    assert warned(timber().read_instance, timber().write_demo(tmp_path).base)[1] == ""
    write_rows(timber().plan_rows(tiny, plan(trip())), path := tmp_path / "plan.csv")
    write(path, path.read_text().replace("420,05:15,07:00", "07:45,05:15,"))
    assert warned(timber().read_plan, path, tiny) == (plan(trip(unload_start=465)), "")


def test_the_public_weeks_give_no_warning(benchmark_data):
    paths = sorted((benchmark_data / "timber").glob("W*.json"))
    assert [warned(timber().read_instance, path)[1] for path in paths] == [""] * 16


@pytest.mark.parametrize(
    ("heading", "spell"),
    [
        ("travel time (h)", lambda minutes: minutes / 60),
        ("duration [s]", lambda minutes: minutes * 60),
        ("time", lambda minutes: f"{minutes // 60}:{minutes % 60:02}"),
    ],
)
def test_travel_times_are_converted_from_their_stated_unit(read, tiny, heading, spell):
    week, warnings = read(roads=roads_in(heading, spell))
    assert week.network.home.minutes == pytest.approx(tiny.network.home.minutes)
    assert warnings == ""


@pytest.mark.parametrize("factor", [1 / 60, 60])
def test_travel_times_in_an_unstated_unit_get_a_warning(read, factor):
    assert "km an hour" in read(roads=roads_in("time", lambda minutes: minutes * factor))[1]


def test_metres_are_refused_but_for_an_old_pipeline(read):
    roads = ROADS.replace("km", "distance (m)")
    with pytest.raises(InputError, match="is not in km"):
        read(roads=roads)
    assert "tables.old_reading" in read(timber(OLD), roads=roads)[1]


@pytest.mark.parametrize("cells", [",", "inf,Infinity", "50,99999", "1e308,1e308", "null,NaN"])
def test_a_routers_sign_for_no_route_bars_the_road(read, cells):
    week, warnings = read(roads=ROADS + f"F1,M2,{cells}\n")
    assert (week.network.loaded.km[0, 1], week.network.loaded.minutes[0, 1]) == (math.inf,) * 2
    assert warnings == ""


@pytest.mark.parametrize("cell", ["null", "NaN", "Infinity", '"inf"', "99999", "2147483647"])
def test_such_a_time_bars_a_road_in_json_too(read_json, cell):
    week, warnings = read_json("[[15, 30]]", f"[[15, {cell}]]")
    assert week.network.out.km.tolist() == [[10, math.inf]]
    assert ("'HB1' to 'F2': this road has only one" in warnings) == (cell in ("null", "NaN"))


def test_an_old_pipeline_keeps_its_huge_roads(read_json):
    week, warnings = read_json("[[15, 30]]", "[[15, 99999]]", timber(OLD))
    assert week.network.out.minutes[0, 1] == 99999
    assert "tables.old_reading" in warnings


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("roads", "F2,M2,70,60", "F2,M2,inf,inf", "bring 'spruce' to the mill 'M2'"),
        ("roads", "F1,M1,50,60", "F1,M1,50,999", "reach the forest 'F1'"),
        ("roads", "F1,M1,50,60", "F1,M1,50,", "line 4: this road has only one"),
        ("roads", "40,45\nF2,M2,70,60", "0,0\nF2,M2,0,0", "from the forest 'F2' is 0 km"),
        ("slots", "M2,08:00", "M2,23:30", "the mill 'M2' stays unmet, since no duty"),
        ("slots", TABLES["slots"], "mill,start\nM1,7\nM2,14", "so 14 is 00:14"),
        ("trucks", "self_loading", "has crane", "tables.columns.self_loading='has crane'"),
        ("demand", "spruce", "sprice", "line 3: no forest has 'sprice'"),
        ("demand", "M2,spruce,10\n", "M2,spruce,5\n" * 2, "line 4: this row is identical"),
    ],
)
def test_a_likely_slip_gets_a_warning(read, table, old, new, message):
    assert message in read(**{table: TABLES[table].replace(old, new)})[1]


def test_unknown_keys_are_named_unless_they_are_listed(read_json):
    assert "'selfloading' is not used. Rename it to 'self_loading'" in read_json("self_", "self")[1]
    edit = '"sets"', '"closed_on": [4], "sets"'
    assert "week.json: the key 'closed_on' is not used" in read_json(*edit)[1]
    assert read_json(*edit, timber({"unused": ["closed_on"]}))[1] == ""


@pytest.mark.parametrize(
    ("hours", "slots"),
    [
        ("22:30,01:00", (0, 45, 1350, 1395, 1440, 1485)),
        ("2026-03-23 22:30,2026-03-24 01:00", (0, 45, 1350, 1395, 1440, 1485)),
        ("22:30,00:00", (1350, 1395)),
    ],
)
def test_opening_hours_may_run_over_midnight(read, hours, slots):
    week, warnings = read(hours=f"mill,opens,closes\nM2,{hours}\n")
    assert (week.network.slots[1], warnings) == (tuple(sorted([480, *slots])), "")


def test_opening_hours_that_look_swapped_get_a_warning(read):
    assert "line 2: this mill closes" in read(hours="mill,opens,closes\nM2,16:00,07:00\n")[1]


def test_a_bare_hour_needs_a_stated_unit(read):
    week, _ = read(hours="mill,opens (h),closes (h)\nM2,9,10.5\n")
    assert week.network.slots[1] == (480, 540, 585)
    with pytest.raises(InputError, match="the start 14 could be 14:00 or 00:14"):
        read(hours=None, slots=TABLES["slots"] + "M2,14\n")


def test_trips_may_have_timestamps_and_unload_after_midnight(tiny, tmp_path):
    stamped = f"{TRIPS_HEADER}\nV1,F1,M1,pine,10,2026-03-25 23:15,2026-03-26 01:00"
    clocked = f"day,{TRIPS_HEADER}\n2,V1,F1,M1,pine,10,23:15,01:00"
    for text in (stamped, clocked):
        read = warned(timber().read_plan, write(tmp_path / "plan.csv", text), tiny)
        assert read == (plan(trip(day=2, load_start=1395, unload_start=1500)), "")


def test_order_lines_are_summed_and_a_key_leaves_returns_out(read, tiny):
    demand = DEMAND.replace("M1,pine,100", "M1,pine,70\nM1,pine,-5\nM1,pine,30")
    week, warnings = read(timber({"skip_returns": True}), demand=demand)
    assert (contents(week), warnings) == (contents(tiny), "")
    with pytest.raises(InputError, match=r"line 3: .*tables\.skip_returns"):
        read(demand=demand)


def test_supply_and_demand_may_name_their_tonnes_differently(read, tiny):
    tables = {name: TABLES[name].replace("tonnes", f"{name} now") for name in ("supply", "demand")}
    with pytest.raises(InputError, match=r"set tables\.columns\.demand_tonnes"):
        read(timber({"columns": {"tonnes": "supply now"}}), **tables)
    columns = {"tonnes": "supply now", "demand_tonnes": "demand now"}
    assert contents(read(timber({"columns": columns}), **tables)[0]) == contents(tiny)


def test_every_sheet_is_read_or_named(tiny, tmp_path):
    sheets = {
        "2026-03-23": DEMAND,
        "2026-03-30": DEMAND.replace("100", "90"),
        "April": "date,mill,product,tonnes\n2026-04-06,M1,pine,70",
        "Draft": DEMAND,
        "May": "M1,pine,5",
    }
    book = workbook(tmp_path / "demand.xlsx", **sheets)
    periods, warnings = warned(timber({"unused": ["Draft"]}).read_periods, [book], Known(tiny))
    assert [(p.date.day, p.instance.demand.sum()) for p in periods] == [
        (23, 110),
        (30, 100),
        (6, 70),
    ]
    assert ("sheet 'May'" in warnings, "Draft" in warnings) == (True, False)


def test_daily_dates_are_not_taken_for_weeks_in_silence(tiny, tmp_path):
    text = "date,mill,product,tonnes\n2026-03-23,M1,pine,5\n2026-03-24,M1,pine,7\n"
    _, warnings = warned(timber().read_periods, [write(tmp_path / "d.csv", text)], Known(tiny))
    assert f"the week of {dt.date(2026, 3, 24)} starts before" in warnings


def test_keys_take_times_of_day_and_units(read_json):
    times = {"day_start": "18:00", "day_end": "04:00", "longest_duty": "9.5 h"}
    assert TimberSettings(**times, loading_time="0:30") == TimberSettings(
        day_start=1080, day_end=1680, longest_duty=570, loading_time=30
    )
    assert "day_start: 6 counts as minutes" in read_json(problem=timber(day_start=6))[1]
    assert "problem.days is not used" in read_json(problem=timber(days=3))[1]


@pytest.mark.parametrize("ban", [{"day": 5}, {"unload_start": 14}, {"capacity": 44}])
def test_a_ban_that_no_leg_can_meet_is_refused(tmp_path, ban):
    week, trips = write(tmp_path / "w.json", document()), write(tmp_path / "p.json", plan())
    with pytest.raises(InputError, match="so it bans nothing"):
        planloop.check(week, trips, problem="timber", forbid=ban)
    old = {"tables.old_reading": True}
    assert planloop.check(week, trips, problem="timber", forbid=ban, overrides=old)["warnings"]


def test_a_typed_amount_in_a_lock_gets_a_warning(tmp_path, capfd):
    week, trips = write(tmp_path / "w.json", document()), write(tmp_path / "p.json", plan(trip()))
    planloop.check(week, trips, problem="timber", lock="truck=V1,tonnes=25")
    assert "cannot fix the tonnes" in capfd.readouterr().err


def test_a_truck_that_waits_most_of_a_day_gets_a_warning(tiny):
    assert timber().plan_warnings(tiny, plan(trip())) == []
    (warning,) = timber().plan_warnings(tiny, plan(trip(unload_start=1200)))
    assert "V1 on day 0 waits at M1 from 07:00 to 20:00" in warning


@pytest.mark.parametrize(
    ("roads", "words"),
    [
        ("B,F,9,15\nF,M,40,50", "no road from a mill to the base 'B'"),
        ("F,M,40,50\nM,B,20,30", "no road from the base 'B' to a forest"),
    ],
)
def test_a_missing_road_is_named(tmp_path, roads, words):
    tables = {
        "roads": f"from,to,km,minutes\n{roads}",
        "trucks": "truck,base,capacity\nV,B,30",
        "hours": "mill,opens,closes\nM,08:00,15:00",
        "supply": "forest,product,tonnes\nF,oak,60",
        "demand": "mill,product,tonnes\nM,oak,60",
    }
    warnings = warned(timber().read_instance, write_tables(tmp_path / "week", tables))[1]
    assert words in warnings
    assert "longest_duty" not in warnings


def test_a_column_in_another_unit_is_not_offered_for_mapping(read):
    with pytest.raises(InputError, match="'capacity_lbs' is not in tonnes") as caught:
        read(trucks=TABLES["trucks"].replace("capacity", "capacity_lbs"))
    assert "tables.columns" not in str(caught.value)


def test_a_plan_that_leaves_all_demand_unmet_gets_a_warning(tiny):
    (warning,) = timber().plan_warnings(tiny, plan())
    assert "delivers nothing" in warning
    assert timber().plan_warnings(tiny, plan(trip())) == []
    assert timber().plan_warnings(replace(tiny, demand=0 * tiny.demand), plan()) == []


def test_a_listed_file_in_a_folder_is_not_read(read):
    assert read(timber({"unused": ["draft.csv"]}), draft=DEMAND)[1] == ""
