"""What every source of shots offers, and how a noise model describes its sources."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
import stim
from numpy.typing import ArrayLike, NDArray

from css_decoders.arrays import BitArray, FloatArray, class_bits
from css_decoders.decoding.posterior import Posterior
from css_decoders.engines.stages import Need
from css_decoders.experiments.features import Feature
from css_decoders.hashing import derived_seed
from css_decoders.noise.family import Model
from css_decoders.problems.parts import Decomposition, decompose
from css_decoders.problems.priors import PriorForm
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.reduction import Rates
from css_decoders.problems.timeline import timeline_of
from lattices import StabilizerCode, gf2

# Shots are drawn in multiples of this, the bits of a machine word.
WORD = 64

_BLOCK_BYTES = 2**23
_BLOCK_SECONDS = 0.5
_LARGEST_BLOCK = 2**14


@dataclass(frozen=True, eq=False)
class Shots:
    """Syndromes, and what their source knows about them.

    Attributes:
        syndromes: (shots, checks) bits.
        observables: (shots, observables) true flips, where they are known. They serve to score,
            and reach no decoder.
        weights: (shots,) the weight of each score, if not 1.
        readout: what else is reported of each shot, such as its erasures.
        posterior: the true distribution of the classes, if the source came by it anyway, and
            `seconds` the processor time that it took.
        mixed: for the shots of one rare-event replica, whether its chains passed their check of
            mixing. None for shots that are independent.
        recorded: whether they come from a device, so that the model may not explain them.
    """

    syndromes: BitArray
    observables: BitArray | None = None
    weights: FloatArray | None = None
    readout: NDArray[Any] | None = None
    posterior: Posterior | None = None
    seconds: float = 0.0
    mixed: bool | None = None
    recorded: bool = False

    def __len__(self) -> int:
        return len(self.syndromes)

    def __getitem__(self, shots: slice) -> Self:
        """Return consecutive shots."""
        if range(len(self))[shots] == range(len(self)):
            return self
        share = len(range(len(self))[shots]) / len(self)
        cut = _cut_arrays(self, shots)
        if (whole := self.posterior) is not None:
            factors = [replace(factor, log_p=factor.log_p[shots]) for factor in whole.factors]
            by_shot = _cut_arrays(whole, shots)
            by_shot.update(factors=factors, offset=whole.offset)
            cut["posterior"] = replace(whole, **by_shot)
        return replace(self, **cut, seconds=self.seconds * share)


class Source(ABC):
    """Noise that can be sampled, or that decoders assume. It pickles, and compares by content.

    Attributes:
        problem: what the engines and baselines decode.
        digest: a hash of everything that the shots depend on.
        features: what sets it apart from plain Pauli noise.
        form: that of the rates which follow from a shot's readout, if any do.
    """

    problem: DecodingProblem
    digest: str
    features: frozenset[Feature] = frozenset()
    form: PriorForm | None = None

    @abstractmethod
    def sample(self, *, seed: int, shots: int) -> Shots:
        """Return a multiple of 64 shots."""

    def rates(self, shots: Shots) -> Rates | None:
        """Return the rates that it gives each of some shots, if they depend on the readout."""
        return None

    def scorers(self, usual: Sequence[Any]) -> Sequence[Any]:
        """Return the `Scorer`s that run under this noise, given those that usually would."""
        return usual

    def refusal(self, decoder: str) -> str:
        """Return why a decoder cannot assume this noise, with a remedy, or "" if it can."""
        return ""

    def has_posterior(self, *, wanted: bool) -> bool:
        """Return whether its shots get their true posterior, given whether the run needs it."""
        return wanted

    @property
    def faithful(self) -> bool:
        """Whether the problem is exactly the noise that is sampled."""
        return Feature.EXCLUSIVE not in self.features

    @property
    def twirled(self) -> "Source":
        """The Pauli noise that stands for this source, for decoders that know no other kind."""
        return self

    @property
    def model(self) -> stim.DetectorErrorModel | None:
        """The Stim error model for matching, with errors split into edges where that is known."""
        return None

    @property
    def averaged(self) -> DecodingProblem:
        """The problem at the mean of the rates that the shots have."""
        return self.problem

    @property
    def always_summed(self) -> bool:
        """Whether an exact sum takes the place of sampling, as when every shot is the same."""
        if self.form is not None or not self.faithful:
            return False
        whole = decompose(timeline_of(self.problem).short)
        return not whole.parts and whole.silent is None

    @property
    def syndrome_rank(self) -> int:
        """The log to base 2 of the number of syndromes that an exact sum runs over."""
        return _reachable(self).rank

    def enumerated(self, span: range) -> Shots:
        """Return these syndromes of an exact sum. With no weights, each weighs its p(s)."""
        return Shots(_reachable(self)[span])

    @property
    def block_size(self) -> int:
        """The shots that are drawn from one seed: a power of two."""
        width = max(self.problem.num_checks, self.problem.num_faults // 8, 1)
        return block_size_below(_BLOCK_BYTES // width)

    def shots(self, seed: int, span: range) -> Shots:
        """Return a stretch of the endless run of shots of one seed. It must lie in one block."""
        block, start = divmod(span.start, self.block_size)
        return _block(self, seed, block)[start : start + len(span)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Source) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


class AmplitudeSource(Source):
    """Noise that is not Pauli, which weighs its classes itself in place of an `Inference`.

    Attributes:
        cost: its seconds a shot.
        least_block: the shots that it draws at once, however slow they are.
    """

    features = frozenset({Feature.MEASURED})
    engine = "amplitudes"
    cost: float
    least_block = 1
    _twirled: Source
    exact = True
    # Small probabilities from amplitudes are accurate in absolute terms only.
    resolution = 1e-15

    @abstractmethod
    def posterior(self, shots: Shots) -> Posterior:
        """Return the posterior of shots that do not come with it, such as another source's."""

    def chunks(self, shots: int, need: Need) -> Iterator[slice]:
        yield slice(0, shots)

    def has_posterior(self, *, wanted: bool) -> bool:
        return True

    @property
    def twirled(self) -> Source:
        return self._twirled

    @property
    def block_size(self) -> int:
        affordable = max(_BLOCK_SECONDS / max(self.cost, 1e-9), self.least_block)
        return min(super().block_size, power_of_two_below(affordable))


class Setting(NamedTuple):
    """What a source needs besides its noise. `measurement_error` is None if none is known."""

    code: StabilizerCode
    rounds: int = 1
    measurement_error: float | None = None
    engine: str = "auto"


class Variant(NamedTuple):
    """One form in which a noise model is sampled.

    Attributes:
        noise: what is sampled, and `source` the function that makes its source in a setting.
        numbers: all that defines the form, which tells the curves of two noises apart.
        default: whether it runs when no variants are named.
        own_students: whether its students assume the same variant, and not the default ones.
    """

    noise: Model
    source: Callable[[Any, Setting], Source]
    numbers: ArrayLike
    default: bool = True
    own_students: bool = False


class ReachableSyndromes:
    """The syndrome of the likeliest error, plus the span of those of the faults that can occur.

    Attributes:
        rank: there are 2**rank of them.
    """

    def __init__(self, whole: Decomposition) -> None:
        self._offset = whole.check_offset
        self._bases = [
            (part.checks, part.problem.checks[:, gf2.independent_rows(part.problem.checks.T)])
            for part in (*whole.parts, whole.silent)
            if part is not None and part.checks.size
        ]
        self.rank: int = sum(basis.shape[1] for _, basis in self._bases)

    def __getitem__(self, span: range) -> BitArray:
        """Return the (len(span), checks) syndromes with these numbers."""
        bits = class_bits(np.arange(span.start, span.stop), self.rank).T
        syndromes = np.tile(self._offset, (len(span), 1))
        for checks, basis in self._bases:
            own, bits = np.split(bits, [basis.shape[1]])
            syndromes[:, checks] ^= (basis @ own & 1).T
        return syndromes


def power_of_two_below(limit: float) -> int:
    """Return the largest power of two that does not exceed the limit, and at least 1."""
    return 1 << max(int(limit).bit_length() - 1, 0)


def block_size_below(affordable: int) -> int:
    """Return the size of a block, given how many shots would fit in memory."""
    return power_of_two_below(min(max(affordable, WORD), _LARGEST_BLOCK))


@lru_cache(maxsize=1)
def decomposition(source: Source) -> Decomposition:
    """Return the independent parts of a source's problem."""
    return decompose(source.problem)


def forget_shots() -> None:
    """Free what this process holds of any source."""
    for cached in (decomposition, _reachable, _block):
        cached.cache_clear()


@lru_cache(maxsize=1)
def _reachable(source: Source) -> ReachableSyndromes:
    return ReachableSyndromes(decomposition(source))


@lru_cache(maxsize=1)
def _block(source: Source, seed: int, block: int) -> Shots:
    return source.sample(seed=derived_seed(source.digest, seed, block), shots=source.block_size)


def _cut_arrays(whole: Shots | Posterior, shots: slice) -> dict[str, Any]:
    values = {field.name: getattr(whole, field.name) for field in fields(whole)}
    return {name: each[shots] for name, each in values.items() if isinstance(each, np.ndarray)}
