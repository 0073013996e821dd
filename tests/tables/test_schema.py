import pytest

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.tables.batches import validated_together
from planloop.tables.declaration import StackedRows
from planloop.tables.faults import Faults
from planloop.tables.reader import parse_table
from planloop.tables.schema import validate


@pytest.fixture
def validated(tmp_path, orders):
    def validated(**files):
        faults, parts = Faults(), []
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
            parts.append(parse_table(tmp_path / f"{name}.csv", orders, TableSettings(), faults))
        validate(StackedRows(parts), orders, faults)
        faults.raise_any()

    return validated


@pytest.mark.parametrize(
    "body",
    ["A,-1,1", "A,1,34", "A,1,\nB,1,\nA,2,\nA,3,", "A,x,-1\n,1,\n,2,\nB,,\nB,-0.5,40"],
)
def test_pandera_reports_what_the_quick_checks_report(validated, read, body):
    text = f"customer,demand,pallets\n{body}\n"
    with pytest.raises(InputError) as quick:
        read(text)
    with pytest.raises(InputError) as full:
        validated(orders=text)
    assert str(full.value) == str(quick.value)


def test_values_on_the_limits_pass(validated):
    validated(orders="customer,demand,pallets\nA,0,33\nB,1,0\nC,1,\n")


def test_a_key_repeated_in_another_file_names_both_places(validated):
    with pytest.raises(InputError, match=r"two\.csv, line 3: .* repeats .*one\.csv, line 2"):
        validated(one="customer,demand\nA,1\n", two="customer,demand,pallets\nB,1,1\nA,2,1\n")


def loading(validated, bodies, calls):
    def load():
        for name, body in bodies.items():
            calls.append(name)
            validated(**{name: f"customer,demand,pallets\n{body}\n"})
        return "loaded"

    return load


def test_files_that_share_their_keys_are_validated_together_in_one_reading(validated):
    bodies, calls = {"one": "A,1,1\nB,2,", "two": "A,1,\nB,0,33"}, []
    assert validated_together(loading(validated, bodies, calls)) == "loaded"
    assert calls == ["one", "two"]


@pytest.mark.parametrize("body", ["A,-1,1", "A,1,34", "A,1,\nA,2,", "A,x,1\nB,-1,1"])
def test_a_fault_among_many_files_is_reported_as_in_that_file_alone(validated, body):
    load = loading(validated, {"one": "A,1,1", "two": body, "three": "A,1,1"}, [])
    with pytest.raises(InputError, match=r"two\.csv, line") as together:
        validated_together(load)
    with pytest.raises(InputError) as alone:
        load()
    assert str(together.value) == str(alone.value)
