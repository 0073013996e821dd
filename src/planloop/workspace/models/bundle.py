"""What a registered model carries of its pipeline, so that it can plan without the workspace.

`pipeline.zip` holds `serving.json` and `base/`. `checksums.json` covers that file and the manifest.
The newest periods are in `periods/YYYY-MM.zip`, so that `gc` can link the months that models share.
In format 1 they are in `pipeline.zip`. Every later release must read both layouts.
"""

import io
import json
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

from pydantic import Field

from planloop.core.results.record import Stored
from planloop.core.solving import Json
from planloop.workspace.files import checksums, files_under, write_bytes, write_json
from planloop.workspace.models.storage import DamagedModelError

FORMAT = 2
HISTORY_BYTES = 2**20
"""Compressed. Every run stores a bundle, so it must not grow with the history."""
# Readers take column types and ids from this many periods, so those get more room.
RECENT_PERIODS, RECENT_BYTES = 10, 16 * 2**20

_ARCHIVE, _SERVING, _CHECKSUMS = "pipeline.zip", "serving.json", "checksums.json"
_CHECKSUMMED = (_ARCHIVE, "manifest.json")


class Serving(Stored):
    """The content of `serving.json`: where a model came from, and its pipeline's config."""

    format: int = FORMAT
    pipeline: str
    version: int
    run: str
    data_version: str
    config: Json
    """The sections that reading and solving need, but for the method's."""
    baseline: str | None = None
    """The arm that plans where the model declines."""
    months: dict[str, str] = Field(default_factory=dict)
    """The SHA-256 of each month's archive, by its path in the model's folder."""


def write_bundle(model: Path, serving: Serving, data: Path) -> None:
    """Add the bundle to a model's folder. `data` is the pipeline's folder, as it was pinned."""
    months = []
    for month, periods in groupby(_newest_that_fit(data), lambda period: period.name[:7]):
        months.append(model / "periods" / f"{month}.zip")
        write_bytes(months[-1], _packed(data, periods))
    serving = serving.model_copy(update={"months": checksums(model, months)})
    write_bytes(model / _ARCHIVE, _packed(data, [data / "base"]))
    with zipfile.ZipFile(model / _ARCHIVE, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_SERVING, serving.model_dump_json(indent=1))
    write_json(model / _CHECKSUMS, _checksums(model))


def unpack_bundle(model: Path, target: Path) -> Serving:
    """Verify a model's bundle, and unpack it so that `target` looks like `data/NAME`."""
    with _verifying(model):
        _require_equal(model, json.loads((model / _CHECKSUMS).read_bytes()), _checksums(model))
    with zipfile.ZipFile(model / _ARCHIVE) as archive:
        stored = json.loads(archive.read(_SERVING))
    if stored["format"] > FORMAT:
        raise DamagedModelError(f"a newer planloop wrote the model in {model}. Upgrade it.")
    serving = Serving.model_validate(stored)
    months = [model / name for name in serving.months]
    with _verifying(model):
        _require_equal(model, serving.months, checksums(model, months))
    for path in (model / _ARCHIVE, *months):
        with zipfile.ZipFile(path) as archive:
            archive.extractall(target)
    return serving


@contextmanager
def _verifying(model: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "its checksums are not valid"
        raise DamagedModelError(f"the model in {model} is damaged ({cause})") from error


def _require_equal(model: Path, recorded: object, found: object) -> None:
    if recorded != found:
        raise DamagedModelError(f"the model in {model} is damaged (a checksum differs)")


def _newest_that_fit(data: Path) -> Iterator[Path]:
    used = 0
    for count, period in enumerate(sorted(data.glob("periods/*/"), reverse=True), 1):
        used += len(_packed(data, [period]))
        if used > (RECENT_BYTES if count <= RECENT_PERIODS else HISTORY_BYTES):
            return
        yield period


def _packed(data: Path, folders: Iterable[Path]) -> bytes:
    """An archive without the files' times, so that equal files give equal bytes."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for path in (path for folder in folders for path in files_under(folder)):
            entry = zipfile.ZipInfo(path.relative_to(data).as_posix())
            archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _checksums(model: Path) -> dict[str, str]:
    return checksums(model, (model / name for name in _CHECKSUMMED))
