"""docs/new-meter.md, word for word."""

import re
import shlex
import subprocess
from pathlib import Path

from click.testing import CliRunner

from hub.cli import main

PAGE = (Path(__file__).parents[1] / "docs" / "new-meter.md").read_text(encoding="utf-8")


def run(line):
    """What it prints. The hub runs in this process, for speed."""
    if not line.startswith("cemhub "):
        return subprocess.check_output(line, shell=True, text=True)
    command, _, file = line.partition(" > ")
    if file:
        Path(file).write_text("")
    result = CliRunner().invoke(main, shlex.split(command)[1:], catch_exceptions=False)
    if file:
        Path(file).write_text(result.stdout)
    return result.output


def test_the_tutorial_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CEMHUB_DATA", raising=False)
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL):
        if kind == "toml":
            [description] = tmp_path.glob("cemhub-data/devices/*")
            description.write_text(block)
        for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
            printed = run(command)
            assert ("Error:" in printed) == ("Error:" in shown), printed
            assert [line for line in shown.splitlines() if line not in printed] == [], printed
    assert "12.345" in printed
