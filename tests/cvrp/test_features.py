from dataclasses import replace

import pytest

from planloop.core.problem import Known
from planloop.tables.files.write import write_rows
from planloop.tables.reader import MAX_OTHER_COLUMNS


@pytest.fixture
def base(cvrp, file):
    text = "id,x,y,demand,Zone\ndepot,0,0,,hub\na,3,0,4,east\nb,3,4,5,east\nc,-3,0,3,\n"
    return cvrp(capacity=10).read_instance(file("base.csv", text))


@pytest.fixture
def day(cvrp, file, base):
    return lambda text, *history: cvrp().read_instance(
        file("day.csv", text), Known(base, lambda: iter(history))
    )


def test_other_columns_are_text_by_node_and_the_depot_has_none(base):
    assert base.features == {"zone": (None, "east", "east", None)}


def test_a_days_cell_overrides_the_base_unless_it_is_empty(cvrp, day):
    own = day("customer,demand,ZONE,dock,unused\nb,1,,7.0,\na,1,west,,\n")
    assert own.features == {"zone": (None, "west", "east"), "dock": (None, None, "7")}
    assert cvrp().fingerprint(own) == cvrp().fingerprint(day("customer,demand\na,1\nb,1\n"))


def test_a_newcomers_features_are_remembered_with_its_place(day):
    first = day("customer,demand,x,y,zone\nnew,1,6,8,north\n")
    assert day("customer,demand\nnew,2\n", first).features == {"zone": (None, "north")}


def test_in_a_history_only_newcomers_keep_their_last_value(cvrp, file, base):
    text = (
        "date,customer,demand,x,y,zone\n2026-03-24,a,1,,,\n2026-03-24,new,1,,,\n"
        "2026-03-23,a,1,,,west\n2026-03-23,new,1,6,8,north\n"
    )
    _, tuesday = cvrp().read_periods([file("h.csv", text)], Known(base))
    assert tuesday.instance.features == {"zone": (None, "east", "north")}


def test_odd_headings_and_failed_formulas_still_read(day):
    features = day(",customer,demand,note,Note,price\n0,c,1,x,y,#N/A\n").features
    assert features == {"zone": (None, None), "note": (None, "x"), "note 2": (None, "y")}


def test_a_workbook_gives_the_same_text_as_csv(cvrp, base, tmp_path):
    write_rows([{"customer": "a", "demand": 1, "zone": 12}], tmp_path / "day.xlsx")
    features = cvrp().read_instance(tmp_path / "day.xlsx", Known(base)).features
    assert features == {"zone": (None, "12")}


@pytest.mark.parametrize("extra", [0, 1])
def test_columns_beyond_the_limit_are_left_out_with_a_note(day, capsys, extra):
    names = ",".join(f"c{number}" for number in range(MAX_OTHER_COLUMNS + extra))
    features = day(f"customer,demand,{names}\na,1,{names}\n").features
    assert len(features.keys() - {"zone"}) == MAX_OTHER_COLUMNS
    assert ("other columns are kept" in capsys.readouterr().err) == bool(extra)


def test_the_bases_features_are_not_stored_again(cvrp, base, day, tmp_path):
    (folder := tmp_path / "period").mkdir()
    cvrp().store_period(day("customer,demand,zone\nb,1,east\n"), base, folder)
    assert [path.name for path in folder.iterdir()] == ["customers.csv"]
    assert cvrp().load_period(folder, base).features == {"zone": (None, "east")}


def test_any_features_load_as_they_were_stored(cvrp, base, tmp_path):
    features = {"zone": (None, None, "=1+1", "'-é"), "customer": (None, 'a, "b"', "7.0", "NA")}
    cvrp().store_period(replace(base, features=features), base, tmp_path)
    assert cvrp().load_period(tmp_path, base).features == features
