from dataclasses import replace

import pytest

from tests.timber.tiny import plan, timber, trip

SECOND = trip(forest="F2", tonnes=30, load_start=540, unload_start=1200)
AT_F2 = {"forest": "F2", "load_start": 315}


def test_the_cost_is_driving_waiting_and_unmet_demand(tiny):
    verdict = timber(longest_duty=1000).check(tiny, plan(SECOND, trip(tonnes=40)))
    loaded, empty = 50 + 40, 10 + 42.5 + 20
    waiting = (540 - 510) + (1200 - 630)
    assert verdict.violations == ()
    assert verdict.cost == pytest.approx(2 * loaded + 1.6 * empty + waiting + 100 * (30 + 10))


@pytest.mark.parametrize(
    ("key", "amount"),
    [
        ("loaded_km_cost", 50),
        ("empty_km_cost", 30),
        ("waiting_hour_cost", 0.75),
        ("unmet_tonne_cost", 100),
    ],
)
def test_each_price_is_paid_on_its_own_amount(tiny, key, amount):
    free = {name: 0 for name in timber().settings.model_dump() if name.endswith("_cost")}
    verdict = timber(**free | {key: 1}).check(tiny, plan(trip(unload_start=465)))
    assert verdict.cost == pytest.approx(amount)


def test_doing_nothing_is_allowed_and_costs_all_demand(tiny):
    verdict = timber().check(tiny, plan())
    assert (verdict.feasible, verdict.cost) == (True, 11_000)


@pytest.mark.parametrize(
    ("valid", "invalid", "message"),
    [
        ([trip(tonnes=40)], [trip(tonnes=40.01)], "above its capacity of 40 t"),
        ([trip(tonnes=0.01)], [trip(tonnes=0)], "a trip carries more than 0"),
        ([trip(day=4)], [trip(day=5)], "works outside the week"),
        ([trip(day=0)], [trip(day=-1)], "works outside the week"),
        ([trip(load_start=270)], [trip(load_start=271)], "no multiple of 45"),
        ([trip(unload_start=465)], [trip(unload_start=480)], "none of the mill's slots"),
        (
            [trip(load_start=360, unload_start=465)],
            [trip(load_start=360)],
            "reaches M1 at 07:45, too late for its slot at 07:00",
        ),
        (
            [trip(load_start=45)],
            [trip(load_start=0)],
            "leaves at -00:15, before the day starts",
        ),
        (
            [trip(load_start=450, unload_start=1200)],
            [trip(load_start=405, unload_start=1200)],
            "works 880 minutes, above the limit 840",
        ),
        (
            [trip(tonnes=40), trip(day=1, tonnes=20)],
            [trip(tonnes=40), trip(day=1, tonnes=20.5)],
            "Forest F1 gives 60.5 t of pine, above its supply of 60 t",
        ),
        (
            [trip(**AT_F2, mill="M2", product="spruce", unload_start=480)],
            [trip(**AT_F2, mill="M2", product="spruce", unload_start=480, tonnes=11)],
            "Mill M2 gets 1 t of spruce above its demand",
        ),
        (
            [trip(**AT_F2)],
            [trip(**AT_F2, product="spruce")],
            "Mill M1 gets 10 t of spruce above its demand",
        ),
        (
            [trip(), trip(truck="V2", day=1)],
            [trip(), trip(truck="V2")],
            "Forest F1 needs 2 loaders on day 0 at 05:15, but has 1",
        ),
        ([trip(), trip(truck="V4")], [trip(), trip(truck="V3")], "needs 2 loaders"),
        (
            [trip(), trip(truck="V2", **AT_F2), trip(truck="V4", load_start=270)],
            [trip(), trip(truck="V2", **AT_F2), trip(truck="V3", load_start=270)],
            "Mill M1 needs 3 loaders on day 0 at 07:00, but has 2",
        ),
    ],
)
def test_a_plan_just_inside_a_rule_passes_and_one_outside_breaks_it(tiny, valid, invalid, message):
    assert timber().check(tiny, plan(*valid)).violations == ()
    (violation,) = timber().check(tiny, plan(*invalid)).violations
    assert message in violation


@pytest.mark.parametrize(
    ("key", "valid", "invalid", "message"),
    [
        ("day_start", 300, 301, "leaves at 05:00, before the day starts at 05:01"),
        ("day_end", 1270, 1269, "returns at 21:10, after the day ends at 21:09"),
        ("longest_duty", 970, 969, "works 970 minutes"),
        ("loading_time", 45, 46, "reaches M1 at 07:01"),
        ("unloading_time", 75, 76, "reaches F2 at 09:01, too late for its slot at 09:00"),
        ("loading_step", 15, 30, "minute 315, which is no multiple of 30"),
        ("weekly_trips", 2, 1, "Truck V1 makes 2 trips, above the limit 1"),
        ("forest_loaders", 1, 0, "needs 1 loader on day 0"),
        ("mill_loaders", 1, 0, "needs 1 loader on day 0"),
    ],
)
def test_each_limit_follows_its_key(tiny, key, valid, invalid, message):
    def violations(value):
        problem = timber(**{"longest_duty": 1440, key: value})
        return problem.check(tiny, plan(trip(), SECOND)).violations

    assert violations(valid) == ()
    assert message in violations(invalid)[0]


def test_a_truck_cannot_make_two_trips_at_once(tiny):
    (violation,) = timber().check(tiny, plan(trip(), trip(**AT_F2))).violations
    assert "reaches F2 at 08:30, too late" in violation


def test_a_plan_that_needs_a_missing_road_has_no_cost(tiny):
    verdict = timber().check(tiny, plan(trip(mill="M2", unload_start=480)))
    assert verdict.cost is None
    assert "drives from F1 to M2, where there is no road" in verdict.violations[0]


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        ({}, "needs `trips`"),
        (plan("V1"), "Trip 1 is not an object"),
        (plan(trip(), trip(mill=None)), "Trip 2 has no mill"),
        (plan(trip(truck="V9")), "unknown truck 'V9'"),
        (plan(trip(forest=["F1"])), "unknown forest"),
        (plan(trip(day=0.5)), "not a usable whole number"),
        (plan(trip(tonnes=float("nan"))), "not a usable number"),
        (plan(trip(tonnes=True)), "not a usable number"),
        (plan(trip(load_start="soon")), "not a usable number"),
    ],
)
def test_an_unreadable_plan_gets_a_violation_and_no_cost(tiny, broken, message):
    verdict = timber().check(tiny, broken)
    assert verdict.cost is None
    assert message in verdict.violations[0]


def test_an_executed_plan_has_a_cost_even_where_it_breaks_the_rules(tiny):
    late = replace(tiny, executed=plan(trip(load_start=370, tonnes=120)))
    assert timber().executed_cost(late) == pytest.approx(2 * 50 + 1.6 * 30 + 100 * 10)
    assert timber().executed_cost(tiny) is None
