import pytest

from planloop.core.secrets import expand, scrub


def test_a_password_is_encoded_in_a_login_and_other_values_are_not(monkeypatch):
    monkeypatch.setenv("WORD", "a/b@c:d e")
    monkeypatch.setenv("HOST", "db:5432")
    address = expand("postgresql://me:${WORD}@${HOST}/runs", "here")
    assert address == "postgresql://me:a%2Fb%40c%3Ad%20e@db:5432/runs"
    assert scrub(f"{address} refuses a/b@c:d e") == "postgresql://me:***@db:5432/runs refuses ***"


@pytest.mark.parametrize(
    ("text", "clean"),
    [
        ("at http://me:pw@host/a failed", "at http://me:***@host/a failed"),
        ("s3://b/k?X-Amz-Signature=abc&part=2", "s3://b/k?X-Amz-Signature=***&part=2"),
        ("it sent open-sesame", "it sent ***"),
        ("http://host:80/a and ann@example.com", None),
        ("http://host:80/models/north@champion", None),
        ("1 of 2 is true", None),
    ],
)
def test_secrets_are_struck_and_nothing_else(monkeypatch, text, clean):
    monkeypatch.setenv("SOME_TOKEN", "open-sesame")
    monkeypatch.setenv("SHOW_PASSWORD", "true")
    assert scrub(text) == (clean or text)
