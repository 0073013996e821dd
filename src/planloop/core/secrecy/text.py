"""Secrets come from the environment, and are hidden in all text that leaves the process."""

import json
import os
import re
from urllib.parse import quote, quote_plus, unquote

from planloop.core.errors import InputError

HIDDEN = "***"

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_SECRET_NAME = re.compile(
    r"PASSWORD|PASSWD|SECRET|TOKEN(?!IZER)|AUTH_STRING|(API|ACCESS|PRIVATE)_?KEY|_(PASS|PWD|KEY)$",
    re.I,
)
_PASSWORD = re.compile(r"(://[^\s/:@]*:)([^\s/]+)(@[^\s@]*)")
_LABEL = r"(?:password|passwd|pwd|secret|token|(?:api|access|account)[-_]?key)"
# In each, the secret is what follows the first group.
_MARKED = tuple(
    re.compile(pattern, re.I)
    for pattern in (
        r"([?&][\w-]*(?:password|token|key|secret|sig\w*)=)[^\s&'\"]+",  # An address's query
        r"(://)[^\s/:@]{20,}(?=@)",  # A token in the place of a user's name
        rf"({_LABEL}=['\"]?)(?:\{{[^}}]*\}}|[^\s;&'\"]+)",  # A connection string
        rf"({_LABEL}['\"]: ?b?(['\"]))(?:\\.|(?!\2).)+",  # A dictionary or JSON
        r"(\bAuthorization['\"]?: ?b?['\"]?(?:Basic|Bearer|Token) |\bBearer (?=\S{12}))[^\s;&'\"]+",
    )
)
# A shorter value, such as `1` or `true`, would also be hidden in ordinary words and numbers.
_MIN_SECRET_LENGTH = 6

_known: set[str] = set()


def expand(text: str, place: str) -> str:
    """Fill in each `${VARIABLE}`. In an address's user and password, any character is safe."""

    def value(match: re.Match[str]) -> str:
        if (found := os.environ.get(match[1])) is None:
            raise InputError(f"{place}: the environment variable {match[1]} is not set. Set it.")
        before, after = text[: match.start()], text[match.end() :]
        in_login = re.search(r"://[^/@]*$", before) and re.match(r"[^/]*@", after)
        return quote(found, safe="") if in_login else found

    expanded = _VARIABLE.sub(value, text)
    if login := _PASSWORD.search(expanded):
        keep_secret(login[2], unquote(login[2]))
    return expanded


def keep_secret(*values: str) -> None:
    """Make `scrub` hide these values from now on."""
    _known.update(values)


def scrub(text: str) -> str:
    """The text with `***` for known secrets, and for what is marked as a password or token."""
    named = (value for name, value in os.environ.items() if _SECRET_NAME.search(name))
    secrets = {form for value in (*_known, *named) for form in _forms(value.strip())}
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= _MIN_SECRET_LENGTH:
            text = text.replace(secret, HIDDEN)
    text = _PASSWORD.sub(rf"\1{HIDDEN}\3", text)
    for pattern in _MARKED:
        text = pattern.sub(rf"\1{HIDDEN}", text)
    return text


def _forms(secret: str) -> tuple[str, ...]:
    """The secret as it is, line by line, and as Python, JSON and addresses escape it."""
    raw = os.fsencode(secret)
    escaped = repr(secret)[1:-1], repr(raw)[2:-1], json.dumps(secret)[1:-1]
    return secret, *secret.splitlines(), *escaped, quote(raw, safe=""), quote_plus(raw)
