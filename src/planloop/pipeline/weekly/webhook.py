"""Post JSON to an address that is itself a secret."""

import json
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

from planloop.core.errors import PlanloopError
from planloop.core.solving import Json

_SECONDS = 5.0
_PAUSES = (0.0, 0.5, 2.0)
_WORTH_ANOTHER_TRY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


def post(url: str, body: Json) -> None:
    """The error never quotes the address or the answer, which may repeat it."""
    import httpx

    content, headers = json.dumps(body).encode(), {"Content-Type": "application/json"}
    for pause in _PAUSES:
        time.sleep(pause)
        try:
            proxied = httpx.URL(url).host not in _THIS_MACHINE
            with (
                _unlogged(),
                httpx.Client(timeout=_SECONDS, trust_env=proxied) as client,
                # Streamed, so that the answer's body is never waited for.
                client.stream("POST", url, content=content, headers=headers) as answer,
            ):
                if answer.is_success:
                    return
        except (httpx.InvalidURL, httpx.UnsupportedProtocol):
            fault = "it is no http or https address"
            break
        except httpx.HTTPError as error:
            fault = f"it did not answer ({type(error).__name__})"
            continue
        fault = f"it answered with status {answer.status_code}"
        if not answer.is_server_error and answer.status_code not in _WORTH_ANOTHER_TRY:
            break
    raise PlanloopError(f"webhook.url: {fault}. Check it in planloop.yaml.")


@contextmanager
def _unlogged() -> Iterator[None]:
    """httpx logs each request's address, and Prefect may collect that log."""

    def is_about_another(_: logging.LogRecord) -> bool:
        return threading.get_ident() != posting

    posting, logger = threading.get_ident(), logging.getLogger("httpx")
    logger.addFilter(is_about_another)
    try:
        yield
    finally:
        logger.removeFilter(is_about_another)
