import numpy as np
import pytest
import xlsxwriter

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.core.settings import TableSettings
from planloop.problems.loadplan.problem import Loadplan
from planloop.problems.loadplan.settings import LoadplanSettings
from tests.loadplan.conftest import TABLES

LANES, OPTIONS, VOLUMES = TABLES.values()
SORTED = {
    "lanes": "terminal,sort,loading_sort,capacity\nB,night,1,5\nB,night,2,5\nF,day,2,5\nB,1,1,5\n",
    "options": "commodity,terminal,sort,loading_sort,diversion_cost\n"
    "early,B,night,1,0\nlate,F,day,2,0\nlate,B,night,2,7\n",
    "volumes": "commodity,volume\nearly,4\nlate,1\n",
}


def options_of(instance):
    terminal, options = instance.terminal, instance.terminal.options
    found = {name: [] for name in terminal.commodities}
    for k, lane, cost in zip(options.commodity, options.lane, options.diversion_cost, strict=True):
        found[terminal.commodities[k]].append((terminal.lanes[lane], cost))
    return found


def test_a_folder_is_read_with_primary_lanes_first_and_then_the_cheapest(tiny):
    slots = tiny.terminal.slots
    assert tiny.terminal.lanes == ("A", "B", "C")
    assert slots.trailer == ("pup", "van", "pup", "pup")
    assert slots.cost.tolist() == [100, 180, 100, 100]
    assert slots.reference.tolist() == [0, 1, 1, 1]
    assert options_of(tiny)["k2"] == [("A", 0), ("B", 2), ("C", 5)]
    assert tiny.volumes.tolist() == [70, 50, 69.5, 10.5]


def test_a_workbook_is_read_by_its_columns_whatever_its_sheets_are_called(problem, tiny, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"strings_to_numbers": True}) as book:
        for text in (VOLUMES, "Notes for the night shift", LANES, OPTIONS):
            sheet = book.add_worksheet()
            for row, line in enumerate(text.splitlines()):
                sheet.write_row(row, 0, line.split(","))
    read = problem.read_instance(tmp_path / "book.xlsx")
    assert problem.fingerprint(read) == problem.fingerprint(tiny)


def test_tables_as_a_german_spreadsheet_saves_them_read_the_same(problem, tiny, tables):
    saved = {
        name: "Export\n\n" + text.replace(",", ";").replace(".", ",").replace("commodity", "Ware")
        for name, text in TABLES.items()
    }
    german = Loadplan(tables=TableSettings(columns={"commodity": "Ware"}))
    assert german.fingerprint(german.read_instance(tables(**saved))) == problem.fingerprint(tiny)


def test_optional_columns_have_defaults(problem, tables):
    folder = tables(
        lanes="lane,capacity\nA,100\nB,90\n",
        options="commodity,lane\nk1,B\nk2,A\nk1,A\n",
        volumes="commodity,volume\nk2,3\n",
    )
    read = problem.read_instance(folder)
    slots = read.terminal.slots
    assert (slots.trailer, slots.cost.tolist()) == (("trailer", "trailer"), [100, 90])
    assert not slots.reference.any()
    assert options_of(read) == {"k1": [("B", 0), ("A", 1)], "k2": [("A", 0)]}
    assert read.volumes.tolist() == [0, 3]


@pytest.mark.parametrize(
    ("name", "row", "message"),
    [
        ("volumes", "k9,1", "line 6: commodity 'k9' has no lane"),
        ("volumes", "k1,-1", "line 6: the volume -1 is negative"),
        ("volumes", "k1,", "line 6: the volume is missing"),
        ("volumes", ",1", "line 6: the commodity is missing"),
        ("volumes", "k1,2 m3", "line 6: the volume '2 m3' is not a number"),
        ("volumes", "k1,1e30", "line 6: the volume 1e+30 is above"),
        ("volumes", "Total,200", "line 6: this row sums the rows above"),
        ("options", "k1,Z,no,1", "line 9: lane 'Z' is unknown"),
        ("options", "k5,,yes,0", "line 9: the lane is missing"),
        ("options", ",A,yes,0", "line 9: the commodity is missing"),
        ("options", "k2,B,no,1", "line 9: commodity 'k2' with lane 'B' repeats line 5"),
        ("options", "k1,B,yes,0", "line 9: commodity 'k1' already has a primary lane, in line 2"),
        ("options", "k5,B,no,1", "line 9: commodity 'k5' has no primary lane"),
        ("options", "k1,B,no,", "line 9: the diversion_cost is missing"),
        ("options", "k1,B,no,-1", "line 9: the diversion_cost -1 is negative"),
        ("lanes", "A,pup,50,50,0", "line 6: lane 'A' with trailer 'pup' repeats line 2"),
        ("lanes", "b,van,50,50,0", "line 6: no commodity takes lane 'b', which looks like 'B'"),
        ("lanes", "D,pup,0,50,0", "line 6: the capacity is 0"),
        ("lanes", "D,pup,50,0,0", "line 6: the cost is 0"),
        ("lanes", "D,pup,50,,0", "line 6: the cost is missing"),
        ("lanes", ",pup,50,50,0", "line 6: the lane is missing"),
        ("lanes", "D,pup,50,50,1.5", "line 6: the reference '1.5' is not a whole number"),
        ("lanes", "D,pup,50,50,1e30", "line 6: the reference 1e+30 is above"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(problem, tables, name, row, message):
    with pytest.raises(InputError) as raised:
        problem.read_instance(tables(**{name: TABLES[name] + row}))
    assert f"{name}.csv, {message}" in str(raised.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lanes": None}, "no lanes table"),
        ({"volumes": None}, "no volumes table"),
        ({"volumes": "commodity,volume\n"}, "no rows below its header"),
        ({"lanes": "lane,trailer\nA,pup\n"}, "no column 'capacity'"),
        ({"options": "commodity,via\nk1,A\n"}, "no column 'lane'"),
        ({"copy": VOLUMES}, "each hold volumes"),
        ({"volumes": "date,commodity,volume\n2026-01-05,k1,1\n2026-01-06,k1,1\n"}, "2 dates"),
    ],
)
def test_a_folder_that_is_not_one_day_of_a_terminal_is_refused(problem, tables, changes, message):
    with pytest.raises(InputError, match=message):
        problem.read_instance(tables(**changes))


def test_faults_of_all_three_tables_are_reported_together(problem, tables):
    folder = tables(
        lanes=LANES + "D,pup,0,1,0", options=OPTIONS + "k1,Z,no,1", volumes=VOLUMES + "k1,-1"
    )
    with pytest.raises(InputError, match="3 faults"):
        problem.read_instance(folder)


def test_a_plan_and_notes_beside_the_tables_are_left_out(problem, tiny, tables):
    folder = tables(plan="lane,trailer,count,commodity,volume\nA,pup,1,,\n", notes="Call Ann")
    assert problem.fingerprint(problem.read_instance(folder)) == problem.fingerprint(tiny)


@pytest.mark.parametrize(("alternates", "lanes"), [(0, "A"), (1, "AB"), (2, "ABC")])
def test_only_the_cheapest_alternates_are_kept(tables, alternates, lanes):
    read = Loadplan(LoadplanSettings(alternates=alternates)).read_instance(tables())
    assert "".join(lane for lane, _ in options_of(read)["k2"]) == lanes


def test_a_commodity_gains_earlier_sorts_lanes_to_the_same_destination(problem, tables):
    """The example of the paper's appendix, in which one trailer waits and takes everything."""
    read = problem.read_instance(tables(**SORTED))
    lane = "B/night from sort 1"
    assert options_of(read) == {
        "early": [(lane, 0)],
        "late": [("F/day from sort 2", 0), (lane, 7), ("B/night from sort 2", 7)],
    }
    plan = {"trailers": [{"lane": lane, "trailer": "trailer", "count": 1}], "flows": None}
    assert problem.check(read, plan).feasible


def test_named_sorts_follow_the_operating_day_and_other_names_are_refused(problem, tables):
    lanes = "lane,loading_sort,capacity\nB,Sunrise,5\nB,Twilight,5\nF,night,5\n"
    options = "commodity,lane\nearly,F\nlate,B from sort sunrise\n"
    read = problem.read_instance(tables(**SORTED | {"lanes": lanes, "options": options}))
    assert options_of(read) == {
        "early": [("F from sort night", 0)],
        "late": [("B from sort sunrise", 0), ("B from sort twilight", 0)],
    }
    with pytest.raises(InputError, match="line 5: the loading_sort 'lunch' has no place"):
        problem.read_instance(tables(**SORTED | {"lanes": lanes + "F,lunch,5"}))


def test_volumes_alone_need_a_pipeline_and_share_its_terminal(problem, known, tables):
    path = tables(volumes="commodity,volume\nk3,8\n") / "volumes.csv"
    read = problem.read_instance(path, known)
    assert read.terminal is known.base.terminal
    assert read.volumes.tolist() == [0, 0, 8, 0]
    with pytest.raises(InputError, match="--pipeline"):
        problem.read_instance(path)


def test_the_bases_tables_in_another_order_are_the_bases_terminal(problem, known, tables):
    lines = {name: text.splitlines() for name, text in TABLES.items()}
    folder = tables(**{name: "\n".join([rows[0], *rows[:0:-1]]) for name, rows in lines.items()})
    assert problem.read_instance(folder, known).terminal is known.base.terminal


def test_a_days_own_tables_bring_new_lanes_and_commodities(problem, known, tables):
    folder = tables(
        lanes=LANES + "D,pup,100,100,0", options=OPTIONS + "k5,D,yes,0", volumes=VOLUMES + "k5,9"
    )
    read = problem.read_instance(folder, known)
    assert (options_of(read)["k5"], read.volumes[-1]) == ([("D", 0)], 9)


def test_a_closed_lane_leaves_its_commodities_their_alternates(problem, known, tables):
    lanes = "lane,trailer,capacity,cost\nB,pup,100,100\nC,pup,100,100\n"
    with pytest.raises(InputError, match="line 2: commodity 'k1' has no lane"):
        problem.read_instance(tables(lanes=lanes, options=None), known)
    folder = tables(lanes=lanes, options=None, volumes="commodity,volume\nk2,5\n")
    read = problem.read_instance(folder, known)
    assert options_of(read)["k2"] == [("B", 2), ("C", 5)]
    assert read.terminal.slots.reference.tolist() == [1, 1]


def test_a_days_lanes_need_costs_where_the_base_has_its_own(problem, known, tables):
    with pytest.raises(InputError, match="no costs, though the base has"):
        problem.read_instance(tables(lanes="lane,capacity\nA,9\nB,9\nC,9\n"), known)


def test_ids_that_lost_their_leading_zeros_still_match(problem, tables):
    folder = tables(
        lanes="lane,capacity\n007,5\n",
        options="commodity,lane\n01,7\n",
        volumes="commodity,volume\n1.0,4\n",
    )
    read = problem.read_instance(folder)
    assert (options_of(read), read.volumes.tolist()) == ({"01": [("007", 0)]}, [4])


def test_a_shared_terminal_is_read_whole(problem, benchmark_data):
    folder = benchmark_data / "loadplan" / "small"
    read = problem.read_instance(folder)
    assert (len(read.terminal.lanes), len(read.terminal.options)) == (92, 25_420)
    assert read.volumes.sum() == pytest.approx(219_374.49)
    again = problem.read_instance(folder / "volumes.csv", Known(read))
    assert np.array_equal(again.volumes, read.volumes)
