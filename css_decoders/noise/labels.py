"""What a row records of its noise: a name, a rate, settings, and a digest of its whole family."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from css_decoders.hashing import digest_of
from css_decoders.noise.family import Model, NoiseFamily, NoiseOfRate

# Two functions that agree at these rates are taken for one family.
_PROBES = (0.0123, 0.0789)


class LabelledNoise:
    """A model, or a function from the rate to a model, with the labels of its rows.

    Attributes:
        swept: whether it was given as a function.
        family, rate: the function and the rate that give it, as far as they are known. Those of
            BitFlip(0.1) are BitFlip and 0.1.
        parameter: what the rate stands for.
    """

    def __init__(self, noise: Model | NoiseOfRate) -> None:
        self._given, self.swept = noise, not isinstance(noise, Model)
        self.parameter = str(getattr(noise, "parameter", "p"))
        self.family: NoiseOfRate | None = None
        self.rate: float | None = None
        if isinstance(noise, Model):
            rate, settings = _arguments(noise)
            built_in = type(noise).__module__.startswith(__package__)
            if built_in and rate is not None and not np.ndim(rate):
                self.family, self.rate = partial(type(noise), **settings), float(rate)
        elif callable(noise):
            self.family = noise
        else:
            raise TypeError(
                f"The noise is {noise!r}. Pass a model such as BitFlip(0.1), or a function of p "
                "such as BitFlip."
            )

    def at(self, p: float | None) -> Model:
        """Return the model at a rate. One that was given as a model needs none."""
        if isinstance(self._given, Model):
            return self._given
        assert p is not None
        if not isinstance(model := self._given(p), Model):
            raise TypeError(
                f"The noise function gave {model!r:.60}. Return a model such as BitFlip(p)."
            )
        return model

    def name(self, p: float | None) -> str:
        """Return its name on the command line, or else that of its class."""
        named = isinstance(self._given, NoiseFamily)
        return str(self._given) if named else type(self.at(p)).__name__

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The numbers besides the rate that stay the same along its family, such as a bias."""
        first, second = [_arguments(model)[1] for model in self._probed] or ({}, {})
        return {
            name: float(value) if math.isfinite(value) else str(value)
            for name, value in first.items()
            if not np.ndim(value) and np.array_equal(value, second.get(name, math.nan))
        }

    def digest(self, numbers: Callable[[Model], Any], *settings: object) -> str:
        """Return a digest of its `numbers` as a function of p, or "" if that is not known."""
        try:
            probed = [[f"{x + 0.0:.9e}" for x in np.ravel(numbers(m))] for m in self._probed]
        except (LookupError, ValueError):
            return ""
        return digest_of(probed, *settings)[:16] if probed else ""

    @cached_property
    def _probed(self) -> list[Model]:
        try:
            return [*map(LabelledNoise(self.family).at, _PROBES)] if self.family else []
        except Exception:
            # A user's function may know only the rates that it is run at.
            return []


def _arguments(model: Model) -> tuple[Any, dict[str, Any]]:
    return getattr(model, "_made_from", (None, {}))
