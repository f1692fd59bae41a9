"""Measure a rotated planar graph in polynomial time, as a circuit of matchgates."""

from collections.abc import Callable
from functools import cache, partial, reduce

import numpy as np

from css_decoders.arrays import BitArray, ComplexArray, FloatArray, class_bits, class_numbers
from css_decoders.coherent.drawing import bounded_graph, two_colouring
from css_decoders.coherent.lane_bits import by_class, by_shot, unpacked
from css_decoders.coherent.parts import RotatedPart
from css_decoders.coherent.schedule import plan_schedule
from css_decoders.noise.kraus import PAULIS
from numba_kernels.coherent import bipartite, majorana
from numba_kernels.lanes import LANES, allocate

_SECONDS_PER_MULTIPLY_ADD = 1.5e-10
_SECONDS_PER_MOVE = 2e-8


class MajoranaSampler:
    """Draws syndromes and the amplitudes of their classes. It ignores the part's flips.

    Attributes:
        multiply_adds: those of the updates that a shot's measurements make.
        cost: estimated seconds a shot.
        shot_bytes: about the memory that each shot of a call takes.
    """

    name = "majorana"

    def __init__(self, part: RotatedPart) -> None:
        graph = bounded_graph(part.flips)
        self.schedule = plan_schedule(graph)
        self._checks, self._observables = graph.checks, len(part.observables)
        self._turns = np.stack([np.cos(2 * part.angles), np.sin(2 * part.angles)], axis=1)
        # The first boundary has no potential, so its parity does not bear on the class.
        boundaries = self.schedule.boundaries[1:]
        self._potentials = class_bits(graph.potentials, self._observables)
        self._logicals = self._potentials[boundaries]
        patterns = class_bits(np.arange(1 << len(boundaries)), len(boundaries))
        self._classes = class_numbers((patterns @ self._logicals & 1).astype(np.uint8))
        self.multiply_adds = self.schedule.multiply_adds
        self._kernel: Callable[..., None] = majorana.measure_planar
        if (colours := two_colouring(graph)) is not None:
            self._kernel = partial(bipartite.measure_bipartite, colours)
            self.multiply_adds //= 4
        self.cost = _SECONDS_PER_MULTIPLY_ADD * self.multiply_adds + _SECONDS_PER_MOVE * len(
            self.schedule.moves
        )
        self.shot_bytes = 9 * graph.checks + 64 * 4**self._observables

    def sample(self, rng: np.random.Generator, groups: int) -> tuple[BitArray, ComplexArray]:
        """Return (8 × groups, checks) syndromes, and (8 × groups, classes) unit vectors."""
        plan, modes = self.schedule, 2 * len(self.schedule.slots)
        uniforms = rng.random((groups, self._checks, LANES))
        frames = np.zeros((groups, plan.width), dtype=np.uint8)
        outcomes = np.zeros((groups, self._checks), dtype=np.uint8)
        lower = np.zeros((groups, modes, modes, LANES))
        room = allocate(majorana.rows_needed(plan.width))
        self._kernel(plan.moves, self._turns, uniforms, room, frames, outcomes, lower)

        flipped = np.hstack([outcomes, frames[:, plan.slots[1:]]])
        potentials = np.vstack([self._potentials[: self._checks], self._logicals])
        offsets = np.zeros((groups, self._observables), dtype=np.uint8)
        for observable, vertices in enumerate(potentials.T == 1):
            offsets[:, observable] = np.bitwise_xor.reduce(flipped[:, vertices], axis=1)
        order = (2 * np.array(plan.slots)[:, None] + [0, 1]).ravel()
        covariances = by_shot(lower - lower.swapaxes(1, 2))[:, order[:, None], order]
        amplitudes = by_class(
            even_state(covariances),
            self._classes,
            class_numbers(unpacked(offsets)),
            self._observables,
        )
        return unpacked(outcomes), amplitudes


def even_state(covariances: FloatArray) -> ComplexArray:
    """Return the pure even states of n qubits that have these (shots, 2n, 2n) covariances.

    A state is indexed by all its bits but the first. It is the top eigenvector of
    H = ½ Σ M_ab iγ_aγ_b, whose even eigenvalues are n, n − 4, n − 8 and so on. Reading it from the
    largest column of the projector subtracts nothing from 1, so a rare class keeps its digits.
    """
    shots, qubits = len(covariances), covariances.shape[1] // 2
    energy = np.einsum("sab,abxy->sxy", covariances, _bilinears(qubits), optimize=True) / 2
    identity = np.eye(energy.shape[1])
    factors = [identity + (energy - qubits * identity) / gap for gap in range(4, 2 * qubits + 1, 4)]
    projector = reduce(np.matmul, factors or [np.ones_like(energy)])
    likeliest = np.einsum("sxx->sx", projector).real.argmax(axis=1)
    column = projector[np.arange(shots), :, likeliest]
    state: ComplexArray = column / np.linalg.norm(column, axis=1, keepdims=True)
    return state


@cache
def _bilinears(qubits: int) -> ComplexArray:
    """Return iγ_aγ_b on the even states, for γ_L = Z…Z X and γ_R = −Z…Z Y."""
    identity, x, z = PAULIS[:3]
    modes = np.array(
        [
            reduce(np.kron, [identity] * (qubits - 1 - qubit) + [own] + [z] * qubit)
            for qubit in range(qubits)
            for own in (x, 1j * z @ x)
        ]
    )
    even = np.flatnonzero(class_bits(np.arange(1 << qubits), qubits).sum(axis=1) % 2 == 0)
    bilinears: ComplexArray = 1j * modes[:, None, even] @ modes[None, :, :, even]
    return bilinears
