"""Run the user's Python file, and turn whatever goes wrong in it into one message.

The code is trusted: it runs with all the rights of the user.
"""

import ast
import gc
import hashlib
import importlib
import inspect
import io
import logging
import re
import sys
import tokenize
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from planloop.core.errors import InputError, OutOfScopeError, PlanloopError
from planloop.core.processes.user_code import on_the_clock
from planloop.tables.files.text import decode, read_bytes

_MAX_CAUSE_LENGTH = 600


class DeclinedError(InputError, OutOfScopeError):
    """A predictor inside the model declines the period, so a fallback may take over."""


@dataclass(frozen=True)
class ModelFile:
    """The user's model file, by its name and its text. It is run on first use."""

    name: str
    text: str

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read the file and run it, so that its faults show now and its imports are paid."""
        data = read_bytes(path)
        declared = None
        with suppress(SyntaxError):
            declared = tokenize.detect_encoding(io.BytesIO(data).readline)[0]
        file = cls(str(path), decode(data, path, None if declared == "utf-8" else declared))
        file.predictor_parameter()
        return file

    def function(self, name: str) -> Callable[..., Any] | None:
        """The file's function of this name, or None if it has none."""
        found = getattr(_module(self), name, None)
        return found if callable(found) else None

    @property
    def build(self) -> Callable[..., Any]:
        if (build := self.function("build")) is None:
            raise InputError(
                f"{self.name}: there is no function `build`. "
                "Define `build(tables)`, which returns a Pyomo ConcreteModel."
            )
        return build

    def predictor_parameter(self) -> inspect.Parameter | None:
        """The second parameter of `build`, where it has one."""
        signature = inspect.signature(self.build)
        named = [p for p in signature.parameters.values() if p.kind <= p.POSITIONAL_OR_KEYWORD]
        second = named[1] if len(named) > 1 else None
        try:
            signature.bind(*[None] * (2 if second else 1))
        except TypeError:
            raise InputError(
                f"{self.place(line=self.line_of('build'))}: `build{signature}` has the wrong "
                "parameters. Write `build(tables)` or `build(tables, predictor)`."
            ) from None
        return second

    def line_of(self, function: str) -> int | None:
        """The line on which the file defines this function, if it does."""
        code = getattr(self.function(function), "__code__", None)
        return code.co_firstlineno if code and code.co_filename == self.name else None

    def mentions(self, name: str) -> bool:
        """Whether a table's or a column's name occurs anywhere in the file, as a whole word."""
        return re.search(rf"(?<!\w){re.escape(name)}(?!\w)", self.text, re.IGNORECASE) is not None

    def quotes(self, name: str) -> bool:
        """Whether the file has this name as a string, which is how a model mostly asks for it."""
        return f'"{name}"' in self.text or f"'{name}'" in self.text

    def place(self, origin: str = "", line: int | None = None) -> str:
        """A place for a message, such as "model.py, line 12, on the period 2026-01-05"."""
        return self.name + (f", line {line}" if line else "") + (f", on {origin}" if origin else "")

    @contextmanager
    def running(
        self, origin: str = "", advice: Callable[[BaseException], str] = lambda _: ""
    ) -> Iterator[None]:
        """Turn any error of the user's code in the block into an `InputError` with its line.

        What the code prints goes to standard error.
        """
        logger = logging.getLogger("pyomo.core")
        logger.addFilter(_is_no_error)
        try:
            with on_the_clock(self.place(origin)), redirect_stdout(sys.stderr):
                yield
        except MemoryError as error:
            # The half-built model would leave no memory even to report this.
            traceback.clear_frames(error.__traceback__)
            gc.collect()
            raise
        except (Exception, SystemExit) as error:
            message = f"{self.place(origin, self._line(error))}: {_cause(error)} {advice(error)}"
            kind = DeclinedError if isinstance(error, OutOfScopeError) else InputError
            raise kind(message.rstrip()) from error
        finally:
            logger.removeFilter(_is_no_error)

    def _line(self, error: BaseException) -> int | None:
        if isinstance(error, SyntaxError) and error.filename == self.name:
            return error.lineno
        frames = traceback.walk_tb(error.__traceback__)
        lines = [line for frame, line in frames if frame.f_code.co_filename == self.name]
        return lines[-1] if lines else None


@lru_cache(maxsize=16)
def _module(file: ModelFile) -> ModuleType:
    """Run from its text, which leaves no bytecode beside pinned data and works in any worker."""
    key = hashlib.sha256(f"{file.name}\0{file.text}".encode()).hexdigest()[:16]
    module = ModuleType(f"planloop_model_{key}")
    module.__file__ = file.name
    # Dataclasses look up the module that defines them.
    sys.modules[module.__name__] = module
    with file.running(advice=_about_imports):
        tree = ast.parse(file.text, file.name)
        exec(compile(tree, file.name, "exec", dont_inherit=True), module.__dict__)
        _import_ahead(tree)
    return module


def _import_ahead(tree: ast.Module) -> None:
    """Imports inside `build` would otherwise be paid on the solve's clock."""
    builds = [top for top in tree.body if isinstance(top, ast.FunctionDef) and top.name == "build"]
    for node in (node for build in builds for node in ast.walk(build)):
        # If it fails, it fails again in `build`, which may expect that.
        with suppress(Exception):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    importlib.import_module(alias.name)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                __import__(node.module, fromlist=[alias.name for alias in node.names])


def _about_imports(error: BaseException) -> str:
    if isinstance(error, ModuleNotFoundError):
        return "Install it, or move its code into this file: no file beside it is pinned."
    return ""


def _is_no_error(record: logging.LogRecord) -> bool:
    # Pyomo logs an exception at each level that it passes, and the message already has it.
    return record.levelno < logging.ERROR


def _cause(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return f"it calls exit({'' if error.code is None else repr(error.code)}). Remove that."
    text = " ".join(str(error.msg if isinstance(error, SyntaxError) else error).split())
    if not isinstance(error, PlanloopError):
        short = text if len(text) <= _MAX_CAUSE_LENGTH else f"{text[:_MAX_CAUSE_LENGTH]}..."
        text = f"{type(error).__name__}: {short}" if short else type(error).__name__
    return text if text.endswith((".", "?", "!")) else f"{text}."
