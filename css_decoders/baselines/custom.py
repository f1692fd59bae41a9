"""A user's own decoder: a `sinter.Decoder`, or any object with `decode_batch`."""

import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import stim

from css_decoders.arrays import BitArray, BoolArray
from css_decoders.baselines.base import Baseline
from css_decoders.baselines.error_models import model_of
from css_decoders.baselines.fingerprint import fingerprint
from css_decoders.errors import UnsupportedError
from css_decoders.problems.priors import PriorForm
from css_decoders.problems.problem import DecodingProblem

_METHODS = ("compile_decoder_for_dem", "decode_via_files", "decode_batch")


class CustomDecoderError(UnsupportedError):
    """A user's decoder raised, or answered with something other than predictions."""


class CustomDecoder:
    """Builds a baseline from a user's object, and carries that object to the workers.

    Attributes:
        digest: of its code and its attributes, so that a store does not mix up two versions.
        portable: whether it pickles. If not, it runs in the process that was given it.
    """

    def __init__(self, name: str, decoder: Any) -> None:
        if isinstance(decoder, type) or not any(hasattr(decoder, method) for method in _METHODS):
            raise ValueError(
                f"The decoder {name!r} is {decoder!r:.80}. Give an instance of a sinter.Decoder, "
                "or an object with decode_batch(syndromes)."
            )
        self.name, self.digest = name, fingerprint(decoder)
        self.library = type(decoder).__module__.partition(".")[0].strip("_")
        self._decoder, self._pickled = decoder, b""
        # Unlike pickle, this sends a class of a script or a notebook by value.
        with suppress(Exception):
            self._pickled = cloudpickle.dumps(decoder)
        self.portable = bool(self._pickled)

    def __call__(
        self,
        problem: DecodingProblem,
        model: stim.DetectorErrorModel | None,
        form: PriorForm | None,
    ) -> "CustomBaseline":
        return CustomBaseline(problem, model, form, self)

    def unpacked(self) -> Any:
        """Return the user's object."""
        if self._decoder is None:
            self._decoder = cloudpickle.loads(self._pickled)
        return self._decoder

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_decoder": None}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CustomDecoder) and hash(self) == hash(other)

    def __hash__(self) -> int:
        return hash((self.name, self.digest, self._pickled))


class CustomBaseline(Baseline):
    """A user's decoder for one problem. It is compiled when it is first asked for predictions."""

    # Its speed is unknown, so its batches are as short as a slow decoder's.
    seconds_per_fault = 2e-6

    def __init__(
        self,
        problem: DecodingProblem,
        model: stim.DetectorErrorModel | None,
        form: PriorForm | None,
        own: CustomDecoder,
    ) -> None:
        super().__init__(problem, model, form)
        self.library, self._own, self._model = own.library, own, model
        self._compiled: Any = None

    def predict(self, syndromes: BitArray, rates: object = None) -> BitArray:
        return self.decide(syndromes)[0]

    def decide(self, syndromes: BitArray, rates: object = None) -> tuple[BitArray, BoolArray]:
        shots, observables = len(syndromes), self.problem.num_observables
        with _blaming_the_decoder():
            decoder = self._own.unpacked()
            if not any(hasattr(decoder, method) for method in _METHODS[:2]):
                flips = _checked(decoder.decode_batch(syndromes.copy()), (shots, observables), 1)
                return flips, np.ones(shots, dtype=bool)
            packed = self._through_sinter(decoder, np.packbits(syndromes, 1, bitorder="little"))
            # As in sinter, one further byte asks to discard the shot, unless it is zero.
            width = -(-observables // 8)
            discards = np.shape(packed) == (shots, width + 1)
            packed = _checked(packed, (shots, width + discards), 255)
        flips = np.unpackbits(packed, axis=1, count=observables, bitorder="little")
        return flips, packed[:, width:].sum(axis=1) == 0

    def _through_sinter(self, decoder: Any, packed: BitArray) -> Any:
        if self._model is None:
            self._model = model_of(self.problem)
        if self._compiled is None and hasattr(decoder, "compile_decoder_for_dem"):
            with suppress(NotImplementedError):
                self._compiled = decoder.compile_decoder_for_dem(dem=self._model)
        if self._compiled is None:
            return _via_files(decoder, self._model, packed)
        return self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)


def decoders_named(reference: str) -> Mapping[str, Any]:
    """Call the function "module:function", which returns decoders by name, or just one."""
    module, _, function = reference.partition(":")
    # An installed command does not look in the current folder by itself, as `python -m` would.
    if (here := os.fspath(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        found = getattr(import_module(module), function)()
    except Exception as error:
        raise ValueError(
            f"Cannot get decoders from {reference}: {type(error).__name__}: {error}. Name a module "
            "that can be imported, and a function in it that returns a dict of decoders by name."
        ) from None
    return found if isinstance(found, Mapping) else {reference: found}


def _via_files(decoder: Any, model: stim.DetectorErrorModel, packed: BitArray) -> BitArray:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model.to_file(folder / "model.dem")
        (folder / "in.b8").write_bytes(packed.tobytes())
        decoder.decode_via_files(
            num_shots=len(packed),
            num_dets=model.num_detectors,
            num_obs=model.num_observables,
            dem_path=folder / "model.dem",
            dets_b8_in_path=folder / "in.b8",
            obs_predictions_b8_out_path=folder / "out.b8",
            tmp_dir=folder,
        )
        return np.fromfile(folder / "out.b8", dtype=np.uint8).reshape(len(packed), -1)


def _checked(answer: Any, shape: tuple[int, int], largest: int) -> BitArray:
    flips = np.asarray(answer)
    if flips.shape != shape:
        raise CustomDecoderError(
            f"it returned the shape {flips.shape}, but the predictions of {shape[0]} shots have "
            f"the shape {shape}."
        )
    if not np.isin(flips, np.arange(largest + 1)).all():
        raise CustomDecoderError(f"it returned other values than whole numbers up to {largest}.")
    return flips.astype(np.uint8)


@contextmanager
def _blaming_the_decoder() -> Iterator[None]:
    try:
        yield
    except CustomDecoderError:
        raise
    except (Exception, SystemExit) as error:
        raise CustomDecoderError(f"it raised {type(error).__name__}: {error}") from error
