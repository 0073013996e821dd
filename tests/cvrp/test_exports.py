"""Exports as people have them are read rightly, or what is doubtful in them gets a warning."""

import datetime as dt
import json
from pathlib import Path

import pytest

import planloop
from planloop.tables.files.write import write_rows

SHOPS = "id,x,y,demand\ndepot,0,0,\nmill,6,0,2\nfarm,6,8,3\n"
TIMED = "id,x,y,demand,{},earliest,latest\ndepot,0,0,,,{}\nmill,30,0,1,{},{}\nfarm,30,40,1,,{}\n"
CITY = "id,lat,lon,demand\ndepot,48.14,11.58,\nmill,48.1,11.5,1\nfarm,48.2,11.6,1\ninn,{},1\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solve(text, out=None, **keys):
    Path("day.csv").write_text(text)
    overrides = {f"problem.{key}": value for key, value in ({"capacity": 10} | keys).items()}
    return planloop.solve("day.csv", problem="cvrp", time=0.02, overrides=overrides, out=out)


def timed(mill, farm, depot="07:00,18:00", service="", heading="service", **keys):
    return solve(TIMED.format(heading, depot, service, mill, farm), **{"speed": 60} | keys)


def pipeline(**overrides):
    Path("base.csv").write_text(SHOPS)
    planloop.init()
    planloop.new("van", "cvrp", "base.csv", overrides={"problem.capacity": 10, **overrides})


def stored(date):
    return Path(f"data/van/periods/{date}/customers.csv").read_text().split()[1:]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("service time (h)", "0.5"),
        ("Service [Std.]", "0.5"),
        ("service (s)", "1800"),
        ("service", "00:30:00"),
        ("service", "0:30"),
        ("service", "0 days 00:30:00"),
        ("service (mm:ss)", "30:00"),
        ("service (h)", "30 min"),
        ("service", "PT30M"),
    ],
)
def test_half_an_hour_of_service_needs_a_second_van(heading, cell):
    result = timed("08:00,08:05", "08:00,09:00", service=cell, heading=heading)
    assert (result["cost"], result["warnings"]) == (160, [])
    assert timed("08:00,08:05", "08:00,09:10", service=cell, heading=heading)["cost"] == 120


def test_times_that_share_the_unit_of_the_distances_stay_as_they_are():
    text = TIMED.format("service (s)", "0,500", 30, "30,35", "0,95")
    result = solve(text.replace("earliest,latest", "earliest (s),latest (s)"))
    assert result["cost"] == 160
    assert "a distance of 1 counts as 1 second" in result["warnings"][0]


def test_windows_in_stated_hours_are_converted_and_bare_ones_are_doubted():
    text = TIMED.format("service", "7,18", "", "8,8.25", "8,8.5")
    assert solve(text.replace("st,latest", "st (h),latest (h)"), speed=60)["cost"] == 160
    assert "If they are hours" in solve(text, speed=6000)["warnings"][0]


def test_a_bare_hour_among_times_of_day_has_two_readings():
    with pytest.raises(
        planloop.InputError, match="line 3: the earliest 15 could be 15:00 or 00:15"
    ):
        timed("15,", "13:00,16:00")
    assert "so 1400 is 23:20" in timed(",1030", "13:00,16:00")["warnings"][0]


@pytest.mark.parametrize(
    ("depot", "mill", "farm", "starts"),
    [
        ("06:00,00:00", "19:00,00:00", "23:00,01:00", {"23:00"}),
        ("21:00,05:00", "23:00,23:10", "00:20,00:30", {"23:10", "24:20"}),
        ("21:00,", "23:00,23:10", "00:20,00:30", {"23:10", "24:20"}),
        ("04:00,12:00", "21:00,04:30", ",", {"04:30"}),
        (",", "2026-03-02 23:00,2026-03-02 23:10", "2026-03-03T00:20,03.03.2026 0:30", {"24:20"}),
    ],
)
def test_a_night_is_ordinary(depot, mill, farm, starts):
    result = timed(mill, farm, depot, out="plan.csv")
    assert (result["cost"], result["warnings"]) == (120, [])
    assert starts <= {row.split(",")[7] for row in Path("plan.csv").read_text().split()}


def test_a_plan_that_waits_all_day_and_a_window_that_may_be_swapped_get_warnings():
    *_, wait = timed("23:00,23:10", "01:00,01:10", ",")["warnings"]
    assert wait.startswith("day.csv: route 1 waits 21 hours for customer 'mill'")
    assert "line 3: this window closes before" in timed("17:00,08:00", ",")["warnings"][0]
    with pytest.raises(planloop.InputError, match="closes at 10:00, before it opens at 11:00"):
        timed("11:00,10:00", ",")


def test_times_of_day_without_a_speed_get_a_warning():
    assert "Set problem.speed" in timed(",09:00", ",", speed=None)["warnings"][0]
    assert "Set problem.speed" in solve(CITY.format("48.1,11.6"), max_duration=480)["warnings"][0]


@pytest.mark.parametrize(
    ("place", "fault"),
    [("0,0", "is at 0, 0"), ("11.55,48.12", "are swapped"), ("40.7,-74.0", "far from all other")],
)
def test_a_doubtful_place_is_named(place, fault):
    (warning,) = solve(CITY.format(place))["warnings"]
    assert warning.startswith("day.csv, line 5: 'inn'")
    assert fault in warning
    assert solve(CITY.format(place), remote="mill, inn")["warnings"] == []


def test_a_town_nearby_is_not_far_and_degrees_on_a_flat_map_are_doubted():
    assert solve(CITY.format("48.77,11.43"))["warnings"] == []
    flat = CITY.format("48.1,11.6").replace("lat,lon", "y,x")
    assert "look like degrees" in solve(flat)["warnings"][0]


def test_order_lines_are_summed_and_identical_ones_are_named(capsys):
    pipeline(**{"tables.unused": "item"})
    lines = ["mill,bran,2", "farm,bran,1", "mill,oats,3", "farm,bran,1"]
    Path("2026-05-04.csv").write_text("\n".join(["customer,item,qty", *lines]))
    (warning,) = planloop.ingest("van", "2026-05-04.csv")["warnings"]
    assert warning.startswith("2026-05-04.csv, line 5: this row is identical")
    assert "summed 4 lines into 2 orders" in capsys.readouterr().err
    assert stored("2026-05-04") == ["mill,5", "farm,2"]


def test_lines_of_one_order_must_agree_on_the_rest():
    assert solve(SHOPS + "mill,,,4\nfarm,6,8,2\n")["cost"] == 32
    with pytest.raises(planloop.InputError, match=r"line 5: .* line 3, but its x is 7 and not 6"):
        solve(SHOPS + "mill,7,0,1\n")


def test_a_key_leaves_returns_out_and_none_is_netted(capsys):
    pipeline()
    Path("2026-05-04.csv").write_text("customer,qty\nmill,5\nmill,-2\nfarm,-1\n")
    with pytest.raises(planloop.InputError, match=r"tables.skip_returns=true"):
        planloop.ingest("van", "2026-05-04.csv")
    planloop.ingest("van", "2026-05-04.csv", overrides={"tables.skip_returns": True}, strict=True)
    assert "left out 2 returns" in capsys.readouterr().err
    assert stored("2026-05-04") == ["mill,5"]
    Path("2026-05-05.csv").write_text("customer,qty\nmill,-2\n")
    with pytest.raises(planloop.InputError, match="nothing but returns"):
        planloop.solve("2026-05-05.csv", pipeline="van", overrides={"tables.skip_returns": True})


@pytest.mark.parametrize("suffix", ["json", "csv", "sol"])
def test_a_key_splits_a_demand_into_full_loads_and_a_rest(suffix):
    heavy, keys = SHOPS.replace("6,0,2", "6,0,27"), {"capacity": 10, "split_demand": True}
    with pytest.raises(planloop.InputError, match=r"problem.split_demand=true"):
        solve(heavy)
    with pytest.raises(planloop.InputError, match="needs at least 3 vehicles"):
        solve(heavy, vehicles=2, **keys)
    assert solve(heavy, f"plan.{suffix}", **keys)["cost"] == 12 + 12 + 24
    Path("own.json").write_text(json.dumps({"routes": [["mill"], ["mill", "farm"], ["mill"]]}))
    overrides = {f"problem.{key}": value for key, value in keys.items()}
    for plan in (f"plan.{suffix}", "own.json"):
        checked = planloop.check("day.csv", plan, problem="cvrp", overrides=overrides)
        assert (checked["feasible"], checked["cost"], checked["warnings"]) == (True, 48, [])


def test_a_split_day_is_stored_whole_with_its_routes():
    pipeline(**{"problem.split_demand": True})
    Path("2026-05-04.csv").write_text("customer,qty\nmill,20\nfarm,0.5\n")
    Path("executed-2026-05-04.csv").write_text("route,stop,customer\n1,1,mill\n2,1,mill\n3,1,farm")
    planloop.ingest("van", "2026-05-04.csv")
    for files in (["executed-2026-05-04.csv"], ["2026-05-04.csv"]):
        assert planloop.ingest("van", files, strict=True)["breaches"] == []
        assert stored("2026-05-04") == ["mill,20", "farm,0.5"]
    assert planloop.solve("2026-05-04.csv", pipeline="van", time=0.02)["cost"] == 44


def test_a_days_new_place_is_doubted_too():
    pipeline()
    day, places = dt.date(2026, 5, 4), {"mill": 6, "farm": 3, "inn": 6000}
    rows = [{"date": day, "id": name, "qty": 1, "x": x, "y": 0} for name, x in places.items()]
    write_rows(rows, Path("may.xlsx"))
    (warning,) = planloop.ingest("van", "may.xlsx")["warnings"]
    assert warning.startswith("may.xlsx, row 4: 'inn' is far")


def test_demands_in_another_unit_than_the_bases_get_a_warning():
    Path("base.csv").write_text(SHOPS.replace("demand", "demand (kg)"))
    planloop.init()
    planloop.new("van", "cvrp", "base.csv", overrides={"problem.capacity": 900}, strict=True)
    Path("2026-05-04.csv").write_text("customer,qty (t)\nmill,0.6\n")
    mixed, tonnes = planloop.ingest("van", "2026-05-04.csv")["warnings"]
    assert "'qty (t)' is in t, but 'demand (kg)'" in mixed
    assert "carries 900 t" in tonnes


def test_a_header_of_unknown_names_is_the_one_that_a_refusal_quotes():
    text = "Week 19\nShip to,East,North,Order Qty\nDepot,0,0,\nOld mill,6,0,2\n"
    with pytest.raises(
        planloop.InputError, match="line 2: there is no column 'customer' among 'Sh"
    ):
        solve(text)


def test_a_table_of_durations_makes_stated_hours_minutes():
    legs = ["depot,mill,1,10", "depot,farm,1,10", "mill,farm,1,10"]
    Path("legs.csv").write_text("\n".join(["from,to,km,duration (min)", *legs]))
    day = "id,demand,service (h)\ndepot,,\nmill,1,0.5\nfarm,1,0.5\n"
    result = solve(day, distances="legs.csv", max_duration=80)
    assert (result["cost"], result["warnings"]) == (4, [])


def test_a_windows_own_date_is_never_moved():
    with pytest.raises(planloop.InputError, match="back at 32:30 at the earliest"):
        timed("2026-05-05 08:00,2026-05-05 09:00", ",", "2026-05-04 08:00,2026-05-04 18:00")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("id,demand,earliest,latest\nmill,1,830,930\n", "these windows are bare numbers"),
        ("id,demand,x,y\nMill,1,30,0\n", "'Mill' counts as a new customer, and not as 'mill'"),
        ("farm,2\nid,demand\nmill,1\n", "line 1: this row stands above the header"),
        ("id,demand,service (min/unit)\nmill,3,2\n", "looks like a rate"),
    ],
)
def test_a_days_slip_against_its_base_gets_a_warning(text, fault):
    Path("base.csv").write_text(TIMED.format("service", "07:00,18:00", "", ",", ","))
    planloop.init()
    planloop.new("van", "cvrp", "base.csv", overrides={"problem.capacity": 9, "problem.speed": 60})
    Path("2026-05-04.csv").write_text(text)
    (warning,) = planloop.ingest("van", "2026-05-04.csv")["warnings"]
    assert fault in warning


def test_numbers_that_look_like_clocks_and_minutes_that_look_like_hours_are_doubted():
    assert "write them like 08:30" in timed("800,930", "800,1000", "700,1800")["warnings"][0]
    assert timed("600,720", "600,900", "420,1200")["warnings"] == []
    with pytest.raises(planloop.InputError, match="'7:30' could be hours or minutes"):
        timed(",", ",", service="7:30", heading="service (min)")


@pytest.mark.parametrize(("leg", "count"), [("0,0", 2), ("4,0", 1), ("4,9", 0)])
def test_a_free_leg_between_places_that_lie_apart_gets_a_warning(leg, count):
    legs = ["depot,mill,3,8", "depot,farm,6,9", f"mill,farm,{leg}"]
    Path("legs.csv").write_text("\n".join(["from,to,km,duration (min)", *legs]))
    warnings = solve("id,demand\ndepot,\nmill,1\nfarm,1\n", distances="legs.csv")["warnings"]
    assert ["lie apart" in text for text in warnings] == [True] * count
