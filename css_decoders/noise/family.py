"""A named noise model as a function of one swept parameter."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.noise.builders import swept_angle_parameter
from css_decoders.noise.heralded import Erasure, HeraldedNoise
from css_decoders.noise.kraus import Noise
from css_decoders.noise.registry import NOISE_MODELS

# Any noise that can be sampled.
Model: TypeAlias = Noise | HeraldedNoise
NoiseOfRate: TypeAlias = Callable[[float], Model]

_LONGEST_SHOWN = 3


class NoiseFamily:
    """The map from p to a noise model that a name and its options describe. It pickles.

    The names and options are those of the command line. `qubit_factors` multiplies p by one
    factor for each qubit, and `erasure` adds erasures at that rate.

    >>> NoiseFamily("pauli", ratios=(1, 0, 3))(0.4).probabilities(1)
    array([[0.6, 0.1, 0.3, 0. ]])
    """

    def __init__(
        self,
        name: str,
        *,
        qubit_factors: ArrayLike | None = None,
        erasure: float | None = None,
        **options: Any,
    ) -> None:
        _check_options(name, options)
        self.name = name
        self.options = options
        self.erasure = erasure
        self.qubit_factors = None if qubit_factors is None else np.array(qubit_factors, dtype=float)
        # Bad options should fail now, not in the middle of a sweep.
        self(0.0)

    @property
    def parameter(self) -> str:
        """What p stands for: "p", "sigma", or for a rotation "mean" or "spread"."""
        if self.name == "gkp":
            return "sigma"
        return swept_angle_parameter(self.options) if self.name == "rotation" else "p"

    @property
    def undo_angle(self) -> ArrayLike | None:
        """The angle by which a rotation is turned back before it is twirled or measured."""
        return self.options.get("undo_angle")

    def __call__(self, p: float) -> Model:
        module, builder = NOISE_MODELS[self.name].builder.split(".")
        build = getattr(import_module(f"{__package__}.{module}"), builder)
        rate = p if self.qubit_factors is None else p * self.qubit_factors
        noise = build(rate, **self.options)
        return cast(Model, noise if self.erasure is None else Erasure(self.erasure, noise))

    def __str__(self) -> str:
        """Return a short description for a title, such as "biased (bias=10)"."""
        options = self.options | {"qubit_factors": self.qubit_factors, "erasure": self.erasure}
        shown = [f"{key}={_brief(value)}" for key, value in options.items() if value is not None]
        return f"{self.name} ({', '.join(shown)})" if shown else self.name


def _check_options(name: str, options: dict[str, Any]) -> None:
    if name not in NOISE_MODELS:
        raise ValueError(f"There is no noise {name!r}. Choose from {', '.join(NOISE_MODELS)}.")
    entry = NOISE_MODELS[name]
    for option in entry.required:
        if option not in options:
            raise ValueError(f"{name} noise needs {option}. Give --{option.replace('_', '-')}.")
    for option in options:
        if option not in entry.required + entry.optional:
            raise ValueError(
                f"--{option.replace('_', '-')} does not apply to {name} noise. Leave it out, or "
                "choose another noise."
            )


def _brief(value: Any) -> str:
    if isinstance(value, str):
        return value
    array = np.asarray(value)
    if array.size > _LONGEST_SHOWN:
        return f"[{array.size} values]"
    return ":".join(f"{number:g}" for number in array.flat)
