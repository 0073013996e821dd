"""`route_preferences` through the platform, on the first weeks of a real firm and in a flow."""

from pathlib import Path

import pytest

import planloop

pytestmark = pytest.mark.slow

QUICK = {"solve.seconds": 0.3}


@pytest.fixture(scope="module")
def first_weeks(benchmark_data, prefect_server, tmp_path_factory):
    """The workspace and the retraining of the firm's first six weeks."""
    folder, firm = tmp_path_factory.mktemp("firm"), benchmark_data / "firm"
    for name in ("orders.csv", "executed.csv"):
        header, *rows = (firm / name).read_text().splitlines()
        (folder / name).write_text("\n".join([header, *(r for r in rows if r < "2019-02-18")]))
    header, *rows = (firm / "orders.csv").read_text().splitlines()
    (folder / "next.csv").write_text("\n".join([header, *(r for r in rows if "2019-02-18" in r)]))
    planloop.init(folder)
    keys = {"overrides": {"problem.capacity": 25, **QUICK}, "workspace": folder}
    planloop.new("firm", "cvrp", firm / "customers.csv", "route_preferences", **keys)
    planloop.ingest("firm", [folder / "orders.csv", folder / "executed.csv"], workspace=folder)
    return folder, planloop.retrain("firm", workspace=folder)


@pytest.fixture
def run(first_weeks, monkeypatch):
    monkeypatch.chdir(first_weeks[0])
    return first_weeks[1]


def test_six_weeks_are_enough_for_a_promotion_without_any_label(run):
    assert (run["promoted"], run["primary_metric"]) == (True, "arc_difference")
    assert run["labels"] == {"solved": 0, "cached": 0}
    assert list(run["metrics"]) == ["candidate", "baseline", "last_weekday", "markov"]
    own, shortest = run["metrics"]["candidate"], run["metrics"]["baseline"]
    assert own["mean_arc_difference"] < shortest["mean_arc_difference"] / 2
    assert own["mean_route_difference"] < shortest["mean_route_difference"]
    assert shortest["mean_extra_distance"] < own["mean_extra_distance"]


def test_the_report_has_the_habits_the_breaches_and_the_trade_off(run):
    page = Path(run["report"]).read_text()
    assert planloop.rules("firm")["rules"][0]["text"] in page
    assert "repeated_customer" in [breach["kind"] for breach in run["breaches"]]
    assert run["breaches"][0]["text"] in page
    assert "Extra distance against Arc difference" in page


def test_the_run_is_reproduced(run):
    assert planloop.reproduce(run["name"])["differences"] == []


def test_adherence_is_chosen_at_the_solve_and_the_cost_is_the_real_distance(run, tmp_path):
    costs = []
    for adherence in (0, 1):
        keys, out = {"method.adherence": adherence}, tmp_path / "plan.csv"
        solved = planloop.solve("next.csv", pipeline="firm", overrides=keys, out=out)
        assert (solved["model"]["version"], solved["fallback"]) == (1, None)
        assert planloop.check("next.csv", out, pipeline="firm")["cost"] == solved["cost"]
        costs.append(solved["cost"])
    assert costs[0] < costs[1]


def test_a_page_says_what_the_shortest_routes_would_break(run, tmp_path):
    solved = planloop.solve("next.csv", pipeline="firm", out=tmp_path / "routes.html")
    assert solved["unlearned"]["cost"] < solved["cost"]
    assert any(rule["unlearned"] > rule["learned"] for rule in solved["unlearned"]["rules"])
    assert "The shortest routes" in (tmp_path / "routes.html").read_text()


def test_a_served_model_plans_by_the_habits(run):
    import mlflow

    served = mlflow.pyfunc.load_model(f"mlruns/artifacts/firm/{run['run']}/artifacts/model")
    answer = served.predict({"files": {"next.csv": Path("next.csv").read_text()}})
    assert answer["cost"] == pytest.approx(
        planloop.solve("next.csv", pipeline="firm")["cost"], 0.05
    )


def test_a_backtest_shows_that_learning_helps(run):
    result = planloop.backtest("firm", retrainings=1)
    (only,) = result["retrainings"]
    assert only["decision"] == "promoted", only["reason"]
    assert result["conclusions"][0].startswith("Learning helps")
    assert {each["metric"] for each in result["comparisons"]} == {
        "arc_difference",
        "extra_distance",
    }


def test_the_guard_refuses_routes_that_are_longer_than_the_driven_ones(prefect_server, tmp_path):
    """One van served four shops, but the stated capacity allows only one shop on a route."""
    shops = [f"S{n},{10 + n},{n},5" for n in range(4)]
    (base := tmp_path / "shops.csv").write_text("\n".join(["id,x,y,demand", "depot,0,0,", *shops]))
    rows = [f"2026-03-{day},1,{n},S{n},5" for day in range(10, 22) for n in range(4)]
    routes = tmp_path / "executed.csv"
    routes.write_text("\n".join(["date,route,stop,customer,demand", *rows]))
    keys = {"problem.capacity": 5, "solve.seconds": 0.1, "method.rivals": [], "workers": 1}
    planloop.init(tmp_path)
    planloop.new("van", "cvrp", base, "route_preferences", overrides=keys, workspace=tmp_path)
    planloop.ingest("van", routes, workspace=tmp_path)
    refused = planloop.retrain("van", workspace=tmp_path)
    assert not refused["promoted"]
    assert "It exceeds the limit of 3.0% (mean extra distance" in refused["reason"]
    assert refused["breaches"][0]["suggestion"] == {"problem.capacity": 20}


def test_a_driven_day_that_no_plan_can_serve_is_left_out_at_the_gate(run, tmp_path):
    last = run["split"]["test"][1]
    (days := tmp_path / "days.csv").write_text(f"date,vehicles\n{last},1\n")
    planloop.ingest("firm", days, replace=True)
    again = planloop.retrain("firm", overrides={"split.test": 4, "method.rivals": []})
    assert again["promoted"]
    assert f"No arm found a plan for {last}" in again["reason"]
