"""Print the hardware and Markdown tables: python -m benchmarks.run [NAME ...] [--quick]."""

import argparse
import os
import platform
import sys
import time
import traceback
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from llvmlite import binding

from benchmarks.harness import print_table

# Each is a module of this folder with measure(quick) -> Iterator[Row].
BENCHMARKS = [
    *("first_stage", "figure", "beam", "surface", "circuits", "priors", "rotations"),
    *("rare", "learning", "channels", "damping"),
    *("kernels", "trellis", "mps", "monte_carlo", "runs"),
]
# These measure accuracy and not time. They take minutes each, and run only when they are named.
LONG = [
    *("distance", "calibration", "shortcuts", "differential", "lengths"),
    *("beam_accuracy", "precision"),
    *("failure_modes", "mixing", "thresholds", "published"),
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
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS + LONG)}"
    )
    parser.add_argument("--quick", action="store_true", help="fewer shots and smaller sizes")
    args = parser.parse_args()
    print(hardware())
    failed = [name for name in args.names or BENCHMARKS if not run(name, args.quick)]
    if failed:
        sys.exit(f"These benchmarks failed: {', '.join(failed)}.")


def run(name: str, quick: bool) -> bool:
    """Print one section, and return whether it worked. A missing peer must not end a long run."""
    start = time.perf_counter()
    try:
        module = import_module(f"benchmarks.{name}")
        print(f"\n## {name}\n\n{module.__doc__.splitlines()[0]}\n", flush=True)
        print_table(module.measure(quick))
    except Exception:
        traceback.print_exc()
        return False
    print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)
    return True


if __name__ == "__main__":
    main()
