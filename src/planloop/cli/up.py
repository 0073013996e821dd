"""`planloop up`."""


def command() -> None:
    raise NotImplementedError
