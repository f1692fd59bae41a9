"""Other decoders of circuits, at the settings that their authors recommend."""

from functools import partial
from typing import Any

import numpy as np
import stim

from benchmarks.memories import Predictor
from css_decoders.arrays import BitArray


def tesseract(circuit: stim.Circuit, like: str | None = None) -> Predictor:
    """Return its short beam, sparsified if `like` is "surface-code" or "color-code"."""
    from tesseract_decoder import make_tesseract_sinter_decoders_dict

    name = "tesseract-short-beam" + (f"-sparsify-{like}-like" if like else "")
    return _through_sinter(make_tesseract_sinter_decoders_dict()[name], circuit)


def relay_bp(circuit: stim.Circuit, solutions: int) -> Predictor:
    """Return Relay-BP as its README sets it for bicycle codes, with the best of some solutions."""
    from relay_bp.stim import sinter_decoders

    decoders = sinter_decoders(
        gamma0=0.1,
        pre_iter=80,
        num_sets=60,
        set_max_iter=60,
        gamma_dist_interval=(-0.24, 0.66),
        stop_nconv=solutions,
    )
    compiled = decoders["relay-bp"].compile_decoder_for_dem(dem=circuit.detector_error_model())
    # Its packed entry point keeps the padding bits, and then no shot is ever seen to converge.
    decode = compiled.observable_decoder.decode_observables_batch
    return lambda syndromes: decode(syndromes.view(np.uint8), parallel=False, progress_bar=False)


def chromobius(circuit: stim.Circuit) -> Predictor:
    from chromobius import sinter_decoders

    return _through_sinter(sinter_decoders()["chromobius"], circuit)


def _through_sinter(decoder: Any, circuit: stim.Circuit) -> Predictor:
    compiled = decoder.compile_decoder_for_dem(dem=circuit.detector_error_model())
    return partial(_predict, compiled, circuit.num_observables)


def _predict(compiled: Any, observables: int, syndromes: BitArray) -> BitArray:
    packed = np.packbits(syndromes, axis=1, bitorder="little")
    answer = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
    return np.unpackbits(answer, axis=1, count=observables, bitorder="little")
