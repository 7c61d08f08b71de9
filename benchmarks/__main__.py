"""`python -m benchmarks [NAME...]` runs all benchmarks, or those named."""

import pkgutil
import sys
import time
from importlib import import_module

import benchmarks
from benchmarks.measure import PeerMissing, Result


def figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def described(result: Result) -> str:
    verdict = "MISSED" if result.missed else "met"
    if result.target is None:
        verdict, target = "", "no target"
    else:
        target = f"target {'at most' if result.is_cost else 'at least'} {result.target:.3g}"
    return (
        f"  {verdict:8}{result.work}\n"
        f"  {'':8}  ours {figure(result.ours)} {result.unit};"
        f" {result.peer} {figure(result.theirs)}; ratio {result.ratio:.2f}, {target}"
    )


def main(names: list[str]) -> int:
    found = (module.name for module in pkgutil.iter_modules(benchmarks.__path__))
    modules = {name: import_module(f"benchmarks.{name}") for name in found if name != "__main__"}
    runs = {name: module.run for name, module in modules.items() if hasattr(module, "run")}
    if unknown := [name for name in names if name not in runs]:
        print(f"There is no benchmark '{unknown[0]}'. Choose from: {', '.join(runs)}.")
        return 2
    results, skipped, start = [], 0, time.monotonic()
    for name in names or runs:
        print(name, flush=True)
        try:
            for result in runs[name]():
                results.append(result)
                print(described(result), flush=True)
        except PeerMissing as missing:
            skipped += 1
            print(f"  SKIPPED {missing}", flush=True)
    missed = sum(result.missed for result in results)
    met = sum(result.target is not None for result in results) - missed
    print(f"{met} met, {missed} missed, {skipped} skipped, in {time.monotonic() - start:.0f} s")
    return 1 if missed else 0


sys.exit(main(sys.argv[1:]))
