"""Recorded shots, in files or in arrays, handed out a piece at a time."""

import io
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import stim
from numpy.typing import ArrayLike, NDArray

from css_decoders.arrays import BitArray
from css_decoders.outputs import STANDARD_STREAM
from css_decoders.problems import prior_files
from css_decoders.problems.bit_rows import BitRows
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.shot_files import check_format, read_shots, shots_per_piece
from lattices.files.text import FilePath


class Piece(NamedTuple):
    """Some shots, a row each. `observables` is None where the recording does not hold them."""

    syndromes: BitArray
    observables: BitArray | None = None
    priors: NDArray[Any] | None = None
    erased: NDArray[Any] | None = None


@dataclass(frozen=True)
class ShotFiles:
    """Files of recorded shots, for `decode`, `learn` and `compare`. They are read in pieces.

    A format is one of Stim's: "01", "b8", "r8", "ptb64", "hits" or "dets". The path "-" is stdin.

    Args:
        path, format: the detection events or syndromes, or with `circuit` the raw measurements.
        observables, observables_format: the observables that really flipped.
        appended_observables: whether those follow each shot's detection events instead.
        circuit: turns measurements into detection events and, unless one has Pauli targets, into
            the observables.
        sweep, sweep_format: the sweep bits of those measurements, by default in `format`.
        priors: each shot's own rates, as .npy or a line of text a shot.
        erased, erased_format: each shot's mask of erased qubits, as .npy or bits.
    """

    path: FilePath
    format: str = "01"
    _: KW_ONLY
    observables: FilePath | None = None
    observables_format: str = "01"
    appended_observables: bool = False
    circuit: stim.Circuit | None = None
    sweep: FilePath | None = None
    sweep_format: str | None = None
    priors: FilePath | None = None
    erased: FilePath | None = None
    erased_format: str = "01"

    def __post_init__(self) -> None:
        for form in (self.format, self.observables_format, self.erased_format):
            check_format(form)
        check_format(self.sweep_format or self.format)
        if not isinstance(self.circuit, stim.Circuit | None):
            raise TypeError(f"circuit is {self.circuit!r}. Pass stim.Circuit.from_file(path).")
        if self.appended_observables and (self.circuit is not None or self.observables):
            raise ValueError(
                "Appended observables go with detection events, and with no other file of "
                "observables. Leave out --appended-observables."
            )
        if self.sweep and self.circuit is None:
            raise ValueError("--sweep goes with --measurements. Detection events need no sweep.")
        if self.path == self.observables:
            raise ValueError("--in and --obs-in are the same. Use --appended-observables instead.")
        if self._paths.count(STANDARD_STREAM) > 1:
            raise ValueError("Two inputs would come from stdin. Give a file for each but one.")

    @property
    def _paths(self) -> list[FilePath]:
        paths = self.path, self.observables, self.sweep, self.priors, self.erased
        return [path for path in paths if path]


# Files, or (shots, detectors) bits, alone or with their (shots, observables) bits.
Recorded: TypeAlias = ShotFiles | tuple[ArrayLike, ArrayLike | None] | ArrayLike
_Stream: TypeAlias = tuple[FilePath, Iterable[NDArray[Any]]]


def paths_of(recorded: Recorded) -> list[FilePath]:
    """Return the files that are read."""
    return recorded._paths if isinstance(recorded, ShotFiles) else []


def has_rates(recorded: Recorded) -> bool:
    """Return whether each shot comes with priors or erasures of its own."""
    return isinstance(recorded, ShotFiles) and bool(recorded.priors or recorded.erased)


def pieces(
    recorded: Recorded, problem: DecodingProblem, size: int | None = None, *, packed: bool = False
) -> Iterator[Piece]:
    """Yield `size` shots at a time, by default as many as take a few megabytes.

    `size` is as `shots_per_piece` gives it. With `packed`, arrays hold eight bits in a byte.
    """
    size = size or shots_per_piece(bytes_per_shot(recorded, problem))
    if isinstance(recorded, ShotFiles):
        return _from_files(recorded, problem, size)
    syndromes, flips = recorded if isinstance(recorded, tuple) else (recorded, None)
    return _from_arrays(syndromes, flips, problem, size, packed)


def bytes_per_shot(recorded: Recorded, problem: DecodingProblem) -> int:
    """Return about how many bytes a shot takes in a piece."""
    rates = 8 * problem.num_faults if has_rates(recorded) else 0
    return problem.num_checks + problem.num_observables + rates


def _from_arrays(
    syndromes: Any, flips: Any, problem: DecodingProblem, size: int, packed: bool
) -> Iterator[Piece]:
    events, truth = BitRows(syndromes, problem.num_checks, packed=packed), None
    if flips is not None:
        flips = np.reshape(flips, (-1, 1)) if np.ndim(flips) == 1 else flips
        truth = BitRows(flips, problem.num_observables, of="observable", packed=packed)
        if len(truth) != len(events):
            raise ValueError(
                f"There are {len(events):,} shots of detectors, but {len(truth):,} of observables. "
                "Give one row of each for every shot."
            )
    for start in range(0, len(events), size):
        shots = slice(start, start + size)
        yield Piece(events[shots], None if truth is None else truth[shots])


def _from_files(files: ShotFiles, problem: DecodingProblem, size: int) -> Iterator[Piece]:
    streams, checks = _streams(files, problem, size), problem.num_checks
    converter = None if files.circuit is None else _Converter(files, problem)
    read = None
    for read in _in_step(streams):
        bits = read["shots"]
        if converter:
            syndromes, truth = converter.convert(bits, read.get("sweep"))
        else:
            syndromes = bits[:, :checks]
            truth = bits[:, checks:] if files.appended_observables else None
        yield Piece(
            syndromes, read.get("observables", truth), read.get("priors"), read.get("erased")
        )
    if read is None:
        message = f"{_name(files.path)} is empty: it holds no shots. Check the step that wrote it."
        # No predictions are the right answer to no syndromes, but no count is.
        if converter or files.observables or files.appended_observables:
            raise ValueError(message)
        warnings.warn(message, stacklevel=1)


def _streams(files: ShotFiles, problem: DecodingProblem, size: int) -> dict[str, _Stream]:
    def bits(path: FilePath, form: str, **counts: int) -> Iterator[BitArray]:
        with _opened(path) as stream:
            yield from read_shots(stream, form, shots=size, **counts)

    def numbers(path: FilePath) -> Iterator[NDArray[Any]]:
        with _opened(path) as stream:
            if prior_files.is_npy(path):
                yield from prior_files.read_npy_rows(path, size)
            else:
                yield from prior_files.read_text_rows(stream, size, most=problem.num_faults)

    if files.circuit is None:
        # The dets format labels its observables, so they can be there without being asked for.
        appended = problem.num_observables * (files.appended_observables or files.format == "dets")
        counts = {"detectors": problem.num_checks, "observables": appended}
    else:
        counts = {"measurements": files.circuit.num_measurements}
    streams: dict[str, _Stream] = {"shots": (files.path, bits(files.path, files.format, **counts))}
    if (path := files.sweep) and files.circuit is not None:
        form = files.sweep_format or files.format
        streams["sweep"] = path, bits(path, form, measurements=files.circuit.num_sweep_bits)
    if path := files.observables:
        form = files.observables_format
        streams["observables"] = path, bits(path, form, observables=problem.num_observables)
    if path := files.priors:
        streams["priors"] = path, numbers(path)
    if path := files.erased:
        masks = bits(
            path, files.erased_format, measurements=problem.num_pairs or problem.num_faults
        )
        streams["erased"] = path, numbers(path) if prior_files.is_npy(path) else masks
    return streams


def _in_step(streams: dict[str, _Stream]) -> Iterator[dict[str, NDArray[Any]]]:
    """Yield one piece of each file at a time. If one ends early, count the shots of all."""
    paths, readers = zip(*streams.values(), strict=True)
    totals = np.zeros(len(paths), np.int64)
    for together in zip_longest(*readers, fillvalue=np.empty(0)):
        totals += [len(piece) for piece in together]
        if (totals == totals[0]).all():
            yield dict(zip(streams, together, strict=True))
    if (totals != totals[0]).any():
        other = int(np.argmax(totals != totals[0]))
        raise ValueError(
            f"The files hold different numbers of shots: {_name(paths[0])} has {totals[0]:,}, and "
            f"{_name(paths[other])} has {totals[other]:,}, so one ends before shot "
            f"{min(totals[0], totals[other])}. It is cut short, or a format is wrong."
        )


class _Converter:
    """Turns measurements into detection events, and into the observables if they hold those."""

    def __init__(self, files: ShotFiles, problem: DecodingProblem) -> None:
        circuit = cast(stim.Circuit, files.circuit)
        counts = circuit.num_detectors, circuit.num_observables
        if counts != (own := (problem.num_checks, problem.num_observables)):
            raise ValueError(
                f"The circuit has (detectors, observables) = {counts}, but the model has {own}. "
                "Give a model of this circuit."
            )
        if circuit.num_sweep_bits and not files.sweep:
            warnings.warn(
                f"The circuit reads {circuit.num_sweep_bits} sweep bits, which are taken to be "
                "zero. If they were not, add --sweep FILE.",
                stacklevel=1,
            )
        unmeasured = min(_observables_with_pauli_targets(circuit), default=None)
        if unmeasured is not None and not files.observables:
            warnings.warn(
                f"Observable {unmeasured} has Pauli targets, which no measurement records. So the "
                "true flips are unknown, and are neither counted against nor learned from. If you "
                "have them, add --obs-in FILE.",
                stacklevel=1,
            )
        self._has_truth = unmeasured is None and circuit.num_observables > 0
        self._converter = circuit.compile_m2d_converter()

    def convert(
        self, measured: BitArray, swept: BitArray | None
    ) -> tuple[BitArray, BitArray | None]:
        events, flips = self._converter.convert(
            measurements=measured.view(bool),
            sweep_bits=None if swept is None else swept.view(bool),
            separate_observables=True,
        )
        return events.view("u1"), flips.view("u1") if self._has_truth else None


def _observables_with_pauli_targets(circuit: stim.Circuit) -> Iterator[int]:
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            yield from _observables_with_pauli_targets(item.body_copy())
        elif item.name == "OBSERVABLE_INCLUDE" and not all(
            target.is_measurement_record_target for target in item.targets_copy()
        ):
            yield int(item.gate_args_copy()[0])


@contextmanager
def _opened(path: FilePath) -> Iterator[io.BufferedReader]:
    """Open a file, or stdin for "-", and put its name before any ValueError in reading it."""
    is_stdin = path == STANDARD_STREAM
    if is_stdin and sys.stdin.isatty():
        raise ValueError("No shots are given. Add --in FILE, or pipe them in.")
    with cast(io.BufferedReader, sys.stdin.buffer) if is_stdin else Path(path).open("rb") as stream:
        try:
            yield stream
        except ValueError as error:
            raise ValueError(f"{_name(path)}: {error}") from None


def _name(path: FilePath) -> str:
    return "stdin" if path == STANDARD_STREAM else os.fspath(path)
