"""`planloop.up`."""


def up() -> None:
    raise NotImplementedError
