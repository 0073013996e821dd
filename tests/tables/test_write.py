import datetime as dt
import zipfile

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from planloop.core.errors import InputError
from planloop.tables.files.write import write_rows

NAMES = ["=1+1", "+49 30", "-5", "@home", "'=x", "007", "<b>", 'a,"b"', "Łódź", "a\nb"]
NAMES += ["<r><t>x</t></r>", "_x0041_"]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_rows_read_back_as_they_were_written(read, tmp_path, suffix):
    day, path = dt.date(2026, 4, 3), tmp_path / f"out{suffix}"
    write_rows([{"customer": name, "demand": 1.234, "date": day} for name in NAMES], path)
    count = len(NAMES)
    expected = {"customer": NAMES, "demand": [1.234] * count, "date": [day] * count}
    assert read(path).columns == expected


def test_csv_guards_text_that_a_spreadsheet_would_run_but_not_numbers(tmp_path):
    write_rows([{"customer": "=1+1", "x": -2.0}, {"customer": "B", "y": 0.5}], tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == b"customer,x,y\n'=1+1,-2,\nB,,0.5\n"


def test_a_workbook_holds_numbers_as_numbers_and_no_formula_or_link(tmp_path):
    rows = [{"customer": name, "stop": np.int64(42)} for name in ("=1+1", "{=A1}", "mailto:a")]
    write_rows(rows, tmp_path / "out.xlsx")
    with zipfile.ZipFile(tmp_path / "out.xlsx") as archive:
        sheet = archive.read("xl/worksheets/sheet1.xml").decode()
    assert sheet.count("<v>42</v>") == 3
    assert "<f" not in sheet
    assert "hyperlink" not in sheet


@pytest.mark.parametrize(
    ("name", "message"), [("out.pdf", "Change the suffix"), ("absent/out.csv", "cannot be written")]
)
def test_a_path_that_cannot_take_a_table_is_an_input_error(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        write_rows([{"customer": "A"}], tmp_path / name)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.text("ab7=+-@'\",;|\t\né ", min_size=1, max_size=8).filter(lambda s: s == s.strip()),
    st.floats(0, 1e15),
)
def test_any_id_and_number_survive_csv(read, tmp_path, name, demand):
    write_rows([{"customer": name, "demand": demand}], tmp_path / "out.csv")
    assert read(tmp_path / "out.csv").columns == {"customer": [name], "demand": [demand]}
