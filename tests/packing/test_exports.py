import json

import pytest

from planloop.core.settings import TableSettings
from planloop.problems.packing.problem import Packing
from tests.exports import warned

OWN = {"name": "bay", "floor": [4, 2], "items": [[2, 2]], "rotation": False}
SIZE = {"Length": 2, "Height": 2}


@pytest.fixture
def read(tmp_path):
    def read(document, **tables):
        (path := tmp_path / "floor.json").write_text(json.dumps(document))
        return warned(Packing(tables=TableSettings(**tables)).read_instance, path)

    return read


def test_clean_files_give_no_warning(read, tmp_path):
    instance, found = read(OWN)
    assert (
        found == read({"Name": "E1", "Objects": [SIZE], "Items": [SIZE | {"Demand": 1}]})[1] == []
    )
    (path := tmp_path / "plan.csv").write_text("item,width,height,x,y,fits\n0,2,2,0,0,yes\n")
    assert warned(Packing().read_plan, path, instance)[1] == []


@pytest.mark.parametrize(
    ("document", "place", "key"),
    [
        (OWN | {"gap": 0.1}, "floor.json", "gap"),
        ({"Objects": [SIZE], "Items": [], "Rotation": True}, "floor.json", "Rotation"),
        ({"Objects": [SIZE | {"Stock": 2}], "Items": []}, "Objects[0]", "Stock"),
        ({"Objects": [SIZE], "Items": [SIZE, SIZE | {"demand": 3}]}, "Items[1]", "demand"),
    ],
)
def test_an_unused_key_is_named_unless_it_is_listed(read, document, place, key):
    (warning,) = read(document)[1]
    assert f"{place}: the key {key!r} is not used" in warning
    assert read(document, unused=[key])[1] == []
