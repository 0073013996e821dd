"""What a flow's logs may show: nothing on the console, and no secret in Prefect's UI."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from prefect.logging.handlers import PrefectConsoleHandler

from planloop.core.secrecy.text import scrub

_LOGGERS = ("", "prefect", "prefect.flow_runs", "prefect.task_runs")


@contextmanager
def discreet_logs() -> Iterator[None]:
    """Keep Prefect's log off the console, and secrets out of its UI.

    Prefect prints a line per task and a traceback per bad input. Its UI still gets both.
    """
    with ExitStack() as stack:
        for handler in {each for name in _LOGGERS for each in logging.getLogger(name).handlers}:
            change = _drop if isinstance(handler, PrefectConsoleHandler) else _strike_secrets
            if change not in handler.filters:
                handler.addFilter(change)
                stack.callback(handler.removeFilter, change)
        yield


def _drop(_: logging.LogRecord) -> bool:
    return False


def _strike_secrets(record: logging.LogRecord) -> bool:
    text = logging.Formatter().format(record)
    if (clean := scrub(text)) != text:
        record.msg, record.args, record.exc_info, record.exc_text = clean, None, None, None
    return True
