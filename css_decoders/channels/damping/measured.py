"""The Pauli classes of a damped code once its X syndrome is measured too.

With the X syndrome x, the decay e acts on the logical qubits as a Pauli channel's X^ℓ Z^z, with
amplitude Σ_a (−1)^(x·g + z·m) B[a, e] / √words, where the word a is stabiliser g in class m.
"""

import numpy as np

from css_decoders.arrays import BitArray, FloatArray, class_bits, class_numbers
from css_decoders.channels.damping.amplitudes import Block, DampedCode, pick
from lattices import gf2
from numba_kernels.damping import walsh_hadamard


def draw_x_syndrome(block: Block, uniforms: FloatArray) -> int:
    """Draw a decay, and then by the Born rule the outcomes of the independent X checks."""
    unit = block.unit(pick(block.decay_probabilities, uniforms[0]))
    amplitudes = np.array([block.rows(m, unit) for m in range(block.classes)])
    walsh_hadamard(amplitudes)
    return pick((amplitudes**2).sum(axis=0), uniforms[1])


def class_probabilities(block: Block, x_syndrome: int) -> FloatArray:
    """Return p(class, both syndromes) for each of the 4^k classes ℓ + 2^k z."""
    words = len(block.left)
    signs = 1.0 - 2 * (np.bitwise_count(np.arange(words // block.classes) & x_syndrome) & 1)
    amplitudes = np.column_stack([block.rows_transposed(m, signs) for m in range(block.classes)])
    walsh_hadamard(amplitudes)
    by_class = (amplitudes**2).reshape(block.classes, -1, block.classes).sum(axis=1)
    return np.asarray(by_class.T.ravel() * block.probability / words)


def draw_shots(
    damped: DampedCode, rng: np.random.Generator, shots: int
) -> tuple[BitArray, FloatArray]:
    """Return (shots, checks) syndromes, Z checks first, and their `class_probabilities`."""
    z_syndromes, uniforms = damped.draw_syndromes(rng, shots), rng.random((shots, 2))
    outcomes, table = np.empty(shots, np.int64), np.empty((shots, damped.classes**2))
    for block, own in damped.blocks(z_syndromes):
        for shot in own:
            outcomes[shot] = draw_x_syndrome(block, uniforms[shot])
            table[shot] = class_probabilities(block, outcomes[shot])
    checks = damped.code.hx_sparse
    errors, _ = gf2.Solver(checks[damped.checks]).solve(class_bits(outcomes, len(damped.checks)))
    return np.hstack([z_syndromes, (checks @ errors.T & 1).T]), table


def weigh(damped: DampedCode, syndromes: BitArray) -> FloatArray:
    """Return the `class_probabilities` of (shots, checks) syndromes that some Pauli has."""
    z_syndromes, x_syndromes = np.split(syndromes, [damped.code.hz_sparse.shape[0]], axis=1)
    outcomes = class_numbers(x_syndromes[:, damped.checks])
    table = np.empty((len(syndromes), damped.classes**2))
    for block, own in damped.blocks(z_syndromes):
        table[own] = [class_probabilities(block, outcome) for outcome in outcomes[own]]
    return table
