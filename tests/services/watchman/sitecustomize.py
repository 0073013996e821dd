"""Note and refuse each attempt of a Python process to reach beyond loopback."""

import os
import sys

_HERE = ("127.0.0.1", "localhost", "::1", None, "", b"127.0.0.1")


def _watch(event, arguments):
    if event in ("socket.connect", "socket.sendto", "socket.bind"):
        host = arguments[1][0] if isinstance(arguments[1], tuple) else None
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host not in _HERE:
        _note(f"{event} {host}")
        raise OSError(f"{host} is off this machine")


def _note(line):
    with open(os.environ["WATCHMAN_NOTES"], "a") as notes:  # noqa: PTH123
        notes.write(f"{line}\n")


sys.addaudithook(_watch)
_note("watching")
