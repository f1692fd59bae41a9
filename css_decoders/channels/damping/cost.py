"""What a sample of amplitude damping will cost, known before any of the work is done."""

import math

from css_decoders.channels.cost import MEMORY_LIMIT, OPERATIONS_PER_SECOND, Cost, gigabytes
from css_decoders.channels.damping.amplitudes import DampedCode
from css_decoders.channels.damping.coherent import BASIS_BYTES, FEWEST_STEPS
from css_decoders.errors import UnsupportedError

_LONGEST_SECONDS = 60
# Rough counts of operations: for each word and qubit in listing a block, for each entry in a
# product with it, for each word in a Lanczos step, and for a step's calls from Python.
_LISTING, _ENTRY, _WORD, _CALL = 400, 20, 300, 10**6
_TYPICAL_STEPS = 32


def measured_seconds(damped: DampedCode) -> float:
    """Return the seconds for a shot of the measured variant, or refuse it."""
    return _checked(damped, _cost(damped, passes=3, steps=0, memory=0))


def coherent_seconds(damped: DampedCode) -> float:
    """Return the seconds for a sample of Petz, T′ and I′, or refuse it."""
    runs = damped.classes + 2
    one_step = 8 * damped.words * (damped.classes + 1)
    memory = max(FEWEST_STEPS * one_step, BASIS_BYTES)
    return _checked(damped, _cost(damped, 6 * _TYPICAL_STEPS, runs * _TYPICAL_STEPS, memory))


def _cost(damped: DampedCode, passes: int, steps: int, memory: int) -> Cost:
    words, entries = damped.words, 1 << math.ceil(damped.log2_entries)
    listing = _LISTING * words * (damped.code.n + damped.classes) + _CALL * damped.classes
    operations = listing + passes * _ENTRY * entries + steps * (_WORD * words + _CALL)
    return Cost(operations, memory + 4 * entries + 16 * words * (damped.classes + 4))


def _checked(damped: DampedCode, cost: Cost) -> float:
    if not cost.fits(_LONGEST_SECONDS * OPERATIONS_PER_SECOND):
        raise UnsupportedError(
            f"True amplitude damping on these {damped.code.n} qubits has about "
            f"10^{damped.log2_entries * math.log10(2):.0f} amplitudes in each Z syndrome. One "
            f"shot would need {cost}, past the limit of {gigabytes(MEMORY_LIMIT)} and a minute. "
            "Take a code of up to about 40 qubits, or the variant twirled."
        )
    return cost.operations / OPERATIONS_PER_SECOND
