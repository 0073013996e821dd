"""docs/tutorials/roster.md, run as it is written."""

import json
import re
from pathlib import Path

import pytest

from tests.manual.pages import commands, files, follow, text

KEYED = (
    "--set=problem.decision=work",
    "--set=problem.keys=person,day,shift",
    "--set=problem.model=model.py",
)
PAGE, FILES, COMMANDS = (read("roster") for read in (text, files, commands))


def breaches(result):
    work = [(row["person"], row["day"], row["shift"]) for row in result["plan"]["decisions"]]
    trainees = sum(person.startswith("T") and shift == "late" for person, _, shift in work)
    return trainees, sum((person, day) == ("Ann", "Sat") for person, day, _ in work)


@pytest.mark.slow
def test_the_tutorial_learns_both_rules_and_they_reach_new_people(prefect_server, write, cli):
    write(FILES)
    printed = follow(COMMANDS)
    assert "Promoted: version 1" in printed["retrain"]
    assert printed["rules"] == re.search(r"```text\n(.*?)```", PAGE, re.DOTALL)[1]

    seen = "".join(path.read_text() for path in Path("history").glob("*/staff.csv"))
    trainees = re.findall(r"(\w+),trainee", Path("next_week/staff.csv").read_text())
    assert [name in seen for name in trainees] == [False, False]
    assert all(breaches(cli("solve", "next_week", "--problem", "pyomo", *KEYED, "--json").json))
    assert breaches(cli("solve", "next_week", "--pipeline", "cafe", "--json").json) == (0, 0)
    assert breaches(json.loads(Path("plan.json").read_text())) == (0, 1)

    number = re.search(r"(\d)\. .*person Ann", printed["rules"])[1]
    row = re.search(
        r"<td>removed</td><td>Ann</td><td>Sat</td>.*?</tr>", Path("plan.html").read_text()
    )
    assert row[0].endswith(f"<td>{number}</td></tr>")
