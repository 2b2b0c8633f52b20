"""`python -m benchmarks [NAME...]` prints the figures, and exits 1 if any target is missed."""

import importlib
import logging
import pkgutil
import sys

import benchmarks

NOT_BENCHMARKS = ("__main__", "tools", "logbook")


def every_name() -> list[str]:
    """The names of the modules here that measure something."""
    modules = pkgutil.iter_modules(benchmarks.__path__)
    return [module.name for module in modules if module.name not in NOT_BENCHMARKS]


def main(names: list[str]) -> int:
    """Run the benchmarks of these `names`, and return the exit status."""
    logging.disable(logging.INFO)  # importing pyfixest turns on every library's log
    status = 0
    for name in names:
        print(f"\n{name}")
        benchmark = importlib.import_module(f"benchmarks.{name}")
        for figure in benchmark.measure():
            print(f"  {figure}", flush=True)
            if not figure.met:
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or every_name()))
