"""Both UIs in headless Chromium. Set PLANLOOP_SCREENSHOTS to a folder to keep what it saw."""

import json
import os
import re
from functools import cache
from itertools import pairwise
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

import planloop

pytestmark = pytest.mark.slow

STEPS = ["validate", "track", "label the history", "split", "train the candidate", "evaluate"]
STEPS += ["gate", "register", "promote"]
_PATIENCE = 90_000


@pytest.fixture(scope="module")
def run(up):
    """The first retraining of `rolls`."""
    assert up.prefect.first_ended("rolls")["state_name"] == "Completed"
    return planloop.runs("rolls", workspace=up.root)["runs"][-1]


@pytest.fixture(scope="module")
def page(chromium):
    left = []

    def only_loopback(route):
        if urlsplit(route.request.url).hostname == "127.0.0.1":
            route.continue_()
        else:
            left.append(route.request.url)
            route.abort()

    expect.set_options(timeout=_PATIENCE)
    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(
            executable_path=chromium, args=[offline, "--no-proxy-server"]
        )
        page = browser.new_page(viewport={"width": 1600, "height": 1000})
        page.set_default_timeout(_PATIENCE)
        page.route("**/*", only_loopback)
        yield page
        browser.close()
    assert left == []


def keep(page, name):
    if folder := os.environ.get("PLANLOOP_SCREENSHOTS"):
        page.wait_for_timeout(4000)  # Graphs are drawn with a transition.
        page.screenshot(path=Path(folder, f"{name}.png"))


def shows(page, *texts):
    for text in texts:
        expect(page.get_by_text(text).locator("visible=true").first).to_be_visible()


def test_mlflow_lists_the_runs_by_name_with_their_data_version(up, run, page):
    page.goto(up.info["mlflow"])
    shows(page, "Model registry")  # Only its mode for model training has this.
    page.get_by_role("link", name="rolls", exact=True).first.click()
    shows(page, "rolls-1", f"data ({run['data_version'].removesuffix('.dir')})")
    expect(page.get_by_text("Welcome to MLflow Assistant")).to_have_count(0)
    keep(page, "mlflow-runs")


def test_mlflow_compares_the_arms_on_the_same_metrics(up, run, page):
    api = f"{up.info['mlflow']}/api/2.0/mlflow"
    found = page.request.get(f"{api}/experiments/get-by-name?experiment_name=rolls").json()
    experiment = found["experiment"]["experiment_id"]
    of_run = f"tags.mlflow.parentRunId = '{run['run']}'"
    search = {"experiment_ids": [experiment], "filter": of_run}
    children = page.request.post(f"{api}/runs/search", data=search).json()["runs"]
    ids = {child["info"]["run_name"]: child["info"]["run_id"] for child in children}
    arms = [
        next(each for name, each in ids.items() if arm in name) for arm in ("candidate", "baseline")
    ]

    query = urlencode({"runs": json.dumps(arms), "experiments": json.dumps([experiment])})
    page.goto(f"{up.info['mlflow']}/#/compare-runs?{query}")
    shows(page, "rolls-1 candidate", "rolls-1 baseline")
    page.get_by_role("link", name="mean_cost", exact=True).scroll_into_view_if_needed()
    for key in ("mean_cost", "baseline_mean_cost"):
        shows(page, re.compile(f"^{run['metrics'][key]:g}$"))
    keep(page, "mlflow-compare")


def test_mlflow_opens_a_runs_report(up, run, page):
    info = page.request.get(f"{up.info['mlflow']}/api/2.0/mlflow/runs/get?run_id={run['run']}")
    experiment = info.json()["run"]["info"]["experiment_id"]
    page.goto(f"{up.info['mlflow']}/#/experiments/{experiment}/runs/{run['run']}")
    shows(
        page,
        run["data_version"].removesuffix(".dir"),
        run["reason"],
        "mean_gap",
        "baseline_mean_gap",
    )
    keep(page, "mlflow-run")
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text("report.html").first.click()
    shows(page.frame_locator("iframe"), "Retraining rolls-1", "Promoted: version 1")
    keep(page, "mlflow-report")


def test_mlflows_registry_shows_the_version_its_alias_and_the_reason(up, run, page):
    page.goto(f"{up.info['mlflow']}/#/models/rolls")
    newest = page.get_by_role("row").filter(has_text="champion").filter(has_text="Version")
    expect(newest).to_contain_text("candidate's")
    keep(page, "mlflow-registry")
    page.get_by_role("link", name="Version 1").click()
    shows(page, run["reason"], "rolls-1")


def test_prefect_shows_the_schedule(up, page):
    page.goto(up.info["prefect"])
    page.get_by_role("link", name="Deployments").click()
    shows(page, "rolls", re.compile("03:00 AM.*Monday"))
    keep(page, "prefect-deployments")


def test_prefects_graph_reads_like_the_design_and_leads_to_mlflow(up, run, page):
    named = {"name": {"any_": ["rolls-1"]}}
    flow_run = up.prefect.find("flow_runs", flow_runs=named, sort="START_TIME_ASC")[0]
    # The graph is drawn on a canvas, so its content is read as the page receives it.
    with page.expect_response(re.compile("graph-v2")) as drawn:
        page.goto(f"{up.info['prefect']}/v2/runs/flow-run/{flow_run['id']}?tab=Artifacts")
    nodes = dict(drawn.value.json()["nodes"])

    @cache
    def before(node):
        parents = {parent["id"] for parent in nodes[node]["parents"]}
        return parents.union(*map(before, parents))

    for earlier, later in [*pairwise(STEPS), ("pin", "track")]:
        last = [key for key, node in nodes.items() if node["label"].startswith(later)][-1]
        assert any(nodes[key]["label"].startswith(earlier) for key in before(last)), later
    assert sum(len(node["parents"]) for node in nodes.values()) < 250  # Or the UI draws none.
    shows(page, "rolls-1")
    expect(page.locator("canvas").first).to_be_visible()
    keep(page, "prefect-graph")

    (artifact,) = up.prefect.find(
        "artifacts", artifacts={"flow_run_id": {"any_": [flow_run["id"]]}}
    )
    page.locator(f"a[href*='{artifact['id']}']").first.click()
    # The artifact's card has these words too, until its own page has replaced it.
    link = page.locator("a[href^='http']", has_text="rolls-1 in MLflow")
    expect(link).to_be_visible()
    keep(page, "prefect-link")
    page.goto(link.get_attribute("href"))
    shows(page, run["run"], run["reason"])
