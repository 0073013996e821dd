"""What is refused before anything listens."""

import pytest

import planloop
from planloop.workspace.access import require_protection


@pytest.fixture(autouse=True)
def no_password(monkeypatch):
    monkeypatch.delenv("PLANLOOP_PASSWORD", raising=False)
    monkeypatch.delenv("PREFECT_API_URL", raising=False)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7", "planner.example", "0"])
def test_beyond_loopback_a_password_is_needed(host, monkeypatch):
    with pytest.raises(planloop.InputError, match="PLANLOOP_PASSWORD"):
        require_protection(host)
    monkeypatch.setenv("PLANLOOP_PASSWORD", "8 letter")
    require_protection(host)


@pytest.mark.parametrize("host", ["127.0.0.1", "127.0.0.2", "::1", "localhost"])
def test_on_loopback_none_is(host):
    require_protection(host)


@pytest.mark.parametrize(
    ("flags", "site", "password", "expected"),
    [
        ([], "", "7 chars", "at least 8 ASCII"),
        ([], "", "pâtisserie", "at least 8 ASCII"),
        (["--mlflow-port=65536"], "", "", "--mlflow-port 65536: give a port"),
        (["--mlflow-port=4200"], "", "", "cannot share port 4200"),
        ([], "prefect: {database: 'mysql://a:hunter22@db/x'}", "", "no PostgreSQL address"),
        ([], "prefect: {uri: 'a:hunter22@server'}", "", "no web address"),
        ([], "prefect: {database: '${NOT_SET}'}", "", "NOT_SET is not set"),
    ],
)
def test_bad_input_gets_one_message(cli, tmp_path, monkeypatch, flags, site, password, expected):
    planloop.init(tmp_path)
    (tmp_path / "planloop.yaml").write_text(f"format: 1\n{site}\n")
    monkeypatch.setenv("PLANLOOP_PASSWORD", password)
    ran = cli("-C", tmp_path, "up", *flags, "--json")
    assert ran.code == 2
    assert expected in ran.json["error"]
    assert "hunter22" not in ran.err
