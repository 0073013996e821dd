import datetime as dt
from pathlib import Path

import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.problems.pyomo.formats.frames import values_of
from planloop.tables.files.write import write_rows
from tests.pyomo.models import ROSTER, problem_of


@pytest.fixture
def read(write):
    """Read tables as a period of their own, after the periods `before`."""
    folders = (Path(f"period_{letter}") for letter in "abcdef")

    def read(before=(), settings=None, **tables):
        folder = next(folders)
        write({"model.py": ROSTER} | {folder / f"{n}.csv": text for n, text in tables.items()})
        problem = problem_of(model="model.py", **settings or {})
        base = problem.read_instance(Path("model.py"))
        return problem.read_instance(folder, Known(base, lambda: iter(before)))

    return read


def column(instance, table, name):
    return str(instance.tables[table][name].dtype), values_of(instance.tables[table][name])


@pytest.mark.parametrize(
    ("name", "cells", "dtype", "values"),
    [
        ("x", ["1", "2"], "float64", [1, 2]),
        ("x", ["1,5", "n/a", "1.200,25"], "float64", [1.5, None, 1200.25]),
        ("x", ["007", "12"], "str", ["007", "12"]),
        ("x", ["12345678901234567891", "1"], "str", ["12345678901234567891", "1"]),
        ("x", ["NA", "EU"], "str", ["NA", "EU"]),
        ("x", ["TRUE", "false"], "bool", [True, False]),
        ("x", ["24.03.2026", "1.4.2026"], "str", ["2026-03-24", "2026-04-01"]),
        ("x", ["2026-03-24 08:30"], "str", ["2026-03-24 08:30"]),
        ("x", ["1-2-10", "1-2-11"], "str", ["1-2-10", "1-2-11"]),
        ("date", ["20260324"], "str", ["2026-03-24"]),
        ("shop_id", ["1", "2"], "int64", [1, 2]),
        ("shop_id", ["1", "2", "HQ"], "str", ["1", "2", "HQ"]),
        ("shop_id", ["1.1", "1.10"], "str", ["1.1", "1.10"]),
    ],
)
def test_a_columns_type_follows_from_its_cells(read, name, cells, dtype, values):
    text = "\n".join([f"name;{name}", *(f"row;{cell}" for cell in cells)])
    assert column(read(t=text), "t", name) == (dtype, values)


def test_a_key_has_one_type_in_all_tables(read):
    keyed = {"decision": "x", "keys": ("day", "shop", "price")}
    instance = read(settings=keyed, a="day,shop,price\n1,5,9.99\n", b="shop,day\nHQ,2\n")
    assert column(instance, "a", "day") == ("int64", [1])
    assert column(instance, "a", "shop") == ("str", ["5"])
    assert column(instance, "a", "price") == ("float64", [9.99])


def test_ids_of_digits_and_words_are_text_wherever_they_occur(read):
    instance = read(
        sites="site,size\ndepot,0\n1,5\n2,5\n",
        orders="kg,site\n5,2\n",
        roads="km,to\n4,1\n4,2\n4,depot\n",
    )
    assert column(instance, "sites", "site") == ("str", ["depot", "1", "2"])
    assert column(instance, "orders", "site") == ("str", ["2"])
    assert column(instance, "roads", "to") == ("str", ["1", "2", "depot"])


def test_a_slip_among_amounts_is_a_fault_unless_the_column_is_declared_text(read):
    text = "item,kg\na,1\nb,12 kg\nc,3\n"
    with pytest.raises(InputError, match=r"t\.csv, line 3: the kg '12 kg' is not a number"):
        read(t=text)
    declared = read(settings={"types": {"kg": "text"}}, t=text)
    assert column(declared, "t", "kg") == ("str", ["1", "12 kg", "3"])


def test_a_column_of_amounts_with_units_is_text_and_is_reported(read, capfd):
    assert column(read(t="item,price\na,$2.50\n"), "t", "price") == ("str", ["$2.50"])
    assert "'price' is text, because its numbers have units" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("later", "items"),
    [("item,kg\n12,3\n", ["12"]), ("KG;Item\n3;7\n", ["007"]), ("item,kg\n", [])],
    ids=["digits alone", "saved by a spreadsheet", "no rows"],
)
def test_a_later_period_has_the_columns_and_types_of_the_earlier(read, later, items):
    first = read(t="item,kg\n007,1.5\nA1,2\n")
    second = read([first], t=later)
    assert second.tables["t"].dtypes.equals(first.tables["t"].dtypes)
    assert values_of(second.tables["t"]["item"]) == items


def test_a_table_that_has_long_been_empty_keeps_its_types(read):
    empty = read([read(t="item,kg\nA1,2\n")], t="item,kg\n")
    assert column(read([empty], t="item,kg\n"), "t", "item") == ("str", [])


def test_an_empty_column_takes_the_type_of_its_first_values(read):
    assert column(read([read(t="n,note\n1,\n")], t="n,note\n1,late\n"), "t", "note")[0] == "str"


def test_an_id_in_a_column_that_has_held_numbers_is_refused(read):
    with pytest.raises(InputError, match=r"line 2: the item '007' .*problem\.types\.item to text"):
        read([read(t="item,kg\n1,2\n")], t="item,kg\n007,2\n")


def test_a_row_of_totals_is_refused(read):
    with pytest.raises(InputError, match="line 4: this row sums the rows above it"):
        read(t="item,kg\na,1\nb,2\nTotal,3\n")


def test_a_workbook_reads_like_a_clean_file(read):
    clean = read(t="item,kg,day\n007,1.5,2026-03-24\n12,2,2026-03-25\n")
    rows = [("007", 1.5, dt.date(2026, 3, 24)), (12, 2, dt.date(2026, 3, 25))]
    write_rows([dict(zip(("item", "kg", "day"), row, strict=True)) for row in rows], Path("t.xlsx"))
    book = problem_of(model="model.py").read_instance(Path("t.xlsx"))
    assert book.tables["t"].equals(clean.tables["t"])
