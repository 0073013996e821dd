import pytest

from planloop import InputError
from planloop.config.document import Document, parse_assignments
from planloop.config.setup import configure

CONFIG = """\
problem:
  name: cvrp
base: base.vrp
solve:
  seconds: 2
"""


@pytest.fixture
def setup(tmp_path):
    (tmp_path / "base.vrp").touch()

    def setup(*assignments, text=CONFIG):
        document = Document.parse(text, "north.yaml").override(parse_assignments(assignments))
        return configure(document, tmp_path)

    return setup


def test_set_overrides_the_file_with_yaml_values(setup):
    resolved = setup("solve.seconds=0.5", "problem.depot=[1, 2]", "gate.refit=false").resolved
    assert resolved["solve"]["seconds"] == 0.5
    assert resolved["problem"]["depot"] == [1, 2]
    assert resolved["gate"]["refit"] is False
    assert resolved["method"]["name"] == "edge_fixing"


@pytest.mark.parametrize("written", ["007", "1:30", "0x1A", "12", "#7", "@HQ", "&co", ","])
def test_an_id_stays_as_written(setup, written):
    assert setup(f"problem.depot={written}").resolved["problem"]["depot"] == written


@pytest.mark.parametrize("written", ["1.10", "NO"])
def test_an_id_that_yaml_would_respell_needs_quotes(setup, written):
    with pytest.raises(InputError, match="write this id in quotes"):
        setup(f"problem.depot={written}")
    assert setup(f"problem.depot='{written}'").resolved["problem"]["depot"] == written


def test_a_method_key_needs_no_method_name(setup):
    assert setup("method.variant=paper").resolved["method"]["variant"] == "paper"


def test_a_resolved_config_resolves_to_itself(setup, tmp_path):
    resolved = setup("split.test=5").resolved
    assert configure(Document(resolved), tmp_path).resolved == resolved


def test_one_gate_rule_can_be_changed(setup, tmp_path):
    document = Document(setup().resolved).override({"gate.rules.1.tolerance": 0.5})
    assert [rule.tolerance for rule in configure(document, tmp_path).rules] == [0, 0.5, 0.001]


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("  secnds: 3", "line 6, solve.secnds: unknown key. Did you mean seconds?"),
        ("splt:\n  test: 3", "line 6, splt: unknown key. Did you mean split?"),
        ("split:\n  test: many", "line 7, split.test: it should be a valid integer"),
        ("method:\n  varient: x", "line 7, method.varient: unknown key. Did you mean variant?"),
        ("method:\n  name: magic", "line 7, method.name: there is no method named 'magic'"),
        ("method:\n  name: ratio", "line 7, method.name: ratio does not work on cvrp"),
        ("simulate:\n  nois: 1", "line 7, simulate.nois: unknown key. Did you mean noise?"),
        ("gate:\n  rules:\n  - metrc: gap", "line 8, gate.rules.0.metrc: unknown key"),
        ("reference: gone.sol", "line 6, reference: "),
        ("solve:\n  seconds: 1", "line 6, solve: already set on line 4"),
        ("\tseed: 1", "line 6: this is not valid YAML"),
    ],
)
def test_a_fault_in_the_file_is_named_by_line_and_key(setup, extra, message):
    with pytest.raises(InputError) as raised:
        setup(text=f"{CONFIG}{extra}\n")
    assert f"north.yaml, {message}" in str(raised.value)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("solve.seconds=0", "--set solve.seconds: it should be greater than 0, not 0."),
        ("solve.seconds=.nan", "--set solve.seconds: it should be a finite number"),
        ("problem.capacty=3", "--set problem.capacty: unknown key. Did you mean capacity?"),
        ("solve.seconds.x=1", "--set solve.seconds.x: solve.seconds has no part 'x'"),
        ("seed", "--set seed: write KEY=VALUE"),
        ("seed=[", "--set seed, line 1: this is not valid YAML"),
    ],
)
def test_a_fault_in_set_is_named_by_its_key(setup, assignment, message):
    with pytest.raises(InputError) as raised:
        setup(assignment)
    assert str(raised.value).startswith(message)


def test_aliases_cannot_unfold_without_end():
    with pytest.raises(InputError, match="too large or too deeply nested"):
        Document.parse("a: &a [*a]", "north.yaml")
