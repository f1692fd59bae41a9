"""The noise models whose swept parameter p is not simply their first argument."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.arrays import FloatArray
from css_decoders.noise.kraus import KrausNoise
from css_decoders.noise.pauli import PauliNoise, checked_rates
from css_decoders.noise.rotation import CompensatedRotation, Rotation


def pauli(p: ArrayLike, *, ratios: ArrayLike) -> PauliNoise:
    """An error with probability p, which is X, Y or Z in the given ratios."""
    shares = np.asarray(ratios, dtype=np.float64)
    if shares.shape != (3,) or (shares < 0).any() or not 0 < shares.sum() < np.inf:
        raise ValueError(
            f"The ratios {shares.tolist()} do not split an error into X, Y and Z. Give three "
            "numbers, none negative and not all zero, such as 1:0:10."
        )
    (total,) = checked_rates(p=p)
    return PauliNoise(*(total * share for share in shares / shares.sum()))


def kraus(p: ArrayLike, *, kraus: ArrayLike) -> KrausNoise:
    """The given channel with probability p, and otherwise nothing."""
    rate = checked_rates(p=p)[0][..., None, None, None]
    applied = np.sqrt(rate) * KrausNoise(kraus).operators
    idle = np.broadcast_to(np.sqrt(1 - rate) * np.eye(2), (*applied.shape[:-3], 1, 2, 2))
    return KrausNoise(np.concatenate([idle, applied], axis=-3))


def swept_angle_parameter(options: dict[str, Any]) -> str:
    """Return "mean" or "spread": the one that p stands for, given a rotation's options."""
    if "spread" not in options and options.get("distribution") != "fixed":
        return "spread"
    if "mean" in options:
        raise ValueError(
            "Both the mean and the spread of the angle are fixed, which leaves nothing for p. "
            "Give the mean to sweep the spread, or the spread to sweep the mean."
        )
    return "mean"


def rotation(p: ArrayLike, *, undo_angle: ArrayLike | None = None, **options: Any) -> Rotation:
    """A rotation by θ = mean + spread · ξ, with ξ from a named distribution or a list of angles."""
    noise = _rotation(p, **options)
    return noise if undo_angle is None else CompensatedRotation(noise, undo_angle)


def _rotation(p: ArrayLike, *, axis: str = "X", **options: Any) -> Rotation:
    values = {"mean": 0.0, "spread": 0.0} | options | {swept_angle_parameter(options): p}
    mean, spread = (np.asarray(values[name], dtype=np.float64) for name in ("mean", "spread"))
    if not (spread >= 0).all():
        raise ValueError(f"The spread of the angle is {spread.min()}. Give 0 or more.")
    _check_lengths(mean, spread, np.atleast_1d(options.get("angles", 0.0))[0])
    match _distribution_name(options):
        case "fixed":
            return Rotation(mean, axis=axis)
        case "gaussian":
            return Rotation.gaussian(mean, spread, axis=axis)
        case "uniform":
            return Rotation.uniform(mean, spread, axis=axis)
        case "von-mises":
            with np.errstate(divide="ignore"):
                return Rotation.von_mises(mean, 1 / spread**2, axis=axis)
        case "discrete":
            angles = _shifted_and_scaled(options["angles"], mean, spread)
            return Rotation.discrete(angles, options.get("weights"), axis=axis)
        case name:
            return _scipy_rotation(name, mean, spread, axis)


def _check_lengths(*parameters: FloatArray) -> None:
    lengths = sorted({len(each) for each in parameters if each.ndim})
    if len(lengths) > 1:
        raise ValueError(
            f"The mean, spread and angles are for different numbers of qubits: {lengths}. Give "
            "one value for each qubit, or a single one for all."
        )


def _distribution_name(options: dict[str, Any]) -> str:
    listed = "angles" in options
    name: str = options.get("distribution", "discrete" if listed else "gaussian")
    if listed != (name == "discrete") or ("weights" in options and not listed):
        raise ValueError(
            f"The distribution is {name}, but angles and weights go with the discrete "
            "distribution, which needs the angles. Give --angles, or another --distribution alone."
        )
    if name == "fixed" and "spread" in options:
        raise ValueError("A fixed angle has no spread. Leave it out, or choose a distribution.")
    return name


def _shifted_and_scaled(angles: ArrayLike, mean: FloatArray, spread: FloatArray) -> FloatArray:
    samples = np.atleast_1d(np.asarray(angles, dtype=np.float64))
    if samples.ndim == 1 and (mean.ndim or spread.ndim):
        samples = samples[:, None]
    return mean + spread * samples


def _scipy_rotation(text: str, mean: FloatArray, spread: FloatArray, axis: str) -> Rotation:
    """Read "name" or "name:shape:...", and use the mean and spread as SciPy's loc and scale."""
    from scipy import stats

    name, *shapes = text.split(":")
    family = getattr(stats, name, None)
    if not isinstance(family, stats.rv_continuous):
        raise ValueError(
            f"{name!r} is not a distribution of angles. Choose fixed, gaussian, uniform, "
            "von-mises, discrete, or a continuous distribution of scipy.stats such as laplace."
        )
    if len(shapes) != family.numargs:
        raise ValueError(
            f"The shape parameters of {name} are: {family.shapes or 'none'}; but {len(shapes)} "
            "were given. Put each after a colon, as in t:3."
        )
    centred = {
        scale: Rotation.from_distribution(family(*map(float, shapes), scale=scale))
        for scale in np.unique(spread[spread > 0])
    } | {0.0: Rotation(0.0)}
    angle = np.reshape([centred[scale].angle for scale in spread.flat], spread.shape)
    rate = np.reshape([centred[scale].flip_rate for scale in spread.flat], spread.shape)
    return Rotation(mean + angle, flip_rate=rate, axis=axis)
