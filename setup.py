"""What pyproject.toml cannot say: the Cython modules, and plugins/ installed as hub_plugins."""

import os
import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build import build


class FreshBuild(build):
    """Otherwise a file deleted since the last build in this folder would still be installed."""

    def run(self) -> None:
        for package in self.distribution.packages:
            shutil.rmtree(Path(self.build_lib, package), ignore_errors=True)
        super().run()


# These come after CFLAGS, and would overrule a level chosen there.
flags = ["-g0"] if "-O" in os.environ.get("CFLAGS", "") else ["-g0", "-O3"]
extensions = [
    Extension(f"hub_core.{source.stem}", [str(source)], extra_compile_args=flags)
    for source in sorted(Path("hub_core").glob("*.pyx"))
]
plugins = ["hub_plugins", *(f"hub_plugins.{name}" for name in find_packages("plugins"))]

setup(
    packages=[*find_packages(include=["hub", "hub.*", "hub_core"]), *plugins],
    package_dir={"hub_plugins": "plugins"},
    ext_modules=cythonize(extensions, build_dir="build", language_level=3),
    cmdclass={"build": FreshBuild},
    options={"build_ext": {"parallel": True}},
)
