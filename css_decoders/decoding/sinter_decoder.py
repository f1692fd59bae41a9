"""A `Decoder` in the shape that sinter expects."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import stim

from css_decoders.arrays import BitArray
from css_decoders.decoding.decoder import Decoder
from css_decoders.engines.options import EngineOptions
from css_decoders.errors import ApproximationWarning

try:
    import sinter
except ImportError:
    raise ImportError(
        "The sinter plug-in needs sinter. Install css-decoders with its 'sinter' extra."
    ) from None

_printed: set[str] = set()


@dataclass(frozen=True)
class SinterDecoder(sinter.Decoder):  # type: ignore[misc]
    """What is pickled to each worker. It holds no random state, so that they share none."""

    rule: str
    engine: str
    options: EngineOptions

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        with _each_warning_once():
            decoder = Decoder.from_detector_error_model(
                dem, rule=self.rule, engine=self.engine, **self.options.given()
            )
        return _Compiled(decoder)


@dataclass(frozen=True)
class _Compiled(sinter.CompiledDecoder):  # type: ignore[misc]
    decoder: Decoder

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: BitArray) -> BitArray:
        with _each_warning_once():
            return self.decoder.decode_batch(
                bit_packed_detection_event_data, bit_packed_shots=True, bit_packed_predictions=True
            )


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """Print each kind of warning once in a worker. None may be raised, for that ends the run."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ApproximationWarning)
        yield
    for warning in caught:
        if (kind := re.sub(r"\d+", "", str(warning.message))) not in _printed:
            _printed.add(kind)
            print(f"css-decoders: {warning.message} This is said only once.", file=sys.stderr)
