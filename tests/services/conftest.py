import datetime as dt
import os
import time

import pytest

from tests.conftest import ROOT
from tests.services.running import add_bakery, edit_config, running

WEEK = 7 * 24 * 3600


@pytest.fixture(scope="package")
def up(tmp_path_factory):
    """A first `up`, with nothing in Prefect's database.

    `rolls` has missed five Mondays, and the config of `burnt` is broken. `buns` starts without a
    schedule and then gets one, whose time comes while other tests run.
    """
    root = tmp_path_factory.mktemp("up") / "shop"
    add_bakery(root, "rolls", schedule={"cron": "0 3 * * 1", "timezone": "Europe/Paris"})
    os.utime(root / "configs" / "rolls.yaml", (time.time() - 5 * WEEK,) * 2)
    add_bakery(root, "buns")
    (root / "configs" / "burnt.yaml").write_text("problem: [")
    path = os.pathsep.join(str(ROOT / "tests" / each) for each in ("plugin", "project/watch"))
    # A proxy on loopback would hide where a request is going.
    direct = {"no_proxy": "*", "NO_PROXY": "*"}
    notes = str(root.parent / "notes")
    with running(root, PYTHONPATH=path, ADDRESS_LOG=notes, **direct) as started:
        soon = dt.datetime.now(dt.UTC) + dt.timedelta(seconds=75)
        edit_config(root, "buns", schedule=f"{soon.minute} {soon.hour} * * *")
        yield started
