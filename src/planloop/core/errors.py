"""The errors that planloop raises on purpose."""


class PlanloopError(Exception):
    """The root of planloop's errors. The message is written for the user."""


class InputError(PlanloopError):
    """A file, key or argument is wrong. The message names the place, cause and remedy."""


class NoPlanError(PlanloopError):
    """No plan that passes the check was found."""


class OutOfScopeError(PlanloopError):
    """A model declines an instance unlike those it learned from, so the baseline takes over."""


class Cancelled(KeyboardInterrupt):
    """The interruption of a cancelled run. MLflow has no such status, so its reason names this."""

    def __str__(self) -> str:
        return "A user asked for that in Prefect."
