"""A written plan whose `customer` cells were edited, ingested as a day's executed routes."""

import datetime as dt

import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.tables.files.write import write_rows

DAY = dt.date(2026, 3, 24)
BASE = "id,x,y,demand\ndepot,0,0,\nAsh,3,0,4\nOak,3,4,5\nElm,-3,0,3\n"
ORDERS = "id,x,y,demand\nAsh,,,1\nOak,,,2\nFir,0,8,3\n"


@pytest.fixture
def base(cvrp, file):
    return cvrp(capacity=10).read_instance(file("base.csv", BASE))


@pytest.fixture
def day(cvrp, file, base):
    return cvrp().read_instance(file("day.csv", ORDERS), Known(base))


@pytest.fixture
def ingest(cvrp, base, day, tmp_path):
    """Write the route Ash, Oak, Fir, type these names over its stops, and read it."""

    def ingest(names, **known):
        rows = cvrp().plan_rows(day, {"routes": [["Ash", "Oak", "Fir"]]})
        edited = [row | {"customer": name} for row, name in zip(rows, names.split(), strict=True)]
        write_rows(edited, path := tmp_path / "plan.csv")
        return cvrp().read_periods([path], Known(base, **known), DAY)[0].instance

    return ingest


@pytest.mark.parametrize("names", ["Ash Oak Fir", "Oak Ash Fir", "Elm Oak Fir"])
def test_the_orders_stay_those_that_were_planned(cvrp, day, ingest, names, capsys):
    found = ingest(names)
    assert cvrp().fingerprint(found) == cvrp().fingerprint(day)
    assert found.executed.routes == (tuple(names.split()),)
    assert "its demands serve as the orders of 2026-03-24" in capsys.readouterr().err


@pytest.mark.parametrize("stored", [False, True])
def test_a_mistyped_customer_is_refused_at_its_line(day, ingest, stored):
    with pytest.raises(InputError, match=r"plan\.csv, line 3: customer 'Oakk' is unknown"):
        ingest("Ash Oakk Fir", stored=lambda date: day if stored else None)


def test_a_customer_of_an_earlier_day_is_known_by_its_place_too(cvrp, day, ingest):
    found = ingest("Fir Oak Ash", history=lambda: iter([day]))
    assert cvrp().fingerprint(found) == cvrp().fingerprint(day)
    with pytest.raises(InputError, match="line 4: customer 'Firr' is unknown"):
        ingest("Ash Oak Firr", history=lambda: iter([day]))


def test_a_known_customer_is_never_moved(ingest):
    with pytest.raises(InputError, match="line 4: these are not the coordinates of customer 'Elm'"):
        ingest("Ash Oak Elm")
