import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.core.settings import TableSettings
from planloop.core.warnings import collecting
from planloop.problems.picking.problem import Picking
from planloop.problems.picking.settings import PickingSettings
from planloop.tables.files.write import csv_bytes
from tests.exports import demo_warnings, warned, workbook
from tests.picking.floors import LINES, from_file, layout_text, picking, written


def test_clean_files_give_no_warning(tmp_path):
    day, found = warned(picking().read_instance, written(tmp_path, LINES))
    assert found == demo_warnings(Picking, tmp_path) == []
    plan = {"batches": [{"orders": [1, 2, 3], "tour": [0, 2, 5, 9, 12, 0]}]}
    rows = picking().plan_rows(day, plan)
    text = csv_bytes([list(rows[0]), *map(dict.values, rows)]).decode()
    assert warned(picking().read_plan, written(tmp_path, text, "plan.csv"), day) == (plan, [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LINES + "A,nails,1,2,30\n", "line 6: this row is identical"),
        ("order,location,qty,weight\n1,2-3,1,40\n", "column 'weight' is not used"),
        ("order,location,block,qty\n1,2-3,2,1\n", "line 2: the block is not used"),
        ("order,location,block,qty\n1,2-7,2,1\n1,2-7,1,1\n", "line 3: the block is not used"),
        ("order,aisle,bay,bin,qty\n1,2,3,B-3,1\n1,2,3,1-4,1\n", "line 3: the location is not at"),
        ("order,aisle,block,bay,qty\n1,2,2,3,1\n1,2,,3,1\n", "line 3: the block is missing"),
    ],
)
def test_what_is_dropped_or_doubtful_gets_one_warning(text, words, tmp_path):
    (warning,) = warned(picking(blocks=2).read_instance, written(tmp_path, text))[1]
    assert words in warning


@pytest.mark.parametrize(
    ("heading", "right", "wrong", "words"),
    [
        ("sku,aisle,bay", "glue,1,2", "glue,2,2", "the product has another place"),
        ("sku,bin", "glue,9-9", "glue,2-2", "the product has another place"),
        ("bin,aisle,bay", "9-9,1,2", "9-9,2,2", "the location is not at"),
        ("sku,block", "glue,1", "glue,2", "the block is not used"),
        ("bin,block", "9-9,1", "9-9,2", "the block is not used"),
    ],
)
def test_a_line_that_contradicts_the_location_table_is_warned_of(
    heading, right, wrong, words, tmp_path
):
    table = written(tmp_path, "sku,bin,aisle,bay\nglue,9-9,1,2\n", "bins.csv")
    day = written(tmp_path, f"order,qty,{heading}\n1,1,{right}\n2,1,{wrong}\n")
    (warning,) = warned(picking(blocks=2, locations=table).read_instance, day)[1]
    assert f"line 3: {words}" in warning


def test_a_cancelled_line_is_left_out_with_a_note(tmp_path):
    path = written(tmp_path, LINES + "D,rope,,,0\n" * 2, "2026-03-23.csv")
    with collecting() as found:
        day = picking().read_instance(path)
        (period,) = picking().read_periods([path], Known(day))
        assert not found.sentences()
        assert "left out 2 lines with quantity 0, the first on line 6" in "".join(found.notes)
    assert day.units.tolist() == period.instance.units.tolist() == [40, 50, 5]


def test_a_key_leaves_returns_out(tmp_path):
    path = written(tmp_path, LINES + "B,glue,3,4,-20\nD,glue,3,4,-1\n")
    with pytest.raises(InputError, match=r"line 6: .* tables\.skip_returns"):
        picking().read_instance(path)
    problem = Picking(picking().settings, TableSettings(skip_returns=True))
    assert problem.read_instance(path).units.tolist() == [40, 50, 5]


def test_one_workbook_may_hold_a_sheet_a_month_and_the_locations(tmp_path):
    path = workbook(
        tmp_path / "year.xlsx",
        Jan="date,order,sku,qty\n2026-01-05,1,glue,2",
        Feb="date,order,sku,qty\n2026-02-02,1,tape,3",
        Mar="2026-03-02,1,tape,4",
        Bins="sku,aisle,position\nglue,1,2\ntape,2,3",
    )
    known = Known(picking().read_instance(written(tmp_path, LINES)))
    periods, (warning,) = warned(picking(locations=path).read_periods, [path], known)
    assert [period.instance.vertices.tolist() for period in periods] == [[2], [7]]
    assert "sheet 'Mar': this sheet is not read" in warning


def test_a_place_that_the_base_leaves_in_doubt_is_warned_of(tmp_path):
    known = Known(picking().read_instance(written(tmp_path, LINES + "D,glue,1,1,1\n")))
    day = written(tmp_path, "order,product,qty\n1,tape,1\n1,glue,1\n")
    (warning,) = warned(picking().read_instance, day, known)[1]
    assert "line 3: this line has no place" in warning


def test_a_key_that_a_layout_file_overrules_is_refused(tmp_path):
    problem, path = from_file(tmp_path, aisle_spacing=3), written(tmp_path, LINES)
    with pytest.raises(InputError, match=r"problem\.aisle_spacing: this key has no effect"):
        problem.read_instance(path)
    old = Picking(problem.settings, TableSettings(old_reading=True))
    (warning,) = warned(old.read_instance, path)[1]
    assert "has no effect" in warning


def test_an_unknown_section_of_a_layout_is_named(tmp_path):
    text = f"INPUT_PARAMETERS\nnumAisles 4\nblocked_arcs\n1 2\n{layout_text()}"
    problem = Picking(PickingSettings(layout=written(tmp_path, text, "layout")))
    (warning,) = warned(problem.read_instance, written(tmp_path, LINES))[1]
    assert "line 3: the section 'blocked_arcs' is not read" in warning
