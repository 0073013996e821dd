"""Habits on a map that can be checked by hand: A and B lie east, and C and D west."""

import datetime as dt
from dataclasses import replace

import pytest

from planloop.core.errors import InputError, OutOfScopeError
from planloop.core.solving import Deadline, Request
from planloop.methods.route_preferences.habits.mining import find_habits
from planloop.methods.route_preferences.metrics import arc_difference, route_difference
from planloop.methods.route_preferences.preferences import Preferences
from planloop.methods.route_preferences.trade_off import best_weight
from tests.route_preferences.depot import (
    CVRP,
    MONDAY,
    driven,
    examples,
    method,
    routes_of,
    shortest_with_noise,
    town,
    trained,
)

LINE = town({"A": (3, 0), "B": (4, 0), "C": (-3, 0), "D": (-4, 0)}, capacity=2)
SHORTEST, CROSSED = [["A", "B"], ["C", "D"]], [["A", "C"], ["B", "D"]]
"""They are 16 and 28 long."""
_EAST = {"A": (11, 1), "B": (7, 5), "C": (11, -3), "D": (7, -4), "E": (3, -3)}
TWO_ROUNDS = town(_EAST | {"F": (-5, 3), "G": (-8, 0), "H": (-5, -3)}, capacity=6)
ROUNDS = [list("ABCDE"), list("FGH")]
FRIDAY, TUESDAY = MONDAY + dt.timedelta(88), MONDAY + dt.timedelta(85)


def groups(routes):
    return sorted(sorted(route) for route in routes)


@pytest.fixture(scope="module")
def fridays():
    """Twelve weeks in which the routes cross on Fridays."""
    return trained(examples(driven(LINE, CROSSED if n % 7 == 4 else SHORTEST) for n in range(84)))


def test_a_weekdays_habit_is_listed_with_its_evidence_and_price(fridays):
    listed = {rule["text"]: rule for rule in method(unit="km").rulebook(fridays)["rules"]}
    # A and C share a route for 12, and B and D then go alone for 8 each, or together for 16.
    text = "A → C are driven directly in this order on Fridays: 12 of 12 times, 12 km a day (75.0%)"
    assert listed[text]["pattern"] == {"sequence": ["A", "C"], "weekday": ["Fri"]}
    assert listed[text]["evidence"]["kept_by_shortest"] == 0
    assert {rule["kind"] for rule in listed.values()} == {"sequence"}


def test_the_weekday_comes_from_the_request_or_the_table(fridays):
    assert groups(routes_of(fridays, LINE, FRIDAY)) == CROSSED
    assert groups(routes_of(fridays, replace(LINE, date=FRIDAY))) == CROSSED
    assert groups(routes_of(fridays, replace(LINE, date=FRIDAY), TUESDAY)) == SHORTEST


def test_without_adherence_the_routes_are_the_shortest(fridays):
    assert groups(routes_of(fridays, LINE, FRIDAY, adherence=0)) == SHORTEST


def test_a_veto_frees_its_customers_and_is_listed(fridays):
    veto = [{"sequence": pair, "weekday": "Friday"} for pair in CROSSED]
    assert groups(routes_of(fridays, LINE, FRIDAY, veto=veto)) == SHORTEST
    book = method(veto=veto[:1]).rulebook(fridays)
    assert [rule["pattern"]["sequence"] for rule in book["vetoed"]] == [["A", "C"]]
    assert [rule["pattern"]["sequence"] for rule in book["rules"]] == [["B", "D"]]


@pytest.fixture(scope="module")
def rounds():
    """Six weeks of an eastern round that starts at its far end, and of a western round."""
    return trained(examples(driven(TWO_ROUNDS, ROUNDS) for _ in range(42)))


@pytest.mark.parametrize(
    ("veto", "east"),
    [
        # A adds 8.1 before B, 0.7 between B and C, and 22.1 on a route of its own.
        ({"first": "A"}, "BACDE"),
        # This order is 35.0 long, and the driven one 38.1.
        ({"sequence": ["C", "D"]}, "DCABE"),
        ({"last": "E"}, "ABCDE"),
    ],
)
def test_a_vetoed_customer_goes_where_it_adds_the_least_distance(rounds, veto, east):
    assert sorted(routes_of(rounds, TWO_ROUNDS, TUESDAY)) == ROUNDS
    assert sorted(routes_of(rounds, TWO_ROUNDS, TUESDAY, veto=veto)) == [list(east), ROUNDS[1]]


def test_a_veto_of_another_weekday_changes_nothing(fridays):
    veto = [{"sequence": pair, "weekday": "Tue"} for pair in CROSSED]
    assert groups(routes_of(fridays, LINE, FRIDAY, veto=veto)) == CROSSED
    assert method(veto=veto).rulebook(fridays)["vetoed"] == []


@pytest.mark.parametrize("adherence", [0, 1])
@pytest.mark.parametrize(
    ("pin", "holds"),
    [
        ({"together": ["A", "D"]}, lambda routes: ["A", "D"] in groups(routes)),
        ({"sequence": ["D", "A"]}, lambda routes: ["D", "A"] in routes),
        ({"first": "B"}, lambda routes: "B" in [route[0] for route in routes]),
        ({"last": "A"}, lambda routes: "A" in [route[-1] for route in routes]),
        ({"finish": "side"}, lambda routes: groups(routes) == [["A", "D"], ["B", "C"]]),
    ],
)
def test_a_pin_holds_against_the_history_and_without_one(fridays, pin, holds, adherence):
    sided = replace(LINE, features={"side": (None, "x", "y", "y", "x")})
    for model in (fridays, Preferences()):
        assert holds(routes_of(model, sided, TUESDAY, pin=[pin], adherence=adherence))


def test_a_pin_that_cannot_hold_is_said_and_the_plan_keeps_the_limits(capfd):
    routes_of(Preferences(), LINE, pin=[{"together": ["A", "B", "C"]}])
    assert "keeps this pinned habit: A, B and C share a route." in capfd.readouterr().err


def test_a_pin_matches_ids_as_yaml_spells_them():
    numbered = replace(LINE, customers=("007", "8", "9", "10"))
    assert ["007", "10"] in groups(routes_of(Preferences(), numbered, pin={"together": [7, 10]}))


@pytest.mark.parametrize(
    "pattern",
    [{}, {"first": "A", "last": "B"}, {"together": ["A"]}, {"together": ["A", "A"]}, {"zone": 1}],
)
def test_a_pattern_must_say_one_thing(pattern):
    with pytest.raises(ValueError, match="pin"):
        method(pin=[pattern])


def test_a_misspelt_customer_is_noted_and_an_unknown_column_refused(fridays):
    assert "method.veto.0 names 'Z'" in method(veto={"first": "Z"}).rulebook(fridays)["notes"][1]
    with pytest.raises(InputError, match=r"method\.pin\.0: the customers have no column 'zone'"):
        method(pin={"finish": "zone"}).require_features([LINE], fridays)


def test_a_solve_warns_only_of_customers_that_neither_the_day_nor_the_model_knows(fridays, capfd):
    today = town({"A": (3, 0), "B": (4, 0), "Café": (0, 1)}, capacity=2)
    routes_of(fridays, today, pin={"together": ["Café", "D"]}, veto={"first": "C"})
    assert capfd.readouterr().err == ""
    routes_of(fridays, today, pin={"first": "cafe"}, veto=[{"first": "A"}, {"last": "Z"}])
    pin, veto = capfd.readouterr().err.splitlines()
    assert pin.startswith("Warning: method.pin.0 names 'cafe'")
    assert pin.endswith("Did you mean 'Café'?")
    assert veto.startswith("Warning: method.veto.1 names 'Z'")


def test_a_column_may_be_named_as_its_heading_spells_it():
    sided = replace(LINE, features={"road side": (None, "x", "y", "y", "x")})
    pin = {"finish": "Road Side"}
    method(pin=pin).require_features([sided])
    assert groups(routes_of(Preferences(), sided, pin=pin)) == [["A", "D"], ["B", "C"]]


@pytest.mark.parametrize("pattern", [{"first": False}, {"together": ["A", True]}])
def test_a_name_that_yaml_reads_as_a_truth_value_is_told_to_take_quotes(pattern):
    with pytest.raises(ValueError, match="in quotes"):
        method(veto=pattern)


def test_an_exact_solve_is_left_to_the_baseline(fridays):
    with pytest.raises(OutOfScopeError, match="shortest"):
        method().solve(fridays, Request(LINE, Deadline.after(1), exact=True))


def test_finishing_each_zone_is_found_among_customers_that_never_return():
    days = []
    for day in range(12):
        # Two streets side by side, between which the shortest tour would zigzag.
        points = {f"{day}-{n}": (10 * (1 + n // 2), 1 + n % 2 * 2 + n // 2) for n in range(8)}
        names, zones = list(points), (None, *"nsnsnsns")
        instance = town(points, capacity=9, features={"zone": zones})
        days.append(driven(instance, [names[::2] + names[1::2]]))
    shifted = [replace(each, features={"zone": (None, *"nnssnnss")}) for each in days]
    assert find_habits(CVRP, examples(shifted), ["zone"], seed=0) == ()
    interleaved = [
        driven(each, [[each.customers[n] for n in (0, 1, 4, 5, 2, 3, 6, 7)]]) for each in shifted
    ]
    (habit,) = find_habits(CVRP, examples(interleaved), ["zone"], seed=0)
    assert (habit.pattern.finish, habit.kept, habit.occasions) == ("zone", 24, 24)


def test_a_habit_that_was_given_up_is_no_longer_listed():
    days = examples(driven(LINE, CROSSED if n < 250 else SHORTEST) for n in range(300))
    assert find_habits(CVRP, days[:250], [], seed=0) != ()
    assert find_habits(CVRP, days, [], seed=0) == ()


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "noise"), [(0, 0), (1, 0.05), (2, 0.1), (3, 0.3)])
def test_the_shortest_routes_with_noise_have_no_habit(seed, noise):
    assert find_habits(CVRP, examples(shortest_with_noise(seed, 100, noise)), [], seed=0) == ()


@pytest.mark.parametrize("arm", ["last_weekday", "markov"])
def test_a_rival_follows_the_weekday_and_takes_in_a_new_customer(fridays, arm):
    more = town({"A": (3, 0), "B": (4, 0), "C": (-3, 0), "D": (-4, 0), "E": (0, 1)}, capacity=2)
    for date, usual in ((FRIDAY, CROSSED), (TUESDAY, SHORTEST)):
        assert groups(routes_of(replace(fridays, rival=arm), more, date)) == [*usual, ["E"]]


def test_a_saved_model_has_the_same_habits_and_predictions(fridays, tmp_path):
    own = method()
    own.save(fridays, tmp_path)
    loaded = own.load(tmp_path)
    assert own.rulebook(loaded) == own.rulebook(fridays)
    assert own.predict(loaded, LINE).tolist() == own.predict(fridays, LINE).tolist()


@pytest.mark.parametrize(
    ("routes", "arcs", "stops"),
    [
        ([[1, 2, 3], [4]], 0, 0),
        ([[3, 2, 1], [4]], 4 / 6, 0),
        ([[1, 2], [3, 4]], 3 / 6, 1 / 4),
        ([[1, 2, 3, 4]], 2 / 6, 1 / 4),
    ],
)
def test_differences_count_directed_arcs_and_moved_stops(routes, arcs, stops):
    assert arc_difference(routes, [[1, 2, 3], [4]]) == pytest.approx(arcs)
    assert route_difference(routes, [[1, 2, 3], [4]]) == pytest.approx(stops)


@pytest.mark.parametrize(("limit", "weight"), [(0.1, 0.7), (0.03, 0.4), (-0.5, 0.7)])
def test_full_adherence_is_the_closest_blend_within_the_limit_on_distance(limit, weight):
    found = {"weight": [0, 0.4, 0.7, 1], "arc_difference": [0.7, 0.3, 0.2, 0.25]}
    found["extra_distance"] = [-0.1, 0, 0.04, 0.08]
    assert best_weight(found, {"extra_distance": limit, "seconds": 1}) == weight


@pytest.mark.parametrize(("limit", "weight"), [(0.1, 1), (0.05, 0.4)])
def test_no_distance_is_spent_on_a_blend_that_is_no_closer(limit, weight):
    found = {"weight": [0, 0.4, 0.7, 1], "arc_difference": [0.7, 0.3, 0.295, 0.31]}
    found["extra_distance"] = [-0.1, 0, 0.04, 0.08]
    assert best_weight(found, {"extra_distance": limit}) == weight
