"""The registered model as an MLflow pyfunc, and the solve that it shares with the command."""

import base64
import datetime as dt
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from importlib import metadata
from pathlib import Path

import httpx
import mlflow.pyfunc
import pandas as pd
import pytest

import planloop
from planloop.core.settings import TableSettings
from planloop.pipeline.plan.request_files import data_suffixes, write_request
from planloop.tables.files.write import write_rows
from planloop.workspace.layout import Workspace
from planloop.workspace.models import bundle
from planloop.workspace.models.storage import DamagedModelError
from tests.implicit_rules import porters
from tests.timber import tiny

slow = pytest.mark.slow

STALL = """
import pyomo.environ as pyo

from planloop.embedding import embed


def build(tables, predictor):
    model = pyo.ConcreteModel()
    model.price, model.demand = pyo.Var(domain=pyo.Integers), pyo.Block()
    inputs = {"price": model.price, "heat": tables["day"].heat[0]}
    net = embed(model.demand, predictor, inputs, trust_region="box")
    model.gain = pyo.Objective(expr=net.outputs[0] + model.price, sense=pyo.maximize)
    return model
"""
SMALL = {"workers": 1, "split.validation": 2, "split.test": 2, "gate.refit": False}


def load(uri, root):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", Workspace.find(root).tracking_uri)
        return mlflow.pyfunc.load_model(uri)


def folder_of(result, root="."):
    return Workspace.find(root).run_folder(result["pipeline"], result["run"]) / "model"


def used(result):
    return {key: result[key] for key in ("version", "run", "data_version")}


def texts(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def assert_checked(answer, instance, pipeline, root):
    (root / "answer.json").write_text(json.dumps(answer))
    verdict = planloop.check(instance, root / "answer.json", pipeline=pipeline, workspace=root)
    assert (verdict["feasible"], verdict["cost"]) == (True, pytest.approx(answer["cost"]))


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planloop.init()
    return tmp_path


@pytest.fixture(scope="module")
def rolls(first_run):
    result, root = first_run
    return mlflow.pyfunc.load_model(str(folder_of(result, root)))


def order(guests, name="tomorrow.txt"):
    return {"files": {name: str(guests)}}


@slow
@pytest.mark.parametrize("uri", ["models:/rolls@champion", "models:/rolls/1", "runs:/{run}/model"])
def test_each_address_answers_like_solve_in_a_moved_workspace(trained, guests, uri):
    solved = planloop.solve(guests(20), pipeline="rolls")
    answer = load(uri.format(**trained), ".").predict(order(20))
    assert answer == solved | {"seconds": answer["seconds"]}
    assert (answer["plan"], answer["model"]) == ({"loaves": 40}, used(trained))


@slow
def test_a_loaded_model_survives_the_cleaning_of_temporary_files(first_run, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(temporary := tmp_path / "temporary"))
    downloaded = shutil.copytree(folder_of(*first_run), temporary / "downloaded")
    model = mlflow.pyfunc.load_model(str(downloaded))
    for _ in range(2):
        shutil.rmtree(temporary)
        answer = model.predict(order(20))
        assert (answer["plan"], answer["fallback"]) == ({"loaves": 40}, None)
        assert list(temporary.glob("*/periods/*/guests.txt"))


@slow
def test_the_baseline_takes_over_and_says_why(rolls):
    answer = rolls.predict(order(600))
    assert (answer["plan"], answer["model"]) == ({"loaves": 1800}, None)
    assert answer["fallback"] == "The model never saw so many guests."
    with pytest.raises(planloop.NoPlanError, match="6000 loaves will not do"):
        rolls.predict(order(2000))


@slow
@pytest.mark.parametrize(
    ("data", "params", "message"),
    [
        (order("many"), {}, "^tomorrow.txt: write the number of guests"),
        (order(5), {"time": 45.5}, "params.time: .* up to 45"),
        (order(5), {"time": 0}, "params.time"),
        (order(5), {"time": float("nan")}, "params.time"),
        (order(5), {"seed": -1}, "params.seed"),
        (order(5) | {"out": "plan.csv"}, {}, "unknown key 'out'"),
        ("tomorrow.txt", {}, "holds no instance"),
        (Path("tomorrow.txt"), {}, "holds no instance"),
        ([], {}, "holds no instance"),
        ({"files": {}}, {}, "give 1 to 200 files"),
        ({"files": {"a.txt": {"path": "tomorrow.txt"}}}, {}, "of no known kind"),
        ({"files": {"a.txt": {"base64": "%"}}}, {}, "cannot be read"),
        ({"files": {"a.txt": "1", "a.txt/b.txt": "1"}}, {}, "cannot be stored"),
        ({"guests": [1, 2], "day": [1]}, {}, "differ in length"),
        ([{"guests": [1]}], {}, "a cell holds a list"),
    ],
)
def test_a_bad_request_is_refused(rolls, data, params, message):
    with pytest.raises(planloop.InputError, match=message):
        rolls.predict(data, params)


@slow
def test_the_limit_on_time_follows_the_servers_time_out(rolls, monkeypatch):
    assert rolls.predict(order(5), {"time": 45})["cost"] == 100
    monkeypatch.setenv("MLFLOW_SCORING_SERVER_REQUEST_TIMEOUT", "400")
    assert rolls.predict(order(5), {"time": 300})["cost"] == 100


@pytest.mark.parametrize(
    "name",
    [
        *("../a.csv", "{outside}/a.csv", "b/../../a.csv", "..\\a.csv", "C:a.csv", "a\0.csv", ""),
        *("model.py", "week/MODEL.PY", "model.py ", "a.pth", "a.pkl", "a", ".a.csv"),
    ],
)
def test_a_request_brings_no_path_and_no_code(tmp_path, name):
    (folder := tmp_path / "request").mkdir()
    files = {name.format(outside=tmp_path): "1"}
    with pytest.raises(planloop.InputError, match=r"is not a (file's name|data file)"):
        write_request({"files": files}, folder, data_suffixes(Path("model.py")), TableSettings())
    assert list(tmp_path.rglob("*")) == [folder]


def test_a_plug_in_may_get_the_format_of_its_base_and_a_folder(tmp_path):
    suffixes = data_suffixes(Path("town.gvrp"))
    path = write_request({"files": {"día 1/a.gvrp": "x"}}, tmp_path, suffixes, TableSettings())
    assert (path.name, texts(path)) == ("día 1", {"a.gvrp": "x"})


@pytest.mark.parametrize(("decimal", "number"), [(None, "1.125"), (",", '"1,125"')])
def test_rows_are_written_as_the_pipeline_reads_them(tmp_path, decimal, number):
    days = pd.to_datetime(["2026-03-02", None])
    rows = pd.DataFrame({"id": ["007", "=a"], "size": [1.125, 2], "day": days}).set_index("id")
    path = write_request(rows, tmp_path, [".csv"], TableSettings(decimal=decimal))
    assert path.read_text() == f"id,size,day\n007,{number},2026-03-02\n'=a,2,\n"


@slow
def test_requirements_are_pinned_and_never_fetch_planloop(first_run):
    folder = folder_of(*first_run)
    pins = [
        line for line in (folder / "requirements.txt").read_text().split("\n") if line[:1] != "#"
    ]
    assert f"pyomo=={metadata.version('pyomo')}" in pins
    environments = (folder / "python_env.yaml").read_text() + (folder / "conda.yaml").read_text()
    assert "planloop" not in "".join(pins) + environments


@slow
@pytest.mark.parametrize("name", ["pipeline.zip", "manifest.json", "files/ratio.txt", "periods/*"])
def test_a_damaged_model_is_not_loaded(first_run, tmp_path, name):
    folder = shutil.copytree(folder_of(*first_run), tmp_path / "model")
    with next(folder.glob(name)).open("ab") as file:
        file.write(b" ")
    with pytest.raises(DamagedModelError, match="a checksum differs"):
        mlflow.pyfunc.load_model(str(folder), suppress_warnings=True)


@pytest.mark.parametrize(("kilobytes", "carried"), [(1, 40), (50, 20), (200, 10), (2000, 8)])
def test_a_model_carries_the_newest_periods_that_fit(tmp_path, kilobytes, carried):
    dates = [str(dt.date(2026, 1, 1) + dt.timedelta(days)) for days in range(40)]
    noise = random.Random(0).randbytes(kilobytes * 1024)
    for date in dates[-2 * carried :]:
        (period := tmp_path / "data" / "periods" / date).mkdir(parents=True)
        (period / "noise.txt").write_bytes(noise)
    (tmp_path / "manifest.json").touch()
    serving = bundle.Serving(pipeline="a", version=1, run="b", data_version="c", config={})
    bundle.write_bundle(tmp_path, serving, tmp_path / "data")
    bundle.unpack_bundle(tmp_path, tmp_path / "out")
    assert sorted(path.name for path in tmp_path.glob("out/periods/*")) == dates[-carried:]

    # `gc` links the months that models share, so their bytes must not depend on the files' times.
    month = (tmp_path / "periods" / "2026-02.zip").read_bytes()
    os.utime(period / "noise.txt", (1e9, 1e9))
    bundle.write_bundle(tmp_path, serving, tmp_path / "data")
    assert (tmp_path / "periods" / "2026-02.zip").read_bytes() == month


@slow
def test_routes_are_planned_without_the_workspace(root, prefect_server, tmp_path_factory):
    Path("shops.csv").write_text("id,x,y,demand\ndepot,0,0,\na,3,0,4\nb,3,4,5\nc,-3,0,3\nd,-3,-4,7")
    days = [f"2026-03-0{day},{shop},{day},," for day in range(1, 9) for shop in "abcd"]
    Path("orders.csv").write_text(
        "\n".join(["date,customer,demand,x,y", *days, "2026-03-01,new,1,0,5"])
    )
    keys = {"problem.capacity": 10, "label.seconds": 0.02, "solve.seconds": 0.1}
    planloop.new("shops", "cvrp", "shops.csv", overrides=SMALL | keys)
    planloop.ingest("shops", ["orders.csv"])
    result = planloop.retrain("shops")
    # Only the oldest period knows where `new` is.
    rows = pd.DataFrame({"customer": [*"abcd", "new"], "demand": [4, 5, 3, 6.125, 10]})
    write_rows(rows.to_dict("records"), root / "day.xlsx")
    workbook = {"base64": base64.b64encode((root / "day.xlsx").read_bytes()).decode()}

    away = tmp_path_factory.mktemp("away")
    shutil.copytree(folder_of(result), away / "model")
    root.rename(away / "workspace")
    model = mlflow.pyfunc.load_model(str(away / "model"))
    forms = (rows, rows.to_dict("records"), rows.to_dict("list"), {"files": {"a.xlsx": workbook}})
    answers = [model.predict(form) for form in forms]
    with pytest.raises(planloop.InputError, match=r"^rows.csv, line 2: customer 'e' is unknown"):
        model.predict([{"customer": "e", "demand": 1}])
    (warning,) = model.predict(rows.assign(crates=2))["warnings"]
    assert warning.startswith("rows.csv, line 1: column 'crates'")
    with pytest.raises(planloop.InputError, match=r"\n  rows.csv, line 1: column 'crates'"):
        model.predict(rows.assign(crates=2), {"strict": True})
    (away / "workspace").rename(root)

    for answer in answers:
        assert (answer["cost"], answer["model"], answer["warnings"]) == (34, used(result), [])
        assert_checked(answer, "day.xlsx", "shops", root)


@slow
def test_a_week_of_timber_comes_as_json_or_as_tables(root, prefect_server):
    Path("week.json").write_text(json.dumps(tiny.document()))
    keys = {"label.seconds": 0.05, "solve.seconds": 0.2, "method.pin": [{"truck": ["V1"]}]}
    keys |= {"method.arms": [], "method.tuning_periods": 1, "method.weights": [8]}
    planloop.new("logs", "timber", "week.json", overrides=SMALL | keys)
    for week in range(6):
        (folder := root / "in" / str(porters.monday(week))).mkdir(parents=True)
        for name, text in tiny.TABLES.items():
            (folder / f"{name}.csv").write_text(text)
        tables = texts(folder)
        write_rows([tiny.trip(truck="V3")], folder / "executed.csv")
    planloop.ingest("logs", ["in"])
    result = planloop.retrain("logs")

    model = load("models:/logs/1", root)
    for files in ({"week.json": tiny.document()}, tables):
        answer = model.predict({"files": files})
        trucks = {trip["truck"] for trip in answer["plan"]["trips"]}
        assert (answer["model"], bool(trucks), "V1" in trucks) == (used(result), True, False)
        assert_checked(answer, "week.json", "logs", root)


@slow
def test_a_learned_function_falls_back_to_its_constant(root, prefect_server):
    Path("model.py").write_text(STALL)
    days = [f"2026-03-0{day}" for day in range(1, 9)]
    sales = [(day, p, 5 * h, 100 - 3 * p + h) for day in days for p in (1, 4, 9) for h in (1, 2, 6)]
    pd.DataFrame(sales, columns=["date", "price", "heat", "units"]).to_csv("sales.csv", index=False)
    pd.DataFrame({"date": days, "heat": 15}).to_csv("day.csv", index=False)
    keys = {"method.target": "units", "method.features": ["price", "heat"], "solve.seconds": 20}
    keys |= {"method.predictors": ["linear"], "problem.solver": "highs"}
    planloop.new("stall", "pyomo", "model.py", "learned_function", overrides=SMALL | keys)
    planloop.ingest("stall", ["sales.csv", "day.csv"])
    result = planloop.retrain("stall")

    model = load("models:/stall@champion", root)
    heats = (10, 20, 30, 99)
    with ThreadPoolExecutor(len(heats)) as threads:
        answers = list(
            threads.map(lambda h: model.predict({"files": {"day.csv": [{"heat": h}]}}), heats)
        )
    assert [answer["model"] for answer in answers] == [*[used(result)] * 3, None]
    for heat, answer in zip(heats, answers, strict=True):
        Path("day.csv").write_text(f"heat\n{heat}\n")
        assert_checked(answer, "day.csv", "stall", root)
    solved = planloop.solve("day.csv", pipeline="stall")
    assert answers[-1]["cost"] == pytest.approx(solved["cost"])
    assert answers[-1]["fallback"] == solved["fallback"].replace(f"{root}/data/stall/base/", "")


@pytest.fixture(scope="module")
def roster(tmp_path_factory, prefect_server):
    """A workspace whose champion, on SCIP, keeps trainees off nights; and its retraining."""
    root = tmp_path_factory.mktemp("roster")
    (root / "model.py").write_text(porters.MODEL)
    with chdir(root):
        planloop.init()
        keys = porters.OVERRIDES | {"problem.solver": "scip", "method.weights": [8]}
        planloop.new("porters", "pyomo", "model.py", overrides=keys)
        planloop.ingest("porters", [porters.write_week(root / "in", week) for week in range(12)])
        return root, planloop.retrain("porters")


@pytest.fixture(scope="module")
def post(roster):
    """Send JSON to `mlflow models serve`."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = f"mlflow models serve -m models:/porters@champion --env-manager local --port {port}"
    variables = {
        "MLFLOW_TRACKING_URI": Workspace.find(roster[0]).tracking_uri,
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "TMPDIR": str(roster[0]),
    }
    with (
        subprocess.Popen(command.split(), env=os.environ | variables, process_group=0) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=90, trust_env=False) as client,
    ):
        try:
            while not _answers(client):
                assert server.poll() is None
                time.sleep(0.1)
            yield lambda body: client.post("/invocations", json=body)
        finally:
            if server.poll() is None:
                os.killpg(server.pid, signal.SIGKILL)


def with_files(files, **params):
    return {"inputs": {"files": files}, "params": {"time": 20} | params}


def _answers(client):
    try:
        return client.get("/ping").is_success
    except httpx.ConnectError:
        return False


@slow
def test_requests_at_once_each_get_their_own_checked_plan(roster, post):
    root, result = roster
    weeks = [porters.write_week(root / "next", week, records=()) for week in range(20, 26)]
    with ThreadPoolExecutor(len(weeks)) as threads:
        replies = list(threads.map(post, (with_files(texts(week)) for week in weeks)))
    for week, reply in zip(weeks, replies, strict=True):
        answer = reply.json()["predictions"]
        assert (answer["model"], porters.breaches(answer)) == (used(result), 0)
        assert_checked(answer, week, "porters", root)
    assert len({reply.json()["predictions"]["cost"] for reply in replies}) == len(weeks)


@slow
def test_tables_as_rows_get_the_plan_of_solve(roster, post):
    week = porters.write_week(roster[0] / "next", 30, records=())
    rows = {path.name: pd.read_csv(path).to_dict("records") for path in week.iterdir()}
    reply = post(with_files(rows, seed=3))
    solved = planloop.solve(week, pipeline="porters", time=20, seed=3, workspace=roster[0])
    assert reply.json()["predictions"] | {"seconds": 0} == solved | {"seconds": 0}


@slow
def test_faults_are_answered_with_their_message_alone(roster, post):
    files = texts(porters.write_week(roster[0] / "next", 31, records=()))
    ran = roster[0] / "ran"
    lonely = [{"person": "Ann", "day": "Mon", "shift": s, "cost": 1} for s in ("early", "night")]
    for body, status, start in [
        (with_files(files | {"model.py": f"open({str(ran)!r}, 'w')"}), 400, "files: 'model.py' is"),
        (with_files({"staff.csv": files["staff.csv"]}), 400, "model.py, line 5, on staff.csv: Key"),
        (with_files(files, time=1000), 400, "params.time: "),
        ({"dataframe_records": lonely}, 422, "model.py, on rows.csv: the model is infeasible."),
    ]:
        reply = post(body)
        assert (reply.status_code, list(reply.json())) == (status, ["error_code", "message"])
        assert reply.json()["message"].startswith(start)
        assert str(roster[0]) not in reply.text
    assert not ran.exists()


@slow
@pytest.mark.parametrize("champion", [True, False])
def test_every_build_of_a_model_is_on_the_clock(roster, tmp_path, monkeypatch, champion):
    """Each build moves the clock on by 100 s, so `seconds` counts them, whatever they take."""
    root = shutil.copytree(roster[0], tmp_path / "roster")
    if not champion:
        shutil.rmtree(root / "mlruns")
    log, clock = tmp_path / "builds.txt", time.perf_counter
    log.touch()
    mark = f"def build(tables):\n    with open({str(log)!r}, 'a') as log:\n        log.write('.')\n"
    (root / "data/porters/base/model.py").write_text(
        porters.MODEL.replace("def build(tables):\n", mark)
    )
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + 100 * len(log.read_text()))
    week = porters.write_week(tmp_path, 40, records=())

    def solve(pin):
        keys = {"method.pin": [pin]}
        return planloop.solve(week, pipeline="porters", time=1e4, overrides=keys, workspace=root)

    result = solve(porters.RULE)
    assert (result["seconds"] // 100, porters.breaches(result)) == (len(log.read_text()), 0)
    with pytest.raises(planloop.InputError, match=r"no feature 'rol'\. Did you mean role"):
        solve({"rol": ["trainee"]})
