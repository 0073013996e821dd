"""Who may reach the servers: this machine, or else whoever has the password."""

import base64
import hmac
import ipaddress
import os
import socket
from collections.abc import Awaitable, Callable, MutableMapping
from typing import Any
from urllib.parse import unquote, urlsplit

from planloop.core.errors import InputError
from planloop.core.secrecy.text import keep_secret

USER = "planloop"
PASSWORD = "PLANLOOP_PASSWORD"

_MIN_PASSWORD_LENGTH = 8

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
App = Callable[[Message, Receive, Send], Awaitable[None]]


def login() -> str | None:
    """`user:password`, if a password is set."""
    password = os.environ.get(PASSWORD)
    return f"{USER}:{password}" if password else None


def require_protection(host: str) -> None:
    """Raise `InputError` for a weak password, or for none on a host that others reach."""
    password = os.environ.get(PASSWORD, "")
    # Prefect's server and its login page fail on other characters.
    usable = len(password) >= _MIN_PASSWORD_LENGTH and password.isascii() and password.isprintable()
    if password and not usable:
        raise InputError(f"{PASSWORD}: give at least {_MIN_PASSWORD_LENGTH} ASCII characters.")
    if not _is_loopback(host) and not password:
        raise InputError(
            f"--host {host}: other machines could reach this, so it needs a password. "
            f"Set the environment variable {PASSWORD}, or leave --host out."
        )


def _is_loopback(host: str) -> bool:
    if host == "localhost":
        return True
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def name_for_others(host: str) -> str:
    """The name by which another machine reaches a server that listens on `host`."""
    if host not in ("0.0.0.0", "::"):
        return host
    try:
        socket.getaddrinfo(socket.gethostname(), None)
    except OSError:
        return "localhost"
    return socket.gethostname()


def split_login(address: str) -> tuple[str, str | None]:
    """The address without its `user:password`, and that login if it had one."""
    parts = urlsplit(address)
    written, _, host = parts.netloc.rpartition("@")
    if written:
        keep_secret(unquote(written), unquote(written.partition(":")[2]))
    return parts._replace(netloc=host).geturl(), unquote(written) or None


def behind_login(app: App, expected: str) -> App:
    """The ASGI app behind HTTP basic authentication, but for its health check."""
    header = b"Basic " + base64.b64encode(expected.encode())

    async def guarded(scope: Message, receive: Receive, send: Send) -> None:
        given = dict(scope.get("headers", ())).get(b"authorization", b"")
        is_probe = (scope.get("method"), scope.get("path")) == ("GET", "/health")
        if scope["type"] == "lifespan" or is_probe or hmac.compare_digest(given, header):
            await app(scope, receive, send)
        else:
            challenge = (b"www-authenticate", b'Basic realm="planloop"')
            await _refuse(scope, send, 401, "Log in as planloop.", challenge)

    return guarded


def for_this_machine(app: App) -> App:
    """The ASGI app, closed to other sites' pages in a browser on this machine.

    Such a page sends its own `Origin`, or its own `Host` after DNS rebinding.
    """

    async def guarded(scope: Message, receive: Receive, send: Send) -> None:
        headers = dict(scope.get("headers", ()))
        host, origin = headers.get(b"host", b""), headers.get(b"origin")
        if scope["type"] == "lifespan":
            await app(scope, receive, send)
        elif not _names_loopback(b"//" + host):
            await _refuse(scope, send, 403, f"Call this server localhost, or set {PASSWORD}.")
        elif origin is not None and not _names_loopback(origin):
            await _refuse(scope, send, 403, "Another site's page may not call this server.")
        else:
            await app(scope, receive, send)

    return guarded


def _names_loopback(address: bytes) -> bool:
    try:
        return _is_loopback(urlsplit(address.decode()).hostname or "")
    except ValueError:
        return False


async def _refuse(
    scope: Message, send: Send, status: int, text: str, *headers: tuple[bytes, bytes]
) -> None:
    if scope["type"] == "websocket":
        await send({"type": "websocket.close"})
    else:
        await send({"type": "http.response.start", "status": status, "headers": list(headers)})
        await send({"type": "http.response.body", "body": f"{text}\n".encode()})
