"""Amplitude damping, where a recovery measures the Z syndrome and corrects the rest coherently.

There are no Pauli classes, and so no posterior: the source brings scorers of its own. A small code
is summed by `recover`, as a single shot. A shot of a larger one is a Z syndrome and one decay.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from css_decoders.arrays import FloatArray
from css_decoders.channels.cost import OPERATIONS_PER_SECOND
from css_decoders.channels.damping.amplitudes import Block, DampedCode, pick
from css_decoders.channels.damping.coherent import (
    DecayScores,
    Estimate,
    drawing_probabilities,
    is_converged,
)
from css_decoders.channels.damping.cost import coherent_seconds
from css_decoders.channels.encoded_noise import EncodedNoise
from css_decoders.channels.evaluation import recover
from css_decoders.channels.report import RecoveryReport
from css_decoders.channels.sectors import RESOLUTION
from css_decoders.errors import UnsupportedError
from css_decoders.experiments import defaults
from css_decoders.experiments.features import Feature
from css_decoders.experiments.scoring.chunk import Chunk
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.scoring.scorers import Effort, Scorer
from css_decoders.experiments.sources.base import Setting, Shots, Source
from css_decoders.experiments.sources.pauli import CodeSource
from css_decoders.hashing import digest_of
from css_decoders.noise.kraus import AmplitudeDamping
from css_decoders.problems.problem import DecodingProblem
from css_decoders.results import rows
from css_decoders.results.tally import Tally

ENGINES = BLOCKS, LANCZOS = "blocks", "lanczos"
RECOVERIES = ("petz", "sw", "rotated-petz", "optimal")
_MEASURES = (rows.TRACE_DISTANCE, rows.INFORMATION)

# "auto" sums exactly if Petz takes less than the first, and adds the optimum below the second.
_SUMMING_SECONDS, _OPTIMUM_SECONDS = 2, 20
_CHUNK_SECONDS = 1


class CoherentDamping(Source):
    """Z syndromes. The readout of each is two uniform numbers, which draw a term of the traces."""

    features = frozenset({Feature.COHERENT})

    def __init__(self, noise: AmplitudeDamping, setting: Setting) -> None:
        self.damped, self._engine = DampedCode(setting.code, noise), setting.engine
        self.cost = coherent_seconds(self.damped)
        twirled = CodeSource(DecodingProblem.from_code(self.damped.code, noise.twirled()))
        self.problem, self.digest = twirled.problem, digest_of("coherent damping", twirled.digest)

    def sample(self, *, seed: int, shots: int) -> Shots:
        rng = np.random.default_rng(seed)
        return Shots(self.damped.draw_syndromes(rng, shots), readout=rng.random((shots, 2)))

    def scorers(self, usual: Sequence[Scorer]) -> Sequence[Scorer]:
        """Petz stands in for Pauli decoders, and the optimum of a small code for ML."""
        names = [scorer.name for scorer in usual]
        by_default = set(names) >= set(defaults.DECODERS)
        chosen = [name for name in names if name in RECOVERIES] or ["petz"]
        if "ml" in names and self.always_summed and self.seconds("optimal") < _OPTIMUM_SECONDS:
            chosen.append("optimal")
        # These get a note, which says why they have no row.
        replaced = (*RECOVERIES, *(defaults.DECODERS if by_default else ["ml"]))
        refused = [each for each in usual if each.name not in replaced]
        recoveries = [CoherentRecovery(name, not by_default) for name in dict.fromkeys(chosen)]
        return [*recoveries, *refused, *map(CoherentMeasure, _MEASURES)]

    def refusal(self, decoder: str) -> str:
        if decoder in (*RECOVERIES, *_MEASURES):
            return ""
        return "it needs the X syndrome, which is not measured. Use the variant measured."

    def has_posterior(self, *, wanted: bool) -> bool:
        return False

    @property
    def always_summed(self) -> bool:
        if self._engine in ENGINES:
            return self._engine == BLOCKS
        return self.encoded.shape.cost("petz").fits(_SUMMING_SECONDS * OPERATIONS_PER_SECOND)

    @property
    def syndrome_rank(self) -> int:
        return 0

    def enumerated(self, span: range) -> Shots:
        return Shots(np.zeros((1, 0), np.uint8), weights=np.ones(1))

    def seconds(self, quantity: str) -> float:
        """Return the time of an exact sum."""
        return self.encoded.shape.cost(quantity).operations / OPERATIONS_PER_SECOND

    @cached_property
    def encoded(self) -> EncodedNoise:
        return EncodedNoise(self.damped.code, self.damped.noise, None, BLOCKS)


@dataclass(frozen=True)
class CoherentRecovery(Scorer):
    """The failure rate of a recovery channel. A costly one needs to have been `asked` for."""

    asked: bool = True
    kind = rows.RULE
    fallback = rows.TRACE
    uses_posterior = False

    def effort(self, inferences: Inferences, assumed: Source) -> Effort:
        if not isinstance(assumed, CoherentDamping):
            raise UnsupportedError(
                "it needs --variants coherent under amplitude damping. `recover` has it for any "
                "noise on a small code."
            )
        if inferences.evidence or assumed.always_summed:
            return _summing(assumed, self.name)
        if self.name == "optimal":
            raise UnsupportedError(
                "the code is too large. --engine blocks reaches about 18 qubits."
            )
        if self.name == "sw" and not self.asked:
            raise UnsupportedError("by Lanczos it doubles the time. Name it in --decoders.")
        # The cost of the source is that of the teacher's Petz, which comes with the measures.
        return _sampling(assumed, 1 if (self.name, assumed) == ("petz", inferences.teacher) else 2)

    def tally(self, chunk: Chunk, assumed: Source, estimator: str) -> Tally:
        teacher, start = chunk.inferences.teacher, time.thread_time()
        assert isinstance(teacher, CoherentDamping)
        assert isinstance(assumed, CoherentDamping)
        if estimator == rows.EXACT:
            student = None if assumed == teacher else assumed.damped.noise
            options = {"student": student, "recoveries": [self.name], "information": False}
            result = _recover(teacher, **options).recoveries[self.name]
            tally = chunk.tally(np.array([result.failure_rate]))
            return tally._replace(unconverged=int(not result.converged))
        if (self.name, assumed) == ("petz", teacher):
            estimates = _teachers_figures(chunk)[self.name]
        else:
            sw, rotation = self.name == "sw", float(self.name == "rotated-petz")

            def failure(decay: DecayScores, block: Block, _: float) -> list[Estimate]:
                own = assumed.damped.block(block.pattern)
                return [decay.recovery(own, rotation=rotation, sw=sw)]

            (estimates,) = _of_each_decay(chunk, failure)
        return _tally(chunk, estimates)._replace(seconds=time.thread_time() - start)


@dataclass(frozen=True)
class CoherentMeasure(Scorer):
    """T′ or I′ of the true channel."""

    kind = rows.MEASURE
    fallback = rows.TRACE
    uses_posterior = False

    def effort(self, inferences: Inferences, assumed: Source) -> Effort:
        assert isinstance(assumed, CoherentDamping)
        if inferences.evidence or assumed.always_summed:
            return _summing(assumed, "information")
        return _sampling(assumed, 0)

    def tally(self, chunk: Chunk, assumed: Source, estimator: str) -> Tally:
        assert isinstance(assumed, CoherentDamping)
        if estimator != rows.EXACT:
            return _tally(chunk, _teachers_figures(chunk)[self.name])
        if BLOCKS not in chunk.shared:
            chunk.shared[BLOCKS] = _recover(assumed, recoveries=[], information=True).information
        return chunk.tally(np.array([getattr(chunk.shared[BLOCKS], self.name)]))


def _summing(source: CoherentDamping, quantity: str) -> Effort:
    source.encoded.require(quantity)
    return Effort(
        engine=BLOCKS, cost=source.seconds(quantity), chunk=1, exact=True, resolution=RESOLUTION
    )


def _sampling(source: CoherentDamping, samples: int) -> Effort:
    chunk = _CHUNK_SECONDS / source.cost
    return Effort(engine=LANCZOS, cost=samples * source.cost, chunk=chunk, exact=False)


def _recover(source: CoherentDamping, **options: Any) -> RecoveryReport:
    return recover(source.damped.code, source.damped.noise, engine=BLOCKS, **options)


def _teachers_figures(chunk: Chunk) -> dict[str, FloatArray]:
    """Return Petz, T′ and I′, which share each block and half of their Lanczos steps."""

    def figures(decay: DecayScores, block: Block, uniform: float) -> list[Estimate]:
        distance = decay.trace_distance(int(uniform * block.classes))
        return [decay.petz(), distance, decay.information()]

    if LANCZOS not in chunk.shared:
        estimates = _of_each_decay(chunk, figures)
        chunk.shared[LANCZOS] = dict(zip(("petz", *_MEASURES), estimates, strict=True))
    found: dict[str, FloatArray] = chunk.shared[LANCZOS]
    return found


def _of_each_decay(
    chunk: Chunk, figures: Callable[[DecayScores, Block, float], list[Estimate]]
) -> FloatArray:
    """Return the (figures, 2, shots) values and errors."""
    teacher, uniforms, found = chunk.inferences.teacher, chunk.shots.readout, {}
    assert isinstance(teacher, CoherentDamping)
    assert uniforms is not None
    for block, own in teacher.damped.blocks(chunk.shots.syndromes):
        for shot in own:
            word = pick(drawing_probabilities(block), uniforms[shot, 0])
            found[shot] = figures(DecayScores(block, word), block, uniforms[shot, 1])
    return np.stack([found[shot] for shot in range(len(found))], axis=-1)


def _tally(chunk: Chunk, estimates: FloatArray) -> Tally:
    values, errors = estimates
    unconverged = np.count_nonzero(~is_converged(values, errors))
    return chunk.tally(values)._replace(unconverged=int(unconverged), convergence=errors.sum())
