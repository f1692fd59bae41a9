"""T′, I′ and E√Σp²: the rows that are no failure rate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from css_decoders.arrays import FloatArray
from css_decoders.decoding.posterior import Posterior
from css_decoders.experiments.scoring.chunk import Chunk
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.scoring.scorers import Scorer, with_convergence
from css_decoders.experiments.sources.base import Source
from css_decoders.results import rows
from css_decoders.results.tally import Tally


@dataclass(frozen=True)
class Measure(Scorer):
    """The mean of a function of the true posterior, which goes as a small class's p**power."""

    function: Callable[[Posterior], FloatArray]
    power: float = 1
    kind = rows.MEASURE
    fallback = rows.POSTERIOR

    def tally(self, chunk: Chunk, assumed: Source, estimator: str) -> Tally:
        posterior = chunk.teacher.posterior
        return with_convergence(chunk.tally(self.function(posterior)), posterior)

    @property
    def tail_power(self) -> float:
        return self.power


TRACE_DISTANCE = Measure(rows.TRACE_DISTANCE, Posterior.trace_distance, power=0.5)
INFORMATION = Measure(rows.INFORMATION, Posterior.entropy_bits)
ROOT_PURITY = Measure(rows.ROOT_PURITY, Posterior.root_purity)


def measures_for(inferences: Inferences) -> Sequence[Scorer]:
    """Return the scorers of the measures, for a task that has a true posterior."""
    return TRACE_DISTANCE, INFORMATION, ROOT_PURITY
