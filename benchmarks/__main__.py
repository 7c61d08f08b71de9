"""`python -m benchmarks [NAME...]` runs all benchmarks, or those named."""

import pkgutil
import sys
from importlib import import_module

import benchmarks


def main(names: list[str]) -> None:
    found = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    for name in names or [name for name in found if name != "__main__"]:
        for result in getattr(import_module(f"benchmarks.{name}"), "run", list)():
            verdict = "met" if result.ratio >= result.target else "MISSED"
            print(
                f"{result.work}: {result.ours:,.4g} {result.unit};"
                f" {result.peer}: {result.theirs:,.4g};"
                f" ratio {result.ratio:.2f}, target {result.target:g}: {verdict}",
                flush=True,
            )


main(sys.argv[1:])
