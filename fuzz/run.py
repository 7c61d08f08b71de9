"""Fuzz hub_core under AddressSanitizer and UBSan: `python fuzz/run.py [SECONDS [SEED]]`.

It builds in a temporary folder, so the checkout's own modules stay as they are. It needs GCC.
"""

import os
import random
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
FLAGS = ["-O1", "-g", "-shared", "-fPIC", "-fsanitize=address,undefined"]


def build(folder: Path) -> None:
    ignored = shutil.ignore_patterns("*.so", "__pycache__")
    shutil.copytree(HERE.parent / "hub_core", folder / "hub_core", ignore=ignored)
    include = f"-I{sysconfig.get_path('include')}"
    for source in sorted(folder.glob("hub_core/*.pyx")):
        subprocess.run([sys.executable, "-m", "cython", "-3", source], cwd=folder, check=True)
        files = [source.with_suffix(".c"), "-o", source.with_suffix(".so")]
        subprocess.run(["gcc", *FLAGS, include, *files], check=True)


def library(name: str) -> str:
    return subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()


def main(seconds: str = "180", seed: str | None = None) -> int:
    with tempfile.TemporaryDirectory(prefix="cemhub-fuzz-") as folder:
        build(Path(folder))
        environment = {
            **os.environ,
            "PYTHONPATH": folder,
            # Python's own allocator would hide an overrun inside its pools.
            "PYTHONMALLOC": "malloc",
            "LD_PRELOAD": f"{library('libasan.so')} {library('libstdc++.so')}",
            "ASAN_OPTIONS": "detect_leaks=0:abort_on_error=1",
            "UBSAN_OPTIONS": "halt_on_error=1:abort_on_error=1:print_stacktrace=1",
        }
        script = [HERE / "targets.py", seconds, seed or str(random.randrange(10**9))]
        command = [sys.executable, "-X", "faulthandler", *script]
        return subprocess.run(command, env=environment, check=False).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
