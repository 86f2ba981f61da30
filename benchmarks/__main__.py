"""Run the benchmarks named on the command line, or all. Each is a module with a `main`."""

import importlib
import os
import pkgutil
import platform
import sys
import warnings

import benchmarks


def main(asked: list[str]) -> None:
    warnings.filterwarnings("ignore", "Using `httpx` with `starlette.testclient`")
    names = [m.name for m in pkgutil.iter_modules(benchmarks.__path__) if m.name != "__main__"]
    modules = {name: importlib.import_module(f"benchmarks.{name}") for name in names}
    known = [name for name, module in modules.items() if hasattr(module, "main")]
    if unknown := set(asked) - set(known):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. There are: {', '.join(known)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in asked or known:
        print(f"\n{name}: {modules[name].__doc__}")
        modules[name].main()


main(sys.argv[1:])
