import json
import subprocess
import traceback
from urllib.parse import quote_plus

import pydantic
import pytest

from planloop.core.secrecy.errors import scrubbing_errors
from planloop.core.secrecy.text import expand, scrub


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
        ("host=db password=pw user=me", "host=db password=*** user=me"),
        ("Authorization: Bearer abc.def.ghi.jkl", "Authorization: Bearer ***"),
        ("the bearer of Basic Goods", None),
        ("http://host:80/a and ann@example.com", None),
        ("http://host:80/models/north@champion", None),
        ("1 of 2 is true", None),
    ],
)
def test_secrets_are_struck_and_nothing_else(monkeypatch, text, clean):
    monkeypatch.setenv("SOME_TOKEN", "open-sesame")
    monkeypatch.setenv("SHOW_PASSWORD", "true")
    assert scrub(text) == (clean or text)


class WordyError(KeyError):
    def __str__(self):
        return f"it sent {'-'.join(['open', 'sesame'])}"


def invalid(word):
    try:
        pydantic.TypeAdapter(int).validate_python(word)
    except ValueError as error:
        return error


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (KeyError, KeyError),
        (lambda word: RuntimeError({"sent": word}, word.encode()), RuntimeError),
        (lambda word: FileNotFoundError(2, "No such file", word), FileNotFoundError),
        (lambda word: subprocess.CalledProcessError(1, ["a", word]), subprocess.SubprocessError),
        (lambda word: ExceptionGroup(word, [OSError(word)]), ExceptionGroup),
        (lambda word: WordyError(), WordyError),
        (invalid, ValueError),
        (SystemExit, SystemExit),
    ],
)
def test_an_error_loses_its_secrets_and_keeps_its_type(monkeypatch, make, kind):
    monkeypatch.setenv("SOME_TOKEN", word := "open-sesame")

    @scrubbing_errors
    def fail():
        error = make(word)
        error.add_note(f"It used {word}.")
        raise error from make(word)

    with pytest.raises(kind) as raised:
        fail()
    shown = "".join(traceback.format_exception(raised.value)) + repr(raised.value)
    assert word not in shown
    assert all(part in shown for part in ("It used ***.", "direct cause", "in fail"))


@pytest.mark.parametrize("write", [str, repr, json.dumps, quote_plus, lambda s: str(s.encode())])
@pytest.mark.parametrize(
    "value", ['q9Z@s/w"r\\ü 77x', "q9Zx81LkPw02\n", "-----\nq9Zx81Lk\n77xPw02"]
)
def test_a_variables_secret_is_struck_however_it_is_escaped(monkeypatch, value, write):
    monkeypatch.setenv("ERP_KEY", value)
    assert "q9Z" not in scrub(write(value))


@pytest.mark.parametrize(
    ("text", "clean"),
    [
        ("{'Authorization': 'Token abc1', 'a': 1}", "{'Authorization': 'Token ***', 'a': 1}"),
        ("{'X-API-Key': 'a\"c', 'user': 'me'}", "{'X-API-Key': '***', 'user': 'me'}"),
        ('{"password": "a\\"c"}', '{"password": "***"}'),
        ("https://ghp_0123456789abcdefghij@git.example/r", "https://***@git.example/r"),
        ("ssh://git@git.example/r", "ssh://git@git.example/r"),
        ("AccountKey=a/b==;Pwd={a;b};Uid=me", "AccountKey=***;Pwd=***;Uid=me"),
        ("connect(user='me', password='abc')", "connect(user='me', password='***')"),
    ],
)
def test_what_is_marked_as_a_secret_is_struck(text, clean):
    assert scrub(text) == clean
