"""Post what became of a retraining to the workspace's webhook. No run fails for a notice."""

import datetime as dt
import html
import json
import logging
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from http import HTTPStatus
from typing import Any

from planloop.config.site import Event
from planloop.core.console import count_of, failure_text, say
from planloop.core.errors import InputError, PlanloopError
from planloop.core.results.commands import RetrainResult
from planloop.core.results.weekly import Rejection
from planloop.core.secrecy.text import keep_secret, scrub
from planloop.core.solving import Json
from planloop.workspace.layout import Workspace

_TIMEOUT_SECONDS = 5.0
_PAUSES = (0.0, 0.5, 2.0)
_RETRIED_STATUSES = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")

_MAX_TEXT_LENGTH, _MIN_SECRET_PATH = 2000, 16
_watched: ContextVar[tuple[Workspace, str] | None] = ContextVar("watched", default=None)


def notify_decision(workspace: Workspace, result: RetrainResult) -> None:
    """Post a notice of a promotion or a refusal."""
    verdict = "promoted" if result["promoted"] else "did not promote"
    text = f"{verdict} version {result['version']}. {result['reason']}"
    if result["withdrawn"] is not None:
        text += f" Version {result['withdrawn']} is no longer the champion."
    event: Event = "promotion" if result["promoted"] else "refusal"
    _notify(workspace, event, result["pipeline"], text, {"retraining": result}, result["name"])


def notify_rejections(workspace: Workspace, pipeline: str, rejected: Sequence[Rejection]) -> None:
    """Post a notice of the files in the inbox that could not be ingested, if any."""
    if rejected:
        heading = f"{count_of(len(rejected), 'file')} in the inbox could not be ingested."
        text = "\n".join([heading, *(f"{each['file']}: {each['reason']}" for each in rejected)])
        _notify(workspace, "failure", pipeline, text, {"rejected": list(rejected)})


def notify_failure(workspace: Workspace, pipeline: str, cause: str) -> None:
    """Post a notice of a run that failed or was killed."""
    text = f"the run failed. {cause.removeprefix(f'{pipeline}: ')}"
    _notify(workspace, "failure", pipeline, text, {"error": cause})


@contextmanager
def notifying_failure(workspace: Workspace, pipeline: str) -> Iterator[None]:
    """Post a notice of any exception in the block, and raise it again.

    Where these blocks nest, as a retraining does in a scheduled run, only the outer one posts.
    """
    with suppress(InputError):
        _address(workspace)  # From here on, it is hidden in any error.
    is_outer = _watched.get() != (workspace, pipeline)
    token = _watched.set((workspace, pipeline))
    try:
        yield
    except Exception as error:
        if is_outer:
            notify_failure(workspace, pipeline, failure_text(error))
        raise
    finally:
        _watched.reset(token)


def _notify(
    workspace: Workspace, event: Event, pipeline: str, text: str, details: Json, run: str = ""
) -> None:
    """A run's name starts with its pipeline's, so the text names only one of the two."""
    try:
        if event not in workspace.site.webhook.events:
            return
        if not (url := _address(workspace)):
            return
        shown = scrub(f"planloop, {run or pipeline}: {text}")
        if len(shown) > _MAX_TEXT_LENGTH:
            shown = shown[:_MAX_TEXT_LENGTH] + "..."
        notice = {
            # Chat tools would read `<...>` in a user's file as a link or a mention.
            "text": html.escape(shown, quote=False),
            "event": event,
            "pipeline": pipeline,
            "id": uuid.uuid4().hex,
            "time": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        }
        post(url, notice | _scrubbed(details))
    except Exception as error:
        say(f"The webhook was not told of this {event}. {failure_text(error)}")


def _address(workspace: Workspace) -> str | None:
    if url := workspace.address("webhook.url"):
        # An error may give the path alone, and a long path is the secret part.
        path = url.partition("://")[2].partition("/")[2]
        keep_secret(url, *([path] if len(path) >= _MIN_SECRET_PATH else []))
    return url


def _scrubbed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _scrubbed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_scrubbed(item) for item in value]
    return scrub(value) if isinstance(value, str) else value


def post(url: str, body: Json) -> None:
    """POST JSON, with up to three tries.

    The error never quotes the address, which is a secret, or the answer, which may repeat it.
    """
    import httpx

    content, headers = json.dumps(body).encode(), {"Content-Type": "application/json"}
    for pause in _PAUSES:
        time.sleep(pause)
        try:
            proxied = httpx.URL(url).host not in _THIS_MACHINE
            with (
                _unlogged(),
                httpx.Client(timeout=_TIMEOUT_SECONDS, trust_env=proxied) as client,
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
        if not answer.is_server_error and answer.status_code not in _RETRIED_STATUSES:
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
