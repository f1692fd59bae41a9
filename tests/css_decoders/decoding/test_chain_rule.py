"""T′, I′ and the root purity of codes with more classes than the beam lists."""

import numpy as np
import pytest

import css_decoders as cd
import lattices
from benchmarks import memories
from css_decoders.arrays import class_bits
from css_decoders.decoding import chain_rule
from css_decoders.decoding.factor import Factor
from css_decoders.decoding.measures import normalise
from css_decoders.decoding.posterior import Posterior
from css_decoders.decoding.whole import WholeInference
from css_decoders.engines.options import EngineOptions
from css_decoders.problems.problem import DecodingProblem

INFORMATION, DISTANCE = "mutual_information_bits", "mutual_trace_distance"


def hyperbolic():
    """Return the [[40, 10]] code of the {5, 5} tiling whose graph is the folded 5-cube."""
    steps = [1, 2, 4, 8, 15]
    edges = sorted({(min(v, v ^ s), max(v, v ^ s)) for v in range(16) for s in steps})
    vertices = [[v in edge for edge in edges] for v in range(16)]
    faces = np.zeros((16, 40), np.uint8)
    for start in range(16):
        corners = start ^ np.bitwise_xor.accumulate([0, *steps])
        faces[start, [edges.index(tuple(sorted(corners[i : i + 2]))) for i in range(5)]] = 1
    return lattices.CSSCode(np.array(vertices, np.uint8), faces)


def posterior_of(*tables):
    """Return the product of (shots, classes) log weights."""
    shots, widths = len(tables[0]), [table.shape[1].bit_length() - 1 for table in tables]
    groups = np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])
    factors = [Factor(own, normalise(table)[0]) for own, table in zip(groups, tables, strict=True)]
    yes, zero = np.ones(shots, bool), np.zeros(shots)
    return Posterior(factors, np.zeros(sum(widths), np.uint8), yes, zero, zero, yes)


@pytest.mark.parametrize("spread", [0, 1, 8])
@pytest.mark.parametrize("sizes", [(4,), (16, 8)])
def test_the_tangents_bound_the_truth_whatever_the_list_and_touch_it_at_the_truth(sizes, spread):
    rng, classes = np.random.default_rng(spread), np.prod(sizes)
    true = [spread * rng.normal(size=size) for size in sizes]
    wrong = [np.where(rng.random(len(t)) < 0.7, 2 * t, -np.inf) for t in true]
    exact, listed = (posterior_of(*(np.tile(t, (classes, 1)) for t in ts)) for ts in (true, wrong))
    truth = class_bits(np.arange(classes), len(exact.offset))
    p, distance = np.exp(exact.log_probability(truth)), exact.trace_distance()[0]
    assert p @ chain_rule.trace_distance(listed, truth).upper >= distance
    assert distance <= p @ chain_rule.trace_distance(exact, truth).upper + 1e-12 < 1.02 * distance
    assert p @ chain_rule.root_purity(listed, truth).lower <= exact.root_purity()[0]
    assert p @ chain_rule.root_purity(exact, truth).lower == pytest.approx(exact.root_purity()[0])


def test_exact_terms_add_up_to_the_entropy():
    problem = DecodingProblem.from_code(lattices.toric(2), cd.Depolarizing(0.2))
    rng, errors = np.random.default_rng(0), class_bits(np.arange(2**16), 16)
    effects = np.unique(
        errors @ np.vstack([problem.checks.toarray(), problem.observables.toarray()]).T % 2, axis=0
    )
    syndromes, truth = np.split(effects.astype(np.uint8), [problem.num_checks], axis=1)
    exact = WholeInference(problem, evidence=True).posterior(syndromes, rng)
    p = np.exp(exact.log_evidence + exact.log_probability(truth))
    chain = chain_rule.ChainRule(problem, "trellis", EngineOptions(), None)
    bracket, converged = chain.information(exact, syndromes, truth, rng)
    assert [p @ end for end in bracket] == pytest.approx([p @ exact.entropy_bits()] * 2)
    assert converged.all()


@pytest.mark.parametrize(
    ("p", "bits", "shots"), [(0.05, 1.2412, 512), (0.1, 4.3887, 256), (0.2, 9.0741, 64)]
)
def test_the_hyperbolic_code_has_the_information_of_an_exact_sum(p, bits, shots):
    options = {"decoders": "ml", "shots": shots, "seed": 1, "workers": 1}
    beam, exact = (
        cd.compare(hyperbolic(), cd.BitFlip(p), engine=engine, **options)
        for engine in ("beam", "trellis")
    )
    row = beam.row(INFORMATION)
    assert row.approximate
    assert row.low < bits < row.high
    for name in (INFORMATION, DISTANCE, "root_purity"):
        assert beam.row(name).low <= exact.row(name).value <= beam.row(name).high
    if p == 0.2:
        assert row.value == pytest.approx(bits, rel=0.03)
        assert "wide-bracket" in beam.row("root_purity").flags


def test_erasures_and_their_rates_reach_every_term():
    noise = cd.Erasure(0.2, cd.BitFlip(0.03))
    options = {"decoders": "ml", "shots": 512, "seed": 1, "workers": 1}
    beam, exact = (
        cd.compare(hyperbolic(), noise, engine=engine, **options).row(INFORMATION)
        for engine in ("beam", "auto")
    )
    assert beam.low <= exact.value <= beam.high
    assert beam.value == pytest.approx(exact.value, rel=0.1)


def test_pure_noise_reveals_all_twelve_logical_qubits_of_a_bicycle_code():
    options = {"decoders": "ml", "shots": 16, "seed": 1, "workers": 1}
    row = cd.compare(lattices.bb72(), cd.BitFlip(0.5), **options).row(INFORMATION)
    assert 11 < row.value <= 12 <= row.high + 1e-9


@pytest.mark.parametrize(
    ("distance", "rounds", "p", "shots"), [(3, 3, 0.001, 50_000), (5, 2, 0.002, 20_000)]
)
def test_the_floor_brackets_the_trace_distance_of_shots_too_clear_for_a_second_class(
    distance, rounds, p, shots
):
    circuit = memories.memory("surface_code:rotated_memory_z", distance, rounds, p)
    beam, exact = (
        cd.compare(circuit, decoders=["ml"], engine=engine, shots=shots, workers=1).row(DISTANCE)
        for engine in ("beam", "trellis")
    )
    assert beam.value < 0.97 * exact.value
    assert beam.low < exact.value < beam.high
    assert "wide-bracket" in beam.flags


def test_the_interval_of_weighted_samples_covers_the_floor_too():
    options = {"decoders": ["ml"], "sampling": "rare", "workers": 1}
    beam, exact = (
        cd.compare(lattices.rotated(5), cd.BitFlip(0.001), engine=engine, **options).row(DISTANCE)
        for engine in ("beam", "trellis")
    )
    assert beam.value + 10 * beam.stderr < exact.value < beam.high


def test_too_few_shots_give_no_bound():
    results = cd.compare(lattices.bb72(), cd.BitFlip(0.005), decoders=["ml"], shots=30, workers=1)
    row = results.row(DISTANCE)
    assert (row.flags, row.low, row.high) == (("rare",), None, None)
