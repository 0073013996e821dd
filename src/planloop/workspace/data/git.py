"""The git repository that holds a workspace, if there is one. planloop only ever reads it."""

import os
import subprocess
from pathlib import Path

from planloop.core.errors import InputError

# git sets these for a hook, and they name that hook's repository.
_OF_A_HOOK = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE")
_POINTERS = ("--", ":(top)*.dvc", ":(top)*dvc.lock")
_PLAIN_PATCH = ("-p", "--text", "--no-color", "--no-ext-diff", "--no-textconv", "--no-relative")


class GitError(InputError):
    """There is a repository, but git cannot read it."""


def is_versioned(root: Path) -> bool:
    """Whether the workspace lies in a git repository that does not ignore its `data.dvc`."""
    try:
        return _git(root, "check-ignore", "data.dvc") == ""
    except GitError:
        return True  # DVC reads a repository without the program.


def tracks(root: Path, name: str) -> bool:
    """Whether git tracks this file of the workspace, or any file in this folder."""
    try:
        return bool(_git(root, "ls-files", "--", name))
    except GitError:
        return False


def commit_of(root: Path, revision: str) -> str | None:
    """The commit that a branch, a tag or another revision names. None if it names none."""
    wanted = f"{revision}^{{commit}}"
    found = _git(root, "rev-parse", "--quiet", "--verify", "--end-of-options", wanted)
    return found.strip() if found else None


def has_changes(root: Path, *names: str) -> bool:
    """Whether any of these files or folders differs from the last commit."""
    return bool(_git(root, "status", "--porcelain", "--untracked-files=all", "--", *names))


def pointer_at(root: Path, commit: str) -> str | None:
    """The text of the workspace's `data.dvc` in that commit, if it has one."""
    name = "./data.dvc"
    if not _git(root, "ls-tree", commit, "--", name):
        return None
    return _git(root, "cat-file", "blob", f"{commit}:{name}")


def all_pointers(root: Path) -> str:
    """Every line that a `.dvc` file or a `dvc.lock` has in any commit, stash or the index.

    The whole repository is read, since the workspace may once have lain in another folder.
    """
    everywhere = ("--all", "--reflog", "--full-history", "--root", "-m", "--format=")
    committed = _git(root, "log", *everywhere, *_PLAIN_PATCH, *_POINTERS)
    staged = _git(root, "diff", "--cached", *_PLAIN_PATCH, *_POINTERS)
    return f"{committed or ''}\n{staged or ''}"


def _git(root: Path, *arguments: str) -> str | None:
    """What git prints, or None outside a repository."""
    if not any((folder / ".git").exists() for folder in (root, *root.parents)):
        return None
    variables = {key: value for key, value in os.environ.items() if key not in _OF_A_HOOK}
    try:
        ran = subprocess.run(
            ["git", "--no-optional-locks", *arguments],
            cwd=root,
            env=variables | {"LC_ALL": "C"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            check=False,
        )
    except OSError as error:
        raise GitError(
            f"{root} lies in a git repository, but git cannot be run ({error.strerror}). "
            "Install git."
        ) from None
    # With 1, `check-ignore` and `rev-parse` answer no.
    if ran.returncode == 0 or (ran.returncode == 1 and "error:" not in ran.stderr):
        return ran.stdout
    if "not a git repository" in ran.stderr:
        return None
    cause = ran.stderr.strip().partition("\n")[0]
    raise GitError(
        f"git cannot read the repository of {root} ({cause}). `git status` and `git fsck` say more."
    )
