"""Tell the workspace's webhook what became of a retraining. No run fails for a notice."""

import datetime as dt
import html
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from planloop.config.site import Event
from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.core.results.commands import RetrainResult
from planloop.core.results.weekly import Rejection
from planloop.core.secrets import keep_secret, scrub
from planloop.core.solving import Json
from planloop.core.wording import count_of, failure_text
from planloop.pipeline.weekly.webhook import post
from planloop.workspace.layout import Workspace

_LONGEST_TEXT = 2000
_watched: ContextVar[tuple[Workspace, str] | None] = ContextVar("watched", default=None)


def tell_decision(workspace: Workspace, result: RetrainResult) -> None:
    """A promotion or a refusal."""
    verdict = "promoted" if result["promoted"] else "did not promote"
    text = f"{verdict} version {result['version']}. {result['reason']}"
    if result["withdrawn"] is not None:
        text += f" Version {result['withdrawn']} is no longer the champion."
    event: Event = "promotion" if result["promoted"] else "refusal"
    _tell(workspace, event, result["pipeline"], text, {"retraining": result}, result["name"])


def tell_rejections(workspace: Workspace, pipeline: str, rejected: Sequence[Rejection]) -> None:
    if rejected:
        heading = f"{count_of(len(rejected), 'file')} in the inbox could not be ingested."
        text = "\n".join([heading, *(f"{each['file']}: {each['reason']}" for each in rejected)])
        _tell(workspace, "failure", pipeline, text, {"rejected": list(rejected)})


@contextmanager
def telling_failure(workspace: Workspace, pipeline: str) -> Iterator[None]:
    """Where these nest, as a retraining does in a scheduled run, only the outer one tells."""
    with suppress(InputError):
        _address(workspace)  # From here on, it is struck from any error.
    is_outer = _watched.get() != (workspace, pipeline)
    token = _watched.set((workspace, pipeline))
    try:
        yield
    except Exception as error:
        if is_outer:
            cause = failure_text(error)
            text = f"the run failed. {cause.removeprefix(f'{pipeline}: ')}"
            _tell(workspace, "failure", pipeline, text, {"error": cause})
        raise
    finally:
        _watched.reset(token)


def _tell(
    workspace: Workspace, event: Event, pipeline: str, text: str, details: Json, run: str = ""
) -> None:
    """A run's name starts with its pipeline's, so the text names only one of the two."""
    try:
        if event not in workspace.site.webhook.events:
            return
        if not (url := _address(workspace)):
            return
        shown = scrub(f"planloop, {run or pipeline}: {text}")
        if len(shown) > _LONGEST_TEXT:
            shown = shown[:_LONGEST_TEXT] + "..."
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
        keep_secret(url)
    return url


def _scrubbed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _scrubbed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_scrubbed(item) for item in value]
    return scrub(value) if isinstance(value, str) else value
