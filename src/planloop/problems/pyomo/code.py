"""Run the user's Python files, and turn whatever goes wrong in them into one message.

The code is trusted: it runs with all the rights of the user.
"""

import ast
import gc
import hashlib
import inspect
import logging
import os
import re
import secrets
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from planloop.core.errors import InputError, OutOfScopeError, PlanloopError
from planloop.core.packages import forget_outdated
from planloop.core.processes.user_code import on_the_clock
from planloop.problems.pyomo.source.files import Beside, find_beside, read_source
from planloop.problems.pyomo.source.importer import Importer

_MAX_LOADED = 16
_OWN_PACKAGE = re.compile(r"planloop_model_[0-9a-f]{16}\.?")
_MAX_CAUSE_LENGTH = 600


class DeclinedError(InputError, OutOfScopeError):
    """A predictor inside the model declines the period, so a fallback may take over."""


class PlacedError(InputError):
    """A fault that already names its place, which is not in the code."""


@dataclass(frozen=True)
class ModelFile:
    """The user's model file, by its name and its text. It is run on first use."""

    name: str
    text: str
    beside: Beside = field(default_factory=Beside)

    @classmethod
    def read(cls, path: Path, owns_folder: bool = False) -> Self:
        """Read the file and run it, so that its faults show now and its imports are paid."""
        text = read_source(path)
        file = cls(str(path), text, find_beside(path, text, owns_folder))
        file.predictor_parameter()
        if "sys.path" in file.all_text:
            # Only now can the packages be found whose folders it has added.
            file = cls(str(path), text, find_beside(path, text, owns_folder))
            file.predictor_parameter()
        return file

    @property
    def all_text(self) -> str:
        """The text of the file and of the modules beside it."""
        return "\n".join([self.text, *self.beside.modules.values()])

    @property
    def names(self) -> list[str]:
        """The file and the modules beside it, as messages name them."""
        return [self.name, *(str(Path(self.name).parent / name) for name in self.beside.modules)]

    @property
    def may_be_abstract(self) -> bool:
        """Whether the model may be an `AbstractModel`, and so have a use for `.dat` files."""
        return "AbstractModel" in self.all_text or bool(self.beside.packages)

    def opens(self, name: str) -> bool:
        """Whether the code seems to open the file of this name itself."""
        return name in self.beside.files and any(name + end in self.all_text for end in "\"'")

    def function(self, name: str) -> Callable[..., Any] | None:
        """The file's function of this name, or None if it has none."""
        found = getattr(_load(self)[1], name, None)
        return found if callable(found) else None

    @property
    def build(self) -> Callable[..., Any]:
        """The file's `build`, or else one that returns the file's `AbstractModel`."""
        if (build := self.function("build")) is not None:
            return build
        models = {name: each for name, each in vars(_load(self)[1]).items() if _is_abstract(each)}
        if "model" not in models and len(set(map(id, models.values()))) != 1:
            which = f", and {' and '.join(models)} are AbstractModels" if models else ""
            raise InputError(
                f"{self.name}: there is no function `build`{which}. Define `build(tables)`, which "
                "returns a Pyomo model, or an AbstractModel named `model`."
            )
        return lambda tables: models.get("model", next(iter(models.values())))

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
        """Whether a table's or a column's name occurs anywhere in the code, as a whole word."""
        word = rf"(?<!\w){re.escape(name)}(?!\w)"
        return re.search(word, self.all_text, re.IGNORECASE) is not None

    def quotes(self, name: str) -> bool:
        """Whether the code has this name as a string, which is how a model mostly asks for it."""
        return f'"{name}"' in self.all_text or f"'{name}'" in self.all_text

    def place(self, origin: str = "", line: int | None = None) -> str:
        """A place for a message, such as "model.py, line 12, on the period 2026-01-05"."""
        return _place(self.name, line, origin)

    @contextmanager
    def running(
        self, origin: str = "", advice: Callable[[BaseException], str] = lambda _: ""
    ) -> Iterator[None]:
        """Turn any error of the user's code in the block into an `InputError` with its line.

        What the code prints goes to standard error.
        """
        with _load(self)[0].in_use(), self._explaining(origin, advice):
            yield

    @contextmanager
    def _explaining(self, origin: str, advice: Callable[[BaseException], str]) -> Iterator[None]:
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
        except PlacedError:
            raise
        except (Exception, SystemExit) as error:
            place = _place(*self.line_at_fault(error), origin)
            message = f"{place}: {cause_of(error)} {self._in_package(error)}{advice(error)}"
            kind = DeclinedError if isinstance(error, OutOfScopeError) else InputError
            raise kind(message.rstrip()) from error
        finally:
            logger.removeFilter(_is_no_error)

    def line_at_fault(self, error: BaseException) -> tuple[str, int | None]:
        """The innermost of the model's files and lines that an error has passed."""
        names = set(self.names)
        return next((each for each in _lines(error) if each[0] in names), (self.name, None))

    def _in_package(self, error: BaseException) -> str:
        for file, line in _lines(error):
            for name, package in self.beside.packages.items():
                if file.startswith((f"{package.folder}/{name}/", f"{package.folder}/{name}.py")):
                    return f"It arose in {_place(os.path.relpath(file, package.folder), line)}. "
        return ""


def _lines(error: BaseException) -> list[tuple[str, int | None]]:
    """The files and lines that an error has passed, the innermost first."""
    lines = [(at.f_code.co_filename, line) for at, line in traceback.walk_tb(error.__traceback__)]
    own = [(error.filename or "", error.lineno)] if isinstance(error, SyntaxError) else []
    return [*own, *reversed(lines)]


def _place(file: str, line: int | None, origin: str = "") -> str:
    return file + (f", line {line}" if line else "") + (f", on {origin}" if origin else "")


def _is_abstract(value: object) -> bool:
    core = sys.modules.get("pyomo.core")
    return core is not None and isinstance(value, core.AbstractModel)


_loaded: dict[tuple[object, ...], tuple[Importer, ModuleType]] = {}


def _load(file: ModelFile) -> tuple[Importer, ModuleType]:
    """Run the file from its text, once for each version. That works in any worker."""
    beside = file.beside
    # An older data version is read from a folder that is then deleted.
    copier = None if beside.is_in_place() else os.getpid()
    key = (file.name, file.text, beside.digest, beside.folder, copier)
    if (found := _loaded.pop(key, None)) is None:
        forget_outdated(beside.packages)
        package = f"planloop_model_{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}"
        copy = Path(tempfile.gettempdir(), f"planloop-code-{secrets.token_hex(8)}")
        importer = Importer(package, file.name, file.text, beside, copy if copier else None)
        try:
            with importer.in_use(), file._explaining("", _about_imports):
                found = importer, importer.model()
                _import_ahead(file, found[1])
        except BaseException:
            importer.close()
            raise
    _loaded[key] = found
    if len(_loaded) > _MAX_LOADED:
        _loaded.pop(next(iter(_loaded)))[0].close()
    return found


def _import_ahead(file: ModelFile, module: ModuleType) -> None:
    """Imports inside `build` would otherwise be paid on the solve's clock."""
    tops = ast.parse(file.text).body
    builds = [top for top in tops if isinstance(top, ast.FunctionDef) and top.name == "build"]
    for node in (node for build in builds for node in ast.walk(build)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            # If it fails, it fails again in `build`, which may expect that.
            with suppress(Exception):
                exec(ast.unparse(node), dict(vars(module)))


def _about_imports(error: BaseException) -> str:
    if isinstance(error, ModuleNotFoundError):
        return "Install it, or put it beside the model's file."
    return ""


def _is_no_error(record: logging.LogRecord) -> bool:
    # Pyomo logs an exception at each level that it passes, and the message already has it.
    return record.levelno < logging.ERROR


def cause_of(error: BaseException) -> str:
    """An error as a sentence for the user."""
    if isinstance(error, SystemExit):
        return f"it calls exit({'' if error.code is None else repr(error.code)}). Remove that."
    text = " ".join(str(error.msg if isinstance(error, SyntaxError) else error).split())
    text = _OWN_PACKAGE.sub("", text)
    if not isinstance(error, PlanloopError):
        short = text if len(text) <= _MAX_CAUSE_LENGTH else f"{text[:_MAX_CAUSE_LENGTH]}..."
        text = f"{type(error).__name__}: {short}" if short else type(error).__name__
    return text if text.endswith((".", "?", "!")) else f"{text}."
