import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

import planloop
from tests.conftest import ROOT

# The kernel may hand a signal to any thread. Here it can only be one that is not the main one.
ELSEWHERE = (
    "import threading as t; t.Thread(target=t.Event().wait, daemon=True).start();"
    "s.pthread_sigmask(s.SIG_BLOCK, [s.SIGINT]);"
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sent", "prelude"),
    [(signal.SIGINT, ""), (signal.SIGINT, ELSEWHERE), (signal.SIGKILL, "")],
    ids=["SIGINT", "SIGINT on another thread", "SIGKILL"],
)
def test_a_retraining_that_is_stopped_leaves_no_process_and_the_champion(trained, sent, prelude):
    variables = os.environ | {"PYTHONPATH": str(ROOT / "tests" / "plugin")}
    script = "import signal as s; s.signal(s.SIGINT, s.default_int_handler);"
    script += prelude + "from planloop.cli.main import main; main()"
    command = [sys.executable, "-c", script, "retrain", "rolls", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [*command, "--set=method.flaw=never_trains"], env=variables, start_new_session=True, **pipes
    ) as process:
        assert any("Kneading" in line for line in process.stderr)
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if sent == signal.SIGINT else os.kill)(process.pid, sent)
        try:
            # The workers hold these pipes too, so this returns only once all have ended.
            out, err = process.communicate(timeout=120)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    listed = planloop.runs("rolls")
    assert listed["champion"] == 1
    if sent == signal.SIGINT:
        assert (process.returncode, json.loads(out)) == (130, {"error": "Interrupted."})
        assert (err, listed["runs"][0]["status"]) == ("Error: Interrupted.\n", "killed")
