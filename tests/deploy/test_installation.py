"""Rankfill as users get it: installed outside the checkout, and run in a project of their own."""

import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from rankfill._core.recommend.warm_up import warm_up_serving
from rankfill._core.training.warm_up import warm_up_fitting
from tests.support.ratings import two_camps
from tests.support.server import Server

ROOT = Path(__file__).parents[2]
# Nothing is fetched: the builder and the dependencies are those of the environment that runs the tests.
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir", "--quiet")


def run(*command, cwd=None):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """Just the files that .dockerignore lets through, which shows too that the image has what it needs."""
    folder = tmp_path_factory.mktemp("source")
    skipped = shutil.ignore_patterns("__pycache__", "_app", "_core", "_migrations")
    for name in [
        line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")
    ]:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=skipped)
        else:
            shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(
        sys.executable,
        "-m",
        "pip",
        "wheel",
        *OFFLINE,
        "--wheel-dir",
        folder,
        shutil.copytree(source, folder / "tree"),
    )
    return next(folder.glob("*.whl"))


def install(requirement, folder):
    """A new environment with Rankfill in it. Returns its folder of packages."""
    venv.create(folder, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    # A folder named here joins the path, but its own .pth files, the checkout's among them, do not run.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    run(
        folder / "bin/python",
        "-m",
        "pip",
        "install",
        *OFFLINE,
        "--ignore-installed",
        "--no-compile",
        requirement,
    )
    return packages


def contents(package):
    return {path.relative_to(package): path.read_bytes() for path in package.rglob("*") if path.is_file()}


def test_the_wheel_has_one_top_level_package_with_every_file_of_the_source(wheel, source):
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {name.partition("/")[0] for name in names if ".dist-info/" not in name} == {"rankfill"}
    for folder in ("app", "core", "migrations"):
        assert {f"rankfill/_{folder}/{path.as_posix()}" for path in contents(source / folder)} <= names


def test_a_git_url_installs_the_same_files_as_the_wheel(wheel, source, tmp_path):
    repository = shutil.copytree(source, tmp_path / "repository")
    shutil.copy(ROOT / ".gitignore", repository)
    identity = ("-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
    for arguments in (("init",), ("add", "."), (*identity, "commit", "--no-verify", "--message", "Test")):
        run("git", *arguments, cwd=repository)
    packages = install(f"git+{repository.as_uri()}", tmp_path / "venv")
    zipfile.ZipFile(wheel).extractall(tmp_path / "wheel")
    assert contents(packages / "rankfill") == contents(tmp_path / "wheel/rankfill")
    assert run(tmp_path / "venv/bin/rankfill", "migrate", cwd=tmp_path).startswith("Migrated")


def test_a_clone_without_symbolic_links_can_be_imported(source, tmp_path):
    clone = shutil.copytree(source, tmp_path / "clone")
    for name in ("app", "core", "migrations"):
        (clone / f"rankfill/_{name}").write_text(f"../{name}")  # As Git writes a link there.
    names = "from rankfill import _app, _core, _migrations; import rankfill._app.ids as ids"
    where = run(
        sys.executable,
        "-c",
        f"{names}; print(ids.__file__, *_core.__path__, *_migrations.__path__)",
        cwd=clone,
    )
    assert where.split() == [str(clone / name) for name in ("app/ids.py", "core", "migrations")]


def test_installed_it_does_the_job_in_a_folder_with_its_own_app_and_core(wheel, tmp_path, monkeypatch):
    packages = install(wheel, tmp_path / "venv")
    # The installed copy has the same source, so it finds these compiled.
    warm_up_fitting()
    warm_up_serving()
    project = tmp_path / "project"
    for name in ("app", "core", "migrations"):
        (project / name).mkdir(parents=True)
        (project / name / "__init__.py").write_text(
            "raise SystemExit('a package of the project was imported')"
        )
    monkeypatch.delenv("PYTHONPATH", raising=False)  # A developer's may lead to the checkout.
    where = run(
        tmp_path / "venv/bin/python", "-c", "import rankfill._core as m; print(m.__file__)", cwd=project
    )
    assert Path(where.strip()).is_relative_to(packages)

    with Server(project, command=[tmp_path / "venv/bin/rankfill", "serve"]) as server:
        server.client.rate(two_camps())
        server.client.retrain()
        assert int(server.client.top("u0")[0][1:]) % 2 == 0
