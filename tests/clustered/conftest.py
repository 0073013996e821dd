import pytest

from planloop.core.settings import TableSettings
from planloop.problems.clustered.problem import Clustered
from planloop.problems.clustered.settings import ClusteredSettings


@pytest.fixture
def clustered():
    """Make the problem with these `problem.*` keys."""

    def clustered(tables=None, **keys):
        return Clustered(ClusteredSettings(**keys), TableSettings(**tables or {}))

    return clustered


@pytest.fixture
def file(tmp_path):
    def file(name, text):
        (tmp_path / name).write_bytes(text.encode())
        return tmp_path / name

    return file


@pytest.fixture
def four_text():
    """Two 3-4-5 triangles at the depot: the routes 1 2 and 3 4 are 12 long and carry 9 and 10."""
    return """\
NAME: four
DIMENSION: 5
VEHICLES: 2
GVRP_SETS: 3
CAPACITY: 10
NODE_COORD_SECTION
1 0 0
2 3 0
3 3 4
4 -3 0
5 -3 -4
GVRP_SET_SECTION
 1 2 3 -1
 2 4 -1
 3 5 -1
 DEMAND_SECTION
 1 9
 2 3
 3 7
EOF
"""


@pytest.fixture
def four(clustered, file, four_text):
    return clustered().read_instance(file("four.gvrp", four_text))


@pytest.fixture
def shops_text():
    return """\
customer,cluster,x,y,demand
depot,,0,0,
a,east,3,0,4
b,east,3,4,5
c,007,-3,0,3
d,west,-3,-4,7
"""


@pytest.fixture
def shops(clustered, file, shops_text):
    return clustered(capacity=10).read_instance(file("shops.csv", shops_text))


@pytest.fixture(scope="session")
def districts(tmp_path_factory):
    problem = Clustered(ClusteredSettings(fleet="at_most"))
    return problem.read_instance(problem.write_demo(tmp_path_factory.mktemp("demo")).base)
