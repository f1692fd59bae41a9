"""Shots that a device recorded. The model is not their truth, so every failure is counted."""

import hashlib
import io
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Self

from css_decoders.experiments.features import Feature
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.sampling.base import Assuming, Sampling
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.scoring.scorers import Scorer
from css_decoders.experiments.sources.base import Shots
from css_decoders.hashing import digest_of
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.recorded_shots import Recorded, has_rates, pieces
from css_decoders.problems.spooled_shots import Recording, spooled
from css_decoders.results.identity import RowIdentity
from css_decoders.results.rows import COUNT, RECORDED

_SHOTS_PER_HASH = 4096


class RecordedSampling(Sampling):
    """The shots of a recording, in order.

    They are read once, even from a pipe, into a scratch file that lasts as long as `resources`.
    """

    label = RECORDED
    features = frozenset({Feature.RECORDED})
    seeded = False
    estimator = COUNT

    def __init__(self, recorded: Recorded, resources: ExitStack) -> None:
        if has_rates(recorded):
            raise ValueError("compare takes no priors or erasures with its shots. Use decode.")
        self._recorded, self._resources, self._digest = recorded, resources, ""

    def planned(self, inferences: Inferences, decoders: Sequence[Assuming]) -> Self:
        problem = inferences.teacher.problem
        if not self._digest:
            self._recording = self._read(problem)
            self._digest = _content_digest(self._recording)
        own = self._recording.detectors, self._recording.observables
        if (other := (problem.num_checks, problem.num_observables)) != own:
            raise ValueError(
                f"The models have (detectors, observables) = {own} and {other}, so the shots "
                "cannot belong to both. Compare one experiment at a time, into one store."
            )
        return self

    def shots(self, inferences: Inferences, seed: int, span: range) -> Shots:
        return self.for_batch(span).shots(inferences, seed, span)

    def for_batch(self, span: range) -> Sampling:
        in_memory = io.BytesIO(self._recording.packed(span).tobytes())
        return _RecordedBatch(span.start, replace(self._recording, file=in_memory, shots=len(span)))

    def stop(self, wanted: Stop) -> Stop:
        shots = len(self._recording)
        return replace(wanted, shots=min(wanted.shots, shots) if wanted.shots_given else shots)

    def identity(self, usual: RowIdentity, scorer: Scorer) -> RowIdentity:
        return replace(usual, teacher=digest_of(usual.teacher, self._digest))

    def _read(self, problem: DecodingProblem) -> Recording:
        recording = self._resources.enter_context(spooled(pieces(self._recorded, problem)))
        if not recording.observables:
            raise ValueError(
                "The recorded shots do not say which observables flipped, so no decoder can be "
                "scored. Add --obs-in, or in Python pass recorded=(detectors, observables)."
            )
        return recording


@dataclass(frozen=True)
class _RecordedBatch(Sampling):
    """The shots of one batch, which travel with it, so that workers need no file."""

    first: int
    recording: Recording

    def shots(self, inferences: Inferences, seed: int, span: range) -> Shots:
        rows = self.recording.packed(range(span.start - self.first, span.stop - self.first))
        syndromes, observables, *_ = self.recording.unpacked(rows)
        return Shots(syndromes, observables, recorded=True)


def _content_digest(recording: Recording) -> str:
    """Return a hash of the bits, which is the same whatever format they came in."""
    content = hashlib.sha256()
    for start in range(0, len(recording), _SHOTS_PER_HASH):
        content.update(recording.packed(range(start, start + _SHOTS_PER_HASH)).tobytes())
    return content.hexdigest()
