"""Print the benchmark table, with the hardware: python -m benchmarks.run [NAME ...] [--quick]."""

import argparse
import os
import platform
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from llvmlite import binding

from benchmarks.harness import print_table

# Each is a module of this folder with measure(quick) -> Iterator[Row].
BENCHMARKS = [
    *("surface", "precision", "circuits", "beam", "beam_accuracy", "rare", "priors", "rotations"),
    *("learning", "kernels", "trellis", "mps", "monte_carlo", "channels", "runs"),
]


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = models[0] if models else platform.processor()
    target = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "pymatching", "stim"))
    return (
        f"{processor}, {os.cpu_count()} cores, compiled for {target}; "
        f"Python {platform.python_version()}, {libraries}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}")
    parser.add_argument("--quick", action="store_true", help="fewer shots and smaller sizes")
    args = parser.parse_args()
    print(hardware())
    for name in args.names or BENCHMARKS:
        module = import_module(f"benchmarks.{name}")
        print(f"\n{module.__doc__.splitlines()[0]}\n")
        print_table(module.measure(args.quick))


if __name__ == "__main__":
    main()
