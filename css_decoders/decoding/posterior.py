"""The posterior p(ℓ|s) of a batch of shots, and every per-shot figure that follows from it."""

from dataclasses import dataclass

import numpy as np

from css_decoders.arrays import (
    BitArray,
    BoolArray,
    FloatArray,
    IntArray,
    as_index,
    class_bits,
    class_numbers,
)
from css_decoders.decoding import measures
from css_decoders.decoding.factor import Factor as Factor
from css_decoders.decoding.rules import draw, sampling_weights
from css_decoders.errors import UnsupportedError

MAX_TABLE_OBSERVABLES = 20
MAX_TABLE_BYTES = 2**31


@dataclass(frozen=True, eq=False)
class Posterior:
    """A product of factors. Observables outside every factor are certain.

    Where an approximate engine keeps only some classes, rules and measures work from those.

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
        chosen = np.zeros((len(self), len(self.offset)), dtype=np.uint8)
        # Drawn shot by shot, so that a seed gives the same choices however a batch is cut.
        points = rng.random((len(self), len(self.factors)))
        for factor, own in zip(self.factors, points.T, strict=True):
            bits = factor.bits(draw(factor.log_p, own, alpha=alpha))
            chosen[:, as_index(factor.observables)] = bits
        return chosen ^ self.offset if self.offset.any() else chosen

    def log_probability(self, classes: BitArray) -> FloatArray:
        """Return (shots,) log p(ℓ|s) of (shots, observables) bits; -inf if it was not reached."""
        flips, total = classes ^ self.offset, np.zeros(len(self))
        for factor in self.factors:
            held = factor.holds(flips[:, factor.observables])
            total += np.where(held, factor.log_p, -np.inf).max(axis=1)
        flips[:, self._uncertain()] = 0
        return np.where(flips.any(axis=1) | ~self.possible, -np.inf, total)

    def log_table(self, observables: IntArray | None = None) -> FloatArray:
        """Return (shots, classes) log p(ℓ|s) for observables that include the uncertain."""
        kept = np.arange(len(self.offset)) if observables is None else observables
        refuse_large_table(len(self), len(kept))
        bits = class_bits(np.arange(2 ** len(kept)), len(kept)) ^ self.offset[kept]
        certain = ~np.isin(kept, self._uncertain())
        table = np.tile(np.where(bits[:, certain].any(axis=1), -np.inf, 0.0), (len(self), 1))
        for factor in self.factors:
            places = np.searchsorted(kept, factor.observables)
            table += factor.table()[:, class_numbers(bits[:, places])]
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
        if teacher is self:
            tables = [(factor.log_p, factor.log_p) for factor in self.factors]
        elif self._factorises_like(teacher):
            for factor in teacher.factors + self.factors:
                if factor.classes is not None:
                    refuse_large_table(len(self), len(factor.observables))
            pairs = zip(teacher.factors, self.factors, strict=True)
            tables = [(p.table(), q.table()) for p, q in pairs]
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
        """Return (shots,) λ, whose mean is the mutual trace distance T′."""
        if not self.factors:
            return np.zeros(len(self))
        return measures.trace_distance(*(factor.log_p for factor in self.factors))

    def root_purity(self) -> FloatArray:
        """Return (shots,) √(Σ p²), whose mean is a lower bound on the root fidelity of SW."""
        purity = np.ones(len(self))
        for factor in self.factors:
            purity *= np.exp(2 * factor.log_p).sum(axis=1)
        return np.sqrt(purity)

    def gap(self) -> FloatArray:
        """Return (shots,) the log of the odds of the likeliest class against the next."""
        return self.gap_and_bound()[0]

    def gap_and_bound(self) -> tuple[FloatArray, BoolArray]:
        """Return the gap, and whether it is only an estimate, for a class that was not reached."""
        seen, unseen = np.full((2, len(self)), np.inf)
        for factor in self.factors:
            to_seen, to_unseen = factor.gaps()
            seen, unseen = np.minimum(seen, to_seen), np.minimum(unseen, to_unseen)
        return np.minimum(seen, unseen), unseen < seen

    def _uncertain(self) -> IntArray:
        groups = [factor.observables for factor in self.factors]
        return np.sort(np.concatenate([np.empty(0, dtype=np.int64), *groups]))

    def _factorises_like(self, other: "Posterior") -> bool:
        def layout(posterior: Posterior) -> list[list[int]]:
            return [posterior.offset.tolist(), *(f.observables.tolist() for f in posterior.factors)]

        return layout(self) == layout(other)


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
