"""`planloop.retrain_scheduled`."""


def retrain_scheduled() -> None:
    raise NotImplementedError
