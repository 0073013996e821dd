import pytest

from planloop.core.problem import Known
from planloop.core.settings import TableSettings
from planloop.optimisation.routing.model.settings import CvrpSettings
from planloop.problems.cvrp.problem import Cvrp


@pytest.fixture
def cvrp():
    """Make the problem with these `problem.*` keys."""

    def cvrp(tables=None, **keys):
        return Cvrp(CvrpSettings(**keys), TableSettings(**tables or {}))

    return cvrp


@pytest.fixture
def file(tmp_path):
    def file(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return path

    return file


@pytest.fixture
def four_text():
    """Two 3-4-5 triangles at the depot: the routes 1 2 and 3 4 are 12 long and carry 9 and 10."""
    return """\
NAME : four
TYPE : CVRP
DIMENSION : 5
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 3 0
3 3 4
4 -3 0
5 -3 -4
DEMAND_SECTION
1 0
2 4
3 5
4 3
5 7
DEPOT_SECTION
1
-1
EOF
"""


@pytest.fixture
def four(cvrp, file, four_text):
    return cvrp().read_instance(file("four.vrp", four_text))


@pytest.fixture
def shops(cvrp, file):
    """The same four customers as a table, with ids that are easy to spoil."""
    text = "id,x,y,demand\ndepot,0,0,\n007,3,0,4\nNA,3,4,5\n=1+1,-3,0,3\n<b>é,-3,-4,7\n"
    return cvrp(capacity=10).read_instance(file("shops.csv", text))


@pytest.fixture
def known(four):
    return Known(four)
