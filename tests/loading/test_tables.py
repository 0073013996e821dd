import math

import pytest
import xlsxwriter

from planloop.core.errors import InputError
from tests.loading.samples import CUSTOMERS, ITEMS

FLAT = """\
customer,x,y,earliest,latest,width,length,quantity,weight
depot,0,0,08:00,12:00,,,,
007,3,0,08:30,09:00,1.2,0.8,2,2
NA,3,4,,,2.4,2.2,1,5
=1+1,-3,0,,,0.6,0.4,1,0.1
=1+1,-3,0,,,0.4,0.6,1,0.2
<b>é,-3,-4,,,1.2,1,1,7
"""
UNWEIGHED = "customer,width,length\nNA,1,2\n"


def test_decimal_sizes_become_whole_units_and_weights_add_up(from_tables):
    instance = from_tables()
    assert (instance.cargo.floor, instance.unit, instance.floor) == ((24, 30), 0.1, (2.4, 3))
    assert instance.cargo.of([1]).tolist() == [[12, 8], [12, 8]]
    assert instance.sizes(3) == [[0.6, 0.4], [0.4, 0.6]]
    assert instance.sites.demands.tolist() == [0, 4, 5, 0.3, 7]
    assert instance.sites.windows[1].tolist() == [510, 540]


def test_one_table_a_folder_and_a_workbook_give_the_same(loading, from_tables, file, tmp_path):
    problem = loading(capacity=10, floor=(2.4, 3))
    expected = problem.fingerprint(from_tables())
    with xlsxwriter.Workbook(tmp_path / "both.xlsx") as book:
        for text in (ITEMS, "Notes", CUSTOMERS):
            sheet = book.add_worksheet()
            for row, line in enumerate(text.splitlines()):
                for column, cell in enumerate(line.split(",")):
                    sheet.write_string(row, column, cell)
    paths = (file("flat.csv", FLAT), tmp_path, tmp_path / "both.xlsx")
    assert {problem.fingerprint(problem.read_instance(path)) for path in paths} == {expected}


def test_without_weights_no_capacity_is_needed(from_tables):
    assert from_tables(items=UNWEIGHED, capacity=None).sites.capacity == math.inf
    assert from_tables(capacity=None, weight_limit=False).sites.capacity == math.inf


def test_a_customers_weight_may_stand_in_its_own_row(from_tables):
    customers = "id,x,y,weight (kg)\ndepot,0,0,\nNA,1,1,8\n"
    assert from_tables(customers, UNWEIGHED).sites.demands.tolist() == [0, 8]
    with pytest.raises(InputError, match=r"line 3: .* demand 8, but its items weigh 9"):
        from_tables(customers, "customer,width,length,weight\nNA,1,2,9\n")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "2.4,2.2",
            "2.5,2.2",
            "items.csv, line 3: an item of customer 'NA' .* larger than the floor",
        ),
        ("2.2,1,5", "2.2,2,5", "line 3: the 2 items of customer 'NA' do not fit one floor"),
        ("2.2,1,5", "2.2,1,11", "the demand 11 of customer 'NA' is above the capacity 10"),
        ("2.2,1,5", "2.2,1,", "line 3: the weight is missing"),
        ("2.2,1,5", ",1,5", "line 3: the length is missing"),
        ("2.2,1,5", "2.2,1.5,5", "line 3: the quantity '1.5' is not a whole number"),
        ("2.2,1,5", "2.2000001,1,5", "line 3: .* too fine. Round all sizes to at most 5 decimals"),
        ("2.2,1,5", "0.1,100000,0", "items are above the limit of 100,000"),
        ("NA,", "na,", r"line 3: customer 'na' has no row in .* \(there is 'NA'\)"),
        ("NA,", "depot,", "line 3: the depot has an item"),
        ("length", "size", "there is no column 'length'"),
    ],
)
def test_a_wrong_item_is_refused_by_name(from_tables, old, new, message):
    with pytest.raises(InputError, match=message):
        from_tables(items=ITEMS.replace(old, new))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (FLAT, {"floor": None}, r"Set problem.floor to \[width, length\]"),
        (FLAT, {"capacity": None}, "Set problem.capacity, or problem.weight_limit=false"),
        (CUSTOMERS, {}, "there are no items.* Set problem.items"),
        (CUSTOMERS + "NA,1,1,,\n", {}, "line 7: customer 'NA' is given already in .*line 4"),
        (FLAT.replace("-3,0,,,0.4", "-2,0,,,0.4"), {}, "line 6: .* the x -2 here, and -3 in"),
        (FLAT.replace("08:30,09:00", ",08:02"), {}, "the window of customer '007' closes at 08:02"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_what_a_table_lacks_is_named(loading, file, text, keys, message):
    with pytest.raises(InputError, match=message):
        loading(**{"capacity": 10, "floor": (2.4, 3)} | keys).read_instance(file("t.csv", text))
