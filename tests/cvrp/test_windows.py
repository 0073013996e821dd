import datetime as dt
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.core.solving import Deadline, Request
from planloop.optimisation.routing.model.check import route_totals
from planloop.optimisation.routing.model.settings import CvrpSimulation
from planloop.tables.files.write import write_rows

SECTION = "TIME_WINDOW_SECTION\n1 0 100\n2 10 20\n3 30 40\n4 0 50\n5 0 6\n"
SOLOMON = """\
  FOUR

VEHICLE
NUMBER     CAPACITY
  3         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0    0    0     0   100   0
    1      3    0    4    10    20   2
    2      3    4    5    30    40   2
    3     -3    0    3     0    50   2
    4     -3   -4    7     0     6   2
"""
# At 30 km/h a kilometre takes two minutes.
TABLE = """\
id,x,y,demand,service time,Window start,Window end
depot,0,0,,,08:00,12:00
a,3,0,4,5,08:30,09:00
b,3,4,5,5,09:30,
c,-3,0,3,5,,
d,-3,-4,7,5,,08:10
"""
GOOD = {"routes": [[1, 2], [4, 3]]}
KEYS = {"capacity": 10, "speed": 30}


@pytest.fixture
def timed_text(four_text):
    text = four_text.replace("TYPE : CVRP", "TYPE : VRPTW\nSERVICE_TIME : 2\nVEHICLES : 3")
    return text.replace("DEPOT_SECTION", SECTION + "DEPOT_SECTION")


@pytest.fixture
def timed(cvrp, file, timed_text):
    return cvrp().read_instance(file("timed.vrp", timed_text))


@pytest.fixture
def clocked(cvrp, file):
    return cvrp(**KEYS).read_instance(file("shops.csv", TABLE))


def test_vrplib_and_solomon_files_give_the_same_instance(cvrp, file, timed):
    solomon = cvrp(distance="rounded").read_instance(file("four.txt", SOLOMON))
    assert timed.windows.tolist() == [[0, 100], [10, 20], [30, 40], [0, 50], [0, 6]]
    assert (solomon.name, cvrp().fingerprint(solomon)) == ("FOUR", cvrp().fingerprint(timed))


@pytest.mark.parametrize(
    ("metric", "length"), [(None, math.sqrt(10)), ("truncated", 3.1), ("tenths", 3.2)]
)
def test_a_solomon_file_is_cut_and_measured_as_the_keys_say(cvrp, file, metric, length):
    path = file("four.txt", SOLOMON.replace("3    0    4", "3    1    4"))
    instance = cvrp(customers=1, distance=metric).read_instance(path)
    assert cvrp().check(instance, {"routes": [[1]]}).cost == 2 * length


@pytest.mark.parametrize(
    ("routes", "violation"),
    [
        ([[2, 1], [4, 3]], "Route 1 reaches customer 1 at 36, after its window closes at 20."),
        ([[1, 2], [3, 4]], "Route 2 reaches customer 4 at 9, after its window closes at 6."),
    ],
)
def test_the_check_names_who_is_reached_late(cvrp, timed, routes, violation):
    assert cvrp().check(timed, GOOD).feasible
    assert cvrp().check(timed, {"routes": routes}).violations == (violation,)


@pytest.mark.parametrize(("closes", "feasible"), [(37, True), (37 - 1e-9, True), (36.999, False)])
def test_a_route_is_back_before_the_depot_closes(cvrp, timed, closes, feasible):
    timed.windows[0, 1] = closes
    assert cvrp().check(timed, GOOD).feasible == feasible


def test_a_huge_closing_time_excuses_no_delay(cvrp, timed):
    timed.windows[0, 1] = 1e12
    assert not cvrp().check(timed, {"routes": [[1, 2], [3, 4]]}).feasible


@pytest.mark.parametrize(("limit", "feasible"), [(20, True), (19.9, False)])
def test_a_shift_counts_only_the_waiting_that_it_cannot_avoid(
    cvrp, file, timed_text, limit, feasible
):
    """Leaving at 17 meets the first window as it closes, waits 4, and is back at 37."""
    text = timed_text.replace("VEHICLES : 3", f"VEHICLES_MAX_DURATION : {limit}")
    assert cvrp().check(cvrp().read_instance(file("t.vrp", text)), GOOD).feasible == feasible


def test_a_shift_is_the_shortest_over_all_departures(timed):
    random, compared = np.random.default_rng(0), 0
    for _ in range(100):
        opens = random.integers(0, 40, 5) * [0, 1, 1, 1, 1]
        windows = np.column_stack([opens, opens + random.integers(5, 40, 5) + [99, 0, 0, 0, 0]])
        route, shifts = (1 + random.permutation(4)[:3]).tolist(), []
        for leaves in range(80):
            now, on_time = leaves, True
            for origin, node in itertools.pairwise([0, *route, 0]):
                leg = timed.distances.between(np.array([origin]), np.array([node]))[0]
                now = max(now + timed.service_times[origin] + leg, windows[node, 0])
                on_time &= now <= windows[node, 1]
            if not on_time:
                break
            shifts.append(now - leaves)
        if shifts:
            compared += 1
            assert route_totals(replace(timed, windows=1.0 * windows), route).duration == min(
                shifts
            )
    assert compared > 30


def test_a_table_has_times_of_day_and_so_has_its_plan(cvrp, clocked, tmp_path):
    problem, plan = cvrp(**KEYS), {"routes": [["a", "b"], ["d", "c"]]}
    assert clocked.windows[[0, 2, 3]].tolist() == [[480, 720], [570, math.inf], [0, math.inf]]
    rows = problem.plan_rows(clocked, plan)
    names = ("leaves_depot", "arrival", "start", "departure", "latest", "back_at_depot")
    assert [rows[1][name] for name in names] == ["08:54", "09:13", "09:30", "09:35", None, "09:45"]
    write_rows(rows, tmp_path / "plan.xlsx")
    assert problem.read_plan(tmp_path / "plan.xlsx", clocked) == plan
    assert "from 08:30 to 09:00" in problem.draw(clocked, plan)
    (late,) = problem.check(clocked, {"routes": [["a", "b"], ["c", "d"]]}).violations
    assert late.endswith("'d' at 08:19, after its window closes at 08:10.")


@pytest.mark.parametrize("delimiter", [";", "; "])
def test_times_may_be_numbers_with_decimals(cvrp, file, delimiter):
    text = "id;x;y;demand;ready time;due date\ndepot;0;0;0;0;99\na;3;0;1;7,5;12,25\n"
    instance = cvrp(capacity=1).read_instance(file("t.csv", text.replace(";", delimiter)))
    assert (instance.windows[1].tolist(), instance.clock) == ([7.5, 12.25], False)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("08:10", "08:09", "line 6: the window of customer 'd' closes at 08:09, .* before 08:10"),
        (
            "09:30",
            "11:50",
            "line 4: after serving customer 'b' .* back at 12:05 .* closes at 12:00",
        ),
        ("08:30", "09:30", "line 3: the window of customer 'a' closes at 09:00, before it opens"),
        ("12:00", "07:00", "the window of the depot closes at 07:00"),
        ("08:30", "8.30", "line 3: the earliest '8.30' is not a time"),
        (":", "", "the earliest '0830' is not a time"),
        ("Window end", "Time window", "'Time window' seems to hold time windows"),
        ("x,y", "lat,lon", "Set problem.speed"),
    ],
)
def test_a_table_with_wrong_windows_is_refused_by_name(cvrp, file, old, new, message):
    keys = {"capacity": 10} if "speed" in message else KEYS
    with pytest.raises(InputError, match=message):
        cvrp(**keys).read_instance(file("t.csv", TABLE.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0     6   2", "0     4   2", "line 14: the window of customer 4 closes at 4"),
        ("0     6   2", "0     6", "line 14: this row has 6 numbers"),
        ("0     6   2", "0     x   2", "line 14: 'x' is not a number"),
        ("    4     -3", "    3     -3", "line 14: node 3 repeats line 13"),
        ("    0      0    0    0     0   100   0\n", "", "node 1 is the first and so the depot"),
        ("3         10", "3", "line 3: VEHICLE needs"),
    ],
)
def test_a_wrong_solomon_file_is_refused_at_its_line(cvrp, file, old, new, message):
    with pytest.raises(InputError, match=message):
        cvrp().read_instance(file("four.txt", SOLOMON.replace(old, new)))


def test_a_cut_beyond_the_file_is_refused(cvrp, file):
    with pytest.raises(InputError, match="only 4 customers"):
        cvrp(customers=5).read_instance(file("four.txt", SOLOMON))


def stored_again(problem, day, base, folder):
    folder.mkdir()
    problem.store_period(day, base, folder)
    return problem.fingerprint(problem.load_period(folder, base)) == problem.fingerprint(day)


def test_a_history_changes_windows_for_a_day_and_remembers_newcomers(cvrp, file, clocked, tmp_path):
    text = (
        "date,customer,demand,x,y,earliest,latest\n2026-03-23,depot,,,,07:00,\n"
        "2026-03-23,a,1,,,,10:00\n2026-03-23,e,1,1,1,09:00,09:15\n2026-03-24,a,1\n2026-03-24,e,2\n"
    )
    problem = cvrp(**KEYS)
    days = [day.instance for day in problem.read_periods([file("h.csv", text)], Known(clocked))]
    assert days[0].windows.tolist() == [[420, 720], [510, 600], [540, 555]]
    assert days[1].windows.tolist() == [[480, 720], [510, 540], [540, 555]]
    assert all(stored_again(problem, day, clocked, tmp_path / str(n)) for n, day in enumerate(days))


def test_a_day_may_have_windows_where_its_base_has_none_and_the_reverse(
    cvrp, four, timed, tmp_path
):
    assert cvrp().fingerprint(timed) != cvrp().fingerprint(replace(timed, windows=None))
    assert stored_again(cvrp(), timed, four, tmp_path / "with")
    assert stored_again(cvrp(), four, timed, tmp_path / "without")


def test_synthetic_days_keep_their_customers_windows(cvrp, clocked):
    dates = [dt.date(2026, 1, day) for day in range(1, 8)]
    for period in cvrp().simulate(clocked, dates, CvrpSimulation(absence=0.3), 0):
        nodes = [0, *map(clocked.node_of.get, period.instance.customers)]
        assert (period.instance.windows == clocked.windows[nodes]).all()


@pytest.mark.slow
@pytest.mark.parametrize("exact", [False, True])
def test_the_solvers_keep_windows_at_a_speed(cvrp, clocked, exact):
    problem = cvrp(**KEYS)
    problem.warm_up(exact)
    solution = problem.solve(Request(clocked, Deadline.after(5 if exact else 0.05), exact=exact))
    verdict = problem.check(clocked, solution.plan)
    assert (verdict.cost, verdict.feasible, solution.optimal) == (24, True, exact)
