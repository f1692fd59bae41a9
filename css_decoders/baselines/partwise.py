"""Baselines that take faults to be independent, and decode each connected part alone."""

from abc import abstractmethod

import numpy as np
import stim

from css_decoders.arrays import BitArray, BoolArray, FloatArray, IntArray
from css_decoders.baselines.base import Baseline
from css_decoders.problems.parts import decompose
from css_decoders.problems.priors import PriorForm, Priors
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.shot_noise import ShotNoise


class PartwiseBaseline(Baseline):
    """Parts have merged faults with rates up to 1/2, so no library sees a rate it cannot take.

    It is told all that the engines are: each shot's own rates, and a model's heralds.
    """

    reweighs = True

    def __init__(
        self,
        problem: DecodingProblem,
        model: stim.DetectorErrorModel | None,
        form: PriorForm | None = None,
    ) -> None:
        super().__init__(problem, model, form)
        self._noise = None
        if form is not None or problem.heralds.size:
            self._noise = ShotNoise(problem, form or Priors(problem, 0).form)
        planned = self._noise.problem if self._noise else problem
        pieces, self._origins = self._pieces(planned, model)
        if self._noise is None:
            self.problem = pieces
        else:
            # As for the engines, nothing in the plan may depend on a rate being above 1/2.
            rates = np.minimum(planned.marginals[self._origins], 0.25)
            pieces = DecodingProblem(pieces.checks, pieces.observables, rates)
        self._whole = decompose(pieces)
        # With no check to go by, the likeliest error is the best guess.
        self._parts = [part for part in self._whole.parts if part.checks.size]

    def _pieces(
        self, problem: DecodingProblem, model: stim.DetectorErrorModel | None
    ) -> tuple[DecodingProblem, IntArray]:
        """Return the independent faults that it decodes, and the problem's fault behind each."""
        independent = DecodingProblem(problem.checks, problem.observables, problem.marginals)
        return independent, np.arange(problem.num_faults)

    @abstractmethod
    def _predict_part(self, index: int, syndromes: BitArray, rates: FloatArray | None) -> BitArray:
        """Return a part's flips, under its planned rates or (shots, faults) rates from 0 to 1/2."""

    def predict(
        self, syndromes: BitArray, rates: tuple[FloatArray, FloatArray] | None = None
    ) -> BitArray:
        shots, marginals = len(syndromes), None
        flips = np.tile(self._whole.observable_offset, (shots, 1))
        if self._noise:
            rates = rates or Priors(self.problem, shots).of(slice(0, shots))
            centred = self._noise.centre(syndromes, *rates)
            syndromes, flips = centred.syndromes, flips if centred.flips is None else centred.flips
            paired = (centred.pairs[..., 1:3] + centred.pairs[..., 3:]).reshape(shots, -1)
            marginals = (
                np.hstack([centred.singles, paired]).take(self._origins, axis=1).clip(0, 0.5)
            )
        elif self._whole.check_offset.any():
            syndromes = syndromes ^ self._whole.check_offset
        for index, part in enumerate(self._parts):
            own = (
                None if marginals is None else self._whole.fault_map.merger(part.faults)(marginals)
            )
            flips[:, part.observables] ^= self._predict_part(
                index, syndromes.take(part.checks, 1), own
            )
        return flips

    def explains(self, syndromes: BitArray) -> BoolArray:
        return np.ones(len(syndromes), dtype=bool) if self._noise else super().explains(syndromes)
