import json
from pathlib import Path

import pytest

import planloop
from planloop import InputError, NoPlanError
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.client import open_client


def solve(path, **options):
    return planloop.solve(path, pipeline="rolls", **options)


def test_without_a_champion_the_baseline_plans_and_says_so(bakery, guests):
    result = solve(guests(20))
    assert (result["plan"], result["model"]) == ({"loaves": 60}, None)
    assert "has no champion" in result["fallback"]


def test_a_plan_that_fails_the_check_never_leaves(bakery, guests, cli):
    ran = cli("solve", guests(2000), "--pipeline", "rolls", "--out", "plan.json")
    assert (ran.code, ran.out, Path("plan.json").exists()) == (1, "", False)
    with pytest.raises(NoPlanError, match="6000 loaves will not do"):
        planloop.solve(guests(2000), problem="bakery")


def test_a_date_keeps_the_plan(bakery, guests):
    solve(guests(20), date="2026-02-01")
    assert json.loads(Path("data/rolls/proposed/2026-02-01.json").read_text()) == {"loaves": 60}


@pytest.mark.slow
def test_solve_uses_the_champion(trained, guests):
    result = solve(guests(20))
    assert (result["plan"], result["cost"], result["fallback"]) == ({"loaves": 40}, 100, None)
    assert result["model"] == {key: trained[key] for key in ("version", "run", "data_version")}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "overrides", "reason"),
    [
        (600, {}, "never saw so many guests"),
        (20, {"method.flaw": "crashes_in_solving"}, "the yeast died"),
        (20, {"method.memory": 3}, "trained with method.memory=10. Retrain it to use 3."),
        (20, {"method.spare": -1}, "39 loaves will not do"),
    ],
)
def test_the_baseline_takes_over_from_a_model(trained, guests, count, overrides, reason):
    result = solve(guests(count), overrides=overrides)
    assert (result["plan"], result["model"]) == ({"loaves": 3 * count}, None)
    assert reason in result["fallback"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "reason"),
    [
        ("**/model/files/ratio.txt", "a checksum differs"),
        ("**/model/manifest.json", "its manifest is not valid"),
    ],
)
def test_the_baseline_takes_over_from_a_damaged_file(trained, guests, pattern, reason):
    next(Path("mlruns").glob(pattern)).write_text("9" * 200)
    result = solve(guests(20))
    assert (result["plan"], result["model"]) == ({"loaves": 60}, None)
    assert reason in result["fallback"]


@pytest.mark.slow
def test_a_first_champion_can_be_withdrawn_and_restored(trained, guests, cli):
    assert "--baseline" in cli("rollback", "rolls").err
    said = cli("rollback", "rolls", "--baseline").out
    assert said == "rolls has no champion, so the baseline plans. It was version 1.\n"
    assert "was withdrawn" in solve(guests(20))["fallback"]
    assert planloop.rollback("rolls", baseline=True)["previous"] is None
    assert planloop.rollback("rolls") == {"pipeline": "rolls", "version": 1, "previous": None}
    assert solve(guests(20))["model"]["version"] == 1


@pytest.mark.slow
def test_promote_rollback_runs_and_compare(trained, guests, cli):
    assert not planloop.retrain("rolls", overrides={"method.spare": 5})["promoted"]
    assert (
        cli("promote", "rolls", 2).out == "The champion of rolls is version 2. It was version 1.\n"
    )
    assert solve(guests(20))["plan"] == {"loaves": 45}
    versions = [open_client(Workspace.find()).get_model_version("rolls", n) for n in "12"]
    assert ["promoted_by_hand" in version.tags for version in versions] == [False, True]

    newest, oldest = cli("runs", "rolls").out.splitlines()[1:]
    assert newest.split()[-5:] == ["2", "(champion)", "refused", "5.000%", "11.500%"]
    assert oldest.split()[-4:] == ["1", "promoted", "0.000%", "11.500%"]
    compared = planloop.compare([trained["run"][:6], "rolls-2"])
    assert compared["differences"]["method.spare"] == [0, 5]
    assert "seed" not in compared["differences"]
    rows = [line.split() for line in cli("compare", "rolls-1", "rolls-2").out.splitlines()]
    assert ["candidate:", "mean", "cost", "100.00", "105.00"] in rows

    assert planloop.rollback("rolls") == {"pipeline": "rolls", "version": 1, "previous": 2}
    assert solve(guests(20))["plan"] == {"loaves": 40}
    with pytest.raises(InputError, match="no earlier champion"):
        planloop.rollback("rolls")
    with pytest.raises(InputError, match="no model version 3"):
        planloop.promote("rolls", 3)

    open_client(Workspace.find()).set_registered_model_alias("rolls", "champion", "2")
    assert solve(guests(20))["model"]["version"] == 2


@pytest.mark.slow
def test_the_solve_flow_plans_with_the_champion(trained, guests):
    from planloop.flows.solve import solve as flow

    assert flow(".", "rolls", guests(20))["plan"] == {"loaves": 40}
