import shutil

import pytest

import planloop


@pytest.fixture(scope="session")
def first_depot(tmp_path_factory):
    root = tmp_path_factory.mktemp("depot")
    shops = root / "shops.csv"
    shops.write_text("id,x,y,demand\ndepot,0,0,\na,3,0,4\nb,3,4,5\nc,-3,0,3\nd,-3,-4,7\n")
    planloop.init(root)
    planloop.new("north", "cvrp", shops, overrides={"problem.capacity": 10}, workspace=root)
    planloop.simulate("north", 3, workspace=root)
    return root


@pytest.fixture
def depot(first_depot, tmp_path, monkeypatch):
    """The current folder is a workspace with three days. The best routes are a b and c d."""
    monkeypatch.chdir(shutil.copytree(first_depot, tmp_path / "depot"))
    return tmp_path / "depot"
