import datetime as dt
from dataclasses import replace

import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known
from tests.timber.tiny import contents, plan, timber, trip, write_tables

CHANGES = {
    "fleet": {"trucks": "truck,base,capacity\n007,HB1,44.5\n"},
    "wood": {"supply": "forest,product,tonnes\nF1,épicéa,0.1\n"},
    "slots": {"slots": "mill,start\nM2,09:00\n"},
    "closed road": {"roads": "from,to,km,minutes\nF1,M1,,\n"},
    "new forest": {
        "supply": "forest,product,tonnes\nF3,pine,9\n",
        "roads": "from,to,km,minutes\nF3,M1,12.25,20\n",
    },
    "length": {"week": "days\n6\n"},
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_survives_storage_and_alters_the_fingerprint(tiny, tmp_path, change):
    problem, folder = timber(), write_tables(tmp_path / "2026-03-30", CHANGES[change])
    week = problem.read_instance(folder, Known(tiny))
    problem.store_period(week, tiny, tmp_path)
    loaded = problem.load_period(tmp_path, tiny)
    assert contents(loaded) == contents(week)
    assert problem.fingerprint(loaded) == problem.fingerprint(week) != problem.fingerprint(tiny)


def test_a_public_week_survives_storage_against_another(benchmark_data, tmp_path):
    base, week = (timber().read_instance(benchmark_data / f"timber/W0{n}.json") for n in (1, 4))
    timber().store_period(week, base, tmp_path)
    assert contents(timber().load_period(tmp_path, base)) == contents(week)


def test_only_what_differs_from_the_base_is_stored(tiny, tmp_path):
    week = replace(tiny, executed=plan(trip(tonnes=9.5)), planned=plan())
    timber().store_period(week, tiny, tmp_path)
    assert {path.stem for path in tmp_path.iterdir()} == {"week", "executed", "planned"}
    assert contents(timber().load_period(tmp_path, tiny)) == contents(week)


def test_the_fingerprint_ignores_the_date_and_what_was_done(tiny):
    later = replace(tiny, first_day=dt.date(2027, 1, 4), executed=plan(trip()))
    assert timber().fingerprint(later) == timber().fingerprint(tiny)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("week", "{", ""),
        ("week", '"days": 5', '"days": 0'),
        ("executed", "10.0", "-10.0"),
        ("executed", "V1", "V9"),
        ("executed", ",420", ""),
    ],
)
def test_a_damaged_file_is_refused_with_a_remedy(tiny, tmp_path, name, old, new):
    timber().store_period(replace(tiny, executed=plan(trip())), tiny, tmp_path)
    path = tmp_path / f"{name}.json"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=r"not as planloop stored it.*dvc checkout"):
        timber().load_period(tmp_path, tiny)
