import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

FAULTY = """
import click
from hub import hookimpl

@hookimpl
def register_commands():
    return [click.Command("stranger-command", params=[click.Option(["--loudly"])])]

@hookimpl
def register_settings():
    raise RuntimeError("no\\nsettings")
"""


@pytest.fixture
def among_strangers(cemhub):
    """Runs a program beside three more plugins: a sound one, a faulty one and a missing one."""
    cemhub.write("site/faulty.py", FAULTY)
    cemhub.write("site/x-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: x\nVersion: 1\n")
    cemhub.write(
        "site/x-1.dist-info/entry_points.txt",
        "[cemhub]\nstranger = tests.install.stranger_plugin\nfaulty = faulty\nmissing = missing\n",
    )
    environment = {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "PYTHONPATH": f"{cemhub.folder / 'site'}:{ROOT}",
        "CEMHUB_DATA": str(cemhub.data),
    }

    def run(*command):
        return subprocess.run(
            command, cwd=cemhub.folder, env=environment, capture_output=True, text=True, check=True
        )

    return run
