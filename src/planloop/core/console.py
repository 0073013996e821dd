"""Notes for the person who is waiting. Standard output is for the result alone."""

import sys


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
