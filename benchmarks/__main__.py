import importlib
import logging
import pkgutil
import sys

import benchmarks

NAMES = [
    module.name
    for module in pkgutil.iter_modules(benchmarks.__path__)
    if module.name not in ("__main__", "tools", "logbook")
]

if __name__ == "__main__":
    logging.disable(logging.INFO)  # importing pyfixest turns on every library's log
    met = True
    for name in sys.argv[1:] or NAMES:
        print(f"\n{name}")
        for figure in importlib.import_module(f"benchmarks.{name}").measure():
            print(f"  {figure}", flush=True)
            met &= figure.met
    sys.exit(not met)
