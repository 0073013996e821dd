import datetime as dt

import numpy as np
import pytest

from planloop.config.setup import configure_problem
from planloop.problems.loading.item_classes import nearest_class
from planloop.problems.loading.problem import Loading
from planloop.problems.loading.settings import LoadingSimulation

DATES = [dt.date(2026, 1, day) for day in range(1, 9)]


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    demo = Loading().write_demo(tmp_path_factory.mktemp("demo"))
    keys = {key: value for key, value in demo.overrides.items() if key.startswith("problem.")}
    return configure_problem("loading", keys)[1].read_instance(demo.base)


def days(base, dates=DATES, seed=0, **keys):
    return [p.instance for p in Loading().simulate(base, dates, LoadingSimulation(**keys), seed)]


def test_by_default_only_the_items_change(base):
    assert (len(base.sites.customers), nearest_class(base.cargo)) == (25, 2)
    for day in days(base):
        assert (day.sites.customers, day.floor) == (base.sites.customers, base.floor)
        assert (day.sites.windows == base.sites.windows).all()


def test_a_day_depends_on_its_date_and_the_seed_alone(base):
    prints = [Loading().fingerprint(day) for day in days(base, geography="RC")]
    assert len(set(prints)) == len(DATES)
    assert Loading().fingerprint(days(base, DATES[-1:], geography="RC")[0]) == prints[-1]
    assert Loading().fingerprint(days(base, DATES[-1:], 1, geography="RC")[0]) != prints[-1]


@pytest.mark.parametrize(("packing_class", "most"), [(2, 9), (3, 8), (4, 7), (5, 6)])
def test_items_span_their_class_and_are_recognised_as_of_it(base, packing_class, most):
    cargoes = [day.cargo for day in days(base, packing_class=packing_class)]
    items = np.vstack([cargo.items for cargo in cargoes])
    assert (items.min(axis=0).tolist(), items.max(axis=0).tolist()) == (
        [2, 4],
        [2 * most, 4 * most],
    )
    counts = {count for cargo in cargoes for count in np.diff(cargo.starts)[1:].tolist()}
    assert counts == set(range(1, packing_class + 1))
    assert np.median([nearest_class(cargo) for cargo in cargoes]) == packing_class


@pytest.mark.parametrize("geography", ["base", "R", "C", "RC"])
def test_drawn_windows_can_be_reached_and_are_stored(base, geography, tmp_path):
    problem, widths = Loading(), []
    for windows in ("narrow", "wide"):
        for number, day in enumerate(days(base, DATES[:2], geography=geography, windows=windows)):
            folder = tmp_path / f"{windows}{number}"
            folder.mkdir()
            problem.store_period(day, base, folder)
            assert problem.fingerprint(problem.load_period(folder, base)) == problem.fingerprint(
                day
            )
        widths.append(problem.profile(day).amounts["mean width of a window"])
    assert widths[1] > 2 * widths[0]


def test_a_floor_of_few_units_gets_finer_items_and_a_free_fleet(four):
    (day,) = days(four, DATES[:1])
    assert (day.floor, day.unit, day.sites.vehicles) == ((4, 6), 0.1, None)


def test_the_bases_windows_do_not_go_with_other_places():
    with pytest.raises(ValueError, match="only its own geography"):
        LoadingSimulation(geography="R", windows="base")
