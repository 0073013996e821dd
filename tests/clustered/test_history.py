import datetime as dt
from dataclasses import replace

import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.optimisation.kernels.budget import Steps
from planloop.problems.clustered.settings import ClusteredSimulation

DATES = [dt.date(2026, 3, 2) + dt.timedelta(days) for days in range(14)]


def test_a_cluster_without_a_row_is_absent_and_one_of_no_demand_is_visited(clustered, file, shops):
    day = clustered().read_instance(file("day.csv", "cluster,demand\neast,0\n7,2\n"), Known(shops))
    assert (day.clusters, day.demands.tolist()) == (("007", "east"), [2, 0])
    assert day.sites.customers == ("a", "b", "c")


def test_a_history_may_mix_dated_tables_day_tables_and_whole_files(
    clustered, file, four, four_text
):
    paths = [
        file("all.csv", "date,cluster,demand\n2026-03-04,1,2\n2026-03-04,3,2\n"),
        file("2026-03-03.csv", "cluster,demand\n2,1\n3,1\n"),
        file("2026-03-02.gvrp", four_text),
    ]
    periods = clustered().read_periods(paths, Known(four))
    assert [period.date for period in periods] == DATES[:3]
    assert [period.instance.clusters for period in periods] == [(1, 2, 3), (2, 3), (1, 3)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["1,2", "9,2"], "line 3: cluster '9' has no customers"),
        (["1,8", "1,3"], "line 2: the demand 11 of cluster 1 is above"),
        (["1,2", "2,11"], "line 3: the demand 11 of cluster 2 is above"),
        (["1,2", "2,-1"], "line 3: the demand -1 is negative"),
        (["1,2", "2,"], "line 3: the demand is missing"),
        (["1,9", "2,9", "3,9"], "line 2: the demand of 27 needs at least 3 vehicles"),
        (["1,2"], "line 2: 1 cluster cannot fill exactly 2 routes"),
    ],
)
def test_a_faulty_day_is_refused_by_line(clustered, file, four, rows, message):
    path = file("2026-03-02.csv", "\n".join(["cluster,demand", *rows]))
    with pytest.raises(InputError, match=message):
        clustered().read_periods([path], Known(four))
    with pytest.raises(InputError, match=message):
        clustered().read_instance(path, Known(four))


@pytest.mark.parametrize(
    ("base", "old", "new", "is_own"),
    [
        ("four", " 1 9\n", " 1 8.5\n", False),
        ("four", "3 3 4", "3 3 5", True),
        ("four", "VEHICLES: 2\n", "", True),
        ("four", " 1 2 3 -1\n 2 4", " 1 2 -1\n 2 4 3", True),
        ("shops", "c,007,-3,0,3\n", "", False),
        ("shops", "c,007", "=new,north", True),
    ],
)
def test_a_stored_period_reads_back(request, clustered, file, tmp_path, base, old, new, is_own):
    problem, text = clustered(capacity=10), request.getfixturevalue(f"{base}_text")
    base, folder = request.getfixturevalue(base), tmp_path / "period"
    day = problem.read_instance(file("day.txt", text.replace(old, new)), Known(base))
    folder.mkdir()
    problem.store_period(day, base, folder)
    assert (folder / "sites").exists() == is_own
    stored = problem.fingerprint(problem.load_period(folder, base))
    assert stored == problem.fingerprint(day) != problem.fingerprint(base)


def test_a_synthetic_day_depends_on_its_date_and_seed_alone(clustered, districts):
    problem = clustered()

    def prints(dates, seed):
        periods = problem.simulate(districts, dates, ClusteredSimulation(), seed)
        return [problem.fingerprint(period.instance) for period in periods]

    assert prints(DATES, 0)[5:] == prints(DATES[5:], 0) != prints(DATES[5:], 1)
    assert len(set(prints(DATES, 0))) == len(DATES)


def test_synthetic_days_fit_a_tight_fleet_of_which_all_must_drive(clustered, four):
    problem, wild = clustered(), ClusteredSimulation(noise=1, absence=0.5)
    for period in problem.simulate(four, DATES, wild, 0):
        batching = problem.batching(period.instance)
        plan = batching.plan_of(batching.search(None, Steps(100), 0))
        assert problem.check(period.instance, plan).feasible


def test_the_fleets_rule_is_part_of_the_fingerprint(clustered, four):
    assert clustered().fingerprint(four) != clustered().fingerprint(replace(four, exactly=False))


def test_a_profile_counts_clusters_and_customers(clustered, four):
    amounts = clustered().profile(four).amounts
    assert (amounts["clusters"], amounts["customers"], amounts["total demand"]) == (3, 4, 19)
