import subprocess
import sys
from pathlib import Path

import pytest

ALONE = ("--problem", "cvrp", "--set", "problem.capacity=10")


def test_solve_prints_the_documented_keys_and_needs_no_workspace(depot, cli):
    Path("planloop.yaml").unlink()
    result = cli("solve", "shops.csv", *ALONE, "--time", 0.05, "--json").json
    assert sorted(map(sorted, result.pop("plan")["routes"])) == [["a", "b"], ["c", "d"]]
    assert result.pop("seconds") > 0
    assert result == {
        "problem": "cvrp",
        "cost": 24,
        "bound": None,
        "optimal": False,
        "model": None,
        "fallback": None,
        "warnings": [],
    }


@pytest.mark.slow
def test_exact_proves_its_bound_and_leaves_standard_output_to_the_result(depot, cli):
    result = cli("solve", "shops.csv", *ALONE, "--exact", "--json").json
    assert (result["cost"], result["bound"], result["optimal"]) == (24, 24, True)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx", "sol", "CSV"])
def test_check_reads_what_solve_writes(depot, cli, suffix):
    Path("day.csv").write_text("customer,demand\na,6\nb,6\n")
    out = f"plans/day.{suffix}"
    assert cli("solve", "day.csv", "--pipeline", "north", "--time", 0.05, "--out", out).code == 0
    ran = cli("check", "day.csv", out, "--pipeline", "north")
    assert (ran.code, ran.out) == (0, "The plan is feasible. Cost 16.\n")


def test_a_check_that_does_not_hold_exits_with_1(depot, cli):
    Path("plan.json").write_text('{"routes": [["a", "b", "c"]]}')
    ran = cli("check", "shops.csv", "plan.json", *ALONE, "--json")
    assert (ran.code, ran.json["feasible"], len(ran.json["violations"])) == (1, False, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "also"),
    [
        (["--help"], {"numpy", "pydantic", "rich"}),
        (["solve", "shops.csv", "--pipeline", "north", "--time", "0.05"], set()),
    ],
)
def test_a_command_imports_nothing_heavy_that_it_does_not_use(depot, arguments, also):
    script = "import sys; from planloop.cli.main import run; assert not run(sys.argv[1:]);"
    command = [sys.executable, "-c", f"{script} print(*sys.modules)", *arguments]
    loaded = set(subprocess.check_output(command, text=True).splitlines()[-1].split())
    heavy = {"dvc", "lightning", "matplotlib", "mlflow", "pandas", "prefect", "sklearn", "torch"}
    assert not loaded & (heavy | also)
