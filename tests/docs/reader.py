"""Somebody who does what a page says, in order, and compares what they see with what it shows."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

from hub.cli import main
from tests.command_line import CommandLine
from tests.docs.pages import ROOT, Step
from tests.servers import HubServer, eventually

PASSWORD = "reader's password"
ADDRESS = "127.0.0.1:8080"
HARMLESS = {"cat", "curl", "echo", "mkdir", "printf"}
# The addresses and ports in the manual are examples, which may be somebody's.
REACHES_OUT = re.compile(r"cemhub (mbus|modbus|move|mail test)\b")


class Reader:
    """It works in the current folder. Commands run in this process, but for the server."""

    def __init__(self, monkeypatch):
        self._monkeypatch = monkeypatch
        self._server = None

    def follow(self, page, left_out=(), afresh=None):
        """With `afresh`, each block starts from a copy of that data folder."""
        for block in page.blocks:
            if afresh:
                shutil.rmtree("cemhub-data")
                shutil.copytree(afresh, "cemhub-data")
            if block.file:
                write(block.file, block.text)
            elif block.kind == "csv":
                write("example.csv", block.text)
                self.run("cemhub import example.csv --dry-run")
            elif block.kind == "python" and "with Hub(" in block.text:
                exec(block.text, {})
            for step in block.steps:
                if not step.command.startswith(tuple(left_out)):
                    self.take(step)

    def run(self, command):
        return self.take(Step(command, []))

    def take(self, step):
        assert not REACHES_OUT.search(step.command), f"leave out: {step.command}"
        words = shlex.split(re.sub(r"(?<=[ =])~", str(Path.home()), step.command), comments=True)
        program = Path(words[0]).name
        if program == "make":
            return self.take(Step(recipe(words[1]), step.shown))
        if program == "export":
            name, _, value = words[1].partition("=")
            return self._monkeypatch.setenv(name, value)
        if program == "cd":
            return self._monkeypatch.chdir(words[1])
        if program != "cemhub":
            code, printed = self._shell(program, step.command)
        elif {"serve", "--serve"} & {*words}:
            code, printed = 0, self._serve(words[1:], step.shown)
        else:
            code, printed = cemhub(words[1:])
        refused = any(line.startswith("Error:") for line in step.shown)
        assert code == int(refused), f"$ {step.command}\n{printed}"
        assert shows(printed, step.shown), "\n".join([f"$ {step.command}", *step.shown, printed])
        return printed

    def _shell(self, program, command):
        assert program in HARMLESS, f"leave out: {command}"
        if program == "curl":
            if not shutil.which("curl"):
                pytest.skip("the system package curl is not installed")
            assert set(re.findall(r"://([^/]*)", command)) == {ADDRESS}, f"leave out: {command}"
            command = command.replace(ADDRESS, f"127.0.0.1:{self._server.port}")
            command += " --silent --fail-with-body --noproxy '*'"
        done = subprocess.run(command, shell=True, text=True, capture_output=True, timeout=60)
        return done.returncode, done.stdout + done.stderr

    def _serve(self, words, shown):
        """On a free port, until `leave`."""
        own = CommandLine(Path.cwd())
        own.data = Path(os.environ.get("CEMHUB_DATA", "cemhub-data"))
        if words[0] == "--data":
            own.data, words = Path(words[1]), words[2:]
        self._server = server = HubServer(own)
        own.data.mkdir(exist_ok=True)
        with (own.data / "hub.toml").open("a") as config:
            config.write(f'\n[http]\nlisten = "127.0.0.1:{server.port}"\n')
        server.start(command=words)

        def printed():
            return server.log().replace(f"127.0.0.1:{server.port}", ADDRESS)

        eventually(lambda: shows(printed(), shown))
        return printed()

    def leave(self):
        if self._server:
            self._server.kill()


def cemhub(words):
    file = None
    if ">" in words:
        *words, _, file = words
        write(file, "")
    if words[:2] == ["user", "add"]:
        words.append("--password-stdin")  # There is no terminal at which it could ask.
    result = CliRunner().invoke(main, words, PASSWORD, prog_name="cemhub", catch_exceptions=False)
    if file:
        write(file, result.stdout)
    return result.exit_code, result.output


def recipe(target):
    """What `make` does once the environment is set up."""
    makefile = (ROOT / "Makefile").read_text()
    return re.search(rf"^{target}:.*\n\t\$\(BIN\)/(.*)", makefile, re.MULTILINE)[1]


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")


def shows(printed, shown):
    """A page may show only some lines, or whole words of them, in order. "..." is anything."""
    lines = (" ".join(line.split()) for line in printed.splitlines())
    for wanted in filter(None, (" ".join(line.split()) for line in shown)):
        pattern = ".*".join(map(re.escape, wanted.split("...")))
        if wanted != "..." and not any(re.search(rf"(?<!\S){pattern}(?!\S)", s) for s in lines):
            return False
    return True
