"""An sdist from the project's files, a wheel from that, and the hub from that wheel."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
import venv
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.full

ROOT = Path(__file__).parents[2]
INSTALLED_AS = {"hub": "hub", "hub_core": "hub_core", "plugins": "hub_plugins"}
NEW_KINDS = ["hub/web/new/deep/data.unheard-of", "plugins/lora/.hidden", "plugins/lora/new/a.py"]
LITTER = ["hub/__pycache__/a.cpython-311.pyc", "hub_core/_old.so", "deploy/compose/.env"]
ENVIRONMENT = {**os.environ, "CFLAGS": "-O0", "PYTHONPATH": ""}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def touch(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    return path


def build(kind, source):
    script = f"from setuptools import build_meta; build_meta.build_{kind}('dist')"
    run(sys.executable, "-c", script, cwd=source)
    [built] = (source / "dist").iterdir()
    return built


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """All that .gitignore lets through. An empty repository is asked, as this may be none."""
    if not shutil.which("git"):
        pytest.skip("the system package git is not installed")
    run("git", "init", "--quiet", cwd=(empty := tmp_path_factory.mktemp("empty")))
    git = ("git", f"--git-dir={empty / '.git'}", f"--work-tree={ROOT}")
    listed = run(*git, "ls-files", "-z", "--others", "--exclude-standard", cwd=ROOT).split("\0")
    return [name for name in listed if (ROOT / name).is_file()]


@pytest.fixture(scope="module")
def unpacked_sdist(files, tmp_path_factory):
    clone, unpacked = tmp_path_factory.mktemp("clone"), tmp_path_factory.mktemp("sdist")
    for name in files:
        shutil.copy(ROOT / name, touch(clone / name))
    for name in NEW_KINDS + LITTER:
        touch(clone / name)
    with tarfile.open(build("sdist", clone)) as sdist:
        sdist.extraction_filter = getattr(tarfile, "data_filter", None)
        sdist.extractall(unpacked)
    return next(unpacked.iterdir())


@pytest.fixture(scope="module")
def wheel(unpacked_sdist, tmp_path_factory):
    source = shutil.copytree(unpacked_sdist, tmp_path_factory.mktemp("wheel") / "source")
    earlier_build = f"build/lib.{sysconfig.get_platform()}-{sys.implementation.cache_tag}"
    for name in [*LITTER, f"{earlier_build}/hub/store/schema/0099_deleted_since.sql"]:
        touch(source / name)
    return build("wheel", source)


def test_the_sdist_is_the_whole_project_without_litter(files, unpacked_sdist):
    wanted = [name for name in files + NEW_KINDS if "/" in name]
    assert [name for name in wanted if not (unpacked_sdist / name).exists()] == []
    assert [name for name in LITTER if (unpacked_sdist / name).exists()] == []


def test_the_wheel_has_every_file_of_the_packages_and_no_other(files, wheel):
    parts = (name.partition("/") for name in files + NEW_KINDS)
    wanted = {
        f"{INSTALLED_AS[top]}/{rest.replace('.pyx', sysconfig.get_config_var('EXT_SUFFIX'))}"
        for top, _, rest in parts
        if top in INSTALLED_AS and not rest.endswith(".pxd")
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == wanted
    assert {f"{package}/py.typed" for package in INSTALLED_AS.values()} <= wanted


def test_the_wheel_runs_the_demo_away_from_the_checkout(wheel, tmp_path):
    venv.create(tmp_path / "venv", symlinks=True)
    python, cemhub = tmp_path / "venv/bin/python", tmp_path / "venv/bin/cemhub"
    install = ["install", "--no-deps", "--no-index", "--no-compile", wheel]
    run(sys.executable, "-m", "pip", "--python", python, *install, cwd=tmp_path)
    # This lends the dependencies but not the checkout, as .pth files in there are not followed.
    [packages] = tmp_path.glob("venv/lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    for package in INSTALLED_AS.values():
        found = run(python, "-c", f"import {package}; print({package}.__file__)", cwd=tmp_path)
        assert Path(found.strip()).is_relative_to(packages)

    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert run(cemhub, "--version", cwd=tmp_path) == f"CEM Hub, version {version}\n"
    bill = json.loads(run(cemhub, "--data", "data", "demo", "--json", cwd=tmp_path))
    assert len(bill["payers"]) >= 24
    assert (tmp_path / bill["output"] / "statements.pdf").read_bytes().startswith(b"%PDF")
