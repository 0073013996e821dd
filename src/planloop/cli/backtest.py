"""`planloop backtest`."""


def command() -> None:
    raise NotImplementedError
