"""The software that produced a batch."""

import json
import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from css_decoders import __version__

_LIBRARIES = ("ldpc", "numba", "numpy", "pymatching", "scipy", "stim")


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
