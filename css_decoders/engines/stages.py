"""Inference on one part is a list of stages. Each settles the shots that it can."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import Enum, auto
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from css_decoders.arrays import BitArray, BoolArray, FloatArray, IntArray, class_bits, class_numbers
from css_decoders.problems.shot_noise import ShotRates

# Up to this many observables, an approximate engine gives every class a slot of its own.
MAX_TABULATED = 7
# The beam and its stages resolve gaps up to this, and estimate larger ones.
RESOLVED_GAP = 8.5
_ONE_OF_TWO = np.array([[0, -np.inf], [-np.inf, 0]])


class Need(Enum):
    """What a caller needs of a posterior. It reaches every stage unchanged.

    Attributes:
        CHOICE: only which class is the likeliest, which is far quicker on easy shots.
        POSTERIOR: the probability of each class.
        TAILS: that too of the classes below the range of a float, about 1e-280.
    """

    CHOICE = auto()
    POSTERIOR = auto()
    TAILS = auto()

    @classmethod
    def of_rule(cls, alpha: float) -> "Need":
        """Return what it takes to draw a class from q ∝ p**alpha."""
        return cls.CHOICE if alpha == np.inf else cls.TAILS if alpha < 1 else cls.POSTERIOR


@dataclass(frozen=True, eq=False)
class ClassWeights:
    """The weights of the classes, for a batch of syndromes.

    Attributes:
        log_weights: (shots, slots). Exact engines give log p(ℓ, s); approximate ones may add any
            constant to a row. A row is -inf throughout if its syndrome is impossible.
        classes: (shots, slots, observables) bits of the class in each slot, from an engine that
            keeps only some classes; unused slots have weight -inf. If None, slot ℓ is class ℓ.
        error: (shots,) an approximate engine's convergence figure; smaller is better.
        converged: (shots,) whether an approximate engine trusts each row.
        floor: (shots,) from an engine that may miss a class, the most log weight that it expects
            a class to have that it missed, wholly or mostly. It is -inf where there is none.
    """

    log_weights: FloatArray
    classes: BitArray | None = None
    error: FloatArray | None = None
    converged: BoolArray | None = None
    floor: FloatArray | None = None

    def holds(self, bits: BitArray) -> BoolArray:
        """Return (shots, slots): whether the slot holds that shot's given class."""
        if self.classes is None:
            return np.equal(class_numbers(bits)[:, None], np.arange(self.log_weights.shape[1]))
        return np.asarray((self.classes == bits[:, None]).all(axis=2))


@dataclass(frozen=True, eq=False)
class Witness:
    """One error that explains each shot. Its class cannot weigh less than it does.

    Attributes:
        classes: (shots, observables) bits.
        log_odds: (shots,) its probability over that of no fault; -inf where there is none.
        gap: (shots,) an estimate of the log odds of its class against the next.
    """

    classes: BitArray
    log_odds: FloatArray
    gap: FloatArray


@dataclass(frozen=True, eq=False)
class PartShots:
    """At least one shot of a part: C-ordered (shots, checks) bits, and what else is known."""

    syndromes: BitArray
    rates: ShotRates | None = None
    witness: Witness | None = None

    def __len__(self) -> int:
        return len(self.syndromes)

    def __getitem__(self, rows: IntArray) -> Self:
        return replace(
            self,
            syndromes=self.syndromes[rows],
            rates=_rows_of(self.rates, rows),
            witness=_rows_of(self.witness, rows),
        )


@dataclass(frozen=True, eq=False)
class Settlement:
    """What a stage made of a batch.

    Attributes:
        weights: a row for every shot. Those of the shots `left` are overwritten by later stages.
        witness: for the shots left, if the stage found one.
    """

    weights: ClassWeights
    left: IntArray
    witness: Witness | None = None


class InferenceStage(Protocol):
    def settle(self, shots: PartShots, need: Need, rng: np.random.Generator) -> Settlement | None:
        """Weigh the shots that are within reach; None if none is. Threads may call this at once."""


def sure_of(classes: BitArray) -> ClassWeights:
    """Return weights that leave no doubt of (shots, observables) bits."""
    if classes.shape[1] == 1:
        return ClassWeights(_ONE_OF_TWO.take(classes[:, 0], axis=0))
    return ClassWeights(np.zeros((len(classes), 1)), classes[:, None].copy())


def run_stages(
    stages: Sequence[InferenceStage], shots: PartShots, need: Need, rng: np.random.Generator
) -> ClassWeights:
    """Give each stage the shots that those before it left. The last stage leaves none."""
    first, *later = stages
    found = first.settle(shots, need, rng)
    if found is None:
        return run_stages(later, shots, need, rng)
    if not found.left.size:
        return found.weights
    rest = shots if len(found.left) == len(shots) else shots[found.left]
    rest = replace(rest, witness=found.witness or rest.witness)
    return _overwritten(found.weights, found.left, run_stages(later, rest, need, rng))


def _overwritten(weights: ClassWeights, rows: IntArray, new: ClassWeights) -> ClassWeights:
    shots = len(weights.log_weights)
    if len(rows) == shots:
        return new
    if weights.classes is not None or new.classes is not None:
        slots = max(weights.log_weights.shape[1], new.log_weights.shape[1])
        weights, new = _listed(weights, slots), _listed(new, slots)

    def joined(name: str, default: float) -> NDArray[Any] | None:
        old, own = getattr(weights, name), getattr(new, name)
        if old is None and own is None:
            return None
        both = np.full(shots, default, own.dtype) if old is None else old
        both[rows] = default if own is None else own
        return both

    weights.log_weights[rows] = new.log_weights
    defaults = {"classes": 0, "error": 0, "converged": True, "floor": -np.inf}
    return ClassWeights(weights.log_weights, *(joined(*field) for field in defaults.items()))


def _listed(weights: ClassWeights, slots: int) -> ClassWeights:
    """Return the weights with the class of each slot spelled out, in so many slots."""
    (shots, own), classes = weights.log_weights.shape, weights.classes
    if classes is None:
        classes = np.tile(class_bits(np.arange(own), own.bit_length() - 1), (shots, 1, 1))
    spare = [(0, 0), (0, slots - own)]
    log_weights = np.pad(weights.log_weights, spare, constant_values=-np.inf)
    return replace(weights, log_weights=log_weights, classes=np.pad(classes, [*spare, (0, 0)]))


def _rows_of(arrays: Any, rows: IntArray) -> Any:
    return arrays and type(arrays)(*(getattr(arrays, field.name)[rows] for field in fields(arrays)))
