"""A `Decoder` in the shape that sinter expects."""

from dataclasses import dataclass

import numpy as np
import stim

from css_decoders.arrays import BitArray
from css_decoders.decoding.decoder import Decoder
from css_decoders.engines.options import EngineOptions

try:
    import sinter
except ImportError:
    raise ImportError(
        "The sinter plug-in needs sinter. Install css-decoders with its 'sinter' extra."
    ) from None


@dataclass(frozen=True)
class SinterDecoder(sinter.Decoder):  # type: ignore[misc]
    """What is pickled to each worker. It holds no random state, so that they share none."""

    rule: str
    engine: str
    options: EngineOptions

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        decoder = Decoder.from_detector_error_model(
            dem, rule=self.rule, engine=self.engine, **self.options.given()
        )
        return _Compiled(decoder)


@dataclass(frozen=True)
class _Compiled(sinter.CompiledDecoder):  # type: ignore[misc]
    decoder: Decoder

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: BitArray) -> BitArray:
        syndromes = np.unpackbits(
            bit_packed_detection_event_data,
            axis=1,
            count=self.decoder.num_checks,
            bitorder="little",
        )
        return np.packbits(self.decoder.decode_batch(syndromes), axis=1, bitorder="little")
