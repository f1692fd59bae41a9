"""One pass of a model over recorded shots, on every core."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from css_decoders.arrays import BitArray, FloatArray, IntArray
from css_decoders.decoding.whole import WholeInference
from css_decoders.engines.stages import Need
from css_decoders.problems.shot_files import shots_per_piece
from css_decoders.problems.spooled_shots import Recording
from css_decoders.progress import progress_bar

_Result = TypeVar("_Result")


class DistinctShots(NamedTuple):
    """Shots without repeats, and how often each was recorded. At low rates most are repeats."""

    detectors: BitArray
    observables: BitArray | None
    repeats: IntArray

    def part(self, chunk: slice) -> "DistinctShots":
        observables = None if self.observables is None else self.observables[chunk]
        return DistinctShots(self.detectors[chunk], observables, self.repeats[chunk])


class HeldOutScore(NamedTuple):
    """How well a model explains the held-out shots.

    Attributes:
        log_likelihoods: of each shot; -inf where the model cannot explain it.
        mistakes: of ML decoding, if the observables were recorded.
        unconverged: the shots whose likelihood an approximate engine did not trust.
    """

    log_likelihoods: FloatArray
    mistakes: int | None
    unconverged: int

    @property
    def explained(self) -> FloatArray:
        return self.log_likelihoods[self.log_likelihoods > -np.inf]

    def gain_over(self, other: "HeldOutScore") -> tuple[float, float]:
        """Return the mean rise in log-likelihood, paired shot by shot, and its standard error."""
        both = (self.log_likelihoods > -np.inf) & (other.log_likelihoods > -np.inf)
        gains = self.log_likelihoods[both] - other.log_likelihoods[both]
        return float(gains.mean()), float(gains.std(ddof=1) / math.sqrt(len(gains)))


@dataclass(frozen=True)
class ShotWeigher:
    """Weighs a recording under a model. Kernels release Python's lock, so threads use all cores.

    Chunks are added up in order, so the result does not depend on the number of threads.
    """

    recording: Recording
    held_out: int
    seed: int
    threads: Executor
    progress: bool

    @property
    def learned_from(self) -> int:
        return len(self.recording) - self.held_out

    def expected_counts(self, plan: WholeInference, title: str) -> tuple[FloatArray, int]:
        """Return how often each error is expected to have occurred, and in how many shots.

        Held-out shots, and those that the model cannot explain, are left out of both.
        """
        counts, explained = np.zeros(plan.problem.num_faults), 0
        for more_counts, more_shots in self._map(self._count, plan, title, scored=False):
            counts += more_counts
            explained += more_shots
        return counts, explained

    def score(self, plan: WholeInference, title: str) -> HeldOutScore:
        """Return the likelihood of each held-out shot, and the mistakes in decoding them."""
        scores = self._map(self._score, plan, title, scored=True)
        likelihoods, mistakes, unconverged = zip(*scores, strict=True)
        total = sum(mistakes) if self.recording.observables else None
        return HeldOutScore(np.concatenate(likelihoods), total, sum(unconverged))

    def _count(self, plan: WholeInference, shots: DistinctShots) -> tuple[FloatArray, int]:
        rng = np.random.default_rng(self.seed)
        faults = plan.weigh_faults(shots.detectors, shots.observables, rng)
        counts = np.einsum("s,sf->f", shots.repeats, faults.probabilities)
        return counts, int(shots.repeats[faults.log_likelihood > -np.inf].sum())

    def _score(self, plan: WholeInference, shots: DistinctShots) -> HeldOutScore:
        rng = np.random.default_rng(self.seed)
        faults = plan.weigh_faults(shots.detectors, shots.observables, rng)
        mistakes = None
        if shots.observables is not None:
            posterior = plan.posterior(shots.detectors, rng, Need.CHOICE)
            wrong = (posterior.choose(math.inf, rng) != shots.observables).any(axis=1)
            mistakes = int(shots.repeats[wrong | ~posterior.possible].sum())
        unconverged = 0 if faults.converged is None else shots.repeats[~faults.converged].sum()
        return HeldOutScore(faults.log_likelihood.repeat(shots.repeats), mistakes, int(unconverged))

    def _map(
        self,
        weigh: Callable[[WholeInference, DistinctShots], _Result],
        plan: WholeInference,
        title: str,
        *,
        scored: bool,
    ) -> Iterator[_Result]:
        done, total = 0, self.held_out if scored else self.learned_from
        with progress_bar(wanted=self.progress) as show:
            for piece in self._pieces(scored=scored):
                chunks = [
                    piece.part(chunk) for chunk in plan.chunks(len(piece.repeats), Need.POSTERIOR)
                ]
                results = self.threads.map(partial(weigh, plan), chunks)
                for chunk, result in zip(chunks, results, strict=True):
                    done += int(chunk.repeats.sum())
                    show(done / total, title)
                    yield result

    def _pieces(self, *, scored: bool) -> Iterator[DistinctShots]:
        """Yield the held-out shots, which the seed picks, or unless `scored` all the others."""
        recording, rng = self.recording, np.random.default_rng(self.seed)
        size = shots_per_piece(recording.detectors + recording.observables)
        for start in range(0, len(recording), size):
            rows = recording.packed(range(start, start + size))
            before, after = (
                n * self.held_out // len(recording) for n in (start, start + len(rows))
            )
            is_held = rng.permutation(len(rows)) < after - before
            if len(chosen := rows[is_held == scored]):
                as_keys = chosen.view(f"V{rows.shape[1]}").ravel()
                _, first, repeats = np.unique(as_keys, return_index=True, return_counts=True)
                distinct = recording.unpacked(chosen[first])
                yield DistinctShots(distinct.syndromes, distinct.observables, repeats)
