"""tests/examples installs a new plugin and runs it."""

import subprocess
import sys

import pytest

from hub.scaffold.writing import MAX_NAME_LENGTH


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["a", "my-meter".ljust(MAX_NAME_LENGTH, "s")])
def test_it_passes_ruff_whatever_its_name(cemhub, tmp_path, name):
    """mypy checks the template itself, in which a name only ever stands in text."""
    cemhub("plugins", "new", name)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    for arguments in (["check", "--extend-select", "E,I"], ["format", "--check"]):
        subprocess.run([sys.executable, "-m", "ruff", *arguments], cwd=name, check=True)
    assert (tmp_path / name / f"cemhub_{name.replace('-', '_')}" / "__init__.py").exists()


@pytest.mark.parametrize(
    "name", ["", "Acme", "1st", "a b", "../up", "měřič", "a.b", "a_", "a\n", "a" * 25]
)
def test_an_odd_name_is_refused(cemhub, tmp_path, name):
    assert "cannot name a plugin" in cemhub.refuses("plugins", "new", name)
    assert not list(tmp_path.iterdir())


def test_nothing_is_overwritten(cemhub):
    mine = cemhub.write("acme/README.md", "mine")
    assert "acme exists already" in cemhub.refuses("plugins", "new", "acme")
    assert list(mine.parent.iterdir()) == [mine] and mine.read_text() == "mine"
    assert "'csv_export' is installed" in cemhub.refuses("plugins", "new", "csv-export")


def test_a_plugins_name_is_no_misspelt_transport(cemhub, install_plugin):
    install_plugin("ebus", "tests.toy_plugin")
    meters = "id,place,medium,device\nW,B,cold_water,ebus:1\n"
    assert not cemhub.load(places="id,kind\nB,building\n", meters=meters).stderr
