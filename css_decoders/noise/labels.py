"""What a row records of its noise: a name, a rate, settings, and a digest of its whole family."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from css_decoders.hashing import digest_of
from css_decoders.noise.family import NoiseFamily, NoiseOfRate
from css_decoders.noise.variants import Model

# Two functions that agree at these rates are taken for one family.
_PROBES = (0.0123, 0.0789)


def noise_name(noise: Model | NoiseOfRate, model: Model) -> str:
    """Return the name of a noise, given the model that it is at some rate."""
    return str(noise) if isinstance(noise, NoiseFamily) else type(model).__name__


def as_swept(model: Model) -> tuple[NoiseOfRate, float] | None:
    """Return the function and the rate that give a built-in model, such as BitFlip and 0.1."""
    rate, settings = _arguments(model)
    if np.ndim(rate) or rate is None or not type(model).__module__.startswith(__package__):
        return None
    return partial(type(model), **settings), float(rate)


def fixed_settings(noise: NoiseOfRate) -> dict[str, Any]:
    """Return the numbers besides the rate that stay the same along a family, such as a bias."""
    first, second = _probed(noise, lambda model: _arguments(model)[1]) or ({}, {})
    return {
        name: float(value) if math.isfinite(value) else str(value)
        for name, value in first.items()
        if not np.ndim(value) and np.array_equal(value, second.get(name, math.nan))
    }


def family_digest(noise: NoiseOfRate, numbers: Callable[[Model], Any], *settings: object) -> str:
    """Return a digest of a noise's `numbers` as a function of p, or "" if it refuses any p."""
    probed = _probed(noise, lambda model: [f"{x + 0.0:.9e}" for x in np.ravel(numbers(model))])
    return digest_of(probed, *settings)[:16] if probed else ""


def _arguments(model: Model) -> tuple[Any, dict[str, Any]]:
    return getattr(model, "_made_from", (None, {}))


def _probed(noise: NoiseOfRate, describe: Callable[[Model], Any]) -> list[Any]:
    try:
        return [describe(noise(p)) for p in _PROBES]
    except Exception:
        # A user's function may know only the rates that it is run at.
        return []
