"""Learn the noise from shots that are in memory."""

from collections.abc import Iterator

import numpy as np
import stim
from numpy.typing import ArrayLike

from css_decoders.arrays import BitArray
from css_decoders.engines.options import EngineOptions, takes_engine_options
from css_decoders.learning.defaults import HELD_OUT, MAX_PASSES
from css_decoders.learning.recording import spooled
from css_decoders.learning.report import LearnedModel
from css_decoders.learning.training import Training
from css_decoders.problems.bit_rows import BitRows
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.shot_files import shots_per_piece
from css_decoders.problems.stim_models import model_from_circuit


@takes_engine_options
def learn(
    model: stim.DetectorErrorModel | stim.Circuit,
    detectors: ArrayLike,
    observables: ArrayLike | None = None,
    *,
    bit_packed_shots: bool = False,
    held_out: float = HELD_OUT,
    tie_rounds: bool = False,
    max_passes: int = MAX_PASSES,
    engine: str = "auto",
    workers: int | None = None,
    seed: int = 0,
    progress: bool = True,
    **options: int | None,
) -> LearnedModel:
    """Return the error model whose rates make recorded shots likeliest, and its evidence.

    Ctrl-C returns the last pass that was finished, with `interrupted` set.

    Args:
        model: the errors that can occur, and the rates to start from and to shrink toward.
        detectors: (shots, detectors) bits.
        observables: the (shots, observables) bits that really flipped, if they are known.
        bit_packed_shots: whether both hold eight bits in a byte, as Stim packs them.
        held_out: the share of the shots that is only scored, and decides when to stop.
        tie_rounds: give one rate to errors that are the same up to a shift in time.
        max_passes: the most passes over the shots.
        engine: "auto", "trellis" or "beam".
        workers: threads; by default, every available core. The result does not depend on it.
        seed: picks the held-out shots.
        progress: whether to show a progress bar when stderr is a terminal.
    """
    if isinstance(model, stim.Circuit):
        model = model_from_circuit(model, decompose=True)
    training = Training(
        model=model,
        held_out=held_out,
        tie_rounds=tie_rounds,
        max_passes=max_passes,
        engine=engine,
        options=EngineOptions.of(options, engine),
        workers=workers,
        seed=seed,
        progress=progress,
    )
    pieces = _pieces(training.problem, detectors, observables, packed=bit_packed_shots)
    with spooled(pieces) as recording:
        return training.run(recording)


def _pieces(
    problem: DecodingProblem, detectors: ArrayLike, observables: ArrayLike | None, *, packed: bool
) -> Iterator[tuple[BitArray, BitArray | None]]:
    events, flips = BitRows(detectors, problem.num_checks, packed=packed), None
    if observables is not None:
        if np.ndim(observables) == 1:
            observables = np.reshape(observables, (-1, 1))
        flips = BitRows(observables, problem.num_observables, of="observable", packed=packed)
        if len(flips) != len(events):
            raise ValueError(
                f"There are {len(events):,} shots of detectors, but {len(flips):,} of observables. "
                "Give one row of each for every shot."
            )
    size = shots_per_piece(problem.num_checks)
    for start in range(0, len(events), size):
        shots = slice(start, start + size)
        yield events[shots], None if flips is None else flips[shots]
