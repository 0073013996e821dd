"""What users do by accident: each is read as it was meant, or named."""

import datetime as dt
import random
from dataclasses import replace

import pytest

import planloop
from planloop.pipeline.ingest.inbox import ingest_inbox
from planloop.workspace.layout import Workspace
from tests.input.cases import CASES, TABLES

NOTES = "Exported by Ann on 3 March, from the old system.\nAsk her about order 12, and the rest.\n"
PICTURE = b"\x89PNG\r\n\x1a\n" + random.Random(0).randbytes(2000)
SHOPS = "customer,x,y,demand,depot\nHQ,0,0,0,{}\n007,3,0,1,{}\nNA,3,4,1,{}\nZoë,-3,0,1,{}\n"


@pytest.fixture(scope="module")
def north(tmp_path_factory):
    root = tmp_path_factory.mktemp("north")
    overrides = TABLES["cvrp"].write(root / "files")
    planloop.init(root)
    planloop.new("north", "cvrp", root / "files/base.csv", overrides=overrides, workspace=root)
    return root


def in_a_folder(case, **more):
    files = {name.replace("history.", "history/days."): t for name, t in case.files.items()}
    return replace(case, files=files | {f"history/{name}.txt": t for name, t in more.items()})


@pytest.mark.parametrize(
    "name", ["cvrp", "clustered", "loading", "picking", "loadplan", "timber", "pyomo"]
)
def test_notes_in_a_history_folder_are_left_out(outcome, clean, name):
    assert outcome(in_a_folder(TABLES[name], notes=NOTES)) == clean(name)


@pytest.mark.parametrize(
    ("stem", "text"), [("more", "Kunde;Menge\n007;3\n"), ("2026-03-09", NOTES)]
)
def test_a_broken_day_is_not_taken_for_notes(refusal, stem, text):
    assert f"{stem}.txt, line 1" in refusal(in_a_folder(TABLES["cvrp"], **{stem: text}))


@pytest.mark.parametrize("content", [PICTURE, b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n1 0 obj\n"])
@pytest.mark.parametrize("name", ["cvrp", "VRPLIB", "Foodmart", "Iori", "packing", "timber JSON"])
def test_a_binary_file_is_called_one(refusal, name, content):
    base = next(iter(CASES[name].files))
    assert "not a text file or a workbook" in refusal(CASES[name].changed({base: content}))


def test_a_binary_file_in_the_inbox_is_rejected_and_the_rest_ingested(north, monkeypatch):
    monkeypatch.setattr("planloop.pipeline.ingest.inbox.still_arriving", lambda _: set())
    (north / "inbox/north/scan.png").write_bytes(PICTURE)
    (north / "inbox/north/days.csv").write_text(TABLES["cvrp"].files["history.csv"], "utf-8")
    result = ingest_inbox(Workspace.find(north), "north")
    (rejected,) = result["rejected"]
    assert (result["ingested"], rejected["file"]) == (["days.csv"], "scan.png")
    assert "not a text file or a workbook" in rejected["reason"]


def test_a_day_without_orders_is_left_out_of_a_history_and_named(outcome, capsys):
    days = TABLES["cvrp"].files["history.csv"] + "2026-03-09,007,0\n"
    found = outcome(
        TABLES["cvrp"].changed({"history.csv": days}, {"problem.skip_zero_demand": True})
    )
    assert [key for key in found if key.startswith("2026")] == ["2026-03-02", "2026-03-24"]
    assert "no orders, so they are left out: 2026-03-09" in capsys.readouterr().err


@pytest.mark.parametrize("rows", ["", "depot,0\n"])
def test_a_day_without_orders_cannot_be_solved(north, tmp_path, rows):
    (tmp_path / "day.csv").write_text(f"customer,demand\n{rows}")
    with pytest.raises(planloop.InputError, match=r"no rows below|nothing to plan"):
        planloop.solve(tmp_path / "day.csv", pipeline="north", workspace=north)


def test_a_plan_is_not_kept_under_another_date_than_its_rows(north, tmp_path):
    day, options = tmp_path / "day.csv", {"pipeline": "north", "time": 0.05, "workspace": north}
    day.write_text("date,customer,demand\n04/05/2026,007,1\n")
    with pytest.raises(planloop.InputError, match="dated 2026-05-04, but --date is 2026-05-05"):
        planloop.solve(day, date="2026-05-05", **options)
    assert not (north / "data/north/proposed").exists()
    planloop.solve(day, date=dt.date(2026, 4, 5), **options)
    assert [file.stem for file in (north / "data/north/proposed").iterdir()] == ["2026-04-05"]


@pytest.mark.parametrize("cells", [("yes", "no", "no", "no"), ("x", "", "", ""), ("HQ",) * 4])
def test_a_depot_column_marks_or_names_the_depot(outcome, cells):
    plain = replace(TABLES["cvrp"], files={"base.csv": SHOPS.format("", "", "", "")})
    expected = outcome(plain.changed(keys={"problem.depot": "HQ"}))
    assert outcome(plain.changed({"base.csv": SHOPS.format(*cells)})) == expected


@pytest.mark.parametrize("cells", [("1", "1", "0", "0"), ("", "HQ", "HQ", "South")])
@pytest.mark.parametrize(
    ("name", "file"), [("cvrp", "base.csv"), ("loading", "base/customers.csv")]
)
def test_several_depots_are_not_planned_as_one(refusal, name, file, cells):
    shops = SHOPS.format(*cells).replace("demand", "pallets" if name == "loading" else "demand")
    assert "several depots" in refusal(TABLES[name].changed({file: shops}, {"problem.depot": "HQ"}))


def test_trailers_that_differ_only_in_case_are_refused(refusal):
    lanes = TABLES["loadplan"].files["base/lanes.csv"].replace("Zoë,pup", "Zoë,Pup")
    message = refusal(TABLES["loadplan"].changed({"base/lanes.csv": lanes}))
    assert "lanes.csv, line 3: the trailer 'Pup' looks like 'pup'" in message


@pytest.mark.parametrize(
    ("lock", "remedy"),
    [
        ({"load_start": "5:20"}, "multiples of 45 minutes. Use 05:15 or 06:00."),
        ({"load_start": {"from": 320, "to": 350}}, "Use 05:15 or 06:00."),
        ({"mill": "M1", "unload_start": "8:00"}, "a mill's slots. Use 07:00 or 13:45."),
    ],
)
def test_a_lock_at_a_time_that_no_trip_can_have_is_bad_input(refusal, lock, remedy):
    assert remedy in refusal(TABLES["timber"].changed(keys={"problem.lock": [lock]}))


@pytest.mark.parametrize(
    "places",
    [
        "product,aisle,position\nZoë,A,2\nNA,B,1\n007,b,3\n",
        "product,location\nZoë,A-2\nNA,B-01\n007,B/3\n",
    ],
)
def test_aisles_may_be_lettered(outcome, clean, places):
    found = outcome(TABLES["picking"].changed({"places.csv": places}))
    assert found["instance"] == clean("picking")["instance"]
