"""Write a problem's template, for `new --template`."""

import shlex
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from planloop.config.setup import configure_problem
from planloop.core.errors import InputError
from planloop.core.plugins import require_fit
from planloop.core.results.commands import NewResult
from planloop.core.template import HasTemplate, Template, TemplateResult


def start_from_template(
    problem: str, folder: Path, method: str | None, make: Callable[[str], NewResult] | None
) -> TemplateResult:
    """Write the template into the folder, and `make` a pipeline with a method: both, or neither."""
    template = _template_of(problem)
    method = method or template.method
    require_fit(method, problem)
    paths = [folder / name for name in template.files]
    if folder.is_file() or folder.suffix == ".py":
        raise InputError(f"--base {folder}: the template has several files. Name a folder.")
    for path in paths:
        if path.exists() or path.is_symlink():
            raise InputError(
                f"{path} exists already, and the template overwrites nothing. Name another folder "
                "with --base, or leave out --template to use the files that are there."
            )
    new_folders = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        _write(template, folder)
        made = make(method) if make else None
    except BaseException:
        with suppress(OSError):
            for path in paths:
                path.unlink(missing_ok=True)
            for each in new_folders:
                each.rmdir()
        raise
    name, base = made["pipeline"] if made else "NAME", shlex.quote(str(folder))
    commands = [
        f"solve {base} --problem {problem}",
        *([] if made else [f"new {name} --problem {problem} --base {base} --method {method}"]),
        f"simulate {name} --periods 20",
        f"retrain {name}",
    ]
    return TemplateResult(
        pipeline=made["pipeline"] if made else None,
        problem=problem,
        method=method,
        config=made["config"] if made else None,
        data_version=made["data_version"] if made else None,
        warnings=made["warnings"] if made else [],
        template=str(folder.resolve()),
        files=list(template.files),
        next=[f"planloop {command}" for command in commands],
    )


def _template_of(problem: str) -> Template:
    found = configure_problem(problem, None)[1]
    if not isinstance(found, HasTemplate):
        raise InputError(
            f"--template: the problem {problem} has no template. Name one of your own instances "
            "with --base instead."
        )
    return found.template()


def _write(template: Template, folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in template.files.items():
            (folder / name).write_bytes(text.encode())
    except OSError as error:
        raise InputError(
            f"{folder}: the template cannot be written here ({error.strerror}). "
            "Name another folder with --base."
        ) from None
