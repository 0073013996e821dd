import re

import pytest

import planloop
from tests.input.cases import CASES, TABLES
from tests.input.forms import OF_TABLES

# A case, one of its files, and edits that are each a fault of their own line.
SPOILT = [
    ("cvrp", "base.csv", {"1250.5": "lots", "4.5,5": "4.5,-5", "2000": "9000"}),
    ("cvrp", "history.csv", {"1250.5": "9000", "Zoë,3": "Zed,3", "03-24,NA": "03-34,NA"}),
    ("cvrp", "plan.csv", {"1,1,": "1,one,", "2,1,Zoë": "2,1,"}),
    ("cvrp with a matrix", "roads.csv", {"1250.5": "far", "5.25": "-5"}),
    ("clustered", "demands.csv", {"1250.5": "lots", "2000": "9000"}),
    ("clustered", "history.csv", {"1250.5": "-1", "Süd": "Nord"}),
    ("loading", "base/items.csv", {"1250.5": "-1", "2.4": "wide", "Zoë": "Zed"}),
    ("loading", "history.csv", {"1250.5": "-1", "Zoë,1": "Zoë,one"}),
    ("picking", "base.csv", {"1250": "99999", "Zoë,007,3": "Zoë,rope,3"}),
    ("picking", "history.csv", {"1250": "99999", "007,3": "007,few"}),
    ("picking", "places.csv", {"1,2": "9,2", "2,3": "2,far"}),
    ("loadplan", "base/lanes.csv", {"100": "-1", "2000": "big"}),
    ("loadplan", "base/options.csv", {"007": "008", "1.5": "-1"}),
    ("loadplan", "history.csv", {"1250.5": "-1", "Zoë": "Zed"}),
    ("timber", "base/roads.csv", {"10,15": "ten,15", "50.5": "-1"}),
    ("timber", "history/demand.csv", {"1250.5": "lots", "NA,30": "NA,-1"}),
    ("pyomo", "history/2026-03-02/executed.csv", {"early,1": "early,-1", "late": "night"}),
    ("packing", "plan.csv", {"0,0,0": "0,left,0", "1,1250.5": "7,1250.5"}),
    ("packing", "base.json", {"1250.5": "-1", " 9,": ' "9",', " 10": " 0"}),
    ("Clautiaux", "base.json", {"20": "-20", '"Demand": 2': '"Demand": 0.5', "9": "null"}),
    ("timber JSON", "base.json", {": 35": ": -1", "F1|pine": "F9|pine", "42.5": '"far"'}),
    ("VRPLIB", "base.vrp", {"4.25": "north", "3 5": "3 -5", "2000": "9000"}),
    ("VRPLIB", "plan.sol", {"Route #1:": "1:", "Route #2:": "Route #2"}),
    ("Solomon", "base.txt", {"4.25": "north", "1250.5": "-1", "2000": "9000"}),
    ("GVRP", "base.gvrp", {"4.25": "north", "1250.5": "-1", "2000": "9000"}),
    ("Iori", "base.txt", {"4.0    5.0": "north 5.0", "7.0": "70", "1    5    2": "1    50    2"}),
    ("Khebbache", "base.txt", {"4.25": "north", "2000": "9000", "1    4    3": "2    4    3"}),
    ("Solomon with items", "base.csv", {"4.25": "north", "2000": "9000", "4,5": "40,5"}),
    ("Foodmart", "base", {"7 40": "7 forty", "1 8 3": "1 9 3"}),
    ("Foodmart", "products", {"7 101": "7 top", "8 124": "8 999"}),
]


def spoil(text, edits):
    """The text with its edits, and their lines."""
    lines = {text.count("\n", 0, text.index(old)) + 1 for old in edits}
    for old, new in edits.items():
        text = text.replace(old, new, 1)
    return text, lines


def lines_named(message, file):
    return set(map(int, re.findall(rf"{file}, (?:line|row) (\d+)[:,]", message)))


@pytest.mark.parametrize(("name", "file", "edits"), SPOILT, ids=[" ".join(s[:2]) for s in SPOILT])
def test_all_faults_of_a_file_come_at_once_with_their_lines(refusal, name, file, edits):
    text, lines = spoil(CASES[name].files[file], edits)
    # The empty lines count, as they do in an editor.
    message = refusal(CASES[name].changed({file: "\r\n\r\n" + text.replace("\n", "\r\n")}))
    assert lines_named(message, file) == {line + 2 for line in lines}, message


@pytest.mark.parametrize("form", [".xlsx", ".ods", ".xls"])
def test_a_workbooks_faults_have_the_rows_that_a_spreadsheet_shows(refusal, form):
    name, file, edits = SPOILT[0]
    text, lines = spoil(CASES[name].files[file], edits)
    message = refusal(CASES[name].changed({file: OF_TABLES[form](text)}))
    assert lines_named(message, file) == {line + 2 for line in lines}


@pytest.mark.parametrize(
    "name", ["cvrp", "clustered", "loading", "picking", "loadplan", "timber", "pyomo"]
)
def test_ingest_takes_all_of_a_history_or_none(tmp_path, snapshot, name):
    case, root = TABLES[name], tmp_path / "workspace"
    overrides = case.write(tmp_path)
    (base,), (history,) = tmp_path.glob("base*"), tmp_path.glob("history*")
    planloop.init(root)
    planloop.new("north", case.problem, base, overrides=overrides, workspace=root)
    before, file = snapshot(root), next(f for f in case.files if f.startswith("history"))
    # Only the last day is at fault.
    case.changed({file: re.sub(r",[\d.]+\n$", ",lots\n", case.files[file])}).write(tmp_path)
    with pytest.raises(planloop.InputError, match="'lots' is not a number"):
        planloop.ingest("north", history, workspace=root)
    assert snapshot(root) == before
    case.write(tmp_path)
    assert planloop.ingest("north", history, workspace=root)["periods"] == 2
