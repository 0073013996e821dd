from pathlib import Path

import pandas as pd
import pytest

from tests.pyomo.models import ROSTER, ROSTER_COST, instance_of, problem_of, solved, source_of

SOLVE = ("solve", "day", "--problem", "pyomo")
SOUND = "m.x = Var(bounds=(1, 2))\nm.o = Objective(expr=m.x)"


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def build(tables)\n    pass", "line 1: SyntaxError"),
        ("\nimport no_such_package", "line 2: ModuleNotFoundError"),
        ("x = 1", "there is no function `build`"),
        ("def build():\n    pass", "line 1: `build()` has the wrong parameters"),
        ("def build(tables):\n    pass", "line 1, on day: `build` returned nothing"),
        (source_of("1 / 0"), "line 4, on day: ZeroDivisionError"),
        (source_of("raise SystemExit(0)"), "line 4, on day: it calls exit(0)"),
        (source_of("tables['staf']"), "The tables are shifts (shift, need), staff (person, wage)"),
        (source_of("def rule(m):\n  return m.y\nm.c = Constraint(rule=rule)"), "line 5, on day"),
        (source_of("range(tables['staff'].wage[0])"), "line 4, on day: TypeError"),
        (source_of("m.x = Var()"), "the model has no objective"),
        (source_of(f"{SOUND}\nm.p = Objective(expr=m.x)"), "the objectives o, p"),
        (
            source_of(f"{SOUND}\nm.a = BooleanVar()\nm.l = LogicalConstraint(expr=~m.a)"),
            "l is logic that no solver takes",
        ),
    ],
    ids=lambda value: value[-30:],
)
def test_a_fault_in_the_model_is_one_line_that_names_its_place(day, write, cli, code, message):
    write({"day/model.py": code})
    ran = cli(*SOLVE)
    assert (ran.code, ran.out) == (2, "")
    (line,) = ran.err.splitlines()
    assert line.startswith(f"Error: {day / 'model.py'}")
    assert message in line


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            ["problem.decision=wrok"],
            "no variable 'wrok'. Set problem.decision to one of work, short",
        ),
        (["problem.decision=work", "problem.keys=person"], "the index of work[007,early] has 2"),
        (["problem.keys=person"], "set `decision` too"),
        (["problem.decision=work", "problem.keys=[person, value]"], "none can be `value`"),
    ],
)
def test_a_decision_that_does_not_fit_the_model_is_refused(day, cli, settings, message):
    ran = cli(*SOLVE, *(part for each in settings for part in ("--set", each)))
    assert ran.code == 2
    assert message in ran.err


def test_what_the_model_prints_goes_to_standard_error(day, write, cli):
    noisy = ROSTER.replace("    return m", "    print('built'); os.write(1, b'raw')\n    return m")
    write({"day/model.py": f"import os\nprint('loaded')\n{noisy}"})
    ran = cli(*SOLVE, "--json")
    assert ran.json["cost"] == ROSTER_COST
    assert all(word in ran.err for word in ("loaded", "built", "raw"))


def test_the_model_may_lie_anywhere_and_leaves_no_file_behind(day, cli, snapshot):
    (day / "model.py").rename("roster.py")
    before = snapshot(Path())
    assert "--set problem.model=FILE" in cli(*SOLVE).err
    assert cli(*SOLVE, "--set", "problem.model=roster.py", "--json").json["cost"] == ROSTER_COST
    assert snapshot(Path()) == before


def test_an_infeasible_model_exits_with_one(day, write, cli):
    write({"day/model.py": source_of(f"{SOUND}\nm.c = Constraint(expr=m.x >= 3)")})
    ran = cli(*SOLVE)
    assert ran.code == 1
    assert "infeasible" in ran.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_a_model_saved_on_windows_runs_as_a_module_and_not_as_a_script(day, write, cli, encoding):
    code = (
        "from __future__ import annotations\nfrom dataclasses import dataclass\n"
        f"@dataclass\nclass Café:\n    seats: int\n{ROSTER}"
        "if __name__ == '__main__':\n    raise SystemExit\n"
    )
    write({"day/model.py": code.replace("\n", "\r\n").encode(encoding)})
    assert cli(*SOLVE, "--json").json["cost"] == ROSTER_COST


def test_a_model_that_changes_its_tables_gets_fresh_ones_each_time():
    body = "tables['t']['n'] += 1\nm.o = Objective(expr=float(tables['t'].n[0]))"
    assert solved(problem_of(), instance_of(body, t=pd.DataFrame({"n": [1.0]})))[1] == 2


@pytest.mark.parametrize(
    "use", ["len(range(n))", "[0, 1, 2][n]", "len([0] * n)", "t.n.iloc[n - 2]"]
)
def test_a_whole_number_serves_where_python_wants_an_integer(use):
    body = f"t = tables['t']; n = t.n[0]\nm.o = Objective(expr=float({use}))"
    assert solved(problem_of(), instance_of(body, t=pd.DataFrame({"n": [2.0]})))[1] == 2


@pytest.mark.parametrize("key", ["decision=on", "keys=no", "keys=[person, off]"])
def test_a_name_that_yaml_reads_as_a_truth_value_is_told_to_take_quotes(day, cli, key):
    ran = cli(*SOLVE, "--set", "problem.decision=work", "--set", f"problem.{key}")
    assert (ran.code, "Put quotes around it" in ran.err) == (2, True)


def test_running_out_of_memory_is_no_fault_of_the_model(day, write, cli):
    write({"day/model.py": source_of("bytearray(2**60)")})
    ran = cli(*SOLVE)
    assert ran.code == 1
    assert ran.err.startswith("Error: There is not enough memory.")


@pytest.mark.parametrize("solver", ["scip", "highs"])
def test_the_longest_time_limit_is_no_limit(day, cli, solver):
    ran = cli(*SOLVE, "--time", "1e20", "--set", f"problem.solver={solver}", "--json")
    assert ran.json["cost"] == ROSTER_COST
