"""`planloop.status`."""


def status() -> None:
    raise NotImplementedError
