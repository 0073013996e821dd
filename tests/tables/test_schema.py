import pytest

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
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
