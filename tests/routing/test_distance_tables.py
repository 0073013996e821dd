"""Barred legs, durations and stated costs, from the user's files to a checked plan."""

import datetime as dt
import math

import pytest
import xlsxwriter

from planloop.core.errors import NoPlanError
from planloop.core.problem import Known
from planloop.core.settings import TableSettings
from planloop.core.solving import Deadline, Request
from planloop.core.warnings import collecting
from planloop.optimisation.routing.io.distance_table import read_distances
from planloop.optimisation.routing.model.settings import CvrpSettings
from planloop.problems.clustered.problem import Clustered
from planloop.problems.clustered.settings import ClusteredSettings
from planloop.problems.cvrp.problem import Cvrp
from planloop.problems.loading.problem import Loading
from planloop.problems.loading.settings import LoadingSettings

SHOPS = "id,demand\ndepot,\nP,1\nQ,1\n"
ONE_WAY = ",depot,P,Q\ndepot,0,7,9\nP,6,0,{}\nQ,8,4,0\n"
"""P then Q would cost 15 and the gap. Q then P costs 19."""
LONG = "from,to,distance\ndepot,P,7\ndepot,Q,9\nP,depot,6\nQ,depot,8\nQ,P,4\n"
MORNING = "id,demand,earliest,latest\ndepot,,06:00,\nP,1,,06:45\nQ,1,,06:45\n"
TIMED = "from,to,km,{}\ndepot,P,12,{}\ndepot,Q,12,{}\nP,Q,3,{}\n"
IN_MINUTES = TIMED.format("duration (min)", 30, 30, 24)
HEAD = "DIMENSION: 3\nCAPACITY: 5\nDEMAND_SECTION\n1 0\n2 1\n3 1\n"
POINTS = HEAD + "EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 2 2\n3 4 0\n"


@pytest.fixture
def file(tmp_path):
    def file(name, text):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    return file


@pytest.fixture
def read(file):
    """The problem, the instance and the warnings for these distances and customers."""

    def read(table, customers=SHOPS, tables=None, **keys):
        settings = CvrpSettings(capacity=5, distances=file("roads.csv", table), **keys)
        problem = Cvrp(settings, TableSettings(**tables or {}))
        with collecting() as found:
            instance = problem.read_instance(file("shops.csv", customers))
        return problem, instance, " ".join(found.sentences())

    return read


def solved(problem, instance, exact=False):
    problem.warm_up(False)
    solution = problem.solve(
        Request(instance, Deadline.after(30 if exact else 0.02), 0, exact=exact)
    )
    verdict = problem.check(instance, solution.plan)
    assert verdict.feasible
    assert not exact or solution.bound == pytest.approx(verdict.cost)
    return verdict.cost


@pytest.mark.parametrize(
    "cell",
    [
        *("", "null", "NaN", "inf", "Infinity", "-1", "-1.0", "no route", "ZERO_RESULTS", "1e9"),
        *("2147483647", "3.4e38", "1e308", "1.79769313486232E+308", "9223372036854775807"),
    ],
)
def test_a_cell_for_no_route_bars_its_leg_without_a_warning(read, cell):
    for table in (ONE_WAY.format(cell), f"{LONG}P,Q,{cell}\n"):
        _, instance, warnings = read(table)
        assert instance.distances.matrix().tolist() == [[0, 7, 9], [6, 0, math.inf], [8, 4, 0]]
        assert not warnings


@pytest.mark.parametrize("cell", ["999", "99999", "9999.99", "65535", "100000", "2147483.647"])
def test_a_guess_at_no_route_is_warned_of_and_an_old_pipeline_keeps_the_number(read, cell):
    _, instance, warnings = read(ONE_WAY.format(cell))
    assert instance.distances.matrix()[1, 2] == math.inf
    assert f"{cell} is far above" in warnings
    _, instance, warnings = read(ONE_WAY.format(cell), tables={"old_reading": True})
    assert instance.distances.matrix()[1, 2] == float(cell)
    assert "old_reading" in warnings


@pytest.mark.parametrize("cell", ["1000", "48250", "731204"])
def test_a_leg_that_is_merely_long_stays_open(read, cell):
    _, instance, warnings = read(ONE_WAY.format(cell))
    assert (instance.distances.matrix()[1, 2], warnings) == (float(cell), "")


def test_a_workbook_bars_a_leg_with_minus_one(tmp_path):
    rows = [["", "a", "b", "c"], ["a", 0, 1, 2], ["b", 3, 0, -1], ["c", 5, 6, 0]]
    with xlsxwriter.Workbook(path := tmp_path / "roads.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    assert read_distances(path, "exact", TableSettings()).matrix()[1].tolist() == [3, 0, math.inf]


@pytest.mark.parametrize(
    ("table", "back", "warning"),
    [
        (LONG, 4, "from 'P' to 'Q': the table has no row for this leg"),
        (",depot,P,Q\ndepot,0\nP,7,0\nQ,9,inf,0\n", math.inf, ""),
        ("from,to,km\ndepot,P,7\ndepot,Q,9\nQ,P,4\nP,Q,inf\n", 4, ""),
        ("from,to,km\ndepot,P,7\ndepot,Q,9\nQ,P,4\nP,Q,\n", 4, ""),
        ("from,to,km\ndepot,P,7\ndepot,Q,9\n", math.inf, "no row for this leg"),
    ],
)
def test_a_gap_is_the_way_back_only_in_a_symmetric_table(read, table, back, warning):
    _, instance, warnings = read(table)
    matrix = instance.distances.matrix()
    assert (matrix[1, 2], matrix[2, 1], matrix[2, 0] < math.inf) == (math.inf, back, True)
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize("word", ["inf", "-1", "null", "1e308", "2147483647"])
def test_explicit_weights_bar_legs_too(file, word):
    weights = f"EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 7 9 6 0\n{word} 8 4 0\nEOF"
    instance = Cvrp(CvrpSettings(), TableSettings()).read_instance(file("a.vrp", HEAD + weights))
    assert instance.distances.matrix().tolist() == [[0, 7, 9], [6, 0, math.inf], [8, 4, 0]]


def test_a_plan_avoids_a_barred_leg_and_the_check_names_it(read):
    problem, instance, _ = read(ONE_WAY.format("inf"))
    assert solved(problem, instance) == solved(problem, instance, exact=True) == 19
    (violation,) = problem.check(instance, {"routes": [["P", "Q"]]}).violations
    assert "from customer 'P' to customer 'Q', which the distance table bars" in violation


def test_a_barred_leg_has_an_estimate_for_maps_and_drift(read):
    problem, instance, _ = read(",depot,P,Q\ndepot,0,7,inf\nP,6,0,3\nQ,inf,4,0\n")
    assert problem.profile(instance).amounts["mean distance from the depot"] == (7 + 10) / 2
    assert "nan" not in problem.draw(instance, {"routes": [["P", "Q"]]})


def test_clusters_and_loads_avoid_barred_legs_or_have_no_plan(file):
    shops = "id,cluster,demand\ndepot,,\nP,1,1\nQ,2,1\n"
    apart = ",depot,P,Q\ndepot,0,7,9\nP,6,0,inf\nQ,8,inf,0\n"
    for kind, settings, text in (
        (Clustered, ClusteredSettings, shops),
        (Loading, LoadingSettings, "id,width,length\ndepot,,\nP,1,1\nQ,1,1\n"),
    ):
        own = {"capacity": 5} if kind is Clustered else {"floor": (4, 4)}
        keys = {"vehicles": 1, "distances": file("roads.csv", ONE_WAY.format("inf")), **own}
        problem = kind(settings(**keys), TableSettings())
        assert solved(problem, problem.read_instance(file("a.csv", text))) == 19
        problem = kind(settings(**keys | {"distances": file("b.csv", apart)}), TableSettings())
        with pytest.raises(NoPlanError, match="avoids the barred legs"):
            solved(problem, problem.read_instance(file("a.csv", text)))


@pytest.mark.parametrize(
    "table",
    [
        IN_MINUTES,
        TIMED.format("duration_s", 1800, 1800, 1440),
        TIMED.format("seconds", 1800, 1800, 1440),
        TIMED.format("Travel time [h]", 0.5, 0.5, 0.4),
        TIMED.format("time", "0:30", "0:30", "0:24"),
    ],
)
def test_the_distances_give_the_cost_and_the_durations_the_time(read, table):
    problem, instance, warnings = read(table, MORNING)
    assert (solved(problem, instance), warnings) == (48, "")
    (late,) = problem.check(instance, {"routes": [["P", "Q"]]}).violations
    assert "'Q' at 06:54" in late


@pytest.mark.parametrize(("limit", "cost"), [(83, 48), (84, 27)])
def test_the_limit_on_a_route_counts_the_durations(read, limit, cost):
    problem, instance, _ = read(IN_MINUTES, max_duration=limit)
    assert solved(problem, instance) == solved(problem, instance, exact=True) == cost


@pytest.mark.parametrize("empty_column", ["", ",km"])
def test_durations_alone_are_the_cost_too(read, empty_column):
    table = f"from,to,duration (s){empty_column}\ndepot,P,1800\ndepot,Q,1800\nP,Q,1440\n"
    problem, instance, warnings = read(table, MORNING)
    assert (solved(problem, instance), warnings) == (pytest.approx(120), "")


@pytest.mark.parametrize("cell", ["-1", "", "99999", "2147483647"])
def test_a_duration_bars_its_leg_in_any_unit(read, cell):
    table = read(TIMED.format("duration (s)", 1800, 1800, cell))[1].distances
    assert table.matrix()[2, 1] == table.timed.matrix()[1, 2] == math.inf


@pytest.mark.parametrize("tables", [{"old_reading": True}, {"unused": ["duration"]}])
def test_durations_can_be_left_unused(read, tables):
    _, instance, warnings = read(IN_MINUTES, tables=tables)
    assert not instance.has_durations
    assert ("are not used" in warnings) == ("old_reading" in tables)


def test_a_stored_day_keeps_its_durations_and_a_route_over_a_barred_leg(read, file, tmp_path):
    problem, base, _ = read(IN_MINUTES)
    file("2026-05-04/orders.csv", "customer,demand\nP,1\nQ,1\n")
    file("2026-05-04/executed.csv", "route,stop,customer\n1,1,P\n1,2,Q\n")
    table = TIMED.format("minutes", 31, 32, "inf") + "depot,R,1,1\nP,R,1,1\nQ,R,1,1\n"
    day_folder = file("2026-05-04/distances.csv", table).parent
    (period,) = problem.read_periods([day_folder], Known(base))
    (folder := tmp_path / "stored").mkdir()
    problem.store_period(period.instance, base, folder)
    day = problem.load_period(folder, base)
    assert period.date == dt.date(2026, 5, 4)
    assert day.distances.timed.matrix()[1].tolist() == [31, 0, math.inf]
    assert day.executed.distance == 12 + 2 + 12
    assert problem.fingerprint(day) == problem.fingerprint(period.instance)
    assert [breach["kind"] for breach in problem.breaches([day])] == ["barred_leg"]


def test_the_fingerprint_tells_durations_apart(read):
    problem, quick, _ = read(IN_MINUTES)
    slow = read(IN_MINUTES.replace("24", "25"))[1]
    assert problem.fingerprint(quick) != problem.fingerprint(slow)


@pytest.mark.parametrize(
    ("head", "cost", "keys", "warning"),
    [
        ("", "Cost 10", {}, ""),
        ("", "", {}, ""),
        ("", "Cost 9.657", {"distance": "exact"}, ""),
        ("", "Cost 9.657", {}, "cost 10 here. With problem.distance=exact they cost as stated."),
        ("", "Cost: 9.6", {}, "With problem.distance=truncated they"),
        ("", "Cost 31", {}, "No value of problem.distance gives"),
        ("DISTANCE: 9.7\n", "Cost 9.657", {}, "exact they cost as stated, and the plan then keeps"),
        ("DISTANCE: 9.7\n", "", {}, "It keeps the limits with problem.distance=exact"),
    ],
)
def test_a_stated_cost_is_explained_by_the_rounding(file, head, cost, keys, warning):
    problem = Cvrp(CvrpSettings(**keys), TableSettings())
    instance = problem.read_instance(file("a.vrp", head + POINTS))
    with collecting() as found:
        problem.read_plan(file("a.sol", f"Route #1: 1 2\n{cost}\n"), instance)
    warnings = " ".join(found.sentences())
    assert warning in warnings if warning else not warnings
