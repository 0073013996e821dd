import pickle

import numpy as np
import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.optimisation.routing.model.distances import full_matrix


def facts(instance):
    arrays = (instance.demands, instance.service_times, instance.coordinates)
    return (
        *(instance.customers, instance.capacity, instance.vehicles, instance.max_duration),
        *(np.asarray(array).tolist() for array in (*arrays, full_matrix(instance.distances))),
    )


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "period").mkdir()
    return tmp_path / "period"


def test_a_day_of_known_customers_is_one_small_table(cvrp, file, four, folder):
    day = cvrp().read_instance(file("day.csv", "customer;demand\n3;2,5\n1;8\n"), Known(four))
    cvrp().store_period(day, four, folder)
    stored = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert stored == {"customers.csv": b"customer,demand\n1,8\n3,2.5\n"}


MATRIX = "EXPLICIT\nEDGE_WEIGHT_FORMAT: LOWER_ROW\nEDGE_WEIGHT_SECTION\n1 2 3 4 5 6 7 8 9 9"
VRPLIB_DAYS = {
    "the base": lambda text: text,
    "other limits": lambda text: "VEHICLES: 3\nDISTANCE: 50\nSERVICE_TIME: 2\n" + text,
    "a moved customer": lambda text: text.replace("3 3 4", "3 3.125 4"),
    "a moved depot": lambda text: text.replace("1 0 0", "1 1 1"),
    "another metric": lambda text: text.replace("EUC_2D", "MAN_2D"),
    "its own matrix": lambda text: text.replace("EUC_2D", MATRIX),
}


@pytest.mark.parametrize("base", ["four", "shops"])
@pytest.mark.parametrize("change", VRPLIB_DAYS)
def test_a_vrplib_day_loads_as_it_was_stored(cvrp, file, four_text, folder, request, base, change):
    base = request.getfixturevalue(base)
    day = cvrp().read_instance(file("day.vrp", VRPLIB_DAYS[change](four_text)), Known(base))
    cvrp().store_period(day, base, folder)
    assert facts(cvrp().load_period(folder, base)) == facts(day)


def test_awkward_ids_and_new_customers_survive_storing_and_pickling(cvrp, file, shops, folder):
    text = 'id,demand,x,y,service\n007,1.234,,,\nNA,1,,,5\n=1+1,2,,,\n"a, ""b""",3,1.125,-2,\n'
    day = cvrp().read_instance(file("day.csv", text), Known(shops))
    cvrp().store_period(day, shops, folder)
    loaded = pickle.loads(pickle.dumps(cvrp().load_period(folder, shops)))
    assert loaded.customers == ("007", "NA", "=1+1", 'a, "b"')
    assert facts(loaded) == facts(day)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("customers.csv", "customer,demand\n1,-4\n", "line 2: the demand -4 is negative"),
        ("customers.csv", "customer,demand\n1,4\n1,5\n", "line 3: customer '1' repeats line 2"),
        ("customers.csv", "customer,demand\n1,40\n", "line 2: .*above the capacity"),
        ("customers.csv", "customer,demand\n9,4\n", "line 2: customer '9' is unknown"),
        ("period.json", "{", "the period is damaged"),
        ("period.json", '{"capacity": "many"}', "the period is damaged"),
    ],
)
def test_a_period_that_was_edited_badly_is_refused(cvrp, four, folder, name, text, message):
    cvrp().store_period(four, four, folder)
    (folder / name).write_text(text)
    with pytest.raises(InputError, match=message):
        cvrp().load_period(folder, four)
