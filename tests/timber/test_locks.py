import pytest

import planloop
from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.tables.files.write import write_rows
from tests.timber.tiny import TABLES, document, plan, read_tiny, timber, trip, write, write_tables

TWO_TRIPS = plan(trip(), trip(forest="F2", load_start=540, unload_start=1200))
WITH_V9 = {"trucks": TABLES["trucks"] + "V9,HB1,40,no\n", "week": "days\n6\n"}


def violations(week, **settings):
    return timber(longest_duty=1000, **settings).check(week, TWO_TRIPS).violations


def test_a_lock_needs_one_trip_with_all_its_features(tiny):
    assert violations(tiny, lock=[{"forest": "F2", "load_start": 540}]) == ()
    assert violations(tiny, lock=[{"forest": "F2", "load_start": 315}]) == (
        "No trip fits the lock {forest: F2, load_start: 315}.",
    )


@pytest.mark.parametrize(
    ("harmless", "broken", "drive"),
    [
        ({"unload_start": {"from": 1201}}, {"unload_start": {"from": 1200}}, "F2 to M1"),
        ({"truck": "V2", "forest": "F1"}, {"truck": ["V2", "V1"], "forest": "F1"}, "F1 to M1"),
        ({"unload_start": {"from": "20:01"}}, {"unload_start": {"from": "20:00"}}, "F2 to M1"),
        ({"load_start": "8:15"}, {"load_start": "09:00"}, "F2 to M1"),
        ({"first_forest": "F2"}, {"first_forest": "F1"}, "HB1 to F1"),
        ({"to_forest": "F1"}, {"from_mill": "M1", "to_forest": "F2"}, "M1 to F2"),
        ({"last_mill": "M2"}, {"last_mill": "M1", "capacity": 40}, "M1 to HB1"),
    ],
)
def test_a_ban_meets_only_its_kind_of_leg(tiny, harmless, broken, drive):
    assert violations(tiny, forbid=[harmless]) == ()
    (violation,) = violations(tiny, forbid=[broken])
    assert f"drives from {drive}" in violation


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"forbid": [{"driver": "Ann"}]}, "'driver' is no feature"),
        ({"lock": [{"last_mill": "M1"}]}, "'last_mill' is no feature"),
        ({"forbid": [{"truck": {"from": 1}}]}, "the truck has no order"),
        ({"lock": [{"day": "Monday"}]}, "'Monday' is not a number"),
        ({"forbid": [{"forest": "F1", "last_mill": "M1"}]}, "no leg has all these"),
    ],
)
def test_a_malformed_lock_or_ban_is_refused_on_reading(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        read_tiny(tmp_path, **settings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"forbid": "truck=v1"}, "no truck 'v1'. Did you mean 'V1'"),
        ({"lock": "forest=F9"}, "no forest 'F9'"),
        ({"lock": "day=5"}, "no day 5. Use 0 to 4"),
    ],
)
def test_a_week_alone_refuses_a_lock_or_ban_on_what_it_lacks(tmp_path, options, message):
    week, trips = write(tmp_path / "w.json", document()), write(tmp_path / "p.json", plan())
    with pytest.raises(InputError, match=message):
        planloop.check(week, trips, problem="timber", **options)


def test_a_lock_or_ban_may_name_what_the_week_has_and_the_base_lacks(tmp_path):
    root = planloop.init(tmp_path / "space")["workspace"]
    planloop.new("north", "timber", write(tmp_path / "base.json", document()), workspace=root)
    week = write_tables(tmp_path / "week", WITH_V9)
    trips = write(tmp_path / "plan.json", plan(trip(truck="V9", day=5)))

    def check(**options):
        return planloop.check(week, trips, pipeline="north", workspace=root, **options)

    assert check(lock="truck=V9,day=5")["feasible"]
    assert not check(forbid="truck=V9")["feasible"]
    with pytest.raises(InputError, match="no truck 'V8'"):
        check(forbid="truck=V8")


def test_the_rows_of_a_written_plan_lock_its_trips(tiny, tmp_path):
    week, rows = write(tmp_path / "w.json", document()), tmp_path / "plan.csv"
    write_rows(timber().plan_rows(tiny, plan(trip())), rows)
    moved = write(tmp_path / "moved.json", plan(trip(unload_start=465)))
    assert planloop.check(week, rows, problem="timber", lock=rows)["feasible"]
    assert not planloop.check(week, moved, problem="timber", lock=rows)["feasible"]


def test_a_ban_but_no_lock_may_name_what_only_an_earlier_week_had(tiny, tmp_path):
    earlier = timber().read_instance(write_tables(tmp_path / "week", WITH_V9), Known(tiny))
    known, path = Known(tiny, lambda: iter([earlier])), write(tmp_path / "w.json", document())
    week = timber(forbid=[{"truck": "V9"}]).read_instance(path, known)
    assert violations(week, forbid=[{"truck": "V9"}]) == ()
    with pytest.raises(InputError, match="no truck 'V9'"):
        timber(lock=[{"truck": "V9"}]).read_instance(path, known)
