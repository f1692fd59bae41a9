"""The software that produced a batch, and the changes to it that stores must keep apart."""

import json
import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from css_decoders import __version__

_LIBRARIES = ("ldpc", "numba", "numpy", "pymatching", "scipy", "stim")
# An engine whose results change gets a new number here, so that old batches are not extended.
_ENGINE_VERSIONS = {"beam": 2}


def engine_versions(*engines: str) -> dict[str, int]:
    """Return the settings of a row that rests on these engines, each perhaps joined by "+"."""
    used = "+".join(engines).split("+")
    return {name: number for name, number in _ENGINE_VERSIONS.items() if name in used}


@cache
def library_versions() -> str:
    """Return the versions in this process, as a JSON object."""
    versions = {
        "css-decoders": __version__,
        "python": platform.python_version(),
        "machine": platform.machine(),
    }
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[library] = version(library)
    return json.dumps(versions)
