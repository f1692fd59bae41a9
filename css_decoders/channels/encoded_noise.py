"""A code under a true and an assumed noise, split into sectors by one of the engines."""

import math
from collections.abc import Iterator

import numpy as np
from tqdm import tqdm

from css_decoders.channels.basis import CssBasis
from css_decoders.channels.cost import (
    DEFAULT_WORK_LIMIT,
    MEMORY_LIMIT,
    OPERATIONS_PER_SECOND,
    Shape,
)
from css_decoders.channels.encoding import Code, Encoding
from css_decoders.channels.engines import (
    block_sectors,
    dense_sectors,
    flip_amplitudes,
    keeps_blocks,
)
from css_decoders.channels.names import ENGINES, MEASURING
from css_decoders.channels.sectors import Amplitudes, Sectors
from css_decoders.errors import UnsupportedError
from css_decoders.noise.heralded import HeraldedNoise
from css_decoders.noise.kraus import AmplitudeDamping, Noise
from lattices import CSSCode, StabilizerCode, gf2
from lattices.frames import types_in_frame

# Small sectors are handled together, up to this many amplitudes at once.
_BATCH_ENTRIES = 2**20


def qubit_channel(noise: Noise | HeraldedNoise) -> Noise:
    """Return the noise, unless it is more than a channel from a qubit to a qubit."""
    if isinstance(noise, HeraldedNoise):
        raise UnsupportedError(
            f"{type(noise).__name__} noise reports something in each shot, and recover takes only "
            "channels from a qubit to a qubit. Use compare, which gives Petz, SW and ML for it."
        )
    return noise


class EncodedNoise(Encoding):
    """The operators K V of a teacher and of a student, who by default assumes the truth."""

    def __init__(self, code: Code, noise: Noise, student: Noise | None, engine: str) -> None:
        noise, student = qubit_channel(noise), student and qubit_channel(student)
        super().__init__(code)
        if self.dimension == 1:
            raise ValueError("The code has k = 0, so there is nothing to recover. Remove a check.")
        self.assumed = noise if student is None else student
        self._channels = [self.channels(noise)] + (
            [] if student is None else [self.channels(student)]
        )
        self.engine, self.shape = self._chosen(engine)

    def obstacle(self, quantity: str, *, asked: bool) -> str | None:
        """Return why a quantity cannot be computed, or should not be unless it was asked for."""
        if not isinstance(self.code, StabilizerCode):
            if quantity in (*MEASURING, "structure"):
                return "it measures syndromes, and the code is an isometry; pass a code with checks"
        elif quantity == "structure" and "Y" in types_in_frame(self.code.checks, self.code.frame):
            return "it measures the X or the Z checks, and this code's checks are not of two types"
        cost = self.shape.cost(quantity)
        needs = f"on {self.qubits} qubits it would need {cost}"
        if not cost.fits():
            damped = isinstance(self.assumed, AmplitudeDamping) and len(self._channels[0][0]) <= 2
            remedy = "`compare --variants coherent`" if damped else "`compare` on the twirl"
            return (
                f"{needs}, past the limit of {MEMORY_LIMIT / 1e9:g} GB and an hour; use a smaller "
                f"code, or {remedy}"
            )
        return None if asked or cost.fits(DEFAULT_WORK_LIMIT) else f"{needs}; ask for it to run it"

    def require(self, quantity: str) -> None:
        if reason := self.obstacle(quantity, asked=True):
            raise UnsupportedError(f"Cannot compute {quantity}: {reason}.")

    def batches(self, *, progress: bool = False) -> Iterator[tuple[Sectors, Sectors]]:
        """Yield the teacher's and the student's operators for each batch of sectors."""
        hidden = None if progress else True
        with tqdm(total=self.shape.sectors, disable=hidden, delay=2, leave=False) as bar:
            for each in zip(*map(self._batches_of, self._channels), strict=True):
                yield each[0], each[-1]
                bar.update(len(each[0].operators))

    def _batches_of(self, channels: list[Amplitudes]) -> Iterator[Sectors]:
        if not isinstance(self.code, StabilizerCode):
            yield dense_sectors(self.code.T[None], channels, None)
        elif self.engine == "dense" or not isinstance(self.basis, CssBasis):
            yield dense_sectors(self.basis.codewords(), channels, self.basis)
        else:
            shape = self.shape
            tables = [flip_amplitudes(channel) for channel in channels]
            entries = shape.classes * shape.rows * max(shape.listed, shape.rows)
            step = max(1, _BATCH_ENTRIES // entries)
            for start in range(0, shape.sectors, step):
                syndromes = np.arange(start, min(start + step, shape.sectors))
                yield block_sectors(self.basis, tables, syndromes)

    def _chosen(self, engine: str) -> tuple[str, Shape]:
        if engine not in ENGINES:
            raise ValueError(f"There is no engine {engine!r}. Choose from {', '.join(ENGINES)}.")
        shapes = {"dense": self._dense_shape()}
        if isinstance(self.code, CSSCode) and all(map(keeps_blocks, self._all_channels())):
            shapes["blocks"] = self._block_shape(self.code)
        if engine == "auto":
            engine = min(shapes, key=lambda name: _preference(name, shapes[name]))
        elif engine not in shapes:
            raise UnsupportedError(
                "The blocks engine needs a CSS code with no gauge qubits, and Kraus operators that "
                "are each diagonal or antidiagonal, as for damping and Pauli noise. Use the dense "
                "engine."
            )
        return engine, shapes[engine]

    def _dense_shape(self) -> Shape:
        size = 2**self.qubits
        products = self.gauge_dimension * max(
            math.prod(map(len, channels)) for channels in self._channels
        )
        listed = min(products, max(map(len, self._all_channels())) * self.dimension * size)
        return Shape(
            self.qubits,
            1,
            1,
            listed,
            self.dimension,
            size,
            self._is_complex(),
            self.gauge_dimension,
        )

    def _block_shape(self, code: CSSCode) -> Shape:
        size = 2 ** int(gf2.rank(code.hx_sparse))
        sectors = 2**self.qubits // (self.dimension * size)
        listed = size * max(
            math.prod(flip_amplitudes(channel).shape[1] for channel in channels)
            for channels in self._channels
        )
        dimension = self.dimension
        return Shape(self.qubits, sectors, dimension, listed, dimension, size, self._is_complex())

    def _all_channels(self) -> list[Amplitudes]:
        return [channel for channels in self._channels for channel in channels]

    def _is_complex(self) -> bool:
        in_basis = self.has_complex_states and not isinstance(self.code, CSSCode)
        return in_basis or any(map(np.iscomplexobj, self._all_channels()))


def _preference(engine: str, shape: Shape) -> tuple[bool, int, bool]:
    """Rank engines by whole seconds of work, with ties going to blocks.

    Blocks keep more digits under weak noise, because rounding error in a likely sector cannot
    leak into an unlikely one.
    """
    cost = shape.cost("petz")
    return not cost.fits(), cost.operations // OPERATIONS_PER_SECOND, engine != "blocks"
