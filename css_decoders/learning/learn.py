"""Learn the noise from recorded shots."""

import stim
from numpy.typing import ArrayLike

from css_decoders.engines.options import EngineOptions, takes_engine_options
from css_decoders.learning.defaults import HELD_OUT, MAX_PASSES
from css_decoders.learning.report import LearnedModel
from css_decoders.learning.starting_model import starting_model
from css_decoders.learning.training import Training
from css_decoders.problems.recorded_shots import ShotFiles, has_rates, pieces
from css_decoders.problems.spooled_shots import spooled
from css_decoders.problems.stim_models import refuse_unrolling


@takes_engine_options
def learn(
    model: stim.DetectorErrorModel | stim.Circuit,
    detectors: ArrayLike | ShotFiles,
    observables: ArrayLike | None = None,
    *,
    bit_packed_shots: bool = False,
    held_out: float = HELD_OUT,
    tie_rounds: bool = False,
    max_passes: int = MAX_PASSES,
    allow_gauge_detectors: bool = False,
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
        detectors: (shots, detectors) bits, or `ShotFiles`, which name their own observables.
        observables: the (shots, observables) bits that really flipped, if they are known.
        bit_packed_shots: whether both hold eight bits in a byte, as Stim packs them.
        held_out: the share of the shots that is only scored, and decides when to stop.
        tie_rounds: give one rate to errors that are the same up to a shift in time.
        max_passes: the most passes over the shots.
        allow_gauge_detectors: accept a circuit with detectors that are random without noise.
        engine: "auto", "trellis" or "beam".
        workers: threads; by default, every available core. The result does not depend on it.
        seed: picks the held-out shots.
        progress: whether to show a progress bar when stderr is a terminal.
    """
    if isinstance(detectors, ShotFiles) and (observables is not None or has_rates(detectors)):
        raise ValueError(
            "Give the observables of files to ShotFiles, and no priors or erasures: learning "
            "needs rates that are the same in every shot."
        )
    if isinstance(model, stim.Circuit | stim.DetectorErrorModel):
        refuse_unrolling(model)
    if isinstance(model, stim.Circuit):
        model = starting_model(model, allow_gauge_detectors=allow_gauge_detectors)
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
    recorded = detectors if isinstance(detectors, ShotFiles) else (detectors, observables)
    with spooled(pieces(recorded, training.problem, packed=bit_packed_shots)) as recording:
        return training.run(recording)
