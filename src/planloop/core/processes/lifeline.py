"""End a child process, and its own children, when its parent ends."""

import os


def end_when_closed(lifeline: int) -> None:
    """On Linux, end this process group once the other end of the pipe `lifeline` is closed.

    The kernel signals the group. A thread could not, while a solver holds Python's lock.
    """
    import fcntl
    import select

    fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpgrp())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    if select.select([lifeline], [], [], 0)[0]:
        os._exit(1)
