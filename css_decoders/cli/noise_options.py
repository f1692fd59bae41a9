"""The options that choose a noise model, shared by every command."""

from __future__ import annotations

import argparse
import re
from typing import TYPE_CHECKING, Any

from css_decoders.noise.registry import NOISE_MODELS

if TYPE_CHECKING:
    from css_decoders.noise.family import NoiseFamily

_NUMBERS = "LIST|FILE"

# For each option of a noise model: the type, the placeholder and the help.
_OPTIONS: dict[str, tuple[type, str, str]] = {
    "bias": (float, "ETA", "biased: pz / (px + py); 0.5 is depolarizing"),
    "ratios": (str, "PX:PY:PZ", "pauli: how p splits into X, Y and Z"),
    "excited_population": (float, "N", "generalized-damping: the thermal probability of |1>"),
    "kraus": (str, "FILE", "kraus: 2x2 operators, as .npy or as text with two lines for each"),
    "axis": (str, "X|Z", "rotation: the axis (default: X)"),
    "distribution": (
        str,
        "NAME",
        "rotation: θ = mean + spread·ξ, with ξ gaussian (the default), fixed, uniform (from -1 "
        "to 1), von-mises (κ = 1/spread²), discrete, or from scipy.stats, as in laplace or t:3",
    ),
    "angles": (
        str,
        _NUMBERS,
        "rotation: discrete or measured values of ξ, in one column or one for each qubit; with "
        "--p 1 they are the angles themselves",
    ),
    "weights": (str, _NUMBERS, "rotation: the weight of each of --angles (default: equal)"),
    "mean": (str, _NUMBERS, "rotation: fix the mean, in radians; p is the spread (default: 0)"),
    "spread": (str, _NUMBERS, "rotation: fix the spread, in radians; p is then the mean"),
    "undo_angle": (
        str,
        _NUMBERS,
        "rotation: also rotate back by this angle, then twirl or measure",
    ),
}
_NUMERIC = ("ratios", "angles", "weights", "mean", "spread", "undo_angle")


def add_noise_arguments(
    parser: argparse.ArgumentParser, *, default: str = "bitflip", student: bool = False
) -> argparse._ArgumentGroup:
    """Add --noise and its options, but not --p, and return their group."""
    group = parser.add_argument_group("noise")
    models = "; ".join(f"{name}: {entry.summary}" for name, entry in NOISE_MODELS.items())
    choice: dict[str, Any] = {"choices": NOISE_MODELS, "metavar": "NAME"}
    group.add_argument("--noise", default=default, help=f"{models} (default: {default})", **choice)
    if student:
        text = "the noise that the decoder assumes (default: the same as --noise)"
        group.add_argument("--student-noise", help=text, **choice)
    group.add_argument(
        "--qubit-factors", metavar=_NUMBERS, help="multiply p by one factor for each qubit"
    )
    group.add_argument(
        "--erasure", type=float, metavar="Q", help="also erase each qubit at this rate, heralded"
    )
    for name, (kind, metavar, text) in _OPTIONS.items():
        group.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=text)
    return group


def refuse_noise_options(args: argparse.Namespace, given: str) -> None:
    """Raise if any option of the noise was typed, beside something that has its own noise."""
    for option in ("noise", "student_noise", "qubit_factors", "erasure", *_OPTIONS):
        if option in args.typed:
            raise ValueError(
                f"With {given}, the noise is the circuit's. Leave --{option.replace('_', '-')} out."
            )


def noise_family(args: argparse.Namespace) -> NoiseFamily:
    """Return the true noise as a function of p. Files are read here, so workers need none."""
    return _family(args, args.noise, other=getattr(args, "student_noise", None) or args.noise)


def student_noise_family(args: argparse.Namespace) -> NoiseFamily:
    """Return the noise that the decoder assumes, as a function of its p."""
    return _family(args, args.student_noise or args.noise, other=args.noise)


def _family(args: argparse.Namespace, name: str, *, other: str) -> NoiseFamily:
    from css_decoders.noise.family import NoiseFamily

    for_the_other = _accepted(other) - _accepted(name)
    options = {
        option: _value(option, getattr(args, option))
        for option in (*_OPTIONS, "qubit_factors", "erasure")
        if getattr(args, option) is not None and option not in for_the_other
    }
    return NoiseFamily(name, **options)


def _accepted(name: str) -> set[str]:
    return {*NOISE_MODELS[name].required, *NOISE_MODELS[name].optional}


def _value(option: str, given: Any) -> Any:
    from css_decoders.noise.files import read_real_numbers
    from css_decoders.noise.kraus import KrausNoise

    if option == "kraus":
        return KrausNoise.load(given).operators
    if option not in (*_NUMERIC, "qubit_factors"):
        return given
    try:
        numbers = [float(field) for field in re.split("[,:]", given)]
    except ValueError:
        return read_real_numbers(given)
    return numbers[0] if len(numbers) == 1 and option != "weights" else numbers
