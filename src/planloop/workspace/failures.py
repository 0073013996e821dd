"""Faults of the stores, as one message without secrets."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from planloop.core.errors import InputError
from planloop.core.secrecy.text import scrub

_LIBRARIES = frozenset(
    {"boto3", "botocore", "mlflow", "psycopg", "requests", "sqlalchemy", "sqlite3"}
)
_EXTRAS = {"boto3": "s3", "botocore": "s3", "psycopg": "postgres"}
_MAX_CAUSE_LENGTH = 300
_REFUSED = re.compile(r"error code 401|^401 Client Error")
_DAMAGED = re.compile(r"disk image is malformed|file is not a database")


class StoreError(InputError):
    """A service, such as the tracking server or the DVC remote, does not do what is asked."""


@contextmanager
def store_errors() -> Iterator[None]:
    """Turn an error of MLflow, a database or S3 into a `StoreError`.

    Libraries are recognised by name, since some are optional and all are slow to import.
    """
    try:
        yield
    except ModuleNotFoundError as error:
        if extra := _EXTRAS.get(error.name or ""):
            raise missing_extra(extra) from None
        raise
    except Exception as error:
        if type(error).__module__.partition(".")[0] not in _LIBRARIES:
            raise
        if _REFUSED.search(str(error)):
            raise StoreError(
                "The tracking server refuses the login. "
                "Set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD."
            ) from None
        if _DAMAGED.search(str(error)):
            raise StoreError("MLflow's database is damaged. Run `planloop restore`.") from None
        raise StoreError(
            f"MLflow's store failed ({cause_of(error)}). "
            "Check that it is running and has room, and try again."
        ) from None


def missing_extra(extra: str) -> StoreError:
    """The error that says how to install an optional dependency."""
    return StoreError(
        f"This needs the extra planloop[{extra}]. "
        f'Run `pip install ".[{extra}]"` in the folder of planloop\'s source.'
    )


def cause_of(error: BaseException) -> str:
    """The first line of an error's message, shortened and without secrets."""
    first = scrub(str(error)).strip().partition("\n")[0]
    return first[:_MAX_CAUSE_LENGTH].rstrip(".") or type(error).__name__
