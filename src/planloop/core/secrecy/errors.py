"""Take the secrets out of an exception, which stays catchable by its type."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from planloop.core.secrecy.text import scrub

P = ParamSpec("P")
ResultT = TypeVar("ResultT")

# Built-in exceptions word their messages from these, which `vars` does not list.
_FIELDS = ("args", "filename", "filename2", "strerror", "msg", "text")


def scrubbing_errors(function: Callable[P, ResultT]) -> Callable[P, ResultT]:
    """The function, with whatever it raises passed through `scrub_error`."""

    @wraps(function)
    def scrubbing(*args: P.args, **kwargs: P.kwargs) -> ResultT:
        try:
            return function(*args, **kwargs)
        except BaseException as error:
            if (clean := scrub_error(error)) is error:
                raise
        # Inside `except`, the original would become its context.
        raise clean

    return scrubbing


def scrub_error(error: BaseException) -> BaseException:
    """The error without secrets in its message, its notes or its causes.

    It is changed in place. Where that cannot reach its message, a subclass stands in for it.
    """
    return _scrub_chain(error, {})


def _scrub_chain(error: BaseException, done: dict[int, BaseException]) -> BaseException:
    if id(error) in done:
        return done[id(error)]
    clean = done[id(error)] = error
    if isinstance(error, BaseExceptionGroup):
        members = [_scrub_chain(each, done) for each in error.exceptions]
        if members != list(error.exceptions) or _leaks(error.message):
            clean = BaseExceptionGroup(scrub(error.message), members)
    elif _leaks(error):
        for name in (*_FIELDS, *vars(error)):
            if _leaks(value := getattr(error, name, None)):
                with suppress(AttributeError, TypeError):
                    setattr(error, name, _scrubbed(value))
        clean = _stand_in(error) if _leaks(error) else error
    done[id(error)] = clean.with_traceback(error.__traceback__)
    if notes := getattr(error, "__notes__", None):
        clean.__notes__ = _scrubbed(notes)
    cause, context, hidden = error.__cause__, error.__context__, error.__suppress_context__
    clean.__cause__ = None if cause is None else _scrub_chain(cause, done)
    clean.__context__ = None if context is None else _scrub_chain(context, done)
    clean.__suppress_context__ = hidden
    return clean


def _leaks(value: object) -> bool:
    try:
        text = f"{value} {value!r}"
    except Exception:
        return False  # Nobody else can print it either.
    return scrub(text) != text


def _scrubbed(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_scrubbed, value))
    if not _leaks(value):
        return value
    if isinstance(value, bytes):
        return scrub(value.decode(errors="replace")).encode()
    return scrub(str(value))


def _stand_in(error: BaseException) -> BaseException:
    """An instance of a subclass with a fixed message, or of the nearest base that allows one."""
    text, name = scrub(str(error)), type(error).__name__
    members = {
        "__module__": type(error).__module__,
        "__init__": lambda *_: None,
        "__str__": lambda _: text,
        "__repr__": lambda _: f"{name}({text!r})",
    }
    for base in type(error).__mro__:
        if issubclass(base, BaseException):
            with suppress(TypeError):
                made: BaseException = type(name, (base,), members)(text)
                vars(made).update(vars(error))
                return made
    return RuntimeError(text)
