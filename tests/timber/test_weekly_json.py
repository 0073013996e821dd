import datetime as dt
import json
import re

import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.problems.timber.formats.weekly_json import as_json, write_json
from planloop.problems.timber.instance import Truck
from tests.conftest import ROOT
from tests.timber.tiny import contents, document, timber, write


def test_a_week_is_read_by_its_sets(tiny):
    assert (tiny.first_day, tiny.days) == (dt.date(2026, 3, 23), 5)
    assert tiny.trucks[3] == Truck("V4", "HB1", 30, self_loading=True)
    assert tiny.supply.tolist() == [[60, 0], [80, 20]]
    assert tiny.network.back.km.tolist() == [[50, 42.5], [float("inf"), 70]]


@pytest.mark.parametrize("number", range(1, 17))
def test_a_public_week_is_read_and_written_back(benchmark_data, tmp_path, number):
    path = benchmark_data / "timber" / f"W{number:02}.json"
    source, week = json.loads(path.read_text()), timber().read_instance(path)
    written = as_json(week)
    for key in ("sets", "distance_matrices", "time_matrices", "vehicles_info"):
        assert written[key] == source[key]
    assert written["metadata"]["week_dates"] == source["metadata"]["week_dates"]
    assert week.demand.sum() == pytest.approx(sum(source["demand_d_mp"].values()))
    assert week.supply.sum() == pytest.approx(sum(source["supply_s_fp"].values()))
    write_json(week, tmp_path / "again.json")
    assert contents(timber().read_instance(tmp_path / "again.json")) == contents(week)


def test_the_documented_plan_fits_the_documented_week(tmp_path):
    week, plan = re.findall(
        r"```json\n(.*?)```", (ROOT / "docs/reference/timber.md").read_text(), re.S
    )
    instance = timber().read_instance(write(tmp_path / "week.json", week))
    assert timber().check(instance, json.loads(plan)).violations == ()


def test_in_a_pipeline_supply_and_demand_are_enough(tiny, tmp_path):
    path = write(tmp_path / "w.json", {"supply_s_fp": {"F1|pine": 7}, "demand_d_mp": {}})
    week = timber().read_instance(path, Known(tiny))
    assert (week.supply.sum(), week.demand.sum(), week.trucks) == (7, 0, tiny.trucks)
    with pytest.raises(InputError, match="key sets: this key is missing"):
        timber().read_instance(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2026-03-27", "2026-03-20", "key metadata.week_dates: this makes -2 days"),
        ("|2026-03-27", "", "is not two dates"),
        ('"week_dates"', '"distance_unit": "miles", "week_dates"', "'miles' is not supported"),
        ('["F1", "F2"]', '["F1", "F1"]', "key sets.forests: 'F1' is listed 2 times"),
        ('"capacity_GMT": 35', '"capacity_GMT": -1', "vehicles_info[1].capacity_GMT"),
        ('"capacity_GMT": 35', '"capacity_GMT": 0', "carries nothing"),
        ('"capacity_GMT": 35', '"capacity_GMT": NaN', "out of range"),
        ('"id": "V2"', '"id": "V1"', "described twice"),
        ('"id": "HB1", "vehicles": ["V1", ', '"id": "HB1", "vehicles": [', "'V1' is at no base"),
        ('"F1|pine"', '"f1|pine"', "no forest 'f1'. Did you mean 'F1'?"),
        ('"F1|pine"', '"F2|pine"', "'F2|pine' twice"),
        ('"F1|pine"', '"F2 | pine"', "is given twice"),
        ("[[10, 30]]", "[[10]]", "homebase_to_forest_km[0]: it has 1 entries. Give 2"),
        ("[480]", "[480.5]", "not a whole number"),
        ("[480]", "[480", "line 1: this is not JSON"),
    ],
)
def test_a_fault_names_its_file_and_key(tmp_path, old, new, message):
    path = write(tmp_path / "week.json", json.dumps(document()).replace(old, new))
    with pytest.raises(InputError) as error:
        timber().read_instance(path)
    assert message in str(error.value)
    assert "week.json" in str(error.value)
