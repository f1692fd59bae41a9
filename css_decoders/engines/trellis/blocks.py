"""Group the branches of a section into the blocks that the kernel applies."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate, islice
from typing import TypeAlias

from lattices.bit_vectors import Span
from numba_kernels.trellis.paths import NO_OUTCOME, TERMS

# An outcome of the section's faults, and the states before and after it. Branches form a vector
# space under XOR.
Branch: TypeAlias = tuple[int, int, int]
_ZERO: Branch = (0, 0, 0)


@dataclass(frozen=True)
class Blocks:
    """One section, in the terms of `numba_kernels.trellis.paths`."""

    sources: list[int]
    targets: list[int]
    outcomes: list[int]
    strides: list[tuple[int, int]]


def as_blocks(acting: list[Branch], carried: list[int]) -> Blocks:
    """Return the blocks of a section.

    `acting` has one branch for each allowed outcome: the one after which all rows that pass through
    the section are zero. Such a row moves from bit i of the state to the bit `carried[i]`.
    """
    into_zero = [branch for branch in acting if branch[2] == 0]
    from_zero = (
        (outcome, 0, target ^ sum(bit for i, bit in enumerate(carried) if source >> i & 1))
        for outcome, source, target in acting
        if source >> len(carried) == 0
    )
    reached = Span()
    fan = _span(islice(_with_new_targets(from_zero, reached), 2))
    # Blocks that differ by one of these have other weights.
    reweighted = list(_with_new_targets(acting, reached))
    shifted = _with_new_targets(((0, 1 << i, bit) for i, bit in enumerate(carried)), reached)

    padding = TERMS - len(into_zero)
    outcomes = []
    for base, _, _ in _span(reweighted):
        for outgoing, _, _ in fan:
            outcomes += [base ^ outgoing ^ incoming for incoming, _, _ in into_zero]
            outcomes += [NO_OUTCOME] * padding
    # The kernel takes one more stride after its last block.
    strides = [*accumulate([*shifted, *reweighted], _add), _ZERO]
    return Blocks(
        sources=[source for _, source, _ in into_zero] + [0] * padding,
        targets=[target for _, _, target in fan],
        outcomes=outcomes,
        strides=[stride[1:] for stride in strides],
    )


def _with_new_targets(branches: Iterable[Branch], reached: Span) -> Iterable[Branch]:
    """Yield the branches whose targets enlarge the span of those reached so far."""
    return (branch for branch in branches if reached.add(branch[2])[0])


def _span(generators: Iterable[Branch]) -> list[Branch]:
    members = [_ZERO]
    for generator in generators:
        members += [_add(member, generator) for member in members]
    return members


def _add(a: Branch, b: Branch) -> Branch:
    return a[0] ^ b[0], a[1] ^ b[1], a[2] ^ b[2]
