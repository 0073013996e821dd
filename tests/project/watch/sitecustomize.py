"""Note every address that a Python process uses, and stop it where that is off the machine."""

import os
import sys

_ADDRESS_AT = {"socket.bind": 1, "socket.connect": 1, "socket.sendto": 1, "socket.sendmsg": 1}
_HOST_FIRST = ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr")


def _watch(event, arguments):
    if event in _HOST_FIRST:
        host = arguments[0]
    elif event in _ADDRESS_AT and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    host = host.decode() if isinstance(host, bytes) else host
    is_local = host in ("127.0.0.1", "::1", "localhost")
    with open(os.environ["ADDRESS_LOG"], "a") as log:  # noqa: PTH123
        log.write(f"{'local' if is_local else 'remote'} {os.getpid()} {event} {host}\n")
    if not is_local:
        raise OSError(f"{host} is off the machine")


sys.addaudithook(_watch)
