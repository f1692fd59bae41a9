"""Stim circuits and detector error models, as decoding problems."""

import os
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np
import stim

from css_decoders.arrays import FloatArray, SparseArray
from css_decoders.errors import ApproximationWarning, UnsupportedError
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.stim_heralds import HERALD_TAG, tagged_heralds, with_tagged_heralds
from css_decoders.problems.timeline import Loop, RepeatedProblem
from lattices.arrays import ones_at
from lattices.files.text import FilePath, decode_text

_HEAD_BYTES, _MAX_BYTES = 2**16, 250_000_000
_MAX_UNROLLED = 20_000_000
_MAX_DETECTORS = 2_000_000
# A model whose longest loop folds may have this many detectors. It is decoded in windows.
_MAX_REPEATED_DETECTORS, _MAX_REPEATED = 100_000_000, 10**11
# A loop with fewer repeats is unrolled at once. One that Stim can fold shows it within the second.
_MANY_REPEATS, _FOLDING_REPEATS = 16, 100
_MAX_QUBITS = 1_000_000
_MAX_OBSERVABLES = 10_000
# Stim parses nested blocks by recursion, and crashes when its stack runs out.
_MAX_NESTING = 50

_Program = TypeVar("_Program")


def read_circuit(path: FilePath) -> stim.Circuit:
    """Read a circuit file, refusing at once one that is too large to decode."""
    return _read(path, stim.Circuit, "circuit")


def read_model(path: FilePath) -> stim.DetectorErrorModel:
    """Read a detector error model file, refusing at once one that is too large to decode."""
    return _read(path, stim.DetectorErrorModel, "detector error model")


def model_from_circuit(
    circuit: stim.Circuit, *, decompose: bool = False, allow_gauge_detectors: bool = False
) -> stim.DetectorErrorModel:
    """Return a circuit's error model, with an ApproximationWarning if it is not the same noise.

    With `decompose`, errors are also split into the edges that matching needs, if all can be. With
    `allow_gauge_detectors`, detectors that are random without noise get errors of probability 1/2.
    The detectors that herald erasures are tagged, which `problem_from_model` understands.
    """
    _require(circuit, stim.Circuit)
    _refuse_huge(circuit)
    analyse = partial(
        stim.Circuit.detector_error_model, allow_gauge_detectors=allow_gauge_detectors
    )
    if _unrolled_size(circuit) > _MAX_UNROLLED and not _folds(circuit):
        refuse_unrolling(circuit)
    circuit, without_erasures = with_tagged_heralds(circuit)
    model = None
    with suppress(ValueError):
        model = analyse(without_erasures)
    exact = model is not None
    if not exact or without_erasures is not circuit:
        try:
            model = analyse(circuit, approximate_disjoint_errors=True)
        except ValueError as error:
            raise _no_model(error) from None
    if not exact:
        warnings.warn(
            "The circuit has noise with exclusive outcomes (a Pauli channel, a heralded error "
            "whose herald is no detector, or ELSE_CORRELATED_ERROR), which Stim's error model "
            "approximates by independent errors. Posteriors are those of the model, so decoding "
            "may fall short of optimal.",
            ApproximationWarning,
            stacklevel=2,
        )
    if decompose:
        with suppress(ValueError):
            return analyse(circuit, decompose_errors=True, approximate_disjoint_errors=True)
    return model


def problem_from_model(dem: stim.DetectorErrorModel) -> DecodingProblem:
    """Return the problem with one single fault for each error of the unrolled model, in order.

    The `^` pieces of an error occur together, so they are added back into one fault.
    """
    _require(dem, stim.DetectorErrorModel)
    _refuse_huge(dem)
    place, text = _longest_loop(dem), str(dem)
    if place is None or dem[place].repeat_count < _MANY_REPEATS or HERALD_TAG in text:
        return _unrolled(dem)
    body = dem[place].body_copy()
    # Windows place a fault by its detectors, so they would lose the repeats of one that has none.
    if not (checks := _shift(body)) or _has_undetected_error(_unrolled(body)):
        return _unrolled(dem)
    # The model is kept as text, since pickling rounds its rates.
    problem = partial(_with_loop_unrolled, text, place)
    loop = Loop(dem[:place].num_errors, body.num_errors, checks, dem[place].repeat_count, problem)
    return RepeatedProblem(loop, dem.num_detectors, dem.num_observables, dem.num_errors)


def refuse_unrolling(program: stim.Circuit | stim.DetectorErrorModel) -> None:
    """Raise if a program is too large for anything but windows."""
    # Stim's own counts wrap around at 2**64, so they are asked for only after ours.
    _refuse_above(_MAX_UNROLLED, _unrolled_size(program), "instructions and targets when unrolled")
    _refuse_above(_MAX_DETECTORS, program.num_detectors, "detectors")


def _has_undetected_error(problem: DecodingProblem) -> bool:
    checks, observables = (np.diff(rows.indptr) for rows in (problem.checks, problem.observables))
    return bool(observables[checks == 0].any())


def _with_loop_unrolled(text: str, place: int, repeats: int) -> DecodingProblem:
    return _unrolled(_with_repeats(stim.DetectorErrorModel(text), place, repeats))


def _unrolled(dem: stim.DetectorErrorModel) -> DecodingProblem:
    refuse_unrolling(dem)
    probabilities: list[float] = []
    rows: dict[str, list[int]] = {"D": [], "L": []}
    faults: dict[str, list[int]] = {"D": [], "L": []}
    # Stim prints probabilities in full, and its text is far quicker to walk than its objects.
    for line in str(dem.without_tags().flattened()).splitlines():
        if line.startswith("error("):
            probability, _, targets = line.removeprefix("error(").partition(")")
            for target in targets.replace("^", "").split():
                rows[target[0]].append(int(target[1:]))
                faults[target[0]].append(len(probabilities))
            probabilities.append(float(probability))

    checks, observables = (
        ones_at(rows[kind], faults[kind], (count, len(probabilities))).tocsc()
        for kind, count in (("D", dem.num_detectors), ("L", dem.num_observables))
    )
    return DecodingProblem(
        checks,
        observables,
        np.array(probabilities),
        coordinates=_fault_positions(dem, checks),
        heralds=tagged_heralds(dem),
    )


def _fault_positions(dem: stim.DetectorErrorModel, checks: SparseArray) -> FloatArray | None:
    """Place each fault amid its detectors, if these vary in just two of x, y and time."""
    used = np.unique(checks.indices)
    places = dem.get_detector_coordinates()
    axes = min((len(places[detector]) for detector in used), default=0)
    if axes < 2:
        return None
    points = np.array([places[detector][: min(axes, 3)] for detector in used])
    varying = points[:, np.ptp(points, axis=0) > 0]
    if varying.shape[1] != 2:
        return None
    return np.asarray(checks[used].T @ varying / np.maximum(np.diff(checks.indptr), 1)[:, None])


def _no_model(error: ValueError) -> ValueError:
    reason = str(error).partition("\n")[0]
    remedy = "`stim analyze_errors --approximate_disjoint_errors` shows where."
    if "non-deterministic detectors" in reason and "non-deterministic observ" not in str(error):
        remedy += (
            " If they are meant to be random, add --allow-gauge-detectors, or in Python "
            "allow_gauge_detectors=True."
        )
    return ValueError(f"Stim finds no error model for this circuit: {reason} {remedy}")


def _read(path: FilePath, parse: Callable[[str], _Program], kind: str) -> _Program:
    try:
        with Path(path).open("rb") as stream:
            return _parse(_text_of(stream), parse, kind)
    except OSError as error:
        raise type(error)(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _text_of(stream: BinaryIO) -> str:
    """Read a file as text. One that is binary or huge is refused before it fills the memory."""
    data = stream.read(_HEAD_BYTES)
    decode_text(data)
    _refuse_above(_MAX_BYTES, os.fstat(stream.fileno()).st_size, "bytes")
    while more := stream.read(len(data)):
        data += more
        _refuse_above(_MAX_BYTES, len(data), "bytes or more")
    return decode_text(data)


def _parse(text: str, parse: Callable[[str], _Program], kind: str) -> _Program:
    braces = re.findall(r"[{}]", re.sub(r"\[[^\]\n]*\]?|#.*", "", text))
    depth = max(accumulate(1 if brace == "{" else -1 for brace in braces), default=0)
    if depth > _MAX_NESTING:
        raise ValueError(f"Repeat blocks nest {depth} deep. The limit is {_MAX_NESTING}.")
    try:
        program = parse(text + "\n")
    except (ValueError, IndexError) as error:
        raise ValueError(
            f"Stim cannot read this as a {kind}: {str(error).rstrip('.')}. Check the file, and "
            "that a circuit and an error model have not changed places."
        ) from None
    if not program:
        raise ValueError(f"The {kind} is empty. Check the step that wrote it.")
    _refuse_huge(program)
    return program


def _require(value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise TypeError(
            f"Expected a stim.{kind.__name__}, but got a {type(value).__name__}. "
            f"For a file, pass stim.{kind.__name__}.from_file(path)."
        )


def _refuse_huge(program: stim.Circuit | stim.DetectorErrorModel) -> None:
    """Raise unless the program can be unrolled, or all of it but its longest loop."""
    place, size = _longest_loop(program), _unrolled_size(program)
    if place is None or size <= _MAX_UNROLLED:
        refuse_unrolling(program)
    else:
        refuse_unrolling(_with_repeats(program, place, _FOLDING_REPEATS))
        _refuse_above(_MAX_REPEATED, size, "instructions and targets when unrolled")
        _refuse_above(_MAX_REPEATED_DETECTORS, program.num_detectors, "detectors")
    _refuse_above(_MAX_OBSERVABLES, program.num_observables, "observables")
    if isinstance(program, stim.Circuit):
        _refuse_above(_MAX_QUBITS, program.num_qubits, "qubits")


def _refuse_above(limit: int, count: int, what: str) -> None:
    if count > limit:
        raise UnsupportedError(
            f"This is too large to decode: it has {count:,} {what}, and the limit is {limit:,}. "
            "Use fewer rounds, and number qubits, detectors and observables from 0. A longer run "
            "has to be one repeat block, decoded by the auto engine with no priors or heralds, and "
            "gives no corrections or likelihoods."
        )


def _unrolled_size(program: stim.Circuit | stim.DetectorErrorModel) -> int:
    size = 1
    for item in program:
        if isinstance(item, stim.CircuitRepeatBlock | stim.DemRepeatBlock):
            size += item.repeat_count * _unrolled_size(item.body_copy())
        elif isinstance(item, stim.DemInstruction) and item.type == "shift_detectors":
            size += 1 + item.targets_copy()[0]
        else:
            size += 1 + len(item.targets_copy())
    return size


def _longest_loop(program: stim.Circuit | stim.DetectorErrorModel) -> int | None:
    """Return the place of the outermost repeat block that unrolls to most."""
    sizes = {
        place: item.repeat_count * _unrolled_size(item.body_copy())
        for place, item in enumerate(program)
        if isinstance(item, stim.CircuitRepeatBlock | stim.DemRepeatBlock)
    }
    return max(sizes, key=sizes.__getitem__, default=None)


def _with_repeats(program: Any, place: int, most: int) -> Any:
    loop = program[place]
    return program[:place] + loop.body_copy() * min(loop.repeat_count, most) + program[place + 1 :]


def _shift(dem: stim.DetectorErrorModel) -> int:
    """Return by how many detectors a piece of a model shifts what follows it."""
    return sum(
        item.repeat_count * _shift(item.body_copy())
        if isinstance(item, stim.DemRepeatBlock)
        else item.targets_copy()[0]
        for item in dem
        if item.type in ("repeat", "shift_detectors")
    )


def _folds(circuit: stim.Circuit) -> bool:
    """Return whether Stim can analyse a circuit's longest loop without unrolling it."""
    place = _longest_loop(circuit)
    if place is None or "HERALDED_" in str(circuit):
        return False
    short = _with_repeats(circuit, place, _FOLDING_REPEATS)
    try:
        model = short.detector_error_model(
            approximate_disjoint_errors=True, allow_gauge_detectors=True
        )
    except ValueError as error:
        raise _no_model(error) from None
    return _longest_loop(model) is not None
