"""A workspace inside git, and inside another project's DVC repository."""

import shutil
from pathlib import Path

import pytest
from dvc.repo import Repo

import planloop
from planloop import InputError
from planloop.workspace.data.versions import fetch, resolve_version
from planloop.workspace.layout import Workspace
from planloop.workspace.provenance import commit_tags
from planloop.workspace.tracking.client import open_client
from planloop.workspace.tracking.lifecycle import tracked_run
from tests.pipeline.tools import cached, commit, dvc, git


@pytest.fixture(autouse=True)
def own_site_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("DVC_SITE_CACHE_DIR", str(tmp_path_factory.mktemp("site")))


@pytest.fixture
def project(tmp_path, monkeypatch):
    """The current folder is a user's own repository of git and DVC."""
    monkeypatch.chdir(tmp_path)
    git("init")
    Repo.init().close()
    return tmp_path


def add_day():
    return planloop.simulate("rolls", 1)["data_version"]


def track(path):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text("their own")
    with Repo() as repo:
        repo.add(Path(path).parts[0] if path.startswith("data") else path)


def uses_git(root="."):
    with Repo(str(root)) as repo:
        return not repo.config["core"].get("no_scm")


@pytest.mark.slow
@pytest.mark.parametrize("top", [".", ".."])
def test_plain_dvc_sees_the_tags_of_a_later_git_repository(bakery, tmp_path_factory, top):
    # As the first releases left it.
    Path(".dvc/config").write_text("[core]\n    no_scm = True\n    autostage = true\n")
    git("init", top)
    untagged, tagged = add_day(), add_day()
    assert git("diff", "--cached", "--name-only") == ""
    commit("v1")
    add_day()
    remote = tmp_path_factory.mktemp("remote")
    with Repo(config={"remote": {"store": {"url": str(remote)}}}, remote="store") as repo:
        assert "2026-01-17" in str(repo.diff()["added"])
        repo.push(all_tags=True)
    assert (remote / cached(tagged).relative_to(".dvc/cache")).exists()
    dvc("gc", "--all-tags", "--all-commits", "--force")
    assert (cached(tagged).exists(), cached(untagged).exists()) == (True, False)
    assert (
        git("diff", "HEAD", "--name-only", "--relative"),
        git("rev-list", "--count", "HEAD"),
    ) == ("data.dvc", "1")
    assert resolve_version(Workspace.find(), "v1") == tagged


def test_a_copy_outside_git_works_without_it_and_keeps_its_settings(bakery, tmp_path):
    local = Path(".dvc/config.local")
    local.write_text("[core]\n    checksum_jobs = 3\n")
    local.chmod(0o600)
    git("init")
    add_day()
    assert uses_git()
    copy = shutil.copytree(bakery, tmp_path / "copy", ignore=shutil.ignore_patterns(".git"))
    planloop.simulate("rolls", 1, workspace=copy)
    with Repo(str(copy)) as repo:
        assert (repo.status(), repo.config["core"]["checksum_jobs"]) == ({}, 3)
    assert (copy / local).stat().st_mode & 0o777 == 0o600


def test_a_workspace_that_git_ignores_does_without_git(bakery):
    git("init", "..")
    Path("../.gitignore").write_text("/bakery\n")
    add_day()
    assert not uses_git()


def test_a_revision_names_a_data_version_and_a_run_its_commit(trained):
    git("init")
    workspace = Workspace.find()
    assert commit_tags(workspace) == {}
    git("commit", "--allow-empty", "-m", "Start")
    first = add_day()
    commit("v1")
    head = git("rev-parse", "HEAD")
    assert list(commit_tags(workspace).values()) == [head, "false"]
    second = add_day()
    assert list(commit_tags(workspace).values()) == [head, "true"]
    commit("v2")
    with tracked_run(
        workspace, "rolls", {"problem": {"name": "bakery"}, "method": {"name": "ratio"}}, second
    ) as run:
        tags = open_client(workspace).get_run(run.id).data.tags
    assert tags["mlflow.source.git.commit"] == git("rev-parse", "HEAD")
    names = ("v1", "HEAD~1", head, head[:8], first[:8], "HEAD")
    assert [resolve_version(workspace, name) for name in names] == [first] * 5 + [second]
    assert len(fetch(workspace, first, "rolls")) < len(fetch(workspace, second, "rolls"))
    for name, fault in [("HEAD~2", "no sound data.dvc"), ("v3", "no git"), ("--all", "no git")]:
        with pytest.raises(InputError, match=fault):
            planloop.retrain("rolls", data_version=name)


@pytest.mark.parametrize("folder", [".", "plans"])
def test_init_joins_a_dvc_repository(project, guests, folder):
    track("models/weights.bin")
    commit("theirs")
    planloop.init(folder)
    planloop.new("rolls", "bakery", guests(10), workspace=folder)
    assert uses_git(folder)
    assert git("diff", "HEAD", "--name-only") == ""
    with Repo() as repo:
        assert repo.status() == {}


@pytest.mark.parametrize(
    ("tracked", "folder", "fault"),
    [
        ("data/table.csv", ".", "names another project's data"),
        ("data/table.csv", "data/plans", "would hide data"),
        ("models/weights.bin", "models", "would hide data"),
    ],
)
def test_init_refuses_to_take_a_repositorys_data(project, snapshot, tracked, folder, fault):
    track(tracked)
    before = snapshot(project)
    with pytest.raises(InputError, match=fault):
        planloop.init(folder)
    assert snapshot(project) == before


@pytest.mark.parametrize(("has_dvc", "fault"), [(True, "belongs to"), (False, "git tracks")])
def test_init_refuses_a_folder_of_data_that_is_in_use(project, snapshot, has_dvc, fault):
    if not has_dvc:
        shutil.rmtree(".dvc")
    Path("data").mkdir()
    Path("data/table.csv").touch()
    commit("theirs")
    before = snapshot(project)
    with pytest.raises(InputError, match=fault):
        planloop.init()
    assert snapshot(project) == before


def test_an_init_that_fails_at_its_last_step_changes_nothing(project, snapshot):
    Path("dvc.yaml").write_text("stages:\n  make:\n    cmd: make\n    outs: [data/made.csv]\n")
    Path(".gitignore").write_bytes(b"caf\xe9\r\n")
    before = snapshot(project)
    with pytest.raises(InputError, match="overlap"):
        planloop.init()
    assert snapshot(project) == before
    assert not Path(".planloop").exists()
