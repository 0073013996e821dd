import datetime as dt
import json
from itertools import pairwise

import pytest

import planloop
from planloop.core.errors import InputError, OutOfScopeError
from planloop.core.problem import Known
from planloop.core.solving import Deadline, Request
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline
from tests.timber.tiny import (
    TRIPS_HEADER,
    contents,
    document,
    plan,
    timber,
    trip,
    write,
    write_tables,
)

FIRST, SECOND = dt.date(2026, 3, 23), dt.date(2026, 3, 30)
DEMAND = "date,mill,product,tonnes\n2026-03-30,M1,pine,70\n2026-03-23,M1,pine,50\n"
ROW = "V1,F1,M1,pine,10,05:15,07:00"


@pytest.fixture
def read(tiny, tmp_path):
    def read(tables, date=None):
        return timber().read_periods([write_tables(tmp_path / "in", tables)], Known(tiny), date)

    return read


def trips(*dates, column="date"):
    return "\n".join([f"{column},{TRIPS_HEADER}", *(f"{date},{ROW}" for date in dates)])


def test_a_dated_table_and_dated_folders_give_the_same_weeks(read, tiny, tmp_path):
    for name, tonnes in (("23.03.2026", 50), ("30.03.2026", 70)):
        write(tmp_path / "weeks" / name / "demand.csv", f"mill,product,tonnes\nM1,pine,{tonnes}")
    folders = timber().read_periods([tmp_path / "weeks"], Known(tiny))
    table = read({"demand": DEMAND})
    assert [(p.date, p.instance.demand.sum()) for p in table] == [(FIRST, 50), (SECOND, 70)]
    assert [contents(p.instance) for p in folders] == [contents(p.instance) for p in table]


def test_an_undated_table_holds_for_every_week(read):
    periods = read({"demand": DEMAND, "trucks": "truck,base,capacity\nV7,HB1,44\n"})
    assert [[truck.id for truck in p.instance.trucks] for p in periods] == [["V7"], ["V7"]]


def test_a_week_without_a_date_needs_one(read):
    tables = {"demand": "mill,product,tonnes\nM1,pine,5\n"}
    assert [period.date for period in read(tables, SECOND)] == [SECOND]
    with pytest.raises(InputError, match="its date is not known"):
        read(tables)


def test_a_week_that_lacks_the_supply_that_others_have_is_refused(read):
    with pytest.raises(InputError, match="the week of 2026-03-30 has no supply"):
        read({"demand": DEMAND, "supply": "date,forest,product,tonnes\n2026-03-23,F1,pine,5"})


def test_trips_find_their_week_and_day_by_their_dates(read):
    executed, planned = trips("2026-03-27", "2026-03-31"), trips("2026-03-23")
    first, second = read({"demand": DEMAND, "trips": executed, "proposed": planned})
    assert (first.instance.executed, first.instance.planned) == (plan(trip(day=4)), plan(trip()))
    assert (second.instance.executed, second.instance.planned) == (plan(trip(day=1)), None)


def test_plans_beside_a_weekly_file_belong_to_it(tiny, tmp_path):
    write(tmp_path / "w13.json", document())
    write(tmp_path / "w13_executed.csv", trips(2, column="day"))
    write(tmp_path / "w13_planned.json", {"cost": 1, "plan": plan(trip())})
    (period,) = timber().read_periods([tmp_path], Known(tiny))
    assert (period.instance.executed, period.instance.planned) == (plan(trip(day=2)), plan(trip()))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (trips("2026-03-28"), "line 2: no week holds 2026-03-28"),
        (trips("2026-03-23").replace("V1", "V9"), "week of 2026-03-23 has no truck 'V9'"),
        (trips("2026-03-23", "2026-03-23"), "line 3: .* also loads at that time"),
        (trips("2026-03-23,5", column="date,day"), "has no day 5"),
        (trips(0, column="day"), "the week of this trip is not known"),
        (trips("x", column="note"), "no column 'day' or 'date'"),
        (trips("2026-03-23").replace("load_start,", "note,"), "no column 'load_start'"),
    ],
)
def test_a_trip_that_fits_no_week_is_refused(read, table, message):
    with pytest.raises(InputError, match=message):
        read({"demand": DEMAND, "executed": table})


@pytest.mark.slow
def test_executed_trips_are_ingested_after_their_weeks(cli, snapshot, tmp_path):
    root = tmp_path / "space"
    planloop.init(root)
    planloop.new("north", "timber", write(tmp_path / "base.json", document()), workspace=root)

    def ingest(name, text, *flags):
        return cli("-C", root, "ingest", "north", write(tmp_path / name, text), "--json", *flags)

    def stored(date):
        return Pipeline.open(Workspace.find(root), "north").period(date).instance

    assert ingest("demand.csv", DEMAND).json["added"] == 2
    assert ingest("done.csv", trips("2026-03-24", "2026-04-03")).code == 0
    assert ingest("planned.csv", trips("2026-03-23")).code == 0
    assert (stored(FIRST).executed, stored(FIRST).planned) == (plan(trip(day=1)), plan(trip()))
    assert (stored(SECOND).executed, stored(SECOND).demand.sum()) == (plan(trip(day=4)), 70)

    before = snapshot(root)
    assert "--replace" in ingest("done.csv", trips("2026-03-25")).json["error"]
    assert snapshot(root) == before
    assert ingest("done.csv", trips("2026-03-25"), "--replace").json["replaced"] == 1
    assert (stored(FIRST).executed, stored(FIRST).planned) == (plan(trip(day=2)), plan(trip()))

    corrected = ingest("demand.csv", DEMAND.replace("50", "55"), "--replace")
    assert "The executed and planned trips of 2026-03-23 go" in corrected.err
    assert (stored(FIRST).executed, stored(SECOND).executed) == (None, plan(trip(day=4)))


def test_no_public_week_passes_for_the_history_of_the_one_before(benchmark_data):
    paths = sorted((benchmark_data / "timber").glob("W*.json"))
    assert len(paths) == 16
    for base, path in pairwise(paths):
        with pytest.raises(InputError, match=f"{path.name}: .* the ids look renumbered"):
            timber().read_periods([path], Known(timber().read_instance(base)))


def test_a_detour_is_no_renumbering_but_a_swap_of_two_forests_is(read, tiny, tmp_path):
    (period,) = read({"roads": "from,to,km,minutes\nF1,M1,90,100\n"}, SECOND)
    assert period.instance.network.loaded.km[0, 0] == 90
    path = write(tmp_path / "w.json", json.dumps(document()).replace('"F1", "F2"', '"F2", "F1"'))
    with pytest.raises(InputError, match="is not where the base has it"):
        timber().read_periods([path], Known(tiny))
    with pytest.raises(OutOfScopeError, match="renumbered"):
        timber().offer(Request(timber().read_instance(path, Known(tiny)), Deadline(0)))


def test_a_week_of_other_mills_is_left_to_the_baseline(tiny, tmp_path):
    path = write(tmp_path / "w.json", json.dumps(document()).replace('"M', '"Mill '))
    with pytest.raises(OutOfScopeError, match="another network"):
        timber().offer(Request(timber().read_instance(path, Known(tiny)), Deadline(0)))


@pytest.mark.parametrize(
    ("name", "record"), [("plan_trips", "planned"), ("plant_trips", "executed")]
)
def test_trips_are_proposed_only_if_their_name_says_so(tiny, tmp_path, name, record):
    write(tmp_path / "week" / "week.json", document())
    write(tmp_path / "week" / f"{name}.csv", f"day,{TRIPS_HEADER}\n0,V1,F1,M1,pine,10,315,420\n")
    assert getattr(timber().read_instance(tmp_path / "week"), record) == plan(trip())


def test_a_site_that_the_base_lacks_must_stay_where_it_first_was(read):
    supply = "date,forest,product,tonnes\n2026-03-23,F3,pine,5\n2026-03-30,F3,pine,5\n"
    rows = [
        f"{date},F3,{site},{km},60"
        for date, km in ((FIRST, 20), (SECOND, 80))
        for site in ("M1", "M2", "HB1")
    ]
    with pytest.raises(InputError, match="'F3' is not where the week of 2026-03-23 has it"):
        read({"supply": supply, "roads": "\n".join(["date,from,to,km,minutes", *rows])})
