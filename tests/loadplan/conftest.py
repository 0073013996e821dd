import pytest

from planloop.core.problem import Known
from planloop.problems.loadplan.problem import Loadplan

# Primary lanes alone need a van to A, a pup to B and a pup to C, which cost 380. With 20 of k2
# sent to B, and k4 after it, two pups that are exactly full cost 200.
TABLES = {
    "lanes": """lane,trailer,capacity,cost,reference
A,pup,100,100,0
A,van,200,180,1
B,pup,100,100,1
C,pup,100,100,1
""",
    "options": """commodity,lane,primary,diversion_cost
k1,A,yes,0
k2,A,yes,0
k2,C,no,5
k2,B,no,2
k3,B,yes,0
k4,C,yes,0
k4,B,no,3
""",
    "volumes": """commodity,volume
k1,70
k2,50
k3,69.5
k4,10.5
""",
}


@pytest.fixture
def problem():
    return Loadplan()


@pytest.fixture
def tables(tmp_path):
    """Write a folder of the tiny terminal's tables. Text replaces one, and None leaves it out."""

    def tables(folder="terminal", **changes):
        path = tmp_path / folder
        path.mkdir(parents=True, exist_ok=True)
        for name, text in (TABLES | changes).items():
            if text is not None:
                (path / f"{name}.csv").write_text(text, encoding="utf-8")
        return path

    return tables


@pytest.fixture
def tiny(tables):
    return Loadplan().read_instance(tables("tiny"))


@pytest.fixture
def known(tiny):
    return Known(tiny)


@pytest.fixture
def tiny_plan():
    """The tiny terminal's best."""
    flows = [
        ("k1", "A", 70),
        ("k2", "A", 30),
        ("k2", "B", 20),
        ("k3", "B", 69.5),
        ("k4", "B", 10.5),
    ]
    return {
        "trailers": [{"lane": lane, "trailer": "pup", "count": 1} for lane in "AB"],
        "flows": [{"commodity": k, "lane": lane, "volume": volume} for k, lane, volume in flows],
    }
