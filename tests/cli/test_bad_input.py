import shlex
from pathlib import Path

import pytest

GOOD_DAY = "date,customer,demand\n2026-03-01,a,1\n2026-03-02,b,2\n"


@pytest.fixture
def refusal(depot, cli, snapshot):
    """The message of a command that must exit with 2 and leave the workspace as it was."""

    def refusal(command):
        before = snapshot(depot)
        ran = cli(*shlex.split(command))
        assert (ran.code, ran.out) == (2, "")
        assert snapshot(depot) == before
        return ran.err

    return refusal


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2026-03-02,c,11", "capacity"),
        ("2026-03-02,zed,1", "zed"),
        ("2026-03-02,b,-3", "negative"),
        ("2026-13-45,c,3", "2026-13-45"),
        ("2026-03-02,c,lots", "lots"),
    ],
)
def test_one_bad_row_stops_the_whole_ingest(refusal, row, cause):
    Path("orders.csv").write_text(f"{GOOD_DAY}{row}\n")
    message = refusal("ingest north orders.csv")
    assert "orders.csv, line 4" in message
    assert cause in message


def test_a_misspelt_key_in_the_config_is_named_with_its_line(refusal):
    config = Path("configs/north.yaml")
    lines = config.read_text().replace("validation:", "validaton:").splitlines()
    config.write_text("\n".join(lines))
    line = lines.index("  validaton: 0.2") + 1
    expected = f"north.yaml, line {line}, split.validaton: unknown key. Did you mean validation?"
    assert expected in refusal("retrain north")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("retrain north", "north: too few periods to split: there are 3"),
        ("retrain north --set label.secnds=1", "--set label.secnds: unknown key"),
        ("retrain north --data-version abcdef12", "abcdef12 is not in the DVC cache"),
        ("retrain north --set base=shops.csv", "not directly in data/north/base"),
        ("retrain nort", "no pipeline named 'nort'. Choose one of: north."),
        ("retrain", "Give either a pipeline's NAME, or --all"),
        ("new south --problem cvrp --base gone.vrp", "--base gone.vrp: there is no such file"),
        ("new south --problem vrp --base shops.csv", "there is no problem named 'vrp'"),
        ("new south --problem cvrp --base shops.csv", "problem.capacity"),
        ("new south --problem cvrp --base shops.csv --set problem.capacity=6", "shops.csv, line 6"),
        ("simulate north --periods 0", "--periods 0"),
        ("simulate north --periods 2 --seed -1", "--seed -1"),
        ("simulate north", "--periods"),
        ("ingest north gone.csv", "gone.csv"),
        ("ingest north shops.csv --date 1.2.26", "--date 1.2.26: this is not a date"),
        ("solve shops.csv", "Give either --pipeline NAME or --problem P"),
        ("solve shops.csv --pipeline north --time 0", "--time 0"),
        ("solve shops.csv --pipeline north --time nan", "--time nan"),
        ("solve shops.csv --pipeline north --out plan.pdf", "Use .json, .csv, .xlsx, .html, .sol"),
        ("solve shops.csv --pipeline north --out shops.csv", "would overwrite the instance"),
        ("solve shops.csv --problem cvrp --date 2026-03-01", "Use --pipeline"),
        ("check shops.csv gone.sol --pipeline north", "gone.sol"),
        ("compare north-1", "at least two runs"),
        ("reproduce north-1", "matches 'north-1'"),
        ("promote north 1", "north has no model yet"),
        ("rollback north", "north has no model yet"),
        ("demo tsp", "there is no problem named 'tsp'"),
        ("init shops.csv", "a workspace cannot be made here"),
        ("runs north -C .", "No such option: -C. Put it before the command."),
        ("slove", "slove"),
    ],
)
def test_a_bad_argument_is_named(refusal, command, message):
    assert message in refusal(command)


def test_with_json_an_error_is_one_object_too(depot, cli):
    ran = cli("retrain", "north", "--json")
    assert ran.code == 2
    assert ran.err == f"Error: {ran.json['error']}\n"
