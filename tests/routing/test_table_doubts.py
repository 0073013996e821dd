"""Distance tables that do not fit their customers: refusals and warnings."""

import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.core.settings import TableSettings
from planloop.core.warnings import collecting
from planloop.optimisation.routing.model.settings import CvrpSettings
from planloop.problems.clustered.problem import Clustered
from planloop.problems.clustered.settings import ClusteredSettings
from planloop.problems.cvrp.problem import Cvrp
from planloop.problems.loading.problem import Loading
from planloop.problems.loading.settings import LoadingSettings

KINDS = {
    "cvrp": (Cvrp, CvrpSettings, {"capacity": 5}, "id,demand\ndepot,\nP,1\nQ,1\n"),
    "clustered": (
        Clustered,
        ClusteredSettings,
        {"capacity": 5},
        "id,cluster,demand\ndepot,,\nP,1,1\nQ,2,1\n",
    ),
    "loading": (
        Loading,
        LoadingSettings,
        {"floor": (4, 4)},
        "id,width,length\ndepot,,\nP,1,1\nQ,1,1\n",
    ),
}
MORNING = "id,demand,earliest,latest\ndepot,,06:00,\nP,1,,16:45\nQ,1,,16:45\n"
BARE = "id,demand,earliest,latest\ndepot,,0,\nP,1,,900\nQ,1,,900\n"
# The straight lines are 11.1, 22.2 and 11.1 km.
MERIDIAN = "id,lat,lon,demand\ndepot,48.0,9,\nP,48.1,9,1\nQ,48.2,9,1\n"


def legs(heading, *values):
    return "from,to,{}\ndepot,P,{}\ndepot,Q,{}\nP,Q,{}\n".format(heading, *values)


@pytest.fixture
def read(tmp_path):
    """The problem, the instance and the warnings for this table."""

    def read(table, customers=None, kind="cvrp", **keys):
        problem_type, settings, own, usual = KINDS[kind]
        (tmp_path / "roads.csv").write_text(table)
        (tmp_path / "shops.csv").write_text(customers or usual)
        keys |= own | {"distances": tmp_path / "roads.csv"}
        problem = problem_type(settings(**keys), TableSettings())
        with collecting() as found:
            instance = problem.read_instance(tmp_path / "shops.csv")
        return problem, instance, " ".join(found.sentences())

    return read


@pytest.mark.parametrize("kind", KINDS)
def test_a_customer_who_is_cut_off_is_named(read, kind):
    with pytest.raises(InputError, match="line 4: customer 'Q' cannot be reached from the depot"):
        read(",depot,P,Q\ndepot,0,7,null\nP,6,0,1e9\nQ,8,4,0\n", kind=kind)
    with pytest.raises(InputError, match="line 3: customer 'P' has no way back to the depot"):
        read(",depot,P,Q\ndepot,0,7,9\nP,-1,0,inf\nQ,8,4,0\n", kind=kind)


def test_a_customer_behind_another_is_cut_off_on_a_day_without_that_one(read, tmp_path):
    problem, base, warnings = read(legs("km", 7, "inf", 4) + "Q,depot,9\n")
    assert not warnings
    (tmp_path / "day.csv").write_text("customer,demand\nQ,1\n")
    with pytest.raises(InputError, match="'Q' cannot be reached"):
        problem.read_instance(tmp_path / "day.csv", Known(base))


def test_a_window_is_out_of_reach_by_the_durations_of_open_legs(read):
    table = legs("km,minutes", "1,400", "inf,inf", "1,300") + "Q,depot,1,1\n"
    with pytest.raises(InputError, match="no vehicle can be there before 17:40"):
        read(table, MORNING)


@pytest.mark.parametrize("kind", KINDS)
def test_zeros_are_warned_of(read, kind):
    assert "every distance from and to customer 'Q' is 0" in read(legs("km", 7, 0, 0), kind=kind)[2]
    assert "every distance in the distance table is 0" in read(legs("km", 0, 0, 0), kind=kind)[2]
    assert not read(legs("km", 7, 7, 0), kind=kind)[2]


@pytest.mark.parametrize(
    ("table", "customers", "keys", "warning"),
    [
        (legs("km", 13, 26, 13), MERIDIAN, {}, ""),
        (legs("distance (miles)", 8, 16, 8), MERIDIAN, {}, ""),
        (legs("distance", 13, 26, 2), MERIDIAN, {}, "(2 km against 11.1 km)"),
        (legs("distance", 13000, 26000, 2000), MERIDIAN, {}, "(2 km against 11.1 km)"),
        (legs("distance_m", 13, 26, 13), MERIDIAN, {}, "far below the straight line"),
        (legs("km,minutes", "7,9", "9,0", "4,0"), None, {}, "every duration from and to"),
        (legs("km,minutes", "7,9", "9,9", "4,5"), MORNING, {"speed": 40}, "speed is not used"),
        (legs("km,duration", "7,9", "9,9", "4,5"), MORNING, {}, "state no unit"),
        (legs("km,duration", "7,9", "9,9", "4,5"), None, {}, ""),
        (legs("km,duration (s)", "7,9", "9,9", "4,5"), BARE, {}, "bare numbers in the windows"),
        (legs("distance (km)", 7, 9, 4), MORNING, {}, "each unit counts as a minute's drive"),
        (legs("distance (km)", 7, 9, 4), MORNING, {"speed": 40}, ""),
        (legs("distance", 7, 9, 4), MORNING, {}, ""),
        (legs("distance (m)", 70, 90, 40), MORNING, {"speed": 40}, "set problem.speed=40000"),
        (legs("distance (m)", 70, 90, 40), MORNING, {"speed": 40000}, ""),
        ("miles,depot,P,Q\ndepot,0\nP,7,0\nQ,9,4,0\n", MORNING, {}, "has lengths"),
        ("seconds,depot,P,Q\ndepot,0\nP,7,0\nQ,9,4,0\n", MORNING, {}, "seconds or hours"),
    ],
)
def test_short_cuts_and_doubtful_units_are_warned_of(read, table, customers, keys, warning):
    warnings = read(table, customers, **keys)[2]
    assert warning in warnings if warning else not warnings


def test_an_old_pipeline_keeps_huge_explicit_weights(tmp_path):
    (path := tmp_path / "a.vrp").write_text(
        "DIMENSION: 3\nCAPACITY: 5\nDEMAND_SECTION\n1 0\n2 1\n3 1\n"
        "EDGE_WEIGHT_FORMAT: LOWER_ROW\nEDGE_WEIGHT_SECTION\n7 9 99999\n"
    )
    instance = Cvrp(CvrpSettings(), TableSettings(old_reading=True)).read_instance(path)
    assert instance.distances.matrix()[1, 2] == 99999
