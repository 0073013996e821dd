"""A registered model as MLflow loads and serves it: requests in, checked plans out.

MLflow calls `_load_pyfunc` through `planloop.loop.serving`, the name that stored models have.
"""

import logging
import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from planloop.config.document import Document
from planloop.config.sections import MAX_SEED
from planloop.core.errors import InputError, NoPlanError, PlanloopError
from planloop.core.problem import Known
from planloop.core.results.commands import ModelUsed, SolveResult
from planloop.core.secrecy.text import scrub
from planloop.core.warnings import collecting, warn
from planloop.pipeline.baseline import current_baseline
from planloop.pipeline.plan.planning import bound_warnings, solve_result, solve_with, warn_of_plan
from planloop.pipeline.plan.request_files import as_plain, data_suffixes, write_request
from planloop.pipeline.solving import SolveJob
from planloop.workspace.files import files_under, write_bytes
from planloop.workspace.models import pyfunc
from planloop.workspace.models.bundle import unpack_bundle
from planloop.workspace.models.storage import load_model, verified_manifest
from planloop.workspace.pipeline import Pipeline

# A model that fails late leaves the baseline a quarter more, and that must fit too.
_SHARE_OF_TIMEOUT = 0.75
# The server has a thread per request. Pyomo and the solvers change state of the whole process,
# and two solves at once would each get less than their time.
_ONE_AT_A_TIME = threading.Lock()


class ServedModel:
    """A model that plans without a workspace, for as long as its process lives.

    Its files are kept in memory too, since systems delete old temporary files.
    """

    def __init__(self, folder: Path) -> None:
        with _ONE_AT_A_TIME:
            self._loaded = _LoadedModel(folder)
        self._files = {path.relative_to(folder): path.read_bytes() for path in files_under(folder)}

    def predict(self, data: Any, params: Mapping[str, Any] | None = None) -> SolveResult:
        """Plan one instance, as `solve --pipeline` would with this version as the champion."""
        with _one_at_a_time():
            if not self._loaded.has_its_files():
                self._load_again()
            return self._loaded.predict(data, params)

    def _load_again(self) -> None:
        """In a new folder: by now, another user may have made one with the old name."""
        folder = _temporary_folder()
        for name, content in self._files.items():
            write_bytes(folder / name, content)
        self._loaded = _LoadedModel(folder)
        weakref.finalize(self._loaded, shutil.rmtree, folder, ignore_errors=True)


class _LoadedModel:
    """A model's folder, unpacked and warmed up."""

    def __init__(self, folder: Path) -> None:
        self._scratch = _temporary_folder()
        weakref.finalize(self, shutil.rmtree, self._scratch, ignore_errors=True)
        serving = unpack_bundle(folder, self._scratch)
        config = Document({**serving.config, "method": verified_manifest(folder).method})
        pipeline = Pipeline.at(self._scratch, serving.pipeline, config)
        with collecting() as self._base_warnings:
            base = pipeline.base
        self._setup = pipeline.setup
        self._learned = load_model(folder, self._setup.problem)
        self._model = ModelUsed(
            version=serving.version, run=serving.run, data_version=serving.data_version
        )
        period, newest_first = cache(pipeline.period), pipeline.dates()[::-1]
        self._known = Known(base, lambda: (period(d).instance for d in newest_first))
        self._baseline = cache(partial(current_baseline, pipeline, serving.baseline))
        self._suffixes = data_suffixes(self._setup.files["base"], self._setup.problem.suffixes)
        # Now, so that the first request does not wait for the compilation.
        self._setup.problem.warm_up(False)
        self._learned.warm_up(base, False)
        needed = [*files_under(self._scratch), *files_under(folder)]
        self._states = {path.absolute(): _state_of(path) for path in needed}

    def has_its_files(self) -> bool:
        """Whether each file that was loaded or unpacked is still there, unchanged."""
        return all(_state_of(path) == state for path, state in self._states.items())

    def predict(self, data: Any, params: Mapping[str, Any] | None) -> SolveResult:
        """Answer one request. Errors name no path of this machine."""
        with tempfile.TemporaryDirectory(prefix="planloop-request-") as temporary:
            folder = Path(temporary).resolve() / "request"
            folder.mkdir()
            inner = (folder, folder.parent, self._scratch / "base", self._scratch)
            try:
                result = self._solve(as_plain(data), params or {}, folder)
            except PlanloopError as error:
                raise _http_error_for(error)(_without_paths(str(error), inner)) from None
            except Exception as error:
                logging.getLogger(__name__).exception("A request failed.")
                raise pyfunc.RequestError("Planning failed. The server's log says why.") from error
        if result["fallback"]:
            result["fallback"] = _without_paths(result["fallback"], inner)
        result["warnings"] = [_without_paths(text, inner) for text in result["warnings"]]
        return result

    def _solve(self, data: Any, params: Mapping[str, Any], folder: Path) -> SolveResult:
        setup = self._setup
        seconds, seed = self._time_and_seed(params)
        path = write_request(data, folder, self._suffixes, setup.config.tables)
        strict = params.get("strict") or setup.config.tables.strict
        with collecting() as warnings:
            self._base_warnings.pass_on()
            instance = setup.problem.read_instance(path, self._known)
            warnings.refuse_if(strict)
            exact = setup.config.solve.exact
            job = SolveJob(instance, seconds, seed, exact, reference=self._learned.reference)
            checked, _ = solve_with(setup.problem, job, self._learned, self._baseline)
            warn_of_plan(setup.problem, checked.instance, checked.solution.plan, path)
            warnings.refuse_if(strict)
            for text in bound_warnings(setup.problem, checked):
                warn(path, text)
        result = solve_result(setup.config.problem.name, checked, self._model.copy(), setup)
        return {**result, "warnings": warnings.sentences()}

    def _time_and_seed(self, params: Mapping[str, Any]) -> tuple[float, int]:
        """MLflow has checked their types against the signature."""
        config = self._setup.config
        given = {name: value for name, value in params.items() if value is not None}
        seconds, seed = given.get("time", config.solve.seconds), given.get("seed", config.seed)
        most = max(_SHARE_OF_TIMEOUT * pyfunc.request_timeout(), config.solve.seconds)
        if not 0 < seconds <= most:
            raise InputError(f"params.time: give a number of seconds above 0, and up to {most:g}.")
        if not 0 <= seed <= MAX_SEED:
            raise InputError(f"params.seed: give a whole number from 0 to {MAX_SEED}.")
        return seconds, seed


def _load_pyfunc(path: str) -> ServedModel:
    return ServedModel(Path(path))


def _temporary_folder() -> Path:
    Path(tempfile.gettempdir()).mkdir(0o700, parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix="planloop-model-")).resolve()


def _state_of(path: Path) -> tuple[int, ...] | None:
    with suppress(OSError):
        found = path.stat()
        return found.st_uid, found.st_size, found.st_mtime_ns
    return None


@contextmanager
def _one_at_a_time() -> Iterator[None]:
    """After the server's time-out nobody waits for the plan, so the queue cannot grow for ever."""
    if not _ONE_AT_A_TIME.acquire(timeout=pyfunc.request_timeout()):
        raise pyfunc.BusyError("The model is busy with other requests. Try again later.")
    try:
        yield
    finally:
        _ONE_AT_A_TIME.release()


def _http_error_for(error: PlanloopError) -> type[pyfunc.RequestError]:
    if isinstance(error, InputError):
        return pyfunc.BadRequestError
    return pyfunc.UnplannableError if isinstance(error, NoPlanError) else pyfunc.RequestError


def _without_paths(message: str, folders: tuple[Path, ...]) -> str:
    for folder in folders:
        message = message.replace(f"{folder}{os.sep}", "")
    return scrub(message)
