"""The error budget of a circuit, from the faults of the shots on which ML fails.

If fault f has the rate p_f, and n_f says whether it occurred, the probability of a shot responds to
a group's rates as ∂ log Pr / ∂ log p_g = Σ (n_f − p_f)/(p_f (1 − p_f)) ∂p_f/∂ log p_g. The mean of
that over the failures is ∂ log P / ∂ log p_g for a fixed decoder. ML is optimal, so to first order
it gains nothing from being told of the change.
"""

import warnings
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import stim

from css_decoders.analysis.budget import ErrorBudget, Share, budget_notes
from css_decoders.arrays import FloatArray, IntArray, SparseArray
from css_decoders.engines.registry import ENGINES
from css_decoders.engines.stages import Need
from css_decoders.errors import ApproximationWarning
from css_decoders.experiments.options import RunOptions, takes_options
from css_decoders.experiments.scoring.chunk import Chunk
from css_decoders.experiments.scoring.scorers import ML, Scorer, with_convergence
from css_decoders.experiments.sources.base import Shots, Source
from css_decoders.experiments.sources.circuits import StimSource
from css_decoders.experiments.tasks.circuits import LabelledProgram
from css_decoders.experiments.tasks.method import Method
from css_decoders.experiments.tasks.task import Point, Task
from css_decoders.hashing import digest_of
from css_decoders.problems.noise_groups import UNTAGGED, GroupedNoise, grouped_noise
from css_decoders.results.results import Results
from css_decoders.results.rows import COUNT, MEASURE, SHARE, Row
from css_decoders.results.tally import Tally

_ALL_NOISE = "all noise"


@takes_options(RunOptions)
def budget(
    circuit: stim.Circuit | stim.DetectorErrorModel,
    *,
    by: str = "gate",
    allow_gauge_detectors: bool = False,
    **keywords: Any,
) -> ErrorBudget:
    """Return the share ∂ log P / ∂ log p of each group of noise in ML's failure rate P.

    One run gives every share. Their errors depend on the failures seen: 1,000 give about ±0.05.

    Args:
        circuit: a noisy circuit or, to group by tag, an error model.
        by: "gate" for each kind of gate, with "measurement", "reset" and "idle"; "qubit", where
            noise on several counts equally for each; or "tag", for Stim's tags on the noise.
        allow_gauge_detectors: accept a circuit with detectors that are not deterministic.
    """
    options = RunOptions.of(keywords)
    point = Point(code=type(circuit).__name__)
    if isinstance(circuit, LabelledProgram):
        point, circuit = Point(code=circuit.name, metadata=dict(circuit.metadata)), circuit.program
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ApproximationWarning)
        noise = grouped_noise(circuit, by, allow_gauge_detectors=allow_gauge_detectors)
    if not noise.groups:
        raise ValueError("No noise reaches a detector or an observable. Give a noisy circuit.")
    if noise.groups == [UNTAGGED]:
        raise ValueError(
            "No noise has a tag. Tag it, as in DEPOLARIZE2[crosstalk](0.001) 0 1, or group a "
            "circuit by gate or by qubit."
        )
    is_circuit = isinstance(circuit, stim.Circuit)
    is_exact = not (caught or (is_circuit and "HERALDED_" in str(circuit)))
    source = _FaultSource(noise.model, faithful=is_exact)
    shares = _share_scorers(noise, source.problem.probabilities, by)
    method = Method(
        scorers=(ML, *shares), engine=options.engine, options=options.effort, need=Need.CHOICE
    )
    task = Task(source, point, method)
    places = circuit.get_final_qubit_coordinates() if is_circuit and by == "qubit" else {}
    return options.run(
        lambda runner: runner.run([task], options.stop),
        partial(_budget_of, shares, by, places, is_exact),
    )


class _FaultSource(StimSource):
    """An error model whose shots have their faults as the readout, eight to a byte.

    It is not `faithful` if it only approximates the user's circuit, and its rows then say so.
    """

    def __init__(self, model: stim.DetectorErrorModel, *, faithful: bool) -> None:
        super().__init__(model)
        self.digest, self._faithful = digest_of(self.digest, "with faults"), faithful

    @property
    def faithful(self) -> bool:
        return self._faithful

    @property
    def always_summed(self) -> bool:
        return False

    def sample(self, *, seed: int, shots: int) -> Shots:
        sampler = self.model.compile_sampler(seed=seed)
        syndromes, flips, faults = sampler.sample(shots, bit_packed=True, return_errors=True)
        unpack = partial(np.unpackbits, axis=1, bitorder="little")
        return Shots(
            unpack(syndromes, count=self.problem.num_checks),
            unpack(flips, count=self.problem.num_observables),
            readout=faults,
        )


@dataclass(frozen=True)
class _ShareScorer(Scorer):
    """The mean over ML's failures of Σ weight × n − `offset`, summed over some faults."""

    group: str
    faults: IntArray = field(compare=False)
    weights: FloatArray = field(compare=False)
    offset: float
    kind = MEASURE
    fallback = COUNT

    def tally(self, chunk: Chunk, assumed: Source, estimator: str) -> Tally:
        if _ShareScorer not in chunk.shared:
            _, failed = chunk.rule_scores(chunk.teacher.posterior, np.inf, COUNT)
            assert chunk.shots.readout is not None
            packed = chunk.shots.readout[failed]
            chunk.shared[_ShareScorer] = np.unpackbits(packed, axis=1, bitorder="little")
        scores = chunk.shared[_ShareScorer][:, self.faults] @ self.weights - self.offset
        tally = Tally(len(chunk.shots), len(scores), float(scores.sum()), float(scores @ scores))
        return with_convergence(tally, chunk.teacher.posterior)

    @property
    def settings(self) -> dict[str, Any]:
        return {"weights": digest_of(self.faults.tobytes(), self.weights.tobytes())}


def _share_scorers(noise: GroupedNoise, p: FloatArray, by: str) -> list[_ShareScorer]:
    """Return a scorer for each group, and last one for all of them."""

    def scorer(name: str, group: str, derivatives: SparseArray) -> _ShareScorer:
        own = derivatives.sum(axis=1)
        faults = np.flatnonzero((own != 0) & (p < 1))
        weights = own[faults] / (p * (1 - p))[faults]
        return _ShareScorer(name, group, faults, weights, float(weights @ p[faults]))

    each = [
        scorer(f"{SHARE}{by} {group}", group, noise.derivatives[:, [index]])
        for index, group in enumerate(noise.groups)
    ]
    return [*each, scorer(f"{SHARE}{_ALL_NOISE}", _ALL_NOISE, noise.derivatives)]


def _budget_of(
    scorers: list[_ShareScorer],
    by: str,
    places: dict[int, list[float]],
    model_is_exact: bool,
    results: Results,
) -> ErrorBudget:
    rows = {row.quantity: row for row in results.rows}
    ml = rows[ML.name]
    engine_is_exact = all(each.exact for each in ENGINES if each.name in ml.engine.split("+"))
    notes = budget_notes(ml, engine_is_exact=engine_is_exact, model_is_exact=model_is_exact)
    shares = [_share(each.group, rows[each.name], ml) for each in scorers if ml.failures]
    return ErrorBudget(
        rows=tuple(sorted(shares[:-1], key=lambda share: -share.value)),
        total=shares[-1] if shares else None,
        by=by,
        ml=ml,
        notes=notes,
        _positions={str(qubit): tuple(at[:2]) for qubit, at in places.items() if len(at) > 1},
    )


def _share(group: str, row: Row, ml: Row) -> Share:
    # A group whose faults were never seen has no spread, but one more failure could hold one.
    stderr = max(row.stderr, 1 / row.shots)
    return Share(group, row.value, stderr, ml.shots, row.shots, ml.approximate, ml.unconverged)
