"""The finite-size scaling form, and its least-squares fit to a given set of points.

    value = ceiling · expit(polynomial(x) + correction / size)
    x = (p - threshold) · size**(1/ν) / width

with size = distance / largest distance. The logistic function bends the polynomial into the
exponential tail and the plateau that these curves have, so that a low degree reaches further.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial import polynomial
from scipy.optimize import leastsq
from scipy.special import expit, logit

from css_decoders.analysis.scaling.curves import Curves
from css_decoders.arrays import FloatArray

TYPICAL_NU = 1.5

_CONVERGED = (1, 2, 3, 4)
_MOST_EVALUATIONS = 200
_NEWTON_STEPS = 6
_SETTLED_CHI_SQUARED = 1e-3
# Outside this range of ν the curves do not fan out as those of a transition do.
_NU_RANGE = (0.1, 20.0)


class NoThresholdError(ValueError):
    """The data do not determine a threshold. The message says why."""


@dataclass(frozen=True, eq=False)
class Ansatz:
    """The scaling form. Its free `parameters` are (threshold - origin) / width, 1/ν, the
    polynomial's coefficients from the constant up and, if `corrected`, the correction."""

    origin: float
    width: float
    ceiling: float
    largest: float
    parameters: FloatArray
    corrected: bool = False

    @property
    def threshold(self) -> float:
        return float(self.origin + self.width * self.parameters[0])

    @property
    def nu(self) -> float:
        return 1 / float(self.parameters[1])

    def __call__(self, distance: FloatArray | float, p: FloatArray) -> FloatArray:
        """Return the value that the form predicts."""
        return self._evaluate(self.parameters, np.broadcast_to(distance, p.shape), p)[0]

    def x(self, distance: FloatArray, p: FloatArray) -> FloatArray:
        """Return the scaling variable."""
        return (p - self.threshold) / self.width * (distance / self.largest) ** (1 / self.nu)

    def chi_squared(self, curves: Curves) -> float:
        return float((((self(curves.distance, curves.p) - curves.value) / curves.error) ** 2).sum())

    def started(self, curves: Curves, *, degree: int, corrected: bool = False) -> Self:
        """Return the form with this threshold and ν, and a polynomial roughly through the data."""
        share = np.clip(curves.value / self.ceiling, None, 0.98)
        powers = polynomial.polyvander(self.x(curves.distance, curves.p), degree)
        coefficients = np.linalg.lstsq(powers, logit(share))[0]
        parameters = np.concatenate([self.parameters[:2], coefficients, [0.0] * corrected])
        return replace(self, parameters=parameters, corrected=corrected)

    def fitted(self, curves: Curves) -> Self:
        """Return the nearest minimum of χ², or raise NoThresholdError."""
        weights = 1 / curves.error

        def residuals(parameters: FloatArray) -> FloatArray:
            return (
                self._evaluate(parameters, curves.distance, curves.p)[0] - curves.value
            ) * weights

        def jacobian(parameters: FloatArray) -> FloatArray:
            return self._evaluate(parameters, curves.distance, curves.p)[1] * weights

        with np.errstate(all="ignore"):
            parameters, *_, status = leastsq(
                residuals,
                self.parameters,
                Dfun=jacobian,
                col_deriv=True,
                full_output=True,
                maxfev=_MOST_EVALUATIONS,
            )
        if status not in _CONVERGED or not _is_plausible(parameters):
            raise NoThresholdError("no scaling form fits them")
        return replace(self, parameters=parameters)

    def refitted(self, curves: Curves, values: FloatArray) -> list[Self]:
        """Return the fits, where they exist, to (sets, points) values close to those of the curves.

        Gauss-Newton steps from this fit settle most sets at once, far sooner than one by one.
        """
        parameters = np.tile(self.parameters, (len(values), 1))
        settled = np.zeros(len(values), dtype=bool)
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            for _ in range(_NEWTON_STEPS):
                predicted, derivatives = self._evaluate(parameters, curves.distance, curves.p)
                jacobian = derivatives / curves.error
                gradient = jacobian @ ((values - predicted) / curves.error)[..., None]
                step = np.linalg.solve(jacobian @ jacobian.mT, gradient)
                parameters += step[..., 0]
                settled = np.abs(step * gradient).sum(axis=(1, 2)) < _SETTLED_CHI_SQUARED
        fits = [replace(self, parameters=row) for row in parameters[settled] if _is_plausible(row)]
        for row in values[~settled]:
            with suppress(NoThresholdError):
                fits.append(self.fitted(replace(curves, value=row)))
        return fits

    def _evaluate(
        self, parameters: FloatArray, distance: FloatArray, p: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the (..., points) values and their (..., parameters, points) derivatives."""
        columns = parameters[..., None]
        size = distance / self.largest
        stretch = size ** columns[..., 1:2, :]
        x = ((p - self.origin) / self.width - columns[..., :1, :]) * stretch
        degree = parameters.shape[-1] - 3 - self.corrected
        terms = [np.ones_like(x)]
        for _ in range(degree):
            terms.append(terms[-1] * x)
        slope = sum(k * columns[..., 2 + k, None, :] * terms[k - 1] for k in range(1, degree + 1))
        terms += [terms[0] / size] * self.corrected
        derivatives = np.concatenate([-slope * stretch, slope * x * np.log(size), *terms], axis=-2)
        share = expit((columns * derivatives)[..., 2:, :].sum(axis=-2, keepdims=True))
        return self.ceiling * share[..., 0, :], self.ceiling * share * (1 - share) * derivatives


def _is_plausible(parameters: FloatArray) -> bool:
    return bool(
        np.isfinite(parameters).all() and 1 / _NU_RANGE[1] < parameters[1] < 1 / _NU_RANGE[0]
    )
