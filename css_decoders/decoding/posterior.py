"""The posterior p(ℓ|s) of a batch of shots, and every per-shot figure that follows from it."""

from dataclasses import dataclass

import numpy as np

from css_decoders.arrays import BitArray, BoolArray, FloatArray, IntArray, class_bits
from css_decoders.decoding import measures
from css_decoders.decoding.rules import draw, sampling_weights
from css_decoders.errors import UnsupportedError

MAX_TABLE_OBSERVABLES = 20
MAX_TABLE_BYTES = 2**31


@dataclass(frozen=True, eq=False)
class Factor:
    """The posterior of the observables of one independent part.

    `log_p` is (shots, slots) and normalised. `classes` is as in `ClassWeights`.
    """

    observables: IntArray
    log_p: FloatArray
    classes: BitArray | None = None

    def bits(self, slots: IntArray) -> BitArray:
        """Return the (shots, observables) class in one slot of each shot."""
        if self.classes is None:
            return class_bits(slots, len(self.observables))
        return self.classes[np.arange(len(slots)), slots]

    def holds(self, bits: BitArray) -> BoolArray:
        """Return (shots, slots): whether the slot holds that shot's given class."""
        if self.classes is None:
            number = bits @ (1 << np.arange(bits.shape[1]))
            return np.equal(number[:, None], np.arange(self.log_p.shape[1]))
        return np.asarray((self.classes == bits[:, None]).all(axis=2))

    def table(self) -> FloatArray:
        """Return log_p with one column for every class."""
        if self.classes is None:
            return self.log_p
        table = np.full((len(self.log_p), 2 ** len(self.observables)), -np.inf)
        shots, slots = np.nonzero(np.isfinite(self.log_p))
        numbers = self.classes[shots, slots] @ (1 << np.arange(len(self.observables)))
        table[shots, numbers] = self.log_p[shots, slots]
        return table


@dataclass(frozen=True, eq=False)
class Posterior:
    """A product of factors. Observables outside every factor are certain.

    Attributes:
        offset: (observables,) bits that are added to the classes of the factors.
        possible: (shots,) whether the syndrome can occur. Where it cannot, the factors hold a
            placeholder and every rule counts as failing.
        log_evidence: (shots,) log p(s); meaningful if `Inference` was asked for it.
        error: (shots,) largest convergence figure among the factors; zero when exact.
        converged: (shots,) whether every engine trusts its factor.
    """

    factors: list[Factor]
    offset: BitArray
    possible: BoolArray
    log_evidence: FloatArray
    error: FloatArray
    converged: BoolArray

    def __len__(self) -> int:
        return len(self.possible)

    def choose(self, alpha: float, rng: np.random.Generator) -> BitArray:
        """Return (shots, observables) bits drawn from q ∝ p**alpha."""
        chosen = np.tile(self.offset, (len(self), 1))
        for factor in self.factors:
            slots = draw(sampling_weights(factor.log_p, alpha=alpha), rng)
            chosen[:, factor.observables] ^= factor.bits(slots)
        return chosen

    def log_table(self, observables: IntArray | None = None) -> FloatArray:
        """Return (shots, classes) log p(ℓ|s) for observables that include the uncertain."""
        kept = np.arange(len(self.offset)) if observables is None else observables
        refuse_large_table(len(self), len(kept))
        bits = class_bits(np.arange(2 ** len(kept)), len(kept)) ^ self.offset[kept]
        certain = ~np.isin(kept, self._uncertain())
        table = np.tile(np.where(bits[:, certain].any(axis=1), -np.inf, 0.0), (len(self), 1))
        for factor in self.factors:
            places = np.searchsorted(kept, factor.observables)
            table += factor.table()[:, bits[:, places] @ (1 << np.arange(len(places)))]
        return table

    def failure_given(self, truth: BitArray, alpha: float) -> FloatArray:
        """Return (shots,) 1 - q(true class), to score a rule against (shots, observables) bits."""
        flips = truth ^ self.offset
        failures = []
        for factor in self.factors:
            q = sampling_weights(factor.log_p, alpha=alpha)
            failures.append((q * ~factor.holds(flips[:, factor.observables])).sum(axis=1))
        flips[:, self._uncertain()] = 0
        return _any_of(failures, surely=flips.any(axis=1) | ~self.possible)

    def expected_failure(self, alpha: float, teacher: "Posterior | None" = None) -> FloatArray:
        """Return (shots,) 1 - Σ p(ℓ) q(ℓ), with p from the teacher and q from this posterior."""
        teacher = self if teacher is None else teacher
        hopeless = ~self.possible
        if teacher is self or self._factorises_like(teacher):
            tables = [
                (p.log_p, q.log_p) for p, q in zip(teacher.factors, self.factors, strict=True)
            ]
        else:
            uncertain = np.union1d(self._uncertain(), teacher._uncertain())
            tables = [(teacher.log_table(uncertain), self.log_table(uncertain))]
            hopeless |= np.delete(self.offset ^ teacher.offset, uncertain).any()
        failures = [
            (measures.complement(np.exp(p)) * sampling_weights(q, alpha=alpha)).sum(axis=1)
            for p, q in tables
        ]
        return _any_of(failures, surely=hopeless)

    def entropy_bits(self) -> FloatArray:
        """Return (shots,) H(p), whose mean is the mutual information I′."""
        entropies = (measures.entropy_bits(factor.log_p) for factor in self.factors)
        return sum(entropies, np.zeros(len(self)))

    def trace_distance(self) -> FloatArray:
        """Return (shots,) λ, whose mean is the mutual trace distance T′. It does not factor."""
        if len(self.factors) == 1:
            return measures.trace_distance(self.factors[0].log_p)
        return measures.trace_distance(self.log_table(self._uncertain()))

    def root_purity(self) -> FloatArray:
        """Return (shots,) √(Σ p²), whose mean is a lower bound on the root fidelity of SW."""
        purity = np.ones(len(self))
        for factor in self.factors:
            purity *= np.exp(2 * factor.log_p).sum(axis=1)
        return np.sqrt(purity)

    def gap(self) -> FloatArray:
        """Return (shots,) the log of the odds of the likeliest class against the next."""
        gap = np.full(len(self), np.inf)
        for factor in self.factors:
            if factor.log_p.shape[1] > 1:
                second, first = np.partition(factor.log_p, -2, axis=1)[:, -2:].T
                gap = np.minimum(gap, first - second)
        return gap

    def _uncertain(self) -> IntArray:
        groups = [factor.observables for factor in self.factors]
        return np.sort(np.concatenate([np.empty(0, dtype=np.int64), *groups]))

    def _factorises_like(self, other: "Posterior") -> bool:
        def layout(posterior: Posterior) -> list[list[int]]:
            return [posterior.offset.tolist(), *(f.observables.tolist() for f in posterior.factors)]

        complete = all(factor.classes is None for factor in self.factors + other.factors)
        return complete and layout(self) == layout(other)


def refuse_large_table(shots: int, observables: int) -> None:
    """Raise if a table over every class of so many observables would be unreasonably large."""
    if observables > MAX_TABLE_OBSERVABLES:
        size = f"2^{observables} classes, 2^{observables + 3} bytes a shot"
        remedy = "decode_batch() needs no such table"
    elif 8 * shots << observables > MAX_TABLE_BYTES:
        size = f"{2**observables} classes for {shots} shots, {8 * shots * 2**observables:,} bytes"
        remedy = "Pass fewer shots at a time"
    else:
        return
    raise UnsupportedError(f"The full posterior is too large: {size}. {remedy}.")


def _any_of(probabilities: list[FloatArray], *, surely: BoolArray) -> FloatArray:
    """Return 1 - Π(1 - p) for independent events, without cancellation; 1 where `surely`."""
    total = surely.astype(float)
    for p in probabilities:
        total += (1 - total) * p
    return total
