"""The software that produced a batch, and the changes to it that stores must keep apart."""

import json
import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from css_decoders import __version__
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.windows import WindowedInference
from css_decoders.experiments.sources.base import AmplitudeSource

_LIBRARIES = ("ldpc", "numba", "numpy", "pymatching", "scipy", "stim")
# An engine whose results change gets a new number here, so that old batches are not extended.
_ENGINE_VERSIONS = {"beam": 3}


def engine_settings(inference: Inference | AmplitudeSource) -> dict[str, int]:
    """Return what tells an inference's results from others under the same engine's name."""
    used = inference.engine.split("+")
    versions = {name: number for name, number in _ENGINE_VERSIONS.items() if name in used}
    return versions | ({"windows": 2} if isinstance(inference, WindowedInference) else {})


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
