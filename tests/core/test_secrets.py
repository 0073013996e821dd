import subprocess
import traceback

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
