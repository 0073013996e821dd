from dataclasses import replace

import pytest

PLAN = {"routes": [[1, 2], [3, 4]]}


def test_a_good_plan_has_its_length_as_cost(clustered, four):
    verdict = clustered().check(four, PLAN)
    assert (verdict.cost, verdict.violations) == (24, ())


@pytest.mark.parametrize(
    ("routes", "violation"),
    [
        ([[1, 3], [2, 4]], "Cluster 1 is split over routes 1, 2."),
        ([[1, 3, 2], [4]], "Route 1 carries 12, above the capacity 10."),
        ([[1, 2], [3], [4]], "The plan has 3 routes, but the fleet has 2."),
        ([[1, 2], [3]], "Customers not visited: 4."),
        ([[1, 2], [3, 4, 7]], "Route 2 visits unknown customers: 7."),
    ],
)
def test_the_check_names_what_is_broken(clustered, four, routes, violation):
    assert violation in clustered().check(four, {"routes": routes}).violations


def test_clusters_may_interleave_but_an_empty_route_does_not_count(clustered, four):
    roomy, plan = replace(four, demands=four.demands / 2), {"routes": [[1, 3, 2, 4], []]}
    assert "exactly 2 must drive" in clustered().check(roomy, plan).violations[0]
    assert clustered().check(replace(roomy, exactly=False), plan).feasible


def test_a_clusters_demand_stands_at_its_first_stop(clustered, four):
    rows = clustered().plan_rows(four, PLAN)
    cells = [(row["cluster"], row["demand"], row["load_so_far"]) for row in rows]
    assert cells == [(1, 9, 9), (1, 0, 9), (2, 3, 3), (3, 7, 10)]


@pytest.mark.parametrize("suffix", [".json", ".sol", ".csv", ".xlsx"])
def test_a_written_plan_passes_the_check(cli, file, four_text, tmp_path, suffix):
    path, out = file("four.gvrp", four_text), tmp_path / f"plan{suffix}"
    assert cli("solve", path, "--problem", "clustered", "--time", 0.05, "--out", out).code == 0
    checked = cli("check", path, out, "--problem", "clustered", "--json")
    assert (checked.code, checked.json["cost"]) == (0, 24)


def test_exact_says_that_it_proves_nothing(cli, file, four_text):
    path = file("four.gvrp", four_text)
    ran = cli("solve", path, "--problem", "clustered", "--time", 0.05, "--exact", "--json")
    assert (ran.json["bound"], ran.json["optimal"]) == (None, False)
    assert "no bound is proven" in " ".join(ran.err.split())


def test_the_page_shows_each_cluster_and_escapes_its_name(clustered, file, shops_text):
    problem = clustered(capacity=10)
    instance = problem.read_instance(file("shops.csv", shops_text.replace("east", "<script>")))
    page = problem.draw(instance, {"routes": [["a", "b"], ["c", "d"]]})
    assert page.count("<polygon") == 3
    assert "<script>" not in page
    assert "cluster &lt;script&gt; with demand 9" in page
